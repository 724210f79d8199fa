"""The spec's piecewise linear cost functions, laid out for compiled loops."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.base.jit.compiled import inlined
from ndc.problem.problem import Problem


class CostFunctions(NamedTuple):
    """F functions of up to J pieces. The last charges nothing, so a link's -1 in `Links.load_cost` finds it."""

    points: Floats  # F×(J+1): where each piece begins, and infinity after a function's last
    rises: Floats  # F×J: by how much the slope rises at each point
    by_utilization: Bools  # F: the points are shares of the installed capacity, not loads


def cost_functions_of(problem: Problem) -> CostFunctions:
    functions = problem.functions
    pieces = max((len(function.points) for function in functions), default=1)
    points, rises = np.full((len(functions) + 1, pieces + 1), np.inf), np.zeros((len(functions) + 1, pieces))
    for index, function in enumerate(functions):
        points[index, : len(function.points)] = function.points
        rises[index, : len(function.points)] = np.diff(function.slopes, prepend=0)
    return CostFunctions(points, rises, np.array([*(each.by_utilization for each in functions), False]))


@inlined
def load_cost(functions: CostFunctions, function: int, load: float, installed: float) -> float:
    scale = installed if functions.by_utilization[function] else 1.0
    cost, piece = functions.rises[function, 0] * max(load, 0.0), 1
    while load > scale * functions.points[function, piece]:
        cost += functions.rises[function, piece] * (load - scale * functions.points[function, piece])
        piece += 1
    return cost
