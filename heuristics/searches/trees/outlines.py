"""A small population of *outlines*: designs for all periods merged into one, which are quick to judge."""

import numpy as np
from scipy.sparse import csgraph

from ndc.base.arrays import Bools
from ndc.heuristics.routers.shortest import ArcGraph
from ndc.heuristics.search import Search
from ndc.heuristics.searches.trees.diving import Ascent, dive
from ndc.heuristics.searches.trees.level import Level, Schedule
from ndc.heuristics.searches.trees.state import State

_SIZE = 5
_SOFTNESS = 0.1


class Outlines:
    """`members` are in the order of their cost. Without an `ascent` to dive in, they are only annealed and grafted."""

    def __init__(self, level: Level, ascent: Ascent | None, start: State) -> None:
        self._level, self._ascent, self.members = level, ascent, [start]
        self._link_count = len(level.guide.appeal)
        self.reprice()

    def reprice(self) -> None:
        for member in self.members:
            self._level.settle(member, self._level.prices(_SOFTNESS))
        self.members.sort(key=self._level.cost)

    def breed(self, search: Search) -> None:
        """Make one outline. It takes its parent's place if it is cheaper, or the last place if it has no parent."""
        rng, members, cost = search.rng, self.members, self._level.cost
        place, draw = int(len(members) * rng.random() ** 2), rng.random()
        parent = members[place]
        if len(members) < _SIZE or draw < 0.05:
            child = self._fresh(search, parent)
            members += [child] * (len(members) < _SIZE)
            place = len(members) - 1
        elif draw < 0.15:
            child = self._annealed(search, parent.copy(), 15, 0.07)
        elif draw < 0.55 and self._ascent is not None:
            child = self._annealed(search, self._dived(search, parent, self._region(search)), 1.5, 0.01)
        else:
            donor = members[(place + rng.integers(1, len(members))) % len(members)]
            region = self._region(search)
            is_open = np.where(region, donor.is_open, parent.is_open)
            buy = np.where(region[:, None], donor.buy, parent.buy)
            child = self._annealed(search, self._level.state(parent.hop, is_open, buy), 1.5, 0.01)
        is_new = not any(
            np.array_equal(child.installed, other.installed)
            for other in members
            if other is not members[place]
        )
        if is_new and cost(child) < cost(members[place]):
            members[place] = child
        members.sort(key=cost)

    def _fresh(self, search: Search, parent: State) -> State:
        if self._ascent is None:
            return self._annealed(search, parent.copy(), 30, 0.3)
        return self._annealed(search, self._dived(search, parent, np.ones(self._link_count, bool)), 8, 0.04)

    def _dived(self, search: Search, parent: State, free: Bools) -> State:
        assert self._ascent is not None
        was_open = parent.is_open > 0
        is_open = dive(search, self._ascent, was_open & ~free, ~was_open & ~free, 0.05 if free.all() else 0.1)
        return self._level.state(parent.hop, is_open, parent.buy)

    def _annealed(self, search: Search, state: State, moves_per_link: float, heat: float) -> State:
        schedule = Schedule(_SOFTNESS, int(moves_per_link * self._link_count), heat, heat / 5)
        return self._level.redesigned(search, state, schedule)

    def _region(self, search: Search) -> Bools:
        """L: the links among the nodes near a random one."""
        problem, rng = search.problem, search.rng
        graph = ArcGraph(problem, rng.uniform(0.5, 1.5, len(problem.arcs)))
        distance = csgraph.dijkstra(graph.matrix, directed=False, indices=rng.choice(problem.arcs.tail))
        is_near = distance.argsort().argsort() <= rng.uniform(0.2, 0.6) * len(distance)
        return is_near[problem.links.source] & is_near[problem.links.target]
