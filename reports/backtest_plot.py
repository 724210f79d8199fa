"""Cost against overloads on unseen traffic: a curve for each planning rule, a panel for each split."""

import math
from typing import TYPE_CHECKING

from ndc.analysis.backtest import Backtest
from ndc.analysis.planning_rules import CALIBRATED
from ndc.base.diagnostics import printable
from ndc.base.outputs import OutputFile
from ndc.plan.records import Record
from ndc.reports.figures import drawing, style_cost_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = 2
_MOST_OVERLOADED = 0.3
_LINES = {"fit": ("-", 2.6), "operators": ("-", 1.3), "other": (":", 1.3)}


def plot_backtest(file: OutputFile, title: str, result: Backtest) -> None:
    rows = math.ceil(len(result.splits) / _COLUMNS)
    with drawing(file, 9, 4.2 + 2.6 * rows) as figure:
        grid = figure.add_gridspec(1 + rows, _COLUMNS, height_ratios=[1.5] + [1] * rows)
        top = figure.add_subplot(grid[0, :])
        _panel(top, result, result.curves, sum(split["test_matrices"] for split in result.splits))
        top.set_title(printable(f"{title}: the mean of the splits, setting by setting"))
        top.set_ylabel("present value" if result.is_discounted else "cost")
        for number, split in enumerate(result.splits):
            axes = figure.add_subplot(grid[1 + number // _COLUMNS, number % _COLUMNS])
            own = [row for row in result.results + result.equal_overloads if row["split"] == split["split"]]
            _panel(axes, result, own, split["test_matrices"])
            axes.set_title(printable(f"tried on {split['test_from']} to {split['test_to']}"), fontsize=10)
        figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)


def _panel(axes: "Axes", result: Backtest, records: list[Record], matrices: int) -> None:
    shown = []
    for number, plan in enumerate(result.plans):
        own = sorted((row["cost"], -row["overloaded"]) for row in records if row["plan"] == plan["plan"])
        # Capacity beyond the first design without overloads shows nothing.
        if plan["plan"] != CALIBRATED:
            own = own[: next((place + 1 for place, (_, over) in enumerate(own) if not over), None)]
        cost, overloaded = [each for each, _ in own], [-each for _, each in own]
        if plan["plan"] == CALIBRATED:
            axes.plot(
                overloaded, cost, "D", color="C0", markerfacecolor="white", label=plan["plan"], zorder=4
            )
        else:
            style, width = _LINES[plan["kind"]]
            axes.plot(
                overloaded, cost, style, color=f"C{number}", linewidth=width, marker=".", label=plan["plan"]
            )
        shown += [each for each, over in zip(cost, overloaded) if over <= _MOST_OVERLOADED]
    axes.set_xscale("symlog", linthresh=min(1 / matrices, 0.01), linscale=0.3)
    ticks = [
        tick for tick in (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3) if not 0 < tick < min(1 / matrices, 0.01)
    ]
    axes.set_xticks(ticks, [f"{100 * tick:g}%" for tick in ticks])
    axes.minorticks_off()
    axes.set(xlim=(-0.15 * min(1 / matrices, 0.01), _MOST_OVERLOADED), xlabel="matrices that overload a link")
    if shown and min(shown) > 0:
        axes.set_ylim(0.92 * min(shown), 1.05 * min(max(shown), 4 * min(shown)))
    style_cost_axes(axes)
