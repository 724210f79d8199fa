"""What `fit`, `stress`, `report` and `sweep` share in reading their arguments."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from ndc.dsl.diagnostics import NdcError, listing
from ndc.dsl.history import History, read_history
from ndc.dsl.problem import Problem, Situation
from ndc.dsl.table import TableOptions


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option("--sheet", metavar="NAME", help="Of a history in an .xlsx workbook."),
        click.option("--encoding", metavar="NAME", help="Of the history, if it is not Unicode."),
        click.option("--decimal", type=click.Choice([".", ","]), help="Of the history, if it is in doubt."),
    ):
        command = option(command)
    return command


def load_history(paths: Sequence[Path], reading: Mapping[str, str | None]) -> History:
    history = read_history(paths, TableOptions(reading["encoding"], reading["decimal"], reading["sheet"]))
    for warning in history.warnings:
        click.echo(warning, err=True)
    return history


def chosen_situations(problem: Problem, period: int | None, scenario: str | None) -> list[Situation]:
    for noun, wanted, known in (
        ("period", period, problem.periods),
        ("scenario", scenario, problem.scenarios),
    ):
        if wanted is not None and wanted not in known:
            raise NdcError(f"the spec has no {noun} {wanted}, but {listing(map(str, known))}")
    return [
        situation
        for situation in problem.intact_situations()
        if period in (None, problem.periods[situation.period])
        and scenario in (None, problem.scenarios[situation.scenario])
    ]
