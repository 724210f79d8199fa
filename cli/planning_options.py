"""What the commands on histories and saved designs share in their options."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ndc.base.diagnostics import printable
from ndc.cli import options

output = click.option(
    "-o", "--output", type=options.FILE, help="A page (.html) that works offline, or the map (.svg)."
)
tables = click.option("--tables", type=options.FILE, metavar="DIR", help="Write CSV files for a spreadsheet.")
max_volume = click.option(
    "--max-volume",
    type=float,
    metavar="V",
    help="Of the history: higher values are faults, and count as missing.",
)


def time_limit(purpose: str) -> Callable[..., Any]:
    def checked(context: click.Context, parameter: click.Parameter, seconds: float) -> float:
        if not 0 <= seconds < math.inf:
            raise click.BadParameter(f"it must be a number of seconds, 0 or more, but is {seconds:g}")
        return seconds

    return click.option(
        "--time-limit", default=20.0, metavar="SECONDS", show_default=True, callback=checked, help=purpose
    )


def table_options(command: Callable[..., Any], table: str = "history") -> Callable[..., Any]:
    for option in (
        click.option("--sheet", metavar="NAME", help=f"Of a {table} in an .xlsx workbook."),
        click.option("--encoding", metavar="NAME", help=f"Of the {table}, if it is not Unicode."),
        click.option("--decimal", type=click.Choice([".", ","]), help=f"Of the {table}, if it is in doubt."),
    ):
        command = option(command)
    return command


def purchase_options(command: Callable[..., Any]) -> Callable[..., Any]:
    return table_options(command, "table of purchases")


def design_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options that `evaluate` and `compare` share."""
    command = purchase_options(command)
    for option in (options.as_json, tables, output, time_limit("For finding routings; ECMP needs none.")):
        command = option(command)
    return command


def say_written(page: Path | None, folder: Path | None, prefix: str) -> None:
    for path in filter(None, (page, folder and folder / f"{prefix}*.csv")):
        click.echo(printable(f"wrote {path}"))
