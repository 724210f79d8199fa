"""Arguments and options that several commands share."""

from collections.abc import Mapping
from pathlib import Path

import click

import ndc
from ndc.dsl.diagnostics import NdcError, Place
from ndc.dsl.problem import Problem
from ndc.dsl.text import check_writable
from ndc.plan.solution import Solution

FILE = click.Path(path_type=Path, readable=False)


def assignments(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [text.partition("=") for text in given]
    for name, equals, _ in pairs:
        if not (name.strip() and equals):
            raise click.BadParameter(f"expected {parameter.metavar}, but found {name + equals!r}")
    return {name.strip(): value.strip() for name, _, value in pairs}


spec = click.argument("spec", type=FILE)
params = click.option(
    "--set",
    "params",
    multiple=True,
    metavar="NAME=VALUE",
    callback=assignments,
    help="Replace a param of the spec.",
)
nominal = click.option("--nominal", is_flag=True, help="Ignore the multiband uncertainty.")
formulation = click.option(
    "--formulation",
    type=click.Choice(["aggregated", "disaggregated"]),
    help="Flows by destination or by demand.  [default: by the model's size]",
)


def load_problem(spec: Path, params: Mapping[str, str], nominal: bool = False) -> Problem:
    problem = ndc.load(spec, params)
    for warning in problem.warnings:
        click.echo(warning, err=True)
    return problem.nominal() if nominal else problem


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
