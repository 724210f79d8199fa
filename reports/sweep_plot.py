"""Cost against a swept param, or against the method."""

import math
from collections import defaultdict
from typing import Any

from ndc.analysis.sweep import Sweep, as_number
from ndc.base.diagnostics import printable
from ndc.base.outputs import OutputFile
from ndc.engine.job import FALLBACK
from ndc.plan.records import Record
from ndc.reports.figures import drawing, style_cost_axes

_MOST_NAMED = 12
_MOST_TICKS = 12
_MARKERS = {"infeasible": "x", "no answer": "v", "interrupted": "s", "found by the fallback": "D"}


def plot_sweep(file: OutputFile, title: str, result: Sweep) -> None:
    """Plots cost along the axis with the most values, with a line for each combination of the other axes.

    Seeds are repeats of one run: each is a dot, and the line goes through their mean.
    A run that gave no ordinary design is marked, and is no part of the line.
    """
    values = {name: list(dict.fromkeys(str(run[name]) for run in result.runs)) for name in result.axes}
    named = [name for name in values if len(values[name]) > 1 and name != "seed"]
    complete = [name for name in named if all(run[name] is not None for run in result.runs)]
    along = max(complete or values, key=lambda name: len(values[name]), default="")
    ticks = values.get(along, [""])
    numbers = [number for value in ticks if (number := as_number(value)) is not None]
    is_numeric = len(numbers) == len(ticks)
    position = dict(zip(ticks, numbers if is_numeric else range(len(ticks))))
    lines: dict[str, dict[float, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for run in result.runs:
        others = (f"{name} = {run[name]}" for name in named if name != along and run[name] is not None)
        lines[", ".join(others)][position[str(run.get(along, ""))]].append(run)
    with drawing(file, 8, 4.8) as figure:
        axes, handles, marks = figure.subplots(), [], dict[str, Any]()
        for number, own in enumerate(lines.values()):
            x = sorted(own)
            costs = [[run["objective"] for run in own[at] if _remark(run) is None] for at in x]
            mean = [sum(each) / len(each) if each else math.nan for each in costs]
            handles += axes.plot(x, mean, "o-" if is_numeric else "o")
            colour = handles[-1].get_color()
            bound = [max(run["bound"] or 0 for run in own[at]) or math.nan for at in x]
            axes.vlines(x, bound, mean, color=colour, alpha=0.3, linewidth=6)
            repeats = [(at, cost) for at, each in zip(x, costs) if len(each) > 1 for cost in each]
            axes.plot([at for at, _ in repeats], [cost for _, cost in repeats], ".", color=colour, alpha=0.6)
            for at, run in ((place, run) for place in x for run in own[place]):
                if remark := _remark(run):
                    marks[remark] = _mark(axes, at, run["objective"], remark, colour, number % _MOST_NAMED)
        if len(position) <= _MOST_TICKS or not is_numeric:
            axes.set_xticks(list(position.values()), list(map(printable, position)))
        measure = "present value" if result.is_discounted else "cost"
        axes.set(
            xlabel=along, ylabel=f"{measure}; a bar reaches down to the lower bound", title=printable(title)
        )
        style_cost_axes(axes)
        labels = [printable(label) or "without options" for label in lines]
        if entries := {**dict(zip(labels, handles) if 1 < len(lines) <= _MOST_NAMED else ()), **marks}:
            figure.legend(list(entries.values()), list(entries), loc="outside right upper", frameon=False)


def _remark(run: Record) -> str | None:
    """What sets a run apart, as a key of `_MARKERS`."""
    if run["status"] in ("infeasible", "interrupted"):
        return run["status"]
    if run["objective"] is None:
        return "no answer"
    return "found by the fallback" if run["found_by"] == FALLBACK else None


def _mark(axes: Any, at: float, cost: float | None, remark: str, colour: Any, row: int) -> Any:
    """Marks a run at its cost. One without a cost goes near the top edge, where each line has a row of its own."""
    style = {"color": colour, "markerfacecolor": "none", "markersize": 9, "clip_on": False}
    if cost is not None:
        return axes.plot(at, cost, _MARKERS[remark], **style)[0]
    return axes.plot(at, 1 - 0.04 * row, _MARKERS[remark], transform=axes.get_xaxis_transform(), **style)[0]
