"""`ndc forwarding`"""

import sys
from pathlib import Path

import click

import ndc
from ndc.base.diagnostics import printable
from ndc.base.outputs import Guard, OutputFile, unless_table_of
from ndc.base.spreadsheet import write_csv
from ndc.base.wording import counted
from ndc.cli import options
from ndc.cli.terminal import console, print_table
from ndc.plan.forwarding import forwarding_columns, require_forwarding
from ndc.plan.messages import portable

_MOST_SHOWN = 500
_EXAMPLES = """\b
Examples:
  ndc forwarding network.nd design.json --node Berlin
  ndc forwarding network.nd design.json --failure "duct 7"
  ndc forwarding network.nd design.json -o tables.csv"""


@click.command(epilog=_EXAMPLES)
@options.spec
@click.argument("solution", type=options.FILE)
@options.params
@options.nominal
@click.option("--node", metavar="NAME", help="Only this node's table.")
@click.option("--failure", metavar="NAME", help="Only the tables under this failure.")
@click.option("--intact", is_flag=True, help="Only the tables of the intact network.")
@click.option("-o", "--output", type=options.FILE, help="Write the entries to a CSV file.")
@options.as_json
@options.force
@options.strict
def command(
    spec: Path,
    solution: Path,
    params: dict[str, str],
    nominal: bool,
    node: str | None,
    failure: str | None,
    intact: bool,
    output: Path | None,
    as_json: bool,
    force: bool,
) -> None:
    """List each node's next hops for each destination in SOLUTION, which is verified first."""
    problem = options.load_problem(spec, params, nominal)
    require_forwarding(problem)
    columns = forwarding_columns(problem)
    guard = Guard((*problem.inputs, solution), force)
    file = None if output is None else OutputFile(output, guard, unless_table_of("node", "destination"))
    with options.listening():
        found = ndc.read_solution(problem, solution)
    if found.plan is None:
        click.echo(f"ndc: the file holds no design: its status is {found.status}", err=True)
        sys.exit(1)
    records = found.forwarding_of(node, failure, intact)
    if file is not None:
        write_csv(file, columns, ([record.get(key) for key in columns] for record in records))
    if as_json:
        entries = [{key: record.get(key) for key in columns} for record in records]
        warnings = portable(problem, [*problem.warnings, *found.warnings])
        options.echo_json({"forwarding": entries, "warnings": warnings})
    elif output is not None:
        click.echo(f"wrote {counted(len(records), 'row')} to {printable(str(output))}")
    elif not records:
        click.echo("there is no traffic to forward")
    else:
        if len(problem.scenarios) == 1:
            columns.remove("scenario")
        rows = ([_shown(record.get(key, "")) for key in columns] for record in records)
        header = [key.replace("_", " ") for key in columns]
        print_table(console(), "Forwarding tables", header, rows, _MOST_SHOWN)
        if len(records) > _MOST_SHOWN:
            click.echo("--node shows one table, and -o writes them all")


def _shown(value: object) -> str:
    return f"{value:.0%}" if isinstance(value, float) else str(value)
