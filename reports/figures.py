"""What the plots of `sweep` and `backtest` share."""

import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ndc.base.diagnostics import NdcError
from ndc.base.outputs import OutputFile
from ndc.base.wording import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def require_matplotlib() -> None:
    if not importlib.util.find_spec("matplotlib"):
        raise NdcError("a plot needs Matplotlib: pip install matplotlib")


@contextmanager
def drawing(file: OutputFile, width: float, height: float) -> Iterator["Figure"]:
    """A figure of so many inches that is saved as SVG at the end, the same bytes for the same data."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "ndc"}):
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        with file.writing() as scratch:
            figure.savefig(scratch, format="svg", metadata={"Date": None, "Creator": "ndc"})


def style_cost_axes(axes: "Axes") -> None:
    axes.yaxis.set_major_formatter(lambda value, _: amount(value))
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
