"""How large a model will be, known before it is built."""

import contextlib
from pathlib import Path

import numpy as np
import psutil

from ndc.dsl.diagnostics import NdcError
from ndc.dsl.problem import Problem

BYTES_TO_BUILD = 150
"""For each coefficient, at the peak of compiling."""
BYTES_TO_SOLVE = 600
"""For each coefficient, with a solver's copies and factors."""


class ModelTooLarge(NdcError):
    pass


def coefficient_count(problem: Problem, situation_count: int, aggregated: bool) -> int:
    """An estimate, good to a factor of about two."""
    arcs, demands = len(problem.arcs), len(problem.demands.names)
    if problem.paths is not None:
        steps = len(problem.paths.arcs.values)
        count = steps + len(problem.paths)
    else:
        steps = arcs * (len(np.unique(problem.demands.target)) if aggregated else demands)
        count = steps * (6 if problem.routing == "next_hop" else 3)
    count += steps * (bool(problem.functions) + len(problem.rules)) + arcs * (4 * problem.has_supplies + 3)
    if problem.uncertainty is not None:
        members = int(problem.may_use.sum()) if problem.paths is not None else problem.may_use.size
        count += (len(problem.uncertainty.sign) * (2 * members + steps) + members) * (1 + len(problem.rules))
    return int(count) * situation_count


def available_memory() -> int:
    """Bytes, within the limits of the container and of this process."""
    free = [psutil.virtual_memory().available]
    with contextlib.suppress(OSError, ValueError):
        free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - psutil.Process().memory_info().rss)
    if hasattr(psutil, "RLIMIT_AS") and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(limit - psutil.Process().memory_info().vms)
    return min(free)


def require_memory(
    problem: Problem, situation_count: int, aggregated: bool, per_coefficient: int = BYTES_TO_BUILD
) -> None:
    count = coefficient_count(problem, situation_count, aggregated)
    if count > 100_000 and (count * per_coefficient > (free := available_memory()) or count >= 2**31):
        needs = f"about {count:,} coefficients and needs {count * per_coefficient / 1e9:.1f} GB"
        raise ModelTooLarge(f"the model is not built: it has {needs}, but {free / 1e9:.1f} GB are free")
