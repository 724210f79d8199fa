"""Metric inequalities, for a master that has the design of one period alone.

For any lengths π >= 0 on the channels, a design that carries a situation's traffic within the ceilings u has

    Σ_c π_c · u_c · installed_c  >=  Σ_d (the shortest path of d, if channel c is π_c · a_dc long)

with a_dc the carried volume, or under uncertainty what the demand brings in a mixture of worst cases. The prices of a
routing LP that overflows are such lengths. Situations are tried in the order in which they were last found too tight.
They are first tried at a point between the master's solution and a design that fits, which keeps it from zigzagging.
"""

from copy import deepcopy

import numpy as np

from ndc.base.arrays import Floats, floats
from ndc.compiler.builder import ABSENT
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.cheapest_paths import Lengths, Pathfinder
from ndc.heuristics.bounds.separators.rounding import VERIFIER_SLACK
from ndc.heuristics.loads.ceilings import carried_shares, ceilings, useful_capacity
from ndc.heuristics.loads.mixture import Mixture, mixture_for, worsen
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.milp.variables import CapacityTerms, capacity_terms
from ndc.heuristics.routers.lp.lps import RoutingLps
from ndc.heuristics.search import Search

_KEPT_BASES = 400
_TRIED_A_ROUND = 120
"""Situations; four times as many while none of them is too tight."""
_TOWARDS_MASTER = 0.6
"""Nearer to the master's solution, inequalities cut deeper and zigzag more."""
_FIRST_MIXING_STEPS, _MIXING_STEPS = 20, 6
_LEAST_VIOLATION = 5e-4


def metric_cut(capacity: CapacityTerms, weight: Floats, least: float) -> Cut:
    """Σ_l weight_l · installed_l >= least, less what the verifier forgives."""
    columns, sizes = capacity.columns, capacity.sizes * weight[:, None]
    counted, unit = (columns != ABSENT) & (sizes > 0), max(sizes.max(), 1e-6 * least, 1e-300)
    return Cut(columns[counted], sizes[counted] / unit, least * (1 - VERIFIER_SLACK) / unit)


