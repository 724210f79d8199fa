"""The paths that keep a demand's path limits, found by a depth-first search that looks ahead."""

from operator import add, gt
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Bools, Floats, Ints
from ndc.compiler.size import ModelTooLarge
from ndc.problem.network import Arcs
from ndc.problem.problem import Problem, Situation

MOST_PATHS = 200_000
"""The most paths that one model may list. More would be found in seconds, but the model could not be solved."""
_STEPS_PER_PATH = 10
"""The search's budget of steps for each allowed path, so that it also ends among many dead ends."""
FORGIVEN = 1e-9
"""The share of a limit that may be rounding error: 0.1 + 0.2 keeps a limit of 0.3."""

Path = tuple[int, ...]


class Found(NamedTuple):
    paths: list[Path]
    too_long: list[Path]
    """The shortest beginnings of paths that cannot keep the limits, however they go on."""


class Limits:
    """The J path limits of one intact situation, as arrays. A limit that no path can break is made infinite."""

    def __init__(self, problem: Problem, situation: Situation) -> None:
        cell = situation[:2]
        by_link = np.array([each.length[cell] for each in problem.path_limits])
        longest = -np.sort(-by_link, axis=1)[:, : len(problem.nodes.names) - 1].sum(axis=1, keepdims=True)
        limit = np.array([each.limit[cell] for each in problem.path_limits]) * (1 + FORGIVEN)
        self.length: Floats = by_link[:, problem.arcs.link]  # J×A
        self.limit: Floats = np.where(limit < longest, limit, np.inf)  # J×D

    @property
    def limited(self) -> Bools:
        """D: the demands that have a limit which some path could break."""
        return self.limit.min(axis=0) < np.inf


def distances_to(arcs: Arcs, node_count: int, length: Floats, usable: Bools, targets: Ints) -> Floats:
    """K×N: the shortest distance from each node to each of K targets, over the usable arcs."""
    order = np.flatnonzero(usable)
    order = order[np.argsort(length[order], kind="stable")]
    shortest = order[np.unique(arcs.head[order] * node_count + arcs.tail[order], return_index=True)[1]]
    ends = arcs.head[shortest].astype(np.int32), arcs.tail[shortest].astype(np.int32)
    graph = sparse.csr_array((length[shortest], ends), shape=(node_count, node_count))
    return csgraph.dijkstra(graph, indices=targets)


class PathSearch:
    """Lists demands' admissible paths, and raises `ModelTooLarge` with the `remedy` once they are more than MOST_PATHS.

    Situations with the same arcs and limits are searched once.
    """

    def __init__(self, problem: Problem, remedy: str) -> None:
        self._problem, self._remedy = problem, remedy
        self._known: dict[tuple[int, int, bytes], Found] = {}
        self._path_count, self._steps_left = 0, MOST_PATHS * _STEPS_PER_PATH

    def __call__(self, limits: Limits, usable: Bools, demand: int) -> Found:
        demands, binding = self._problem.demands, np.isfinite(limits.limit[:, demand])
        source, target = int(demands.source[demand]), int(demands.target[demand])
        length, limit = limits.length[binding], limits.limit[binding, demand]
        key = source, target, length.tobytes() + limit.tobytes() + usable.tobytes()
        if key not in self._known:
            self._known[key] = self._search(source, target, usable, length, limit.tolist())
        self._path_count += len(self._known[key].paths)
        if self._path_count > MOST_PATHS or self._steps_left < 0:
            place = self._problem.path_limits[int(np.argmax(binding))].place
            raise ModelTooLarge(
                f"the exact model lists the paths that keep the limit at {place}, and they are too many "
                f"(it takes {MOST_PATHS:,}): {self._remedy}"
            )
        return self._known[key]

    def _search(self, source: int, target: int, usable: Bools, length: Floats, limit: list[float]) -> Found:
        arcs, node_count = self._problem.arcs, len(self._problem.nodes.names)
        rest = np.vstack(
            [distances_to(arcs, node_count, each, usable, np.array([target])) for each in length]
        )
        own, onward = length.T.tolist(), (length + rest[:, arcs.head]).T.tolist()
        tails, heads = arcs.tail.tolist(), arcs.head.tolist()
        leaving: list[list[int]] = [[] for _ in range(node_count)]
        for arc in np.flatnonzero(usable & np.isfinite(rest[0, arcs.head])).tolist():
            leaving[tails[arc]].append(arc)

        found, path, visited = Found([], []), list[int](), {source}
        stack = [(iter(leaving[source]), [0.0] * len(limit))]
        while stack and self._steps_left >= 0 and len(found.paths) <= MOST_PATHS:
            choices, so_far = stack[-1]
            if (arc := next(choices, -1)) < 0:
                stack.pop()
                if path:
                    visited.remove(heads[path.pop()])
            elif heads[arc] not in visited:
                self._steps_left -= 1
                if any(map(gt, map(add, so_far, onward[arc]), limit)):
                    found.too_long.append((*path, arc))
                elif heads[arc] == target:
                    found.paths.append((*path, arc))
                else:
                    path.append(arc)
                    visited.add(heads[arc])
                    stack.append((iter(leaving[heads[arc]]), list(map(add, so_far, own[arc]))))
        return found
