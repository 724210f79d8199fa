"""`ndc report`"""

from pathlib import Path

import click

from ndc.cli import options
from ndc.cli.options import check_output, load_solution
from ndc.cli.planning_options import chosen_situations
from ndc.cli.report.drawing import draw_map
from ndc.cli.report.page import render_page
from ndc.cli.report.tables import solution_tables
from ndc.cli.spreadsheet import write_tables
from ndc.dsl.diagnostics import printable
from ndc.dsl.text import write_text

_EXAMPLES = """\b
Examples:
  ndc report network.nd design.json -o report.html
  ndc report network.nd design.json -o map.svg --period 2029
  ndc report network.nd design.json --tables tables/"""


@click.command(epilog=_EXAMPLES)
@options.spec
@click.argument("solution", type=options.FILE)
@options.params
@options.nominal
@click.option(
    "-o", "--output", type=options.FILE, help="A page (.html) that works offline, or the map (.svg)."
)
@click.option("--tables", type=options.FILE, metavar="DIR", help="Write CSV files for a spreadsheet.")
@click.option("--period", type=int, metavar="N", help="For the map.  [default: the last]")
@click.option("--scenario", metavar="NAME", help="For the map.  [default: the first]")
def command(
    spec: Path,
    solution: Path,
    params: dict[str, str],
    nominal: bool,
    output: Path | None,
    tables: Path | None,
    period: int | None,
    scenario: str | None,
) -> None:
    """Show SOLUTION, once it is verified against SPEC, as a page, a map or tables."""
    if output is None and tables is None:
        raise click.UsageError("say what to write: -o report.html, -o map.svg or --tables DIR")
    if output is not None:
        if output.suffix.lower() not in (".html", ".htm", ".svg"):
            raise click.BadParameter("the name must end in .html or .svg", param_hint="-o")
        check_output(output, spec, solution)
    problem = options.load_problem(spec, params, nominal)
    shown = chosen_situations(problem, problem.periods[-1] if period is None else period, scenario)[0]
    verified = load_solution(problem, solution)
    assert verified.plan is not None
    if output is not None:
        is_map = output.suffix.lower() == ".svg"
        write_text(
            output, draw_map(problem, verified.plan, shown, True) if is_map else render_page(verified, shown)
        )
        click.echo(printable(f"wrote {output}"))
    if tables is not None:
        write_tables(tables, solution_tables(verified), "report-")
        click.echo(printable(f"wrote {tables / 'report-*.csv'}"))
