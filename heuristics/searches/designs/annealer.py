"""The annealing over designs, as Python holds it between calls of the compiled loop."""

import math

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.annealing import cooling, smoothing
from ndc.heuristics.routers.lp.basis import basis_for
from ndc.heuristics.search import Search
from ndc.heuristics.searches.designs.annealing import anneal
from ndc.heuristics.searches.designs.evaluator import Evaluator
from ndc.heuristics.searches.designs.state import MEASURES, CutSearch, Move, Point, Pool, Risk, State
from ndc.plan.purchasing.ladders import Ladders
from ndc.plan.purchasing.shared_prices import Sharing
from ndc.problem.network import Kind
from ndc.problem.problem import Objective

_MILD, _HOT, _COLD = 0.08, 0.25, 0.03
"""Temperatures, in prices of a typical step. A hot start leaves a valley, but takes many moves to come down from."""
_POOL_ROWS, _POOL_ENTRIES = 2048, 4_000_000
_EFFORT, _EFFORT_A_SECOND = 30_000, 300_000
"""Pivots and shortest paths in one call of the compiled loop, and about how many a second holds."""
_CALLS_WHEN_REPEATABLE = 2


class Annealer:
    def __init__(self, search: Search, evaluator: Evaluator, earlier: "Annealer | None" = None) -> None:
        """It keeps the inequalities that an `earlier` one has learnt, for fewer situations."""
        self.evaluator, problem, data = evaluator, search.problem, evaluator.lps.data
        links, nodes, count = len(problem.links.names), len(problem.nodes.names), len(data.volume)
        rows = max(min(_POOL_ROWS, _POOL_ENTRIES // links), 64)
        self._full_ceiling: Floats = data.ceiling.copy()
        self.pool: Pool = Pool(np.zeros((links, rows)), _zeros(1), _zeros(rows))
        if earlier is not None:
            # The new LPs have their full ceilings, so the inequalities must be for those too.
            earlier.set_ceilings(earlier._full_ceiling)
            self.pool = earlier.pool
        self._kept, self._starts_hot = basis_for(data), False
        self.current, self._trial = (
            Point(_zeros(links), _zeros(0), np.zeros(rows), np.zeros(count)) for _ in range(2)
        )
        order = np.argsort(-data.volume.sum(axis=1), kind="stable")
        self._move = Move(
            _zeros(links), _zeros(count), order, _zeros(links), _zeros(24), np.zeros(len(data.link))
        )
        tables = np.zeros((2, nodes, nodes)), np.zeros((2, 2, nodes)), np.zeros((2, nodes))
        both_ways = bool((problem.links.kind == Kind.UNDIRECTED).all())
        self._cuts = CutSearch(*tables, np.zeros(nodes, bool), _zeros(nodes), both_ways)
        self.reprice(evaluator.ladders, evaluator.sharing, evaluator.objective, evaluator.weights)

    def set_ceilings(self, ceiling: Floats) -> None:
        """Q×C. The inequalities stay true, with their weights changed in proportion."""
        lps = self.evaluator.lps
        self.pool.weight[:] *= lps.need_of(ceiling.sum(axis=0), lps.data.ceiling.sum(axis=0))[:, None]
        lps.data.ceiling[:] = ceiling

    def reprice(self, ladders: Ladders, sharing: Sharing, objective: Objective, weights: Floats) -> None:
        """Change what designs cost, and forget the best one."""
        evaluator = self.evaluator
        evaluator.ladders, evaluator.objective, evaluator.weights = ladders, objective, weights
        evaluator.sharing, resources = sharing, len(sharing.exact.price)
        self.current, self._trial = (
            each._replace(used=_zeros(resources)) for each in (self.current, self._trial)
        )
        measure = MEASURES.index(objective.measure), float(objective.parameter)
        self._risk = Risk(*measure, np.array(weights, float), evaluator.scenario, np.zeros(len(weights)))
        self.best, self.best_cost = ladders.highest, math.inf

    def start_from(self, designs: list[Ints]) -> bool:
        """Go to the cheapest of some designs, each raised wherever a situation overflows. False if nothing fits."""
        lps, ladders, cost = self.evaluator.lps, self.evaluator.ladders, math.inf
        for steps in designs:
            for number in self._move.order:
                if not lps.solve(number, ladders.room[steps], afresh=True, stop_if_fits=True).fits:
                    need = lps.need_of(lps.basis.load[number], lps.data.ceiling[number])
                    steps = np.maximum(steps, ladders.holding(need))
            cost = self._go_to(steps, afresh=False)
        return cost == self.best_cost < math.inf or self._go_to(self.best, afresh=True) < math.inf

    def cool(self, search: Search) -> None:
        """One cooling, for the time that the search has. After a mild one that gains nothing, the next is hot."""
        lps, price, before = self.evaluator.lps, self._typical_step_price(), self.best_cost
        sharing = self.evaluator.sharing
        hot = _HOT if self._starts_hot or sharing.has_steps else _MILD
        given = lps.data, self.evaluator.ladders, sharing.exact, self._risk, lps.work, lps.basis
        state = State(*given, self._kept, self.current, self._trial, self._move, self.pool, self._cuts)
        for heat in cooling(search, _CALLS_WHEN_REPEATABLE if search.repeatable else 10**9, hot, _COLD):
            effort = min(_EFFORT, int(_EFFORT_A_SECOND * search.remaining) + 1000)
            seed = int(search.rng.integers(2**31))
            if power := smoothing(sharing, math.log(heat / hot) / math.log(_COLD / hot)):
                anneal(
                    state._replace(shared=sharing.smoothed(power)), seed, price * heat, effort, self.best, 0.0
                )
            else:
                self.best_cost = anneal(state, seed, price * heat, effort, self.best, self.best_cost)
        self._starts_hot = not self._starts_hot and self.best_cost == before

    def _go_to(self, steps: Ints, afresh: bool) -> float:
        """Make a design the current one. Gives its cost, which is infinite if the traffic doesn't fit."""
        evaluator = self.evaluator
        if not evaluator.route(steps, afresh=afresh):
            return math.inf
        steps = evaluator.trimmed(steps)
        slack = evaluator.ladders.room[steps] @ self.pool.weight - 1
        for point in (self.current, self._trial):
            point.steps[:], point.slack[:], point.costs[:] = steps, slack, evaluator.costs
            point.used[:] = evaluator.sharing.exact.used(steps)
        if (cost := evaluator.cost(steps)) < self.best_cost:
            self.best, self.best_cost = steps, cost
        return cost

    def _typical_step_price(self) -> float:
        """The money that a typical move is about: the price of a built link's top step, unless steps are very fine."""
        ladders, steps = self.evaluator.ladders, self.current.steps
        price, built = ladders.price, steps[steps > ladders.lowest]
        if not len(built):
            return float(price[np.minimum(steps + 1, ladders.highest)].mean())
        return float(max(np.median(price[built] - price[built - 1]), np.median(price[built]) / 30))


def _zeros(count: int) -> Ints:
    return np.zeros(count, np.int64)
