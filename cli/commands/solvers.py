"""`ndc solvers`"""

import click

from ndc.cli.terminal import console, print_table
from ndc.compiler.solvers.catalogue import AMPL_DRIVERS, AMPL_PREFIX, SOLVERS, ampl_missing, solver_named


@click.command(epilog="\b\nExample:\n  ndc solve network.nd --solver scip --solver-option limits/nodes=1000")
def command() -> None:
    """List the solvers that are usable here, and say how to get the others."""
    drivers = [AMPL_PREFIX + driver for driver in AMPL_DRIVERS if ampl_missing(driver) is None]
    solvers = {name: solver_named(name) for name in (*SOLVERS, *(drivers or [f"{AMPL_PREFIX}NAME"]))}
    remedies = {name: solver.missing() for name, solver in solvers.items()}
    out = console()
    out.print("Choose one with --solver. Any other name that Pyomo knows works too.")
    usable = [(name, solver.route) for name, solver in solvers.items() if remedies[name] is None]
    print_table(out, "Usable here", ("", ""), usable)
    print_table(
        out, "Not installed", ("", ""), [(name, remedy) for name, remedy in remedies.items() if remedy]
    )
