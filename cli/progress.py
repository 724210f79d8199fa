"""Progress on standard error: one live line on a terminal, plain lines otherwise."""

import contextlib
import math
import time

from rich.live import Live
from rich.text import Text

from ndc.base.wording import amount, percent
from ndc.cli.terminal import console
from ndc.plan.solution import Progress

_SECONDS_BETWEEN_LINES = 1.0


class ProgressDisplay:
    """The best design and bound so far, and the methods that found them."""

    def __init__(self, began: float, time_limit: float, is_plain: bool) -> None:
        """`is_plain` asks for plain lines on a terminal too, since the solver's log goes there as well."""
        self._began, self._time_limit, self._out = began, time_limit, console(stderr=True)
        self._is_live = self._out.is_terminal and not is_plain
        self._last, self._printed_at = Progress(0, None, None, ""), -math.inf
        self._design_by = self._bound_by = ""

    def shown(self) -> contextlib.AbstractContextManager[object]:
        """Within this context, a terminal has the live line."""
        if not self._is_live:
            return contextlib.nullcontext()
        return Live(
            console=self._out,
            get_renderable=lambda: Text(
                self._line(
                    f"{min(time.monotonic() - self._began, self._time_limit):.0f}/{self._time_limit:g} s"
                )
            ),
            refresh_per_second=4,
            transient=True,
            redirect_stdout=False,
        )

    def update(self, step: Progress) -> None:
        is_first_design = self._last.objective is None and step.objective is not None
        if step.objective != self._last.objective:
            self._design_by = f" ({step.method})"
        elif step.bound != self._last.bound:
            self._bound_by = f" ({step.method})"
        # The solve sets its clock back by the time that it spends compiling.
        self._last, self._began = step, time.monotonic() - step.seconds
        if not self._is_live and (
            is_first_design or step.seconds >= self._printed_at + _SECONDS_BETWEEN_LINES
        ):
            self._printed_at = step.seconds
            self._out.print(self._line(f"{step.seconds:6.1f} s"))

    def _line(self, clock: str) -> str:
        design = amount(self._last.objective) + self._design_by
        bound = amount(self._last.bound) + self._bound_by
        return f"{clock}  design {design}  bound {bound}  gap {percent(self._last.gap)}"
