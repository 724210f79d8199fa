"""What every solver back end takes and gives."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError
from ndc.plan.solution import Status


@dataclass(frozen=True)
class Request:
    """The limits and settings of one solve.

    Only some solvers call the callbacks, so a caller must also read the final `Outcome`.
    """

    time_limit: float = math.inf
    gap: float = 1e-4
    threads: int | None = None
    """None leaves it to the solver."""
    seed: int = 0
    start: Floats | None = None
    options: Mapping[str, str | float | bool] = field(default_factory=dict)
    verbose: bool = False
    """Write the solver's log to standard error."""
    on_solution: Callable[[Floats], object] | None = None
    on_bound: Callable[[float], object] | None = None
    should_stop: Callable[[], bool] | None = None


@dataclass(frozen=True)
class Outcome:
    """The result of a solve. If a limit stopped it, the status is `feasible` with a solution, and `unknown` without."""

    status: Status
    values: Floats | None = None
    bound: float = -math.inf


class SolverFailure(NdcError):
    """The solver broke down, which says nothing about the model."""
