"""`ndc solve`"""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ndc import Control, SaveError, solve
from ndc.base.diagnostics import printable
from ndc.base.outputs import Guard, OutputFile
from ndc.cli import options, planning_options, signals
from ndc.cli.progress import ProgressDisplay
from ndc.cli.summary import print_solution
from ndc.cli.terminal import console, print_table
from ndc.engine.settings import Settings
from ndc.plan.saving import seconds_for_loads, seconds_to_save
from ndc.plan.solution import Solution, unsolved_json

_LOADS_SHARE, _GRACE_SECONDS = 0.02, 0.4
"""For the loads in the summary: the most of the time limit that is kept back, and by how much they may pass it."""

_EXAMPLES = """\b
Examples:
  ndc solve network.nd
  ndc solve network.nd --set growth=1.5 --time-limit 20 -o design.json
  ndc solve network.nd --start design.json --gap 1%
  ndc solve network.nd --method mip --solver scip --json

Ctrl-C ends the search early and gives the best design so far."""


@click.command(epilog=_EXAMPLES)
@options.spec
@options.params
@click.option(
    "-o", "--output", type=options.FILE, help="Save the solution, and keep it up to date on the way."
)
@click.option(
    "--time-limit", default=60.0, metavar="SECONDS", show_default=True, help="For the whole command."
)
@click.option(
    "--gap",
    type=options.share,
    default="0.01%",
    metavar="G",
    show_default=True,
    help="Stop at this proven gap.",
)
@click.option("--method", default="auto", metavar="M", show_default=True, help="'ndc methods' lists them.")
@click.option(
    "--option",
    "method_options",
    multiple=True,
    metavar="KEY=VALUE",
    callback=options.assignments,
    help="For the method.",
)
@click.option("--threads", type=int, metavar="N", help="[default: all usable cores]")
@click.option("--seed", default=0, metavar="N", help="For the random choices.")
@click.option(
    "--start",
    type=options.FILE,
    metavar="FILE",
    help="Continue from a solution, or a table of purchases or items; repaired if it does not hold.",
)
@planning_options.purchase_options
@click.option(
    "--solver", default="highs", metavar="NAME", show_default=True, help="'ndc solvers' lists them."
)
@click.option(
    "--solver-option",
    "solver_options",
    multiple=True,
    metavar="KEY=VALUE",
    callback=options.assignments,
    help="For the solver.",
)
@options.formulation
@options.nominal
@click.option(
    "--price-of-robustness",
    is_flag=True,
    help="Also solve without the bands, and compare the two designs.",
)
@options.force
@options.strict
@click.option("--json", "as_json", is_flag=True, help="Print the solution file, and nothing else.")
@click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
@click.option("-v", "--verbose", is_flag=True, help="Show the solver's log.")
@click.pass_obj
def command(
    began: float,
    spec: Path,
    params: dict[str, str],
    output: Path | None,
    method_options: dict[str, str],
    nominal: bool,
    force: bool,
    as_json: bool,
    quiet: bool,
    **choices: Any,
) -> None:
    """Find a design for SPEC, verify it, and prove how far from optimal it can be."""
    # Reading the spec may take all the time, so what can be refused without it is refused first.
    time_limit = Settings(
        **{name: choices[name] for name in ("time_limit", "gap", "threads", "seed")}
    ).time_limit
    file = (
        None if output is None else OutputFile(output, Guard((spec,), force), lambda _: None, is_listed=False)
    )
    stop, unsaved, display = threading.Event(), None, ProgressDisplay(began, time_limit, choices["verbose"])
    try:
        with options.listening(), contextlib.ExitStack() as phase:

            def begin_search() -> None:
                phase.close()
                if not (problem.demands.volume.any() or problem.has_supplies):
                    options.stop_if_strict("since the spec has no traffic")
                phase.enter_context(signals.stopping_gently(stop.set))
                phase.enter_context(contextlib.nullcontext() if quiet else display.shown())

            phase.enter_context(_cut_short_at(began + time_limit))
            problem = options.load_problem(spec, params, nominal)
            reserve = (
                seconds_to_save(problem)
                if as_json
                else min(seconds_for_loads(problem), _LOADS_SHARE * time_limit)
            )
            solution = solve(
                problem,
                options=method_options,
                output=output,
                force=force,
                progress=None if quiet else display.update,
                control=Control(began, reserve, stop, begin_search),
                **choices,
            )
    except _CutShort:
        _report_unread(time.monotonic() - began, file, as_json)
        sys.exit(1)
    except SaveError as error:
        solution, unsaved = error.solution, error
    for warning in solution.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    if as_json:
        _print_json(solution)
    else:
        # The search's own clock leaves out any time spent on compiling, but also the last save.
        used = min(time.monotonic() - began, solution.seconds + seconds_to_save(problem) * bool(output))
        _print_summary(solution, max(time_limit - used, 0) + _GRACE_SECONDS)
    if unsaved:
        raise unsaved
    has_answer = solution.plan is not None or (choices["method"] == "lp" and solution.bound is not None)
    if has_answer:
        signals.RECEIVED.clear()  # A search that is told to stop, and delivers its design, has done its job.
    sys.exit(0 if has_answer else 1)


def _print_summary(solution: Solution, seconds: float) -> None:
    """The loads are left out if working them out takes more than so many seconds."""
    peaks = None
    with contextlib.suppress(_CutShort), _cut_short_at(time.monotonic() + seconds):
        peaks = solution.plan and solution.peaks
    print_solution(console(), solution, has_loads=peaks is not None)
    if solution.robustness:
        from ndc.analysis.robustness import Robustness

        print_table(
            console(), "The price of robustness", ("",), zip(Robustness(**solution.robustness).sentences())
        )


def _print_json(solution: Solution) -> None:
    click.echo(solution.to_bytes(), nl=False)
    if solution.plan is None:
        lines = map(printable, str(solution.message).split("\n"))
        click.echo(f"{solution.status}: " + "\n".join(lines), err=True)


class _CutShort(BaseException):
    """The time ran out in a step that cannot stop by itself."""


@contextlib.contextmanager
def _cut_short_at(deadline: float) -> Iterator[None]:
    """Raises _CutShort at the deadline. Only a signal can end a step that runs in this process."""

    def interrupt(*_: Any) -> None:
        raise _CutShort

    def set_alarm(seconds: float) -> None:
        if hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))

    with signals.handling(interrupt, "SIGALRM"):
        set_alarm(max(deadline - time.monotonic(), 0.01))
        try:
            yield
        finally:
            set_alarm(0)


def _report_unread(seconds: float, file: OutputFile | None, as_json: bool) -> None:
    message = "the time ran out while the spec was being read"
    text = unsolved_json(seconds, message)
    if file is not None and not file.path.exists():
        file.write(text)
    click.echo(text if as_json else f"unknown: {message}\n", nl=False)
