"""Metric inequalities, for a master that has the design alone.

For any lengths π >= 0 on the channels, a design that carries a situation's traffic within the ceilings u has

    Σ_c π_c · u_c · installed_c  >=  Σ_d (the shortest path of d, if channel c is π_c · a_dc long)

with a_dc the carried volume, or under bands what the demand brings in a mixture of assignments. The prices of a routing
LP that overflows are such lengths. Situations are tried in the order in which they were last found too tight, and at
a point between the master's solution and one that fits, against zigzags.
"""

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.builder import ABSENT, get
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.periods.cheapest_paths import Pathfinder
from ndc.heuristics.bounds.separators.rounding import rounded
from ndc.heuristics.loads.ceilings import carried_shares, ceilings, useful_capacity
from ndc.heuristics.loads.mixture import mixture_for, worsen
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.routers.lp.lps import RoutingLps
from ndc.heuristics.search import Search

_KEPT_BASES = 400
_TRIED_A_ROUND = 120
_TOWARDS_MASTER = 0.6
"""Nearer to the master's solution, inequalities cut deeper and zigzag more."""
_ASCENT_STEPS = 6
_LEAST_VIOLATION = 5e-4


class Metrics:
    def __init__(self, search: Search, model: Formulation, fitting: Floats | None) -> None:
        """For a problem with one period. `fitting` is the links' capacities in some design that holds."""
        self.search, self._model, problem = search, model, model.problem
        self._situations = situations = problem.situations()
        self._carried, self._ceiling = carried_shares(problem, situations), ceilings(problem, situations)
        self._volume = problem.demands.volume[[each.scenario for each in situations], 0] * self._carried
        self._order = list(np.argsort(-self._volume.sum(axis=1).round(9), kind="stable"))
        self._lps = RoutingLps(problem, [situations[-1]] * min(len(situations), _KEPT_BASES), search.rng)
        self._lps.data.is_priced[:] = False
        self._lps.data.cost_table[:] = len(self._lps.data.unit_cost) - 1
        self._held = np.full(len(self._lps.situations), -1)
        self._useful = float(useful_capacity(problem)[0])
        self._fitting = (
            np.full(len(problem.links.names), self._useful / 4)
            if fitting is None
            else fitting.clip(max=self._useful)
        )
        self._pathfinder = Pathfinder(problem)
        bands = problem.uncertainty
        self._mixtures = [
            mixture_for(problem, each) for each in problem.intact_situations() if bands is not None
        ]
        self._inflation = 1.0
        self.found: list[tuple[Floats, float]] = []
        """All inequalities so far, as the links' weights and what their weighted capacity must reach."""

    def first(self, price: Floats, steps: int) -> list[Cut]:
        """The intact situations' inequalities, with the channels' prices as lengths."""
        for number in range(len(self._model.problem.scenarios)):
            self._learn(number, price, steps)
        if self._mixtures and 0 < (nominal := self._distance(number, price, np.zeros(0))) < np.inf:
            self._inflation = max(self.found[-1][1] / nominal, 1.0)
        return [self.cut(*each) for each in self.found]

    def cut(self, weight: Floats, least: float) -> Cut:
        links, design = self._model.problem.links, self._model.design
        columns = np.column_stack([design.open[0], design.owned[0]])
        sizes = (
            np.column_stack([links.capacity[0].clip(max=self._useful), links.module_size]) * weight[:, None]
        )
        counted, unit = (columns != ABSENT) & (sizes > 0), max(sizes.max(), 1e-6 * least, 1e-300)
        return Cut(columns[counted], sizes[counted] / unit, least * (1 - 2e-6) / unit)

    def violated(self, values: Floats) -> list[Cut]:
        installed, count = self._installed(values), len(self.found)
        for share in (_TOWARDS_MASTER, 1.0):
            point = share * installed + (1 - share) * self._fitting
            tight: list[int] = []
            waiting = list(self._order)
            while (
                waiting
                and len(self._order) - len(waiting) < _TRIED_A_ROUND * (1 if tight else 4)
                and self.search.remaining
            ):
                if self._separate(number := waiting.pop(0), point, installed):
                    tight.append(number)
            self._order = (
                tight
                + waiting
                + [each for each in self._order[: len(self._order) - len(waiting)] if each not in tight]
            )
            if tight:
                break
            self._fitting = point if share < 1 else self._fitting
        return [self.cut(*each) for each in self.found[count:]]

    def rounded(self, values: Floats) -> list[Cut]:
        """Mixed-integer roundings of the known inequalities that are nearly tight."""
        if not self.found:
            return []
        weights, least = map(np.array, zip(*self.found))
        slack = weights @ self._installed(values) / least.clip(min=1e-300)
        nearest = np.argsort(slack + self.search.rng.normal(0, 0.01, len(slack)))[:100]
        return [
            cut for each in nearest for cut in rounded(self._model, values, 0, weights[each], least[each])
        ]

    def _installed(self, values: Floats) -> Floats:
        links, design = self._model.problem.links, self._model.design
        own = links.capacity[0].clip(max=self._useful) * values[design.open[0]]
        return own + (get(values, design.owned[0]) * links.module_size).sum(axis=1)

    def _separate(self, number: int, point: Floats, installed: Floats) -> bool:
        """The first prices add up every bottleneck. Those of a wider network single out the worst."""
        lps, slot = self._lps, number % len(self._held)
        afresh, self._held[slot] = self._held[slot] != number, number
        lps.data.volume[slot], lps.data.ceiling[slot] = self._volume[number], self._ceiling[number]
        capacity = (point + 1e-6 * self._useful) / self._inflation
        metrics: list[tuple[Floats, float]] = []
        while len(metrics) < 2 and not lps.solve(slot, capacity, afresh and not metrics, None, True).fits:
            length = (lps.work.price - lps.work.slope) / lps.data.penalty
            length = np.where(length > 0.02, length, 0).round(3) * (self._ceiling[number] > 0)
            offered, nominal = length @ lps.work.room, self._distance(number, length, np.zeros(0))
            if not 0 < offered < nominal < np.inf:
                break
            metrics.append((length, nominal))
            capacity = capacity * (1 + 0.9 * (nominal / offered - 1))
        return any(
            self._learn(number, length, _ASCENT_STEPS, installed, nominal)
            for length, nominal in metrics[::-1]
        )

    def _learn(
        self, number: int, length: Floats, steps: int, installed: Floats | None = None, nominal: float = 0.0
    ) -> bool:
        least = nominal or self._distance(number, length, np.zeros(0))
        if self._mixtures:
            mixture, least = self._mixtures[self._situations[number].scenario], 0.0
            for step in range(steps):
                least = max(least, self._distance(number, length, mixture.traffic))
                worsen(
                    mixture,
                    self._pathfinder.share,
                    length,
                    0.5 / np.sqrt(1 + step),
                )
        weight = np.bincount(self._model.problem.arcs.channel_link, length * self._ceiling[number]).astype(
            float
        )
        if least == np.inf or (
            installed is not None and weight @ installed >= least * (1 - _LEAST_VIOLATION)
        ):
            return False
        self.found.append((weight, least))
        return True

    def _distance(self, number: int, length: Floats, traffic: Floats) -> float:
        length = np.where(self._ceiling[number] > 0, length, np.inf)
        if len(traffic):
            return self._pathfinder.total(length, traffic, self._carried[number] * (self._volume[number] > 0))
        return self._pathfinder.plain_total(length, self._volume[number])
