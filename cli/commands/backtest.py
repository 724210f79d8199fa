"""`ndc backtest`"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
from rich.console import Console

import ndc
from ndc.analysis.backtest import RATES, Backtest
from ndc.analysis.planning_rules import CALIBRATED
from ndc.base.audience import Audience, addressing
from ndc.base.diagnostics import printable
from ndc.base.file_names import without_folders
from ndc.base.wording import amount, percent
from ndc.cli import options
from ndc.cli.planning_options import max_volume, table_options
from ndc.cli.progress_bar import progress_bar
from ndc.cli.terminal import console, print_table

_EXAMPLES = """\b
Examples:
  ndc backtest network.nd march.csv april.csv -o backtest.svg
  ndc backtest network.nd matrices/ --splits 6 --rate 2% --rate 0.5% --json

The history takes the place of the spec's volumes and bands."""


@click.command(epilog=_EXAMPLES)
@options.spec
@click.argument("history", type=options.FILE, nargs=-1, required=True)
@options.params
@click.option("--plan", "plans", multiple=True, metavar="NAME", help="Try only these rules.  [default: all]")
@click.option(
    "--splits", type=click.IntRange(1, 50), default=4, metavar="N", show_default=True, help="In time."
)
@click.option(
    "--rate",
    "rates",
    type=options.share,
    multiple=True,
    metavar="SHARE",
    help="An overload rate at which to compare the costs.  [default: 5%, 1% and 0.1%]",
)
@click.option(
    "--searches",
    type=click.IntRange(1, 12),
    default=1,
    metavar="N",
    show_default=True,
    help="Solves for each plan and split.",
)
@click.option("--time-limit", default=5.0, metavar="SECONDS", show_default=True, help="For each solve.")
@click.option(
    "--gap", type=options.share, default="0.5%", metavar="G", show_default=True, help="As for solve."
)
@click.option("--threads", type=int, metavar="N", help="[default: all usable cores]")
@click.option("--solver", default="highs", metavar="NAME", show_default=True, help="As for solve.")
@click.option("--seed", default=0, metavar="N", help="As for solve.")
@click.option("-o", "--output", type=options.FILE, metavar="FILE.svg", help="Plot cost against overloads.")
@click.option("--tables", type=options.FILE, metavar="DIR", help="Write each list of records as a CSV file.")
@click.option("--json", "as_json", is_flag=True, help="Print the lists of records, and nothing else.")
@table_options
@max_volume
@options.force
@options.strict
def command(
    spec: Path,
    history: tuple[Path, ...],
    rates: tuple[float, ...],
    as_json: bool,
    **choices: Any,
) -> None:
    """Plan SPEC on the earlier part of HISTORY by several rules, and replay the later part on each plan."""
    said: list[str] = []

    def warn(warnings: Sequence[str]) -> None:
        options.warn([text for text in warnings if text not in said])
        said.extend(warnings)

    with addressing(Audience(warn, force="--force")), progress_bar("backtesting") as progress:
        result = ndc.backtest(spec, history, rates=rates or RATES, progress=progress, **choices)
    for text in result.warnings:
        if text not in said:
            click.echo(text if "warning:" in text else printable(f"warning: {text}"), err=True)
    if as_json:
        warnings = without_folders(result.warnings, result.inputs)
        click.echo(json.dumps({**result.tables, "warnings": warnings}, indent=1, allow_nan=False))
    else:
        _print(console(), result)


def _print(out: Console, result: Backtest) -> None:
    splits = [
        (
            str(row["split"]),
            f"{row['past_matrices']:,}",
            f"{row['test_matrices']:,}",
            row["test_from"],
            row["test_to"],
        )
        for row in result.splits
    ]
    print_table(out, "Splits", (">split", ">planned on", ">tried on", "from", "to"), splits)

    rates = sorted({row["rate"] for row in result.equal_overloads}, reverse=True)
    cells = {(row["plan"], row["rate"]): row for row in result.comparison}
    rows = []
    for plan in result.plans:
        if plan["plan"] != CALIBRATED:
            rows.append([plan["plan"] + " *" * (plan["kind"] == "operators")])
            for cell in (cells.get((plan["plan"], rate), {}) for rate in rates):
                saving = cell.get("saving")
                rows[-1] += [_cost(cell.get("cost")), "" if saving is None else f"{0 - saving:+.0%}"]
    header = ["plan", *(name for rate in rates for name in (f">at {100 * rate:g}%", ">"))]
    print_table(out, "Cost at equal overloads, with each plan's setting chosen in hindsight", header, rows)
    out.print("  * an operators' rule; percentages are against the best of these")
    out.print("  - no setting kept the overloads that low in every split")
    if result.is_discounted:
        out.print("  costs are present values")

    promised = []
    for row in result.curves:
        if row["plan"] == CALIBRATED:
            own = [
                each
                for each in result.results
                if (each["plan"], each["setting"]) == (CALIBRATED, row["setting"])
            ]
            worst = max(each["overloaded"] for each in own)
            promised.append(
                (f"{100 * row['setting']:g}%", _cost(row["cost"]), percent(row["overloaded"]), percent(worst))
            )
    header = [">--overload", ">cost", ">overloaded", ">in the worst split"]
    print_table(out, "What 'ndc fit' would have given, without hindsight", header, promised)


def _cost(cost: float | None) -> str:
    return amount(round(cost) if cost is not None and cost >= 1000 else cost)
