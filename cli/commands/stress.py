"""`ndc stress`"""

import json
import math
from functools import partial
from pathlib import Path

import click

from ndc.cli import options
from ndc.cli.options import load_solution, share
from ndc.cli.planning_options import chosen_situations, load_history, table_options
from ndc.cli.spreadsheet import write_tables
from ndc.cli.stress_summary import print_stress
from ndc.cli.terminal import amount, console
from ndc.dsl.diagnostics import NdcError, listing, printable
from ndc.dsl.history import History, pair_name
from ndc.dsl.problem import Problem
from ndc.engine.stress import stress
from ndc.plan.replay import measured_matrices, sampled_matrices

_SPREAD = 0.2
_SAMPLING = ("samples", "spread", "correlation", "seed")
_EXAMPLES = """\b
Examples:
  ndc stress network.nd design.json --history april.csv
  ndc stress network.nd design.json --spread 30% --correlation 0.5 --tables stress/

Overloads are findings, so they leave the exit status at 0."""


@click.command(epilog=_EXAMPLES)
@options.spec
@click.argument("solution", type=options.FILE)
@options.params
@options.nominal
@click.option(
    "--history", type=options.FILE, multiple=True, help="Replay these matrices; a file or a folder."
)
@table_options
@click.option(
    "--samples", type=click.IntRange(1), default=1000, metavar="N", help="Matrices to draw.  [default: 1000]"
)
@click.option(
    "--spread",
    type=share,
    metavar="SHARE",
    help="A demand's standard deviation over its volume.  [default: the spec's bands, or else 20%]",
)
@click.option(
    "--correlation", type=share, default=0, metavar="R", help="Between any two demands.  [default: 0]"
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For the samples.")
@click.option("--period", type=int, metavar="N", help="[default: all]")
@click.option("--scenario", metavar="NAME", help="[default: all]")
@click.option(
    "--time-limit", default=20.0, metavar="SECONDS", show_default=True, help="For rerouting round failures."
)
@click.option("--tables", type=options.FILE, metavar="DIR", help="Write the results as CSV files.")
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON, and nothing else.")
def command(
    spec: Path,
    solution: Path,
    params: dict[str, str],
    nominal: bool,
    history: tuple[Path, ...],
    samples: int,
    spread: float | None,
    correlation: float,
    seed: int,
    period: int | None,
    scenario: str | None,
    time_limit: float,
    tables: Path | None,
    as_json: bool,
    **reading: str | None,
) -> None:
    """Try SOLUTION on measured or sampled traffic, and with each link failed."""
    limits = {
        "spread": (spread or 0, 10),
        "correlation": (correlation, 1),
        "time-limit": (time_limit, math.inf),
    }
    for name, (value, most) in limits.items():
        if not 0 <= value <= most:
            raise click.BadParameter(
                f"it must be from 0 to {amount(most)}, but is {value:g}", param_hint=f"--{name}"
            )
    source_of = click.get_current_context().get_parameter_source
    for name in _SAMPLING:
        if history and source_of(name) != click.core.ParameterSource.DEFAULT:
            raise click.UsageError(f"--{name} is for sampling, and --history replaces that")
    problem = options.load_problem(spec, params, nominal)
    plan = load_solution(problem, solution).plan
    assert plan is not None
    situations = chosen_situations(problem, period, scenario)
    if history:
        measured = load_history(history, reading)
        _check_coverage(problem, measured)
        traffic, kind = partial(measured_matrices, problem, history=measured), "measured"
    else:
        spread = _SPREAD if spread is None and problem.uncertainty is None else spread
        traffic = partial(
            sampled_matrices, problem, count=samples, spread=spread, correlation=correlation, seed=seed
        )
        kind = "sampled from the bands" if spread is None else f"sampled with a spread of {100 * spread:g}%"
        kind += "; supplies don't vary" * problem.has_supplies
    result = stress(problem, plan, situations, traffic, time_limit)
    if tables is not None:
        write_tables(tables, vars(result), "stress-")
    if as_json:
        click.echo(json.dumps({"format": "ndc-stress/1", **vars(result)}, indent=1))
    else:
        print_stress(console(), result, kind, problem.paths is not None)


def _check_coverage(problem: Problem, history: History) -> None:
    demands, nodes, measured = problem.demands, problem.nodes.names, set(history.pairs)
    ends = zip(demands.names, demands.source, demands.target)
    absent = [name for name, source, target in ends if (nodes[source], nodes[target]) not in measured]
    if len(absent) == len(demands.names):
        raise NdcError(
            f"no pair of the history, such as {pair_name(history.pairs[0])}, is a demand of the spec"
        )
    if absent:
        note = f"warning: demands that the history lacks stay at their volume: {listing(absent, most=4)}"
        click.echo(printable(note), err=True)
