"""`ndc forwarding`"""

import sys
from pathlib import Path

import click

import ndc
from ndc.cli import options
from ndc.cli.spreadsheet import write_csv
from ndc.cli.terminal import console, counted, print_table
from ndc.dsl.diagnostics import NdcError, did_you_mean, printable
from ndc.plan.forwarding import require_next_hop

_MOST_SHOWN = 500
_EXAMPLES = """\b
Examples:
  ndc forwarding network.nd design.json --node Berlin
  ndc forwarding network.nd design.json -o tables.csv"""


@click.command(epilog=_EXAMPLES)
@options.spec
@click.argument("solution", type=options.FILE)
@options.params
@options.nominal
@click.option("--node", metavar="NAME", help="Only this node's table.")
@click.option("-o", "--output", type=options.FILE, help="Write the entries to a CSV file.")
def command(
    spec: Path, solution: Path, params: dict[str, str], nominal: bool, node: str | None, output: Path | None
) -> None:
    """List each node's next hop for each destination in SOLUTION, which is verified first."""
    problem = options.load_problem(spec, params, nominal)
    require_next_hop(problem)
    if node is not None and node not in problem.nodes.names:
        raise NdcError(f"there is no node '{node}'{did_you_mean(node, problem.nodes.names)}")
    if output is not None:
        options.check_output(output, spec, solution)
    found = ndc.read_solution(problem, solution)
    if found.plan is None:
        click.echo(f"ndc: the file holds no design: its status is {found.status}", err=True)
        sys.exit(1)
    columns = ["node", "destination", "period", "scenario", *["failed"] * problem.survive, "next_hop", "link"]
    records = [record for record in found.forwarding if node in (None, record["node"])]
    if output is not None:
        write_csv(output, columns, ([record.get(key) for key in columns] for record in records))
        click.echo(f"wrote {counted(len(records), 'row')} to {printable(str(output))}")
    elif not records:
        click.echo("there is no traffic to forward")
    else:
        if len(problem.scenarios) == 1:
            columns.remove("scenario")
        rows = ([str(record.get(key, "")) for key in columns] for record in records)
        header = [key.replace("_", " ") for key in columns]
        print_table(console(), "Forwarding tables", header, rows, _MOST_SHOWN)
        if len(records) > _MOST_SHOWN:
            click.echo("--node shows one table, and -o writes them all")
