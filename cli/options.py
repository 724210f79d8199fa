"""Arguments and options that several commands share."""

import json
import sys
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import click

import ndc
from ndc.base.audience import Audience, addressing
from ndc.base.diagnostics import NdcError, printable
from ndc.base.wording import counted
from ndc.problem.problem import Problem

FILE = click.Path(path_type=Path, readable=False)
_STRICT = "ndc.strict"


def assignments(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [text.partition("=") for text in given]
    for name, equals, _ in pairs:
        if not (name.strip() and equals):
            raise click.BadParameter(f"expected {parameter.metavar}, but found {name + equals!r}")
    values: dict[str, str] = {}
    for name, _, value in pairs:
        if values.setdefault(name.strip(), value.strip()) != value.strip():
            raise click.BadParameter(f"{name.strip()!r} is given twice; give it once, as {parameter.metavar}")
    return values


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
force = click.option(
    "--force", is_flag=True, help="Replace a file even if it is an input, edited, read-only or not ndc's."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the results as JSON, and nothing else.")
strict = click.option(
    "--strict",
    is_flag=True,
    expose_value=False,
    callback=lambda context, _, value: context.meta.update({_STRICT: value}),
    help="Treat warnings about the input as errors.",
)


def warn(warnings: Sequence[str]) -> None:
    """Show warnings about the input, which are ready to print. Under --strict they end the command."""
    for warning in warnings:
        _say(warning)
    if warnings:
        stop_if_strict(f"after {counted(len(warnings), 'warning')}")


def listening(notes_to_stderr: bool = True) -> AbstractContextManager[None]:
    """Within this context, the library's warnings and notes are printed as they arise."""
    note = _say if notes_to_stderr else click.echo
    return addressing(Audience(warn, lambda text: note(printable(text)), "--force"))


def _say(line: str) -> None:
    """A live progress display replaces `sys.stderr`, to print such lines above itself. Click's `err=True` goes past it."""
    click.echo(line, file=sys.stderr)


def stop_if_strict(why: str) -> None:
    context = click.get_current_context(silent=True)
    if context is not None and context.meta.get(_STRICT):
        raise NdcError(f"stopped by --strict, {why}")


def echo_json(content: Mapping[str, Any]) -> None:
    click.echo(json.dumps(content, indent=1, default=str))


def load_problem(spec: Path, params: Mapping[str, str], nominal: bool = False) -> Problem:
    problem = ndc.load(spec, params)
    warn(problem.warnings)
    return problem.nominal() if nominal else problem


def share(text: str | float) -> float:
    """A share from the command line, where it is written `0.95` or `95%`."""
    return float(str(text).removesuffix("%")) / (100 if str(text).endswith("%") else 1)
