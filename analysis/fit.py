"""From measured traffic to a demands table, and the statements with which a spec uses it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ndc.analysis.bands import Bands, filled, rounded_up
from ndc.analysis.coverage_fit import coverage_bands
from ndc.analysis.evaluation.link_shares import shortest_shares
from ndc.analysis.history import read_history
from ndc.analysis.history.matrices import History, pair_name
from ndc.analysis.measured_spec import MeasuredSpec
from ndc.analysis.network_fit import PARTS, BandShape, Calibration, Tuning
from ndc.base.diagnostics import NdcError, Place, listing, warning
from ndc.base.outputs import Guard, OutputFile, unless_table_of
from ndc.base.spreadsheet import inert, write_csv
from ndc.base.wording import counted
from ndc.dsl.reading import Request
from ndc.dsl.syntax.parser import quoted
from ndc.plan.records import Record

_UNLESS_FITTED = unless_table_of("source", "target", "volume", "peak")


@dataclass(frozen=True, repr=False)
class Fit:
    """Volumes and bands for measured traffic.

    - `demands`: records of `source`, `target`, `volume`, `peak`, `band1`, ... and `samples`.
    - `statements`: the text to add at the end of the spec, in place of any bands that it has.
    - `levels`: records of `level`, `at_most` and `total`, for the volume, each band and the peak.
    - `matrices`: how many were measured.
    - `covered`: under a coverage, how many of them any design for the bands carries.
    - `burst`: under an overload rate, the burst that any pair may have, beside its own.
    - `held_out`: under an overload rate, records of `from`, `to`, `matrices` and `overloaded` (a share).
    - `warnings`
    """

    demands: list[Record]
    levels: list[Record]
    held_out: list[Record]
    matrices: int
    covered: int | None
    burst: float | None
    statements: str
    own_bands: Place | None
    """The spec's `uncertainty`, which the statements must replace."""
    warnings: tuple[str, ...]
    table: Path
    inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        return f"<Fit: {counted(len(self.demands), 'demand')}, {counted(len(self.levels) - 2, 'band')}>"

    def save(self, *, force: bool = False) -> None:
        """Write the table that the statements name."""
        file = OutputFile(self.table, Guard(self.inputs, force), _UNLESS_FITTED)
        write_csv(file, list(self.demands[0]), (row.values() for row in self.demands if _is_inert(row)))


def fit(
    history: Any,
    *,
    spec: Request | None = None,
    table: str | PathLike[str] = "demands.csv",
    overload: float | None = None,
    coverage: float | None = None,
    bands: int | None = None,
) -> Fit:
    """Fit volumes and bands to `history`, which is what `read_history` takes. Nothing is written.

    Given a spec, the bands are for its network, at an `overload` rate (1% by default). Without one, or given
    `coverage` (95% by default) or `bands` (4), they cover that share of the matrices on any network.
    """
    by_coverage = spec is None or coverage is not None or bands is not None
    _check(spec is not None, overload, coverage, bands)
    measured, table = read_history(history), Path(table)
    target = None if spec is None else MeasuredSpec.read(spec, measured.pairs, table)
    measured = measured.in_unit(target.original.traffic_unit if target else "")
    warnings = [*measured.warnings, *(target.warnings if target else [])]
    covered, burst, held_out = None, None, list[Record]()
    if target is None or by_coverage:
        fitted, is_covered = coverage_bands(measured.volume, coverage or 0.95, bands or 4)
        covered = int(is_covered.sum())
    else:
        fitted, burst, held_out, doubt = _for_network(measured.in_time_order(), target, overload or 0.01)
        warnings += [warning(doubt, Place("history"))] if doubt else []
    names = [f"band{number + 1}" for number in range(len(fitted.at_most))]
    peak = np.nanmax(measured.volume, axis=0)
    if by_coverage:
        peak = np.maximum(peak, fitted.volume + fitted.deviation.max(axis=1, initial=0))
    columns = {
        "volume": fitted.volume,
        "peak": rounded_up(peak),
        **dict(zip(names, fitted.deviation.T)),
        "samples": (~np.isnan(measured.volume)).sum(axis=0),
    }
    demands = [
        {"source": source, "target": end, **{name: column[pair].item() for name, column in columns.items()}}
        for pair, (source, end) in enumerate(measured.pairs)
    ]
    total = float(fitted.volume.sum())
    levels = [
        ("volume", None, total),
        *zip(names, fitted.at_most.tolist(), (total + fitted.deviation.sum(axis=0)).tolist()),
        ("peak", None, float(columns["peak"].sum())),
    ]
    counts = dict(zip(names, map(str, fitted.at_most)))
    if not by_coverage:
        counts = {name: "n" if int(count) == len(demands) > 1 else count for name, count in counts.items()}
    return Fit(
        demands=demands,
        levels=[dict(zip(("level", "at_most", "total"), level)) for level in levels],
        held_out=held_out,
        matrices=len(measured.times),
        covered=covered,
        burst=burst,
        statements=_statements(demands, counts, table, target),
        own_bands=target.own_bands if target else None,
        warnings=tuple(warnings),
        table=table,
        inputs=(*measured.inputs, *(target.original.inputs if target else ())),
    )


