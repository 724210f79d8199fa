"""The state of an annealing run, as Python holds it between calls of the compiled walk."""

import math

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.routers.lp.basis import basis_for
from ndc.heuristics.search import Search
from ndc.heuristics.searches.designs.annealing import MOVE_KINDS, Arrays, anneal
from ndc.heuristics.searches.designs.judge import Judge
from ndc.heuristics.searches.designs.metric import Pool, pool_for
from ndc.heuristics.searches.designs.moves import Trial
from ndc.heuristics.searches.designs.tight_cuts import sieve_for
from ndc.heuristics.searches.designs.walk import MEASURES, Risk, Walk
from ndc.plan.purchasing.ladders import Ladders
from ndc.problem.problem import Kind, Objective

COLD = 0.03
"""The last temperature, in prices of a typical step."""
_POOL_ROWS = 2048
_POOL_ENTRIES = 4_000_000
_REMEMBERED = 2**18
_EFFORT = 30_000
"""Pivots and shortest paths in one round: about a tenth of a second."""
_LEAST_SHARE = 0.08
_SLOW_MOVE = 300
"""Pivots and shortest paths in an average move."""


def _whole(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


class Annealer:
    def __init__(self, search: Search, judge: Judge, earlier: "Annealer | None" = None) -> None:
        """It keeps the inequalities that an `earlier` one has learnt, for fewer situations."""
        self._rng, self.judge, problem, traffic = search.rng, judge, search.problem, judge.lps.traffic
        links, count = len(problem.links.names), len(traffic.volume)
        self._kept = basis_for(traffic)
        size = max(min(_POOL_ROWS, _POOL_ENTRIES // links), 64)
        self._full_ceiling: Floats = traffic.ceiling.copy()
        if earlier is not None:
            # The new judge's ceilings are not derated, so the inequalities must not be either.
            earlier.derate(earlier._full_ceiling)
        self._pool: Pool = pool_for(links, size) if earlier is None else earlier._pool
        self._sieve = sieve_for(len(problem.nodes.names), bool((problem.links.kind == Kind.UNDIRECTED).all()))
        self._trial = Trial(
            _whole(links), _whole(links), _whole(links), _whole(24), np.zeros(len(traffic.link))
        )
        self.walk = Walk(
            steps=_whole(links),
            slack=self._pool.slack.copy(),
            costs=np.zeros(count),
            trial_costs=np.zeros(count),
            order=np.argsort(-traffic.volume.sum(axis=1), kind="stable"),
            solved=_whole(count),
            peak=np.zeros(links),
            best_steps=_whole(links),
            best=np.zeros(1),
            visited=_whole(_REMEMBERED),
            at_least=np.zeros(_REMEMBERED),
            mix=np.linspace(0, 1, MOVE_KINDS + 1)[1:].copy(),
            tally=_whole(MOVE_KINDS, 3),
        )
        self.reprice(judge.ladders, judge.objective, judge.weights)

    def derate(self, ceiling: Floats) -> None:
        """Change the ceilings. The inequalities stay true, with their weights changed in proportion."""
        traffic = self.judge.lps.traffic
        factor = np.divide(
            ceiling.sum(axis=0),
            traffic.ceiling.sum(axis=0),
            out=np.ones(len(traffic.link)),
            where=ceiling.any(axis=0),
        )
        self._pool.weight[:] *= np.maximum.reduceat(factor, traffic.channel[traffic.first_arc])[:, None]
        traffic.ceiling[:] = ceiling

    def reprice(self, ladders: Ladders, objective: Objective, weights: Floats) -> None:
        """Forget all designs."""
        judge, walk = self.judge, self.walk
        judge.ladders, judge.objective, judge.weights = ladders, objective, weights
        measure = MEASURES.index(objective.measure), float(objective.parameter)
        self._risk = Risk(*measure, np.array(weights, float), judge.scenario, np.zeros(len(weights)))
        walk.best[0], walk.best_steps[:], walk.visited[:] = math.inf, ladders.highest, 0

    @property
    def moves_tried(self) -> int:
        return int(self.walk.tally[:, 0].sum())

    @property
    def is_slow(self) -> bool:
        """Whether it takes long LPs just to tell that a design is too small."""
        takes_long = self.walk.tally[:, 1].sum() > _SLOW_MOVE * self.moves_tried
        return bool(takes_long and not self.judge.lps.terms.is_priced.any())

    def go_to(self, steps: Ints, afresh: bool = True) -> float:
        """Continue from a design. Gives its cost, which is infinite if the traffic doesn't fit."""
        judge, walk = self.judge, self.walk
        if (costs := judge.route(steps, afresh=afresh)) is None:
            return math.inf
        walk.steps[:] = self._trial.steps[:] = judge.trimmed(steps)
        walk.costs[:] = walk.trial_costs[:] = costs
        walk.slack[:] = self._pool.slack[:] = judge.ladders.room[walk.steps] @ self._pool.weight - 1
        if (cost := judge.cost(walk.steps)) < walk.best[0]:
            walk.best[0], walk.best_steps[:] = cost, walk.steps
        return cost

    def fitted_cost(self, steps: Ints) -> float:
        """Like `go_to`, after raising the design wherever a situation overflows."""
        lps, ladders = self.judge.lps, self.judge.ladders
        for number in self.walk.order:
            if not lps.solve(number, ladders.room[steps], True, None, True).fits:
                steps = np.maximum(steps, ladders.holding(lps.need_of(number, lps.basis.load[number])))
        return self.go_to(steps, afresh=False)

    def step_price(self) -> float:
        """The money that a typical move is about: the price of a built link's top step, unless steps are very fine."""
        ladders, steps = self.judge.ladders, self.walk.steps
        built = steps[steps > ladders.lowest]
        if not len(built):
            return float(ladders.price[np.minimum(steps + 1, ladders.highest)].mean())
        return float(
            max(
                np.median(ladders.price[built] - ladders.price[built - 1]),
                np.median(ladders.price[built]) / 30,
            )
        )

    def walk_on(self, temperature: float, effort: int = _EFFORT) -> float:
        lps, walk = self.judge.lps, self.walk
        given = lps.traffic, self.judge.ladders, lps.terms, self._risk
        arrays = Arrays(*given, lps.basis, self._kept, lps.work, self._sieve, self._pool, self._trial, walk)
        cost = anneal(arrays, int(self._rng.integers(2**31)), temperature, effort, self.is_slow)
        tried, spent, taken = walk.tally.T
        yields = (taken + 1) / (spent + 1000)
        # Effort goes where moves are taken, but each kind keeps a share of it.
        chance = (yields / yields.sum() + _LEAST_SHARE) * (tried + 1) / (spent + 10)
        walk.mix[:] = np.cumsum(chance / chance.sum()) + 1e-9
        return cost
