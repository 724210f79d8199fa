"""`ndc evaluate`"""

import sys
from pathlib import Path
from typing import Any

import click

import ndc
from ndc.cli import options, planning_options
from ndc.cli.evaluation_summary import print_evaluation
from ndc.cli.progress_bar import progress_bar
from ndc.cli.terminal import console

_EXAMPLES = """\b
Examples:
  ndc evaluate network.nd
  ndc evaluate network.nd --design design.json --set growth=1.5
  ndc evaluate network.nd --design tables/report-purchases.csv -o evaluation.html

Exit status: 0 it holds, 1 it does not or that is undecided, 2 bad input or usage."""


@click.command(epilog=_EXAMPLES)
@options.spec
@click.option(
    "--design",
    type=options.FILE,
    help="A solution, or a table of purchases or items.  [default: the network as it stands]",
)
@options.params
@options.nominal
@planning_options.design_options
@options.force
@options.strict
def command(
    spec: Path,
    design: Path | None,
    params: dict[str, str],
    output: Path | None,
    tables: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Say whether the network holds, where it breaks, and when each link runs out. No design is optimised."""
    problem = options.load_problem(spec, params)
    with options.listening(), progress_bar("evaluating") as progress:
        evaluation = ndc.evaluate(problem, design, output=output, tables=tables, progress=progress, **choices)
    if as_json:
        click.echo(evaluation.to_json(), nl=False)
    else:
        print_evaluation(console(), evaluation)
        planning_options.say_written(output, tables, "evaluate-")
    sys.exit(0 if evaluation.holds else 1)