class Metrics:
    """Situations go by their numbers in `Problem.situations`. Separation stops when `search` has no time left."""

    def __init__(self, search: Search, model: Formulation) -> None:
        self.search, self._model, problem = search, model, model.problem
        self._situations = situations = problem.situations()
        self._carried, self._ceiling = carried_shares(problem, situations), ceilings(problem, situations)
        self._volume = problem.demands.volume[[each.scenario for each in situations], 0] * self._carried
        self._order = list(np.argsort(-self._volume.sum(axis=1).round(9), kind="stable"))
        self._lps = RoutingLps(problem, [situations[-1]] * min(len(situations), _KEPT_BASES), search.rng)
        self._lps.data.is_priced[:] = False
        self._lps.data.cost_table[:] = len(self._lps.data.unit_cost) - 1
        self._situation_in_lp = np.full(len(self._lps.situations), -1)
        self._useful = float(useful_capacity(problem)[0])
        self._capacity = capacity_terms(model, 0, most=self._useful)
        self._fitting = np.full(len(problem.links.names), self._useful / 4)
        """L: capacities at which no inequality is known to be violated."""
        self._pathfinder = Pathfinder(problem)
        uncertain = problem.intact_situations() if problem.uncertainty is not None else []
        self._mixtures = self._mixtures_at_prices = [mixture_for(problem, each) for each in uncertain]
        """For each scenario. Lengths on a few links would spoil a mixture for lengths on all."""
        self._inflation = 1.0
        """About how much more capacity the worst case takes than the forecast, which is all that the LPs route."""

    def start_from(self, capacity: Floats) -> None:
        """Give it the links' capacities in a feasible design."""
        self._fitting = capacity.clip(max=self._useful)

    def intact_distance(self, length: Floats) -> float:
        """The largest right side of an intact situation. Call it first: it also prepares the mixtures."""
        scenarios = range(len(self._model.problem.scenarios))
        distances = [
            self._worst_distance(number, length, _FIRST_MIXING_STEPS, self._mixtures) for number in scenarios
        ]
        self._mixtures_at_prices = deepcopy(self._mixtures)
        if self._mixtures and 0 < (nominal := self._nominal_distance(scenarios[-1], length)) < np.inf:
            self._inflation = max(distances[-1] / nominal, 1.0)
        return max(distances)

    def at_prices(self, cost: Floats, values: Floats) -> list[Cut]:
        """The intact situations' violated inequalities whose lengths are what capacity costs, given each variable's `cost`.

        Without failures, these are the ones that bind in the end. The prices of overflowing LPs get there only slowly.
        """
        (columns, sizes), link, cuts = self._capacity, self._model.problem.arcs.channel_link, []
        rates = np.divide(
            cost[columns], sizes, out=np.full(sizes.shape, np.inf), where=(columns != ABSENT) & (sizes > 0)
        )
        rate = rates[:, 1:].min(axis=1, initial=np.inf).clip(min=0)
        length = (np.where(rate < np.inf, rate, 0) / np.bincount(link))[link]
        installed = self._capacity.installed(values)
        for number in range(len(self._model.problem.scenarios)):
            least = self._worst_distance(number, length, _MIXING_STEPS, self._mixtures_at_prices)
            if cut := self._cut_if_violated(number, length, least, installed):
                cuts.append(cut)
        return cuts

    def violated(self, values: Floats) -> list[Cut]:
        installed = self._capacity.installed(values)
        for share in (_TOWARDS_MASTER, 1.0):
            point = share * installed + (1 - share) * self._fitting
            cuts: dict[int, Cut] = {}
            fitting: list[int] = []
            for tried, number in enumerate(self._order):
                if tried >= _TRIED_A_ROUND * (1 if cuts else 4) or not self.search.remaining:
                    break
                if cut := self._separate(number, point, installed):
                    cuts[number] = cut
                else:
                    fitting.append(number)
            self._order = [*cuts, *self._order[len(cuts) + len(fitting) :], *fitting]
            if cuts:
                return list(cuts.values())
            self._fitting = point if share < 1 else self._fitting
        return []

    def _separate(self, number: int, point: Floats, installed: Floats) -> Cut | None:
        """Route a situation on the capacities `point`, to find an inequality that `installed` violates.

        The first LP's prices add up every bottleneck. A second LP, on a wider network, singles out the worst.
        """
        lps, slot = self._lps, number % len(self._situation_in_lp)
        afresh, self._situation_in_lp[slot] = self._situation_in_lp[slot] != number, number
        lps.data.volume[slot], lps.data.ceiling[slot] = self._volume[number], self._ceiling[number]
        capacity = (point + 1e-6 * self._useful) / self._inflation
        metrics: list[tuple[Floats, float]] = []
        while len(metrics) < 2 and not lps.solve(slot, capacity, afresh and not metrics, None, True).fits:
            length: Floats = (lps.work.price - lps.work.slope) / lps.data.penalty
            length = np.where(length > 0.02, length, 0).round(3) * (self._ceiling[number] > 0)
            offered, nominal = length @ lps.work.room, self._nominal_distance(number, length)
            if not 0 < offered < nominal < np.inf:
                break
            metrics.append((length, nominal))
            capacity = capacity * (1 + 0.9 * (nominal / offered - 1))
        for length, nominal in reversed(metrics):
            least = (
                self._worst_distance(number, length, _MIXING_STEPS, self._mixtures)
                if self._mixtures
                else nominal
            )
            if cut := self._cut_if_violated(number, length, least, installed):
                return cut
        return None

    def _cut_if_violated(self, number: int, length: Floats, least: float, installed: Floats) -> Cut | None:
        weight = floats(np.bincount(self._model.problem.arcs.channel_link, length * self._ceiling[number]))
        is_violated = weight @ installed < least * (1 - _LEAST_VIOLATION) < np.inf
        return metric_cut(self._capacity, weight, least) if is_violated else None

    def _nominal_distance(self, number: int, length: Floats) -> float:
        return self._pathfinder.total(
            np.where(self._ceiling[number] > 0, length, np.inf), self._volume[number]
        )

    def _worst_distance(self, number: int, length: Floats, steps: int, mixtures: list[Mixture]) -> float:
        """The right side, after so many steps of the scenario's mixture towards the worst for these lengths."""
        if not mixtures:
            return self._nominal_distance(number, length)
        mixture, least = mixtures[self._situations[number].scenario], 0.0
        barred = np.where(self._ceiling[number] > 0, 0, np.inf)[None, self._model.problem.arcs.channel]
        carried = self._carried[number] * (self._volume[number] > 0)
        for step in range(steps):
            lengths = Lengths(length, mixture.traffic * carried, floats(barred), carried)
            least = max(least, self._pathfinder.route(lengths, rate=1.0))
            worsen(mixture, self._pathfinder.share, length, 0.5 / np.sqrt(1 + step))
        return least
