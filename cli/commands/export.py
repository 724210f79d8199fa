"""`ndc export`"""

from pathlib import Path
from typing import Any

import click

import ndc
from ndc.cli import options

_EXAMPLES = """\b
Examples:
  ndc export network.nd -o model.mps.gz
  ndc export network.nd --set horizon=10 -o model.mod

'ndc verify' and 'ndc solve --start' read the solution file that a solver writes for an LP or MPS file."""


@click.command(epilog=_EXAMPLES)
@options.spec
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    required=True,
    help="Ends in .lp, .mps, .lp.gz, .mps.gz, .mod (AMPL) or .py (Pyomo).",
)
@options.params
@options.formulation
@options.nominal
@click.option(
    "--scale/--no-scale",
    default=True,
    help="Change the units, and lower costs that mean 'never', where solvers would go wrong.  [default: scale]",
)
@options.force
@options.strict
def command(spec: Path, output: Path, params: dict[str, str], **choices: Any) -> None:
    """Write the MILP of SPEC, with its robust counterpart, for another solver."""
    problem = options.load_problem(spec, params)
    with options.listening(notes_to_stderr=False):
        ndc.export(problem, output, **choices)
