"""`ndc compare`"""

from pathlib import Path
from typing import Any

import click

import ndc
from ndc.cli import options, planning_options
from ndc.cli.evaluation_summary import print_comparison
from ndc.cli.progress_bar import progress_bar
from ndc.cli.terminal import console

_EXAMPLES = """\b
Examples:
  ndc compare network.nd robust.json nominal.json
  ndc compare network.nd design.json edited-purchases.csv -o comparison.html"""


@click.command(epilog=_EXAMPLES)
@options.spec
@click.argument("a", type=options.FILE)
@click.argument("b", type=options.FILE)
@options.params
@options.nominal
@planning_options.design_options
@options.force
@options.strict
def command(
    spec: Path,
    a: Path,
    b: Path,
    params: dict[str, str],
    output: Path | None,
    tables: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Show what two designs build differently, and what each costs.

    A and B are solutions, or tables of purchases or items. Both are priced and evaluated by SPEC.
    """
    problem = options.load_problem(spec, params)
    with options.listening(), progress_bar("evaluating") as progress:
        comparison = ndc.compare(problem, a, b, output=output, tables=tables, progress=progress, **choices)
    if as_json:
        click.echo(comparison.to_json(), nl=False)
    else:
        print_comparison(console(), comparison)
        planning_options.say_written(output, tables, "compare-")
