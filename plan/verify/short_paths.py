"""All simple paths of a demand that keep its path limits, for a model in which traffic may split over them."""

import time

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.plan.tolerances import LENGTH_TOLERANCE
from ndc.problem.problem import Problem, Situation


def limits_of(problem: Problem, situation: Situation) -> tuple[Floats, Floats]:
    """For the K path limits: the arcs' lengths (A×K), and the most that the demands' paths may have (D×K)."""
    lengths = [rule.length[situation[:2]][problem.arcs.link] for rule in problem.path_limits]
    limits = [rule.limit[situation[:2]] * (1 + LENGTH_TOLERANCE) for rule in problem.path_limits]
    count = len(problem.path_limits)
    return np.reshape(lengths, (count, len(problem.arcs))).T, np.reshape(
        limits, (count, len(problem.demands.names))
    ).T


def short_paths(
    problem: Problem, demand: int, usable: Bools, length: Floats, most: Floats, deadline: float
) -> list[list[int]]:
    """A demand's simple paths within its limits, found depth first. Raises TimeoutError at the deadline."""
    arcs, target = problem.arcs, problem.demands.target[demand]
    up = np.flatnonzero(usable)
    to_go = np.full((len(problem.nodes.names), len(most)), np.inf)
    to_go[target] = 0
    while ((through := length[up] + to_go[arcs.head[up]]) < to_go[arcs.tail[up]]).any():
        np.minimum.at(to_go, arcs.tail[up], through)
    found: list[list[int]] = []
    waiting: list[tuple[list[int], list[int], Floats]] = [
        ([], [problem.demands.source[demand]], np.zeros(len(most)))
    ]
    while waiting:
        if time.monotonic() > deadline:
            raise TimeoutError
        path, nodes, spent = waiting.pop()
        if nodes[-1] == target:
            found.append(path)
            continue
        for arc in up[arcs.tail[up] == nodes[-1]].tolist():
            head = arcs.head[arc]
            if head not in nodes and (spent + length[arc] + to_go[head] <= most).all():
                waiting.append(([*path, arc], [*nodes, head], spent + length[arc]))
    return found
