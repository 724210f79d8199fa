"""The state of an annealing run, as Python holds it between calls of the compiled walk."""

import math

import numpy as np

from ndc.dsl.problem import Ints, Kind
from ndc.heuristics.search import Search
from ndc.heuristics.splittable.annealing import MOVE_KINDS, anneal
from ndc.heuristics.splittable.basis import basis_for
from ndc.heuristics.splittable.ladders import steps_holding
from ndc.heuristics.splittable.metric import pool_for
from ndc.heuristics.splittable.moves import Trial
from ndc.heuristics.splittable.routers import Routers
from ndc.heuristics.splittable.tight_cuts import sieve_for
from ndc.heuristics.splittable.walk import MEASURES, Risk, Walk

_POOL_ROWS = 2048
_POOL_ENTRIES = 4_000_000
_REMEMBERED = 2**18
_EFFORT = 30_000
"""Pivots and shortest paths in one round: about a tenth of a second."""
_LEAST_SHARE = 0.08
_DEAR_MOVE = 300
"""Pivots and shortest paths in an average move."""


def _whole(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


class Annealer:
    def __init__(self, search: Search, routers: Routers) -> None:
        self._rng, self._routers, problem, traffic = search.rng, routers, search.problem, routers.traffic
        (periods, links), count = routers.ladders.lowest.shape, len(traffic.period)
        self._kept = basis_for(traffic)
        self._pool = pool_for(periods, links, max(min(_POOL_ROWS, _POOL_ENTRIES // (periods * links)), 64))
        self._sieve = sieve_for(len(problem.nodes.names), bool((problem.links.kind == Kind.UNDIRECTED).all()))
        self._trial = Trial(
            _whole(periods, links), _whole(links), _whole(links), _whole(24), np.zeros(len(traffic.link))
        )
        self._risk = Risk(
            MEASURES.index(problem.objective.measure),
            float(problem.objective.parameter),
            np.array(problem.probability, float),
            routers.scenario,
            np.zeros(len(problem.scenarios)),
        )
        self.walk = Walk(
            steps=_whole(periods, links),
            slack=self._pool.slack.copy(),
            costs=np.zeros(count),
            trial_costs=np.zeros(count),
            order=np.argsort(-traffic.volume.sum(axis=1), kind="stable"),
            solved=_whole(count),
            peak=np.zeros((periods, links)),
            best_steps=routers.ladders.highest.copy(),
            best=np.array([math.inf]),
            visited=_whole(_REMEMBERED),
            at_least=np.zeros(_REMEMBERED),
            mix=np.linspace(0, 1, MOVE_KINDS + 1)[1:].copy(),
            tally=_whole(MOVE_KINDS, 3),
        )

    @property
    def moves_tried(self) -> int:
        return int(self.walk.tally[:, 0].sum())

    @property
    def is_dear(self) -> bool:
        """Whether it takes long LPs just to tell that a design is too small."""
        is_slow = self.walk.tally[:, 1].sum() > _DEAR_MOVE * self.moves_tried
        return bool(is_slow and not self._routers.terms.is_priced.any())

    def go_to(self, steps: Ints) -> float:
        """Continue from a design, with fresh bases. Gives its cost, which is infinite if the traffic doesn't fit."""
        routers, walk = self._routers, self.walk
        costs = routers.route(steps)
        if costs is None:
            return math.inf
        walk.steps[:] = self._trial.steps[:] = np.minimum(steps, steps_holding(routers.ladders, routers.peak))
        walk.costs[:] = walk.trial_costs[:] = costs
        room = np.take_along_axis(routers.ladders.room, walk.steps, axis=1)
        walk.slack[:] = self._pool.slack[:] = np.einsum("tl,tlk->tk", room, self._pool.weight) - 1
        if (cost := routers.cost(walk.steps)) < walk.best[0]:
            walk.best[0], walk.best_steps[:] = cost, walk.steps
        return cost

    def step_price(self) -> float:
        """The money that a typical move is about: the price of a built link's top step, unless steps are very fine."""
        ladders, steps = self._routers.ladders, self.walk.steps[-1]
        built = steps[steps > ladders.lowest[-1]]
        if not len(built):
            return float(ladders.price[-1, np.minimum(steps + 1, ladders.first[1:] - 1)].mean())
        whole = np.median(ladders.price[-1, built])
        return float(max(np.median(ladders.price[-1, built] - ladders.price[-1, built - 1]), whole / 30))

    def walk_on(self, temperature: float, effort: int = _EFFORT) -> float:
        routers, walk = self._routers, self.walk
        given = routers.traffic, routers.ladders, routers.terms, self._risk
        state = routers.basis, self._kept, routers.work, self._sieve, self._pool, self._trial, walk
        cost = anneal(*(*given, *state), self._rng, temperature, effort, self.is_dear)
        tried, spent, taken = walk.tally.T
        yields = (taken + 1) / (spent + 1000)
        # Effort goes where moves are taken, but each kind keeps a share of it.
        chance = (yields / yields.sum() + _LEAST_SHARE) * (tried + 1) / (spent + 10)
        walk.mix[:] = np.cumsum(chance / chance.sum()) + 1e-9
        return cost
