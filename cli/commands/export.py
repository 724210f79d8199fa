"""`ndc export`"""

from pathlib import Path

import click

from ndc.cli import options
from ndc.cli.terminal import counted
from ndc.compiler.fingerprint import exportable
from ndc.compiler.writers import files_of, write_program
from ndc.dsl.diagnostics import listing, printable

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
def command(spec: Path, output: Path, params: dict[str, str], formulation: str | None, nominal: bool) -> None:
    """Write the MILP of SPEC, with its robust counterpart, for another solver."""
    if spec.exists() and any(path.exists() and path.samefile(spec) for path in files_of(output)):
        raise click.BadParameter("the export would overwrite the spec", param_hint="-o")
    program = exportable(options.load_problem(spec, params, nominal), formulation)[1]
    paths = write_program(program, output)
    rows, variables = program.matrix.shape
    size = counted(variables, "variable"), counted(rows, "row"), counted(program.matrix.nnz, "coefficient")
    click.echo(f"wrote {printable(listing(map(str, paths)))}: {', '.join(size)}")
