"""Solve for many values of the params, and in many ways."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ndc.analysis.sweep import Sweep, default_folder
from ndc.analysis.sweep import sweep as sweep_runs
from ndc.analysis.sweep_axes import MOST_RUNS, Axes
from ndc.api import FilePath
from ndc.arguments import ShareDone, spec_of
from ndc.base import limits
from ndc.base.outputs import Guard, OutputFile
from ndc.engine.settings import Settings
from ndc.notebook import watched
from ndc.problem.problem import Problem
from ndc.reports.figures import require_matplotlib
from ndc.reports.sweep_plot import plot_sweep


def sweep(
    problem: Problem | FilePath,
    params: Mapping[str, Any] | None = None,
    *,
    method: str | Sequence[str] = "auto",
    options: Mapping[str, Any] | None = None,
    solver: str | Sequence[str] = "highs",
    seed: int | Sequence[int] = 0,
    time_limit: float = 60.0,
    gap: float = 1e-4,
    threads: int = 1,
    nominal: bool = False,
    output: FilePath | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    force: bool = False,
    progress: ShareDone | None = None,
) -> Sweep:
    """Solve a problem, or the spec at a path, for each combination of values, like `ndc sweep`.

    `method`, `solver`, `seed` and each entry of `params` and `options` are one value or a list of them. An option is
    for each method that has it, and "METHOD.KEY" for one. `time_limit`, `gap` and `threads` are for each run.
    The runs go to the Dask `scheduler` at that address, or else to so many `workers` on this computer.

    The solutions, a table and a plot go to the folder `output`, by default the spec's name and "-sweep". A second call
    does only what is missing there. `progress` is called with the share of the runs that have ended.
    A KeyboardInterrupt ends the sweep, and returns what it has. It needs the `sweep` extra.
    """
    require_matplotlib()
    spec = spec_of(problem, None)
    name = Path(spec.source.name)
    folder = default_folder(name) if output is None else Path(output)
    plot, guard = folder / "sweep.svg", Guard((name,), force)
    if plot.exists():
        OutputFile(plot, guard)  # Refuses before the runs, not after them.
    by_key = {key: _several(values) for key, values in (options or {}).items()}
    with watched("sweeping", progress) as tell:
        result = sweep_runs(
            spec,
            {key: _several(values) for key, values in (params or {}).items()},
            axes=Axes(_several(method), by_key, _several(solver), _several(seed)),
            settings=Settings(time_limit=time_limit, gap=gap, threads=threads),
            nominal=nominal,
            folder=folder,
            scheduler=scheduler,
            workers=workers,
            force=force,
            progress=tell,
        )
    plot_sweep(OutputFile(plot, guard), name.name, result)
    return result


def _several(values: Any) -> list[Any]:
    limits.require_at_most(len(values) if isinstance(values, range) else 0, MOST_RUNS, "runs", None)
    values = values.tolist() if hasattr(values, "tolist") else values
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
