"""A path limit that even the shortest path breaks."""

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.compiler.admissible import distances_to
from ndc.engine.diagnosis.wording import figure, quoted
from ndc.plan.tolerances import LENGTH_TOLERANCE
from ndc.problem.problem import Problem


def unkept_path_limit(problem: Problem) -> str | None:
    """For a problem whose demands all have a path."""
    known: dict[bytes, Floats] = {}
    for rule in problem.path_limits:
        for situation in problem.intact_situations():
            length, limit = rule.length[situation[:2]][problem.arcs.link], rule.limit[situation[:2]]
            usable = problem.usable_arcs(situation)
            if (key := length.tobytes() + usable.tobytes()) not in known:
                known[key] = _least_lengths(problem, length, usable)
            is_broken = (known[key] > limit * (1 + LENGTH_TOLERANCE)) & (
                problem.demands.volume[situation[:2]] > 0
            )
            if is_broken.any():
                first, others = int(is_broken.argmax()), np.count_nonzero(is_broken) - 1
                kind = "path" if problem.paths is None else "candidate path"
                return (
                    f"no {kind} of demand {problem.demands.names[first]} keeps its limit of {figure(limit[first])} in "
                    f"{problem.describe(situation)}: the shortest has a length of {figure(known[key][first])}"
                    + f"; {others} more {'demand has' if others == 1 else 'demands have'} no such path"
                    * bool(others)
                    + f"\n{quoted(rule.place)}"
                )
    return None


def _least_lengths(problem: Problem, length: Floats, usable: Bools) -> Floats:
    """D"""
    demands, paths = problem.demands, problem.paths
    if paths is None:
        targets, tree = np.unique(demands.target, return_inverse=True)
        return distances_to(problem.arcs, len(problem.nodes.names), length, usable, targets)[
            tree, demands.source
        ]
    least = np.full(len(demands.names), np.inf)
    np.minimum.at(least, paths.demand, paths.arcs.sums(np.where(usable, length, np.inf)))
    return least
