"""`ndc sweep`"""

import re
import sys
from pathlib import Path
from typing import Any

import click

import ndc
from ndc.analysis.sweep import Sweep
from ndc.analysis.sweep_axes import MOST_RUNS
from ndc.base import limits
from ndc.base.diagnostics import NdcError, printable
from ndc.base.file_names import without_folders
from ndc.base.wording import amount, percent
from ndc.cli import options
from ndc.cli.options import share
from ndc.cli.terminal import console, print_table

_RANGE = re.compile(r"(-?[0-9]{1,15})\s*\.\.\s*(-?[0-9]{1,15})")
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|.', re.DOTALL)
_EXAMPLES = """\b
Examples:
  ndc sweep network.nd --set growth=1.1,1.3,1.5 --set gamma=0..5
  ndc sweep network.nd --set gamma=0..20 --scheduler tcp://scheduler:8786 -o gamma/
  ndc sweep network.nd --method aco,auto --option ants=10,100 --seed 1..5

Run it again to do only what is missing. Exit status 1: some run has no answer."""


def parse_values(text: str, flag: str = "--set") -> list[str]:
    """Values between commas that no bracket or quote encloses. `0..3` stands for 0,1,2,3."""
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if token == "," and not depth:
            items.append("")
        else:
            items[-1] += token
    values: list[str] = []
    for item in map(str.strip, items):
        if (ends := _RANGE.fullmatch(item)) and int(ends[1]) <= int(ends[2]):
            limits.require_at_most(len(values) + int(ends[2]) - int(ends[1]) + 1, MOST_RUNS, "runs", None)
            values += map(str, range(int(ends[1]), int(ends[2]) + 1))
        elif not item or re.fullmatch(r"[-\d.%\s]*\.\.[-\d.%\s]*", item):
            raise NdcError(
                f"{flag} takes values like 1.1,1.3 or rising whole numbers like 0..5, but got '{text}'"
            )
        else:
            values.append(item)
    return list(dict.fromkeys(values))


@click.command(epilog=_EXAMPLES)
@options.spec
@click.option(
    "--set",
    "params",
    multiple=True,
    metavar="NAME=VALUES",
    callback=options.assignments,
    help="A param's values, like 1.1,1.3 or 0..5.",
)
@click.option(
    "-o", "--output", type=options.FILE, metavar="DIR", help="[default: the spec's name and -sweep]"
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Of your Dask cluster.  [default: processes on this computer]"
)
@click.option(
    "--workers",
    type=click.IntRange(1),
    metavar="N",
    help="Runs at a time, locally.  [default: fills the cores]",
)
@click.option("--time-limit", default=60.0, metavar="SECONDS", show_default=True, help="For each run.")
@click.option("--threads", default=1, metavar="N", show_default=True, help="For each run.")
@click.option("--gap", type=share, default="0.01%", metavar="G", show_default=True, help="As for solve.")
@click.option(
    "--method", default="auto", metavar="NAMES", show_default=True, help="One or several, like aco,mip."
)
@click.option(
    "--option",
    "method_options",
    multiple=True,
    metavar="KEY=VALUES",
    callback=options.assignments,
    help="For each method that has it; METHOD.KEY is for one.",
)
@click.option("--solver", default="highs", metavar="NAMES", show_default=True, help="One or several.")
@click.option("--seed", default="0", metavar="NUMBERS", help="One or several, like 1..5.")
@options.nominal
@options.as_json
@options.force
@options.strict
def command(
    spec: Path,
    params: dict[str, str],
    method: str,
    method_options: dict[str, str],
    solver: str,
    seed: str,
    as_json: bool,
    **choices: Any,
) -> None:
    """Solve SPEC for each combination of values, methods and seeds, and give a table and a plot of the cost."""
    seeds = parse_values(seed, "--seed")
    if not all(each.isdecimal() for each in seeds):
        raise click.BadParameter(f"expected whole numbers from 0 up, but found '{seed}'", param_hint="--seed")
    by_key = {key: parse_values(text, "--option") for key, text in method_options.items()}
    methods, solvers = parse_values(method, "--method"), parse_values(solver, "--solver")
    if not params and max(map(len, (methods, solvers, seeds, *by_key.values()))) == 1:
        raise click.UsageError(
            "nothing to sweep: give --set, or several values of --method, --option, --solver or --seed"
        )
    values = {name: parse_values(text) for name, text in params.items()}
    with options.listening():
        result = ndc.sweep(
            spec,
            values,
            method=methods,
            options=by_key,
            solver=solvers,
            seed=list(map(int, seeds)),
            **choices,
        )
    if as_json:
        warnings = without_folders(result.warnings, [spec, result.table])
        options.echo_json({"axes": result.axes, "runs": result.runs, "warnings": warnings})
    else:
        _print(result)
        click.echo(
            "\n"
            + printable(f"wrote {result.table.name}, sweep.svg and the solutions to {result.table.parent}")
        )
    sys.exit(0 if result.is_answered else 1)


def _print(result: Sweep) -> None:
    rows = [
        (
            *("" if run[name] is None else str(run[name]) for name in result.axes),
            run["status"],
            amount(run["objective"]),
            amount(run["bound"]),
            percent(run["gap"]),
            run["found_by"] or "",
            (run["message"] or "").split("\n")[0],
        )
        for run in result.runs
    ]
    why = "why" * any(row[-1] for row in rows)
    header = [
        *(f">{name}" for name in result.axes),
        "status",
        ">objective",
        ">bound",
        ">gap",
        "found by",
        why,
    ]
    print_table(console(), "Sweep" + ", in present values" * result.is_discounted, header, rows)
