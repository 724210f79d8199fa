"""`ndc sweep`"""

import importlib.util
import itertools
import math
import re
import sys
from contextlib import closing
from pathlib import Path
from typing import Any

import click

import ndc
from ndc.cli import options
from ndc.cli.options import share
from ndc.cli.spreadsheet import make_folder, write_csv
from ndc.cli.terminal import amount, console, percent, print_table
from ndc.dsl import limits
from ndc.dsl.diagnostics import NdcError, printable
from ndc.dsl.problem import Problem
from ndc.engine.settings import Settings, usable_cores
from ndc.engine.sweep import Cluster, Params, Run, sweep
from ndc.plan.solution import relative_gap

_MOST_RUNS = 10_000
_ANSWERED = ("optimal", "feasible", "infeasible")
_RANGE = re.compile(r"(-?[0-9]{1,15})\s*\.\.\s*(-?[0-9]{1,15})")
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|.', re.DOTALL)
_EXAMPLES = """\b
Examples:
  ndc sweep network.nd --set growth=1.1,1.3,1.5 --set gamma=0..5
  ndc sweep network.nd --set gamma=0..20 --scheduler tcp://scheduler:8786 -o gamma/

Run it again to do only what is missing. Exit status 1: some run has no answer."""


def parse_values(text: str) -> list[str]:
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
            limits.require_at_most(int(ends[2]) - int(ends[1]) + 1, _MOST_RUNS, "runs", None)
            values += map(str, range(int(ends[1]), int(ends[2]) + 1))
        elif not item or re.fullmatch(r"[-\d.%\s]*\.\.[-\d.%\s]*", item):
            raise NdcError(
                f"--set takes values like 1.1,1.3 or rising whole numbers like 0..5, but got '{text}'"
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
    required=True,
    metavar="NAME=VALUES",
    callback=options.assignments,
    help="A param's values, like 1.1,1.3 or 0..5.",
)
@click.option(
    "-o", "--output", type=options.FILE, metavar="DIR", help="[default: the spec's name and -sweep]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Of your Dask cluster.  [default: a local one]")
@click.option(
    "--workers",
    type=click.IntRange(1),
    metavar="N",
    help="Runs at a time, locally.  [default: fills the cores]",
)
@click.option("--time-limit", default=60.0, metavar="SECONDS", show_default=True, help="For each run.")
@click.option("--threads", default=1, metavar="N", show_default=True, help="For each run.")
@click.option("--gap", type=share, default="0.01%", metavar="G", show_default=True, help="As for solve.")
@click.option("--method", default="auto", metavar="M", show_default=True, help="As for solve.")
@click.option("--solver", default="highs", metavar="NAME", show_default=True, help="As for solve.")
@click.option("--seed", default=0, metavar="N", help="As for solve.")
@options.nominal
def command(
    spec: Path,
    params: dict[str, str],
    output: Path | None,
    scheduler: str | None,
    workers: int | None,
    nominal: bool,
    **choices: Any,
) -> None:
    """Solve SPEC for each combination of values, and give a table and a plot of the cost."""
    if not all(map(importlib.util.find_spec, ("distributed", "matplotlib"))):
        raise NdcError("sweep needs Dask and Matplotlib: pip install distributed matplotlib")
    from ndc.cli.sweep_plot import as_number, plot_sweep

    if scheduler is not None and workers is not None:
        raise click.UsageError("--workers is for a local cluster, and --scheduler replaces that")
    settings, values = Settings(**choices), {name: parse_values(text) for name, text in params.items()}
    limits.require_at_most(math.prod(map(len, values.values())), _MOST_RUNS, "runs", None)
    combinations = [dict(zip(values, chosen)) for chosen in itertools.product(*values.values())]

    def load(chosen: Params) -> Problem:
        problem = ndc.load(spec, chosen)
        return problem.nominal() if nominal else problem

    _require_readable(spec, combinations)
    folder = output or Path(f"{spec.stem}-sweep")
    make_folder(folder)
    cluster = Cluster(
        scheduler, min(workers or max(usable_cores() // settings.thread_count, 1), len(combinations))
    )
    runs = {tuple(chosen.values()): Run(chosen, "missing") for chosen in combinations}

    def save_table() -> None:
        header = [*values, "status", "objective", "bound", "gap", "seconds", "file", "message"]
        rows = (
            [value if as_number(value) is None else as_number(value) for value in key]
            + [
                run.status,
                run.objective,
                run.bound,
                relative_gap(run.objective, run.bound),
                run.seconds,
                run.file,
                run.message,
            ]
            for key, run in runs.items()
        )
        write_csv(folder / "sweep.csv", header, rows)

    try:
        with closing(sweep(load, combinations, settings, folder, cluster, _tell)) as ended:
            for done, run in enumerate(ended, 1):
                runs[tuple(run.params.values())] = run
                if not run.reused:
                    save_table()
                chosen = " ".join(f"{name}={value}" for name, value in run.params.items())
                _tell(f"[{done}/{len(runs)}] {chosen}: {run.status}{' (saved earlier)' * run.reused}")
    except KeyboardInterrupt:
        _tell("stopped; the same command does what is missing")
    save_table()
    plot_sweep(folder / "sweep.svg", spec.name, values, list(runs.values()))
    _print(list(values), list(runs.values()), folder)
    sys.exit(0 if all(run.status in _ANSWERED for run in runs.values()) else 1)


def _require_readable(spec: Path, combinations: list[dict[str, str]]) -> None:
    """A spec that no combination makes readable is bad input, and not a row of failed runs."""
    errors = []
    for chosen in combinations:
        try:
            options.load_problem(spec, chosen)
            return
        except NdcError as error:
            errors.append(error)
    raise errors[0]


def _tell(text: str) -> None:
    click.echo(printable(text), err=True)


def _print(names: list[str], runs: list[Run], folder: Path) -> None:
    out = console()
    rows = [
        (
            *run.params.values(),
            run.status,
            amount(run.objective),
            amount(run.bound),
            percent(relative_gap(run.objective, run.bound)),
            (run.message or "").split("\n")[0],
        )
        for run in runs
    ]
    header = [
        *(f">{name}" for name in names),
        "status",
        ">objective",
        ">bound",
        ">gap",
        "why" * any(row[-1] for row in rows),
    ]
    print_table(out, "Sweep", header, rows)
    out.print()
    out.print(printable(f"wrote sweep.csv, sweep.svg and the solutions to {folder}"))
