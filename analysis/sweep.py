"""Solves a spec for many values of its params, and in many ways.

This process reads the specs, and verifies and saves the solutions. A solution's file is named after a digest of its
Problem and settings: a rerun reuses it only if neither changed.
"""

import hashlib
import importlib.util
import itertools
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ndc.analysis.cluster import Cluster
from ndc.analysis.local_runs import solve_locally
from ndc.analysis.sweep_axes import Axes, Variant
from ndc.base import audience
from ndc.base.diagnostics import NdcError, Place, warning
from ndc.base.file_names import without_folders
from ndc.base.outputs import EDITED, Guard, OutputFile
from ndc.base.spreadsheet import make_folder, write_csv
from ndc.base.text import Source, read_source
from ndc.dsl.evaluate.values import Type
from ndc.dsl.reading import Request
from ndc.dsl.tables.cell_values import read_cell
from ndc.engine.answers import check_answer
from ndc.engine.no_traffic import require_traffic
from ndc.engine.settings import Settings, usable_cores
from ndc.plan.fingerprint import fingerprint
from ndc.plan.records import Record
from ndc.plan.saved_file import SavedFile
from ndc.plan.solution import relative_gap
from ndc.plan.solution_file import read_stored
from ndc.problem.problem import Problem

_RESULTS = ("status", "objective", "bound", "gap", "found_by", "seconds", "file", "message")
_ANSWERS = ("optimal", "feasible", "infeasible")
_OTHER_NAMES = 20


@dataclass(frozen=True)
class Sweep:
    """The runs of a sweep.

    - `runs`: records of the axes, then `status`, `objective`, `bound`, `gap`, `found_by` (the method that found the
      design), `seconds`, `file` and `message`. The status is a solution's, or `interrupted` where the search lost a
      worker or a method, or `failed`, or `invalid` where the spec cannot be read, or `missing` after Ctrl-C.
    - `axes`: the columns that tell the runs apart.
    - `table`: the path of the runs as a CSV file, beside the solutions and the plot.
    - `warnings`: those of the spec, and then those of the runs.
    - `is_discounted`: whether a run has a `discount`, so that its objective and bound are present values.
    """

    axes: tuple[str, ...]
    runs: list[Record]
    table: Path
    warnings: tuple[str, ...]
    is_discounted: bool = False

    @property
    def is_answered(self) -> bool:
        return all(run["status"] in _ANSWERS for run in self.runs)


