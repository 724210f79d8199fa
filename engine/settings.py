"""The settings of a solve: the method, its limits and its options."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ndc.base.diagnostics import NdcError


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    time_limit: float = 60.0
    gap: float = 1e-4
    threads: int | None = None
    seed: int = 0
    solver: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    formulation: str | None = None
    verbose: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.time_limit < math.inf:
            raise NdcError(f"the time limit must be a number of seconds above 0, but is {self.time_limit}")
        if not 0 <= self.gap < 1:
            raise NdcError(f"the gap must be from 0 to below 1 (0.01 is 1%), but is {self.gap}")
        if self.threads is not None and self.threads < 1:
            raise NdcError(f"the number of threads must be at least 1, but is {self.threads}")
        if self.seed < 0:
            raise NdcError(f"the seed must be at least 0, but is {self.seed}")

    @property
    def thread_count(self) -> int:
        return self.threads or usable_cores()


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    from loky import cpu_count

    return cpu_count()
