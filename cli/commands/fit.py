"""`ndc fit`"""

import os
import stat
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import ndc
from ndc.analysis.fit import Fit
from ndc.base.diagnostics import printable
from ndc.base.file_names import without_folders
from ndc.base.wording import amount, counted
from ndc.cli import options, planning_options
from ndc.cli.planning_options import table_options
from ndc.cli.terminal import console, print_table

_EXAMPLES = """\b
Examples:
  ndc fit network.nd march.csv --overload 1% -o demands.csv >> network.nd
  ndc fit matrices/ --coverage 99% --bands 2 -o demands.csv

A table has a column for each pair, headed like A>B, and a row for each time; or the columns time, source,
target and volume. An SNDlib XML file is one matrix."""


@click.command(epilog=_EXAMPLES)
@click.argument("files", type=options.FILE, nargs=-1, required=True, metavar="[SPEC] HISTORY...")
@click.option("-o", "--output", type=options.FILE, required=True, help="Where to write the demands table.")
@click.option("--spec", type=options.FILE, help="The network. A first file that ends in .nd is taken for it.")
@click.option(
    "--overload",
    type=options.share,
    metavar="SHARE",
    help="Of unseen matrices, which may overload a link of SPEC.  [default with a spec: 1%]",
)
@click.option(
    "--coverage",
    type=options.share,
    metavar="SHARE",
    help="Of the matrices, which any design for the bands is sure to carry.  [default without a spec: 95%]",
)
@click.option(
    "--bands", type=click.IntRange(1, 10), metavar="N", help="At most, for a coverage.  [default: 4]"
)
@options.params
@table_options
@planning_options.max_volume
@options.as_json
@options.force
@options.strict
def command(
    files: tuple[Path, ...],
    output: Path,
    spec: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Fit volumes and bands to the traffic matrices in HISTORY, which is files or folders.

    Writes a demands table, and prints the statements with which a spec uses it. Given the spec, it fits the
    loads of its links, and keeps its growth.
    """
    if spec is None and files[0].suffix == ".nd":
        spec, files = files[0], files[1:]
    if not files:
        raise click.UsageError("the spec must be followed by a history")
    appended_to = _spec_behind_standard_output(
        spec, [Path(), output.parent, *(file.parent for file in files)]
    )
    with options.listening():
        result = ndc.fit(spec, files, output=output, append_to=appended_to, **choices)
    if as_json:
        _print_json(result)
        return
    _print_summary(result, knows_spec=bool(spec or appended_to))
    click.echo("\n".join(["", *map(printable, result.statements.splitlines())]).encode())


def _print_json(result: Fit) -> None:
    names = "demands", "levels", "held_out", "matrices", "covered", "burst", "statements"
    content = {"format": "ndc-fit/1", **{name: getattr(result, name) for name in names}}
    options.echo_json({**content, "warnings": without_folders(result.warnings, result.inputs)})


def _spec_behind_standard_output(named: Path | None, folders: Sequence[Path]) -> Path | None:
    """The spec that `>>` appends to, if it is the named one or lies in one of these folders."""
    try:
        output = os.fstat(sys.stdout.fileno())
        if not (stat.S_ISREG(output.st_mode) and output.st_size):
            return None
    except (OSError, ValueError):
        return None
    specs = [*filter(None, [named]), *(path for folder in folders for path in folder.glob("*.nd"))]
    return next((path for path in specs if path.exists() and os.path.samestat(path.stat(), output)), None)


def _print_summary(result: Fit, knows_spec: bool) -> None:
    out, fitted = console(stderr=True), f"fitted {counted(len(result.demands), 'demand')}"
    if result.covered is not None:
        share = result.covered / result.matrices
        out.print(
            f"{fitted}; the bands cover {result.covered:,} of {result.matrices:,} matrices ({share:.1%})"
        )
    else:
        over = sum(part["overloaded"] * part["matrices"] for part in result.held_out)
        out.print(
            f"{fitted}; with room for a new burst of {amount(float(f'{result.burst:.3g}'))} on each link, "
            f"{over:,.0f} of {result.matrices:,} held-out matrices overload ({over / result.matrices:.1%})"
        )
    mean = result.levels[0]["total"]
    rows = [
        (
            level["level"],
            str(level["at_most"] or ""),
            amount(level["total"]),
            f"{level['total'] / mean - 1:+.0%}",
        )
        for level in result.levels
    ]
    if result.covered is not None:
        print_table(out, "Levels", ("level", ">at most", ">all demands at it", ">over the mean"), rows)
    parts = [
        (part["from"], part["to"], f"{part['matrices']:,}", f"{part['overloaded']:.1%}")
        for part in result.held_out
    ]
    print_table(out, "Held out in turn", ("from", "to", ">matrices", ">overloaded"), parts)
    if result.own_bands is not None:
        out.print()
        out.print(
            printable(f"Put these statements at the spec's end, and remove its bands at {result.own_bands}.")
        )
    elif not knows_spec:
        out.print(
            "\nThe table replaces the volumes of all periods and scenarios. If the spec lets traffic grow, "
            "put these statements above the growth, or name it with --spec."
        )
