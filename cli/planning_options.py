"""What `fit`, `stress`, `report` and `sweep` share in reading their arguments."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

import ndc
from ndc.dsl.diagnostics import NdcError, Place, listing
from ndc.dsl.history import History, read_history
from ndc.dsl.problem import Problem, Situation
from ndc.dsl.table import TableOptions
from ndc.dsl.text import check_writable
from ndc.plan.solution import Solution


def share(text: str | float) -> float:
    """`0.95` or `95%`."""
    return float(str(text).removesuffix("%")) / (100 if str(text).endswith("%") else 1)


def check_output(output: Path, *inputs: Path) -> None:
    check_writable(output)
    for path in inputs:
        if output.exists() and path.exists() and output.samefile(path):
            raise NdcError(f"cannot write '{output}': it is an input of this command")


def load_solution(problem: Problem, path: Path) -> Solution:
    """One that has a design, and has passed the verifier."""
    solution = ndc.read_solution(problem, path)
    if solution.plan is None:
        raise NdcError(f"the file holds no design: its status is {solution.status}", Place(str(path)))
    return solution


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