def sweep(
    spec: Request,
    params: Mapping[str, Sequence[Any]] | None = None,
    *,
    axes: Axes | None = None,
    settings: Settings | None = None,
    nominal: bool = False,
    folder: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    force: bool = False,
    progress: Callable[[float], object] = lambda share: None,
) -> Sweep:
    """A run for each combination of the `params`' values and the `axes`, on `scheduler` or on local `workers`.

    A KeyboardInterrupt ends the sweep, and returns what it has.
    """
    if scheduler is not None and workers is not None:
        raise NdcError("a number of workers is for runs on this computer, and a scheduler replaces that")
    if scheduler is not None and not importlib.util.find_spec("distributed"):
        raise NdcError("a scheduler needs Dask: pip install distributed")
    path, params, settings = Path(spec.source.name), params or {}, settings or Settings(threads=1)
    for name, values in params.items():
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise NdcError(f"the param '{name}' needs a list of values, but has {values!r}")
    variants = (axes or Axes()).variants(settings, math.prod(map(len, params.values())))
    combinations = [dict(zip(params, chosen)) for chosen in itertools.product(*params.values())]
    reader = _Reader(spec, nominal)
    guard = Guard(reader.first_readable(combinations).inputs, force)

    table = _RunTable(
        default_folder(path) if folder is None else Path(folder), combinations, variants, progress
    )
    make_folder(table.folder)
    OutputFile(table.path, guard)  # Refuses before the runs, not after them.
    jobs = _unsolved(table, reader, force)
    if scheduler is None:
        answers = solve_locally(jobs, workers or max(usable_cores() // settings.thread_count, 1))
    else:
        answers = Cluster(scheduler).solve(jobs, audience.note)
    try:
        with closing(answers):
            for (number, problem, file), answer in answers:
                table.enter(number, _collected(problem, file, answer))
                # A table that is locked, or has been edited meanwhile, is no reason to stop solving.
                with suppress(NdcError):
                    table.write(table.path, guard)
    except KeyboardInterrupt:
        audience.note("stopped; the same command does what is missing")
    written = table.write_finally(guard)
    audience.log(table.warnings)
    return Sweep(table.axes, table.runs, written, (*reader.warnings, *table.warnings), reader.is_discounted)


def default_folder(spec: Path) -> Path:
    return Path(f"{spec.stem.strip('<>')}-sweep")


def as_number(value: Any) -> float | None:
    reading = read_cell(str(value))
    return reading.number if reading.type == Type.NUMBER and math.isfinite(reading.number) else None


@dataclass
class _Reader:
    spec: Request
    nominal: bool
    warnings: list[str] = field(default_factory=list)
    is_discounted: bool = False

    def read(self, params: Mapping[str, Any]) -> Problem | NdcError:
        try:
            problem = self.spec.with_params(params).read()
            require_traffic(problem)
        except NdcError as error:
            return error
        if new := [text for text in problem.warnings if text not in self.warnings]:
            self.warnings += new
            audience.warn(new)
        self.is_discounted |= bool(problem.discount)
        return problem.nominal() if self.nominal else problem

    def first_readable(self, combinations: Sequence[Mapping[str, Any]]) -> Problem:
        """The problem of the first combination that can be read. If none can, that is an error, not failed runs."""
        errors = []
        for params in combinations:
            if not isinstance(problem := self.read(params), NdcError):
                return problem
            errors.append(problem)
        raise errors[0]


class _RunTable:
    """The table of runs, numbered by combination and then by variant."""

    def __init__(
        self,
        folder: Path,
        combinations: list[dict[str, Any]],
        variants: list[Variant],
        progress: Callable[[float], object],
    ) -> None:
        self.folder, self.path = folder, folder / "sweep.csv"
        self.combinations, self.variants, self._progress = combinations, variants, progress
        taken = *_RESULTS, *variants[0].labels
        self.axes = (
            *(f"param {name}" if name in taken else name for name in combinations[0]),
            *variants[0].labels,
        )
        self.runs: list[Record] = [
            {
                **dict(zip(self.axes, (*params.values(), *labels.values()))),
                **dict.fromkeys(_RESULTS),
                "status": "missing",
            }
            for params in combinations
            for labels, _ in variants
        ]
        self.warnings: list[str] = []
        self._done = 0

    def enter(self, number: int, result: Record, note: str = "") -> None:
        run = self.runs[number]
        chosen = " ".join(f"{name}={run[name]}" for name in self.axes if run[name] is not None)
        for text in result.pop("warnings", ()):
            self._warn(f"{chosen}: {text}", Place(result["file"]))
        run |= result
        self._done += 1
        self._progress(self._done / len(self.runs))
        audience.note(f"[{self._done}/{len(self.runs)}] {chosen}: {run['status']}{note}")

    def _warn(self, cause: str, place: Place) -> None:
        self.warnings.append(warning(cause, place))
        audience.note(self.warnings[-1])

    def write(self, path: Path, guard: Guard) -> None:
        def cell(name: str, value: Any) -> Any:
            return number if name in self.axes and (number := as_number(value)) is not None else value

        rows = (itertools.starmap(cell, run.items()) for run in self.runs)
        write_csv(OutputFile(path, guard), list(self.runs[0]), rows)

    def write_finally(self, guard: Guard) -> Path:
        """Writes the table, under another name if need be: Windows does not let a file be replaced while Excel has it open."""
        try:
            self.write(self.path, guard)
        except NdcError as error:
            for other in (self.folder / f"sweep-{number}.csv" for number in range(2, _OTHER_NAMES)):
                with suppress(NdcError):
                    self.write(other, replace(guard, force=False))
                    cause = f"{error.cause}; is it open in another program? The runs are in '{other.name}'"
                    self._warn(cause, Place(str(self.path)))
                    return other
            raise
        return self.path


def _unsolved(
    table: _RunTable, reader: _Reader, force: bool
) -> Iterator[tuple[tuple[int, Problem, OutputFile], Problem, Settings]]:
    """Yields the runs that need a worker. Saved, invalid and refused runs are entered in the table on the way."""
    for position, params in enumerate(table.combinations):
        problem = reader.read(params)
        for number, variant in enumerate(table.variants, position * len(table.variants)):
            if isinstance(problem, NdcError):
                (message,) = without_folders([str(problem)], [problem.place.file] if problem.place else [])
                table.enter(number, {"status": "invalid", "message": message})
                continue
            file = table.folder / _file_name(params, problem, variant)
            if saved := _saved(problem, file):
                table.enter(number, saved, " (saved earlier)")
                continue
            try:
                output = OutputFile(file, Guard(force=force), _unless_edited, is_listed=False)
            except NdcError as error:
                table.enter(
                    number, {"status": "failed", "message": without_folders([error.cause], [file])[0]}
                )
            else:
                yield (number, problem, output), problem, variant.settings


def _unless_edited(file: Path) -> str | None:
    """The file's name shows that it is this run's, so it may be replaced if it is only damaged."""
    return EDITED if SavedFile.at(file).flaw == EDITED else None


def _collected(problem: Problem, file: OutputFile, answer: str | NdcError) -> Record:
    """Verifies and saves the solution file that a worker sent, and gives its row of the table."""
    if isinstance(answer, NdcError):
        return {"status": "failed", "message": answer.cause}
    try:
        result = _checked(problem, Source(file.path.name, answer))
        file.write(answer)
    except NdcError as error:
        return {"status": "failed", "message": error.cause}
    return result


def _saved(problem: Problem, file: Path) -> Record | None:
    """The row of a run that an earlier sweep saved. None if it found nothing, was interrupted, or is damaged."""
    with suppress(NdcError):
        if file.exists() and (result := _checked(problem, read_source(file)))["status"] in _ANSWERS:
            return {**result, "file": file.name}
    return None


def _checked(problem: Problem, source: Source) -> Record:
    stored, objective = read_stored(problem, source), None
    if stored.plan is not None:
        verdict = check_answer(problem, stored)
        if not verdict.ok:
            raise NdcError(f"the design does not hold: {verdict.violations[0]}")
        objective = verdict.objective
    return {
        "status": "interrupted" if stored.interrupted else stored.status,
        "objective": objective,
        "bound": stored.bound,
        "gap": relative_gap(objective, stored.bound),
        "found_by": stored.method if stored.plan else None,
        "seconds": stored.seconds,
        "file": source.name,
        "message": "; ".join(stored.warnings) if stored.interrupted else stored.message,
        "warnings": stored.warnings,
    }


def _file_name(params: Mapping[str, Any], problem: Problem, variant: Variant) -> str:
    named = sorted((name, str(value)) for name, value in params.items())
    run = json.dumps([fingerprint(problem), asdict(variant.settings), named], sort_keys=True, default=str)
    digest = hashlib.sha256(run.encode())
    words = re.sub(
        r"[^A-Za-z0-9.=]+", "_", "_".join(map("=".join, [*named, *_unusual_settings(variant.settings)]))
    )
    return f"{words[:80]}-{digest.hexdigest()[:12]}.json".lstrip("-")


def _unusual_settings(settings: Settings) -> list[tuple[str, str]]:
    """The settings that differ from the defaults. Only those name a file, so it keeps its name when an axis is added."""
    own = {name: getattr(settings, name) for name in ("method", "solver", "seed")}
    unusual = {name: value for name, value in own.items() if value != getattr(Settings, name)}
    return [(name, str(value)) for name, value in {**unusual, **settings.options}.items()]
