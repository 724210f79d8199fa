"""`ndc stress`"""

import math
from pathlib import Path
from typing import Any

import click

import ndc
from ndc.base.file_names import without_folders
from ndc.base.wording import amount
from ndc.cli import options, planning_options
from ndc.cli.options import share
from ndc.cli.planning_options import table_options
from ndc.cli.progress_bar import progress_bar
from ndc.cli.stress_summary import print_stress
from ndc.cli.terminal import console

_SAMPLING = ("samples", "spread", "correlation", "seed")
_EXAMPLES = """\b
Examples:
  ndc stress network.nd design.json --history april.csv
  ndc stress network.nd design.json --spread 30% --correlation 0.5 --tables stress/

The solution's routing is kept, so an overload may be one that another routing avoids; 'ndc evaluate' looks for
that. Overloads are findings, so they leave the exit status at 0."""


@click.command(epilog=_EXAMPLES)
@options.spec
@click.argument("solution", type=options.FILE)
@options.params
@options.nominal
@click.option(
    "--history", type=options.FILE, multiple=True, help="Replay these matrices; a file or a folder."
)
@table_options
@planning_options.max_volume
@click.option(
    "--samples",
    type=click.IntRange(1),
    metavar="N",
    help="Matrices to draw.  [default: 1000; fewer beyond 10,000 demands]",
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
@planning_options.tables
@options.as_json
@options.force
@options.strict
def command(
    spec: Path,
    solution: Path,
    params: dict[str, str],
    nominal: bool,
    history: tuple[Path, ...],
    spread: float | None,
    correlation: float,
    time_limit: float,
    as_json: bool,
    **choices: Any,
) -> None:
    """Try SOLUTION on measured or sampled traffic, under the spec's failures, and with each link failed."""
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
    choices |= {"spread": spread, "correlation": correlation, "time_limit": time_limit}
    with options.listening(), progress_bar("failing links") as progress:
        result = ndc.stress(problem, solution, history=history or None, progress=progress, **choices)
    if as_json:
        warnings = without_folders(result.warnings, [*problem.inputs, solution, *history])
        options.echo_json({"format": "ndc-stress/1", **result.tables(), "warnings": warnings})
    else:
        print_stress(console(), result, result.traffic, problem.paths is not None)