def check_share(name: str, share: float, may_be_whole: bool = False) -> None:
    if not (0 < share < 1 or (may_be_whole and share == 1)):
        most = "at most" if may_be_whole else "below"
        raise NdcError(f"{name} must be above 0 and {most} 100%, but is {100 * share:g}%")


def _check(has_spec: bool, overload: float | None, coverage: float | None, bands: int | None) -> None:
    if overload is not None:
        check_share("the overload rate", overload)
        if not has_spec:
            raise NdcError("overloads happen on links, so an overload rate needs the spec of the network")
        if coverage is not None or bands is not None:
            raise NdcError(
                "an overload rate chooses the bands itself; leave out the coverage and their number"
            )
    if coverage is not None:
        check_share("the coverage", coverage, may_be_whole=True)
    if bands is not None and bands not in range(1, 11):
        raise NdcError(f"the number of bands must be from 1 to 10, but is {bands}")


def _for_network(
    history: History, spec: MeasuredSpec, rate: float
) -> tuple[Bands, float, list[Record], str | None]:
    if len(history.times) < PARTS:
        cause = f"the history is too short to hold parts of it out: that takes {PARTS} matrices"
        raise NdcError(f"{cause}, and it has {len(history.times)}")
    traffic = filled(history.volume, np.nanmean(history.volume, axis=0))
    problem = spec.problem(traffic.mean(axis=0))
    shares = shortest_shares(problem)[:, spec.demands_in(problem)]
    if len(stranded := np.flatnonzero((shares.sum(axis=0) == 0) & traffic.any(axis=0))):
        names = listing(pair_name(history.pairs[pair]) for pair in stranded)
        raise NdcError(f"there is no path for the measured traffic of {names}", Place(problem.name))
    calibration = Calibration.of(traffic, shares, problem.arcs.channel_link, Tuning())
    size = calibration.size(rate)
    held_out = [
        {
            "from": history.times[part[0]],
            "to": history.times[part[-1]],
            "matrices": len(part),
            "overloaded": float((calibration.scores[part] > size).mean()),
        }
        for part in calibration.parts
    ]
    exact = BandShape.of(traffic, shares, Tuning()).bands(size)
    return (
        Bands(rounded_up(exact.volume), rounded_up(exact.deviation), exact.at_most),
        size,
        held_out,
        calibration.doubt(rate),
    )


def _is_inert(demand: Record) -> bool:
    """Whether a demand can stand in the CSV table. One with a name that looks like a formula goes into the spec."""
    return all(inert(demand[end]) == demand[end] for end in ("source", "target"))


def _statements(
    demands: list[Record], counts: Mapping[str, str], table: Path, spec: MeasuredSpec | None
) -> str:
    if spec is not None and not table.is_absolute():
        table = Path(os.path.relpath(table.resolve(), spec.request.folder.resolve()))
    lines = [f"demands from {quoted(table.as_posix())}"] * any(map(_is_inert, demands))
    for pair, demand in enumerate(demands):
        if not _is_inert(demand):
            entries = ", ".join(f"{column}: {figure:.15g}" for column, figure in list(demand.items())[2:])
            new = f"demand {quoted(demand['source'])} -> {quoted(demand['target'])} {{ {entries} }}"
            lines.append(new if spec is None else spec.declaration(pair, entries))
    if spec is not None:
        lines = spec.around(lines, list(counts))
    if counts:
        bands = (f"  band by {name} {{ at_most: {count} }}" for name, count in counts.items())
        lines += ["uncertainty multiband {", *bands, "}"]
    return "\n".join(lines) + "\n"
