"""Cost against a swept param."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ndc.cli.terminal import amount
from ndc.dsl.cell_values import read_cell
from ndc.dsl.diagnostics import printable
from ndc.dsl.text import replacing
from ndc.dsl.values import Type
from ndc.engine.sweep import Run

_MOST_NAMED = 12
_MOST_TICKS = 12


def as_number(value: str) -> float | None:
    reading = read_cell(value)
    return reading.number if reading.type == Type.NUMBER and math.isfinite(reading.number) else None


def plot_sweep(path: Path, title: str, values: Mapping[str, Sequence[str]], runs: Sequence[Run]) -> None:
    """Along the param with the most values, with a line for each combination of the others."""
    along = max(values, key=lambda name: len(values[name]))
    numbers = [number for value in values[along] if (number := as_number(value)) is not None]
    position = dict(
        zip(values[along], numbers if len(numbers) == len(values[along]) else range(len(values[along])))
    )
    lines = defaultdict(list)
    for run in sorted(runs, key=lambda run: position[run.params[along]]):
        others = (
            f"{name} = {run.params[name]}" for name in values if name != along and len(values[name]) > 1
        )
        lines[", ".join(others)].append(run)
    with matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "ndc"}):
        figure = Figure(figsize=(8, 4.8), layout="constrained")
        axes, handles = figure.subplots(), []
        for own in lines.values():
            x = [position[run.params[along]] for run in own]
            cost = [math.nan if run.objective is None else run.objective for run in own]
            handles += axes.plot(x, cost, marker="o")
            bound = [run.bound or math.nan for run in own]
            axes.vlines(x, bound, cost, color=handles[-1].get_color(), alpha=0.3, linewidth=6)
        if len(position) <= _MOST_TICKS or len(numbers) < len(position):
            axes.set_xticks(list(position.values()), list(map(printable, position)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: amount(value)))
        axes.set(xlabel=along, ylabel="cost; a bar reaches down to the lower bound", title=printable(title))
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
        if 1 < len(lines) <= _MOST_NAMED:
            figure.legend(handles, list(map(printable, lines)), loc="outside right upper", frameon=False)
        with replacing(path) as scratch:
            figure.savefig(scratch, format="svg", metadata={"Date": None})
