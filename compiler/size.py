"""How large a model will be, known before it is built."""

import contextlib
from pathlib import Path

import numpy as np
import psutil

from ndc.base.diagnostics import NdcError
from ndc.problem.problem import Problem

BYTES_TO_BUILD = 150
"""The memory that each coefficient takes at the peak of compiling."""
BYTES_TO_SOLVE = 600
"""The memory that each coefficient takes in a solve, with the solver's copies and factors."""


class ModelTooLarge(NdcError):
    pass


def situation_count(problem: Problem) -> int:
    """Counts the situations without listing them, since there may be many millions."""
    return len(problem.scenarios) * len(problem.periods) * (len(problem.failures) + 1)


def coefficient_count(problem: Problem, situation_count: int, aggregated: bool) -> int:
    """An estimate of the nonzeros in the model's matrix, good to a factor of about two.

    Admissible paths and ECMP's distances are known only once they are listed. They count here as under hop
    counts, and the listing stops at limits of its own.
    """
    arcs, demands, nodes = len(problem.arcs), len(problem.demands.names), len(problem.nodes.names)
    if problem.routing.decided_by_design and problem.links.always_open.all():
        # The rows are few. What takes room is each demand's shares while the loads are worked out.
        return (arcs * (3 + len(problem.rules) + 5 * bool(problem.functions)) + 2 * demands) * situation_count
    if problem.paths is not None:
        steps = len(problem.paths.arcs.values)
        count = steps + len(problem.paths)
    else:
        steps = arcs * (len(np.unique(problem.demands.target)) if aggregated else demands)
        count = steps * (
            10 if problem.routing.decided_by_design else 6 if problem.routing.by_destination else 3
        )
    if problem.routing.decided_by_design:
        count += 10 * arcs * nodes * len(np.unique(problem.demands.target))
    count += steps * (bool(problem.functions) + len(problem.rules)) + arcs * (4 * problem.has_supplies + 3)
    if problem.uncertainty is not None:
        members = int(problem.may_use.sum()) if problem.paths is not None else problem.may_use.size
        count += (problem.uncertainty.dual_rows_per_demand * (2 * members + steps) + members) * (
            1 + len(problem.rules)
        )
    intact_count = min(situation_count, len(problem.scenarios) * len(problem.periods))
    count_for_items = 3 * problem.items.at_most.size + np.count_nonzero(problem.items.size) * situation_count
    return (
        int(count) * situation_count + int(count_for_items) + steps * len(problem.path_limits) * intact_count
    )


def available_memory() -> int:
    """The free memory in bytes, within the limits of the container and of this process."""
    free = [psutil.virtual_memory().available]
    with contextlib.suppress(OSError, ValueError):
        free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - psutil.Process().memory_info().rss)
    if hasattr(psutil, "RLIMIT_AS") and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(limit - psutil.Process().memory_info().vms)
    return min(free)


def require_memory(
    problem: Problem, situation_count: int, aggregated: bool, per_coefficient: int = BYTES_TO_BUILD
) -> None:
    """Raise `ModelTooLarge` if the model would not fit in the free memory."""
    count = coefficient_count(problem, situation_count, aggregated)
    if count > 100_000 and (count * per_coefficient > (free := available_memory()) or count >= 2**31):
        needs = f"about {count:,} coefficients and needs {count * per_coefficient / 1e9:.1f} GB"
        raise ModelTooLarge(f"the model is not built: it has {needs}, but {free / 1e9:.1f} GB are free")
