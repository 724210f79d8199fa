"""`ndc fit`"""

from pathlib import Path

import click
import numpy as np

from ndc.cli import options
from ndc.cli.options import check_output, share
from ndc.cli.planning_options import load_history, table_options
from ndc.cli.spreadsheet import inert, write_csv
from ndc.cli.terminal import amount, console, counted, print_table
from ndc.dsl.band_fit import Fit, fit_bands
from ndc.dsl.diagnostics import printable
from ndc.dsl.history import History

_EXAMPLES = """\b
Examples:
  ndc fit march.csv -o demands.csv
  ndc fit matrices/ --coverage 99% --bands 2 -o demands.csv >> network.nd

A table has a column for each pair, headed like A>B, and a row for each time; or the columns time, source,
target and volume. An SNDlib XML file is one matrix."""


@click.command(epilog=_EXAMPLES)
@click.argument("history", type=options.FILE, nargs=-1, required=True)
@click.option("-o", "--output", type=options.FILE, required=True, help="Where to write the demands table.")
@click.option(
    "--coverage",
    type=share,
    default="95%",
    metavar="SHARE",
    show_default=True,
    help="Of the matrices, which a design for these bands is sure to carry.",
)
@click.option(
    "--bands", type=click.IntRange(1, 10), default=4, metavar="N", show_default=True, help="At most."
)
@table_options
def command(
    history: tuple[Path, ...], output: Path, coverage: float, bands: int, **reading: str | None
) -> None:
    """Fit volumes and bands to the traffic matrices in HISTORY, which is files or folders.

    Writes a demands table, and prints the statements with which a spec uses it.
    """
    if not 0 < coverage <= 1:
        raise click.BadParameter(
            f"it must be above 0 and at most 100%, but is {coverage:.0%}", param_hint="--coverage"
        )
    check_output(output, *history)
    measured = load_history(history, reading)
    fit = fit_bands(measured, coverage, bands)
    names = [f"band{number + 1}" for number in range(len(fit.at_most))]
    columns = ["volume", "peak", *names, "samples"]
    figures = np.column_stack([fit.volume, fit.peak, fit.deviation, (~np.isnan(measured.volume)).sum(axis=0)])
    # A name that a spreadsheet would evaluate cannot stand in the table unchanged, so it goes into the spec.
    rows, statements = [], []
    for pair, own in zip(measured.pairs, figures.tolist()):
        if all(inert(name) == name for name in pair):
            rows.append([*pair, *own])
        else:
            entries = ", ".join(f"{column}: {figure:.15g}" for column, figure in zip(columns, own))
            statements.append(f"demand {' -> '.join(map(_quoted, pair))} {{ {entries} }}")
    write_csv(output, ["source", "target", *columns], rows)
    _print_summary(measured, fit, names)
    lines = [f"demands from {_quoted(output.as_posix())}", *statements]
    if names:
        counts = (f"  band by {name} {{ at_most: {count} }}" for name, count in zip(names, fit.at_most))
        lines += ["uncertainty multiband {", *counts, "}"]
    click.echo("\n".join(["", *map(printable, lines)]).encode())


def _quoted(name: str) -> str:
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _print_summary(history: History, fit: Fit, names: list[str]) -> None:
    out, total = console(stderr=True), fit.volume.sum()
    out.print(
        f"fitted {counted(len(history.pairs), 'demand')}; the bands cover {fit.covered.sum():,} "
        f"of {len(fit.covered):,} matrices ({fit.covered.mean():.1%})"
    )
    levels = [
        ("volume", "", total),
        *zip(names, map(str, fit.at_most), total + fit.deviation.sum(axis=0)),
        ("peak", "", fit.peak.sum()),
    ]
    rows = [(name, count, amount(level), f"{level / total - 1:+.0%}") for name, count, level in levels]
    print_table(out, "Levels", ("level", ">at most", ">all demands at it", ">over the mean"), rows)
