"""Plan from measured traffic."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ndc.analysis.backtest import RATES, Backtest
from ndc.analysis.backtest import backtest as backtest_rules
from ndc.analysis.fit import Fit
from ndc.analysis.fit import fit as fit_bands
from ndc.analysis.history import read_history
from ndc.api import FilePath
from ndc.arguments import ShareDone, spec_of
from ndc.base import audience
from ndc.base.diagnostics import NdcError
from ndc.base.outputs import Guard, OutputFile
from ndc.base.spreadsheet import write_tables
from ndc.dsl.tables.table import TableOptions
from ndc.engine.settings import Settings
from ndc.notebook import watched
from ndc.problem.problem import Problem
from ndc.reports.backtest_plot import plot_backtest
from ndc.reports.figures import require_matplotlib


def fit(
    problem: Problem | FilePath | None,
    history: Any,
    *,
    output: FilePath | None = None,
    append_to: FilePath | None = None,
    overload: float | None = None,
    coverage: float | None = None,
    bands: int | None = None,
    params: Mapping[str, Any] | None = None,
    force: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    max_volume: float | None = None,
) -> Fit:
    """Fit volumes and bands to measured traffic, like `ndc fit`.

    `history` is a file, a folder, a data frame, or a list of these. A table has a row for each time and a column
    for each pair, headed like "A>B"; or the columns time, source, target and volume. `sheet`, `encoding` and
    `decimal` say how to read its files, and values above `max_volume` count as missing.

    Given a problem, or a spec's path and its `params`, the bands are for that network, so that the share `overload`
    (0.01) of unseen matrices overloads a link. Given None, a `coverage` (0.95) or a number of `bands` (4), any design
    for them carries that share of the history.

    `output` is where to write the demands table. Without it, the statements read the table "fitted":
    `ndc.loads(spec + result.statements, tables={"fitted": result.demands})`.

    `append_to` is the spec's file to which you will add the statements. They then keep its growth, and it is an
    error if it has bands already. That file is not written.
    """
    if problem is None and append_to is None and params:
        raise NdcError("params belong to a spec, and none is given")
    if problem is None and overload is None and coverage is None:
        coverage = 0.95
    measured = read_history(history, TableOptions(encoding, decimal, sheet), max_volume)
    appended = None if append_to is None else Path(append_to)
    known = appended if problem is None else problem
    try:
        spec = None if known is None else spec_of(known, params)
        table = output or os.path.relpath((spec.folder if spec else Path()) / "fitted")
        result = fit_bands(
            measured, spec=spec, table=table, overload=overload, coverage=coverage, bands=bands
        )
    except NdcError as error:
        if problem is not None or appended is None or error.place is None:
            raise
        remedy = f"mend '{appended.name}', whose growth the table would undo, or fit without '>>'"
        raise NdcError(f"{error.cause}; {remedy}", error.place) from None
    if spec and appended and result.own_bands and Guard((Path(spec.source.name),)).reads(appended):
        cause = "the spec has bands already, and cannot take more; remove them, or fit without '>>' and replace them"
        raise NdcError(cause, result.own_bands)
    if problem is None and appended is not None:
        # The table of an earlier fit is read only to learn the spec's growth, and may be replaced as ever.
        result = replace(result, inputs=(*measured.inputs, appended))
    audience.warn(result.warnings)
    if output is not None:
        result.save(force=force)
    return result


def backtest(
    problem: Problem | FilePath,
    history: Any,
    *,
    plans: Sequence[str] = (),
    splits: int = 4,
    rates: Sequence[float] = RATES,
    searches: int = 1,
    time_limit: float = 5.0,
    gap: float = 0.005,
    threads: int | None = None,
    solver: str = "highs",
    seed: int = 0,
    params: Mapping[str, Any] | None = None,
    output: FilePath | None = None,
    tables: FilePath | None = None,
    force: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    max_volume: float | None = None,
    progress: ShareDone | None = None,
) -> Backtest:
    """Plan on the earlier part of a history by several rules, and replay the later part, like `ndc backtest`.

    `problem` and `history` are as for `fit`; the history takes the place of the spec's volumes and bands.
    `plans` names the rules to try (by default all), and `rates` the overload rates at which to compare their costs.
    In each of the `splits` a rule gets `searches` solves, with `time_limit`, `gap`, `threads`, `solver` and `seed`.

    `output` is a plot (.svg), and `tables` a folder for CSV files. `progress` is called with the share that is done.
    """
    spec, measured = (
        spec_of(problem, params),
        read_history(history, TableOptions(encoding, decimal, sheet), max_volume),
    )
    if output is not None:
        inputs = Path(spec.source.name), *measured.inputs
        OutputFile(Path(output), Guard(inputs, force))  # Refuses before the solves, not after them.
        if Path(output).suffix.lower() != ".svg":
            raise NdcError(f"cannot write '{output}': the plot is an .svg file")
        require_matplotlib()
    said: list[str] = []

    def warn(warnings: Sequence[str]) -> None:
        said.extend(warnings)
        audience.warn(warnings)

    with watched("backtesting", progress) as tell:
        result = backtest_rules(
            spec,
            measured,
            plans=[plans] if isinstance(plans, str) else plans,
            splits=splits,
            rates=tuple(dict.fromkeys(rates)),
            searches=searches,
            settings=Settings(time_limit=time_limit, gap=gap, threads=threads, solver=solver, seed=seed),
            progress=tell,
            warn=warn,
        )
        tell(1.0)
    audience.log([text for text in result.warnings if text not in said])
    guard = Guard(result.inputs, force)
    if output is not None:
        plot_backtest(OutputFile(Path(output), guard), Path(spec.source.name).name, result)
    if tables is not None:
        write_tables(Path(tables), result.tables, "backtest-", guard)
    return result
