"""The link relaxation of one period: flow conservation is priced by a potential π for each demand, node and scenario.

    L(π, μ) = Σ_k volume_k · (π_k,source - π_k,target)  +  μ·b  +  Σ_links min(0, opening + value)

    value = min over its open steps z and 0 <= x <= 1 of  price_z - μ·A_z + cost(load) - Σ_k volume_k · gain_k · x_k

Here gain_k = π_k,tail - π_k,head - unit cost, and load = Σ_k a_k x_k must fit the step's room. a_k is demand k's
volume, or under uncertainty what it brings in a mixture of worst cases. The rows A·z >= b are those of `priced_rows`.

L is a lower bound for all π and μ >= 0. Its maximum is at least that of the LP with a linking row for each demand and
link, which is never built; and it is higher where links have whole modules or falling slopes.
"""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.bounds.links import kernels
from ndc.heuristics.bounds.links.filling import choices_of, empty_table, flows_of, unit_costs
from ndc.heuristics.bounds.links.priced_rows import PricedRows
from ndc.heuristics.bounds.links.proof import values_by_sorting, values_by_tolls
from ndc.heuristics.loads.ceilings import useful_capacity
from ndc.heuristics.loads.mixture import mixture_for, worsen
from ndc.plan.purchasing.envelopes import arc_prices
from ndc.plan.purchasing.ladders import lower_ladders
from ndc.problem.problem import Problem

BATCH = 8
"""The moves of the potentials between two moves of the multipliers and the mixtures."""

Duals = tuple[Floats, Floats]
"""The potentials and the multipliers."""


class LinkRelaxation:
    """A caller may change `opening`, `required` and `barred` of its `choices` in place, and then `restart` it."""

    def __init__(
        self, problem: Problem, rng: np.random.Generator, like: "LinkRelaxation | None" = None
    ) -> None:
        """It starts from the potentials and mixtures of a `like` one, such as another period's, if that is given."""
        self._problem, self._length, self._unit_cost = problem, arc_prices(problem), unit_costs(problem)
        open_already = replace(problem.links, open_cost=0 * problem.links.open_cost)
        self._ladders = lower_ladders(open_already, float(useful_capacity(problem)[0]))
        self.flows = flows_of(problem, self._length, self._unit_cost)
        self.choices = choices_of(problem, self._ladders)
        self.rows = PricedRows(problem, self._ladders, rng)
        self.mean_chosen: Floats = np.zeros(len(self._ladders.room))
        """Z: the share of the recent rounds in which each step of the ladders was taken."""
        self._table = empty_table(problem, self._length)
        situations = problem.intact_situations() if problem.uncertainty is not None else []
        self._mixtures = [mixture_for(problem, each) for each in situations]
        if like is not None:
            self.flows.potential[:] = like.flows.potential * (self._length.mean() / like._length.mean())
            for mixture, other in zip(self._mixtures, like._mixtures):
                if np.array_equal(mixture.places, other.places):
                    mixture.chance[:] = other.chance
        self._worsen_mixtures(0.0)
        self.restart()

    @property
    def mean_open(self) -> Floats:
        """L: the share of the recent rounds in which each link was open."""
        return 1 - self.mean_chosen[self._ladders.first[:-1]]

    @property
    def duals(self) -> Duals:
        return self.flows.potential.copy(), self.rows.multipliers

    def restart(self, duals: Duals | None = None) -> None:
        """Begin a new ascent, from earlier duals or else the present ones. The running means start anew."""
        if duals is not None:
            self.flows.potential[:], self.rows.multipliers = duals
            self.flows.direction[:] = self.rows.mean_violation[:] = 0
        self._batches = 0
        self._reprice()
        self.move(1, 0.0)

    def move(self, count: int, step: float) -> None:
        """Move the potentials so many times. A `step` of 1 is what a unit costs on a typical arc."""
        kernels.ascend(self.flows, self.choices, self._table, count, step)

    def end_batch(self, step: float) -> None:
        """After `BATCH` moves: let the means, the multipliers and the mixtures follow."""
        chosen = self.choices.times_chosen / BATCH
        self.choices.times_chosen[:] = 0
        self._batches += 1
        self.mean_chosen += max(3 / (self._batches + 2), 0.1) * (chosen - self.mean_chosen)
        if len(self.rows.multipliers):
            self.rows.move_multipliers(chosen, step)
            self._reprice()
        self._worsen_mixtures(min(10 * step, 1))

    def ascend(self, step: float) -> None:
        """One batch of moves."""
        self.move(BATCH, step)
        self.end_batch(step)

    def evaluate(self) -> tuple[float, Floats]:
        """In double precision: the terms of L that belong to no link, and each link's value."""
        flows, volume = self.flows, self._problem.demands.volume[:, 0]
        height, demand = flows.potential.astype(float), np.arange(volume.shape[1])
        total = float((volume * (height[:, flows.source, demand] - height[:, flows.target, demand])).sum())
        drop = height[:, flows.tail] - height[:, flows.head]
        gain = np.maximum(drop - self._unit_cost[:, :, 0], -drop - self._unit_cost[:, :, 1]) * volume[:, None]
        traffic = np.array([self._traffic(scenario) for scenario in range(len(volume))])
        values = values_by_tolls if self.choices.is_convex.all() else values_by_sorting
        constant = total - 1e-9 * abs(total) + self.rows.multipliers @ self.rows.rows.rhs
        return float(constant), values(self.choices, gain, traffic)

    def proven(self) -> float:
        """L, with the links that are held open or closed."""
        total, value = self.evaluate()
        if_open = np.where(self.choices.barred, np.inf, self.choices.opening + value)
        return float(total + np.where(self.choices.required, if_open, np.minimum(if_open, 0)).sum())

    def _reprice(self) -> None:
        paid = self.rows.rows.matrix.T @ self.rows.multipliers if self.rows.multipliers.any() else 0
        self.choices.price[:] = self._ladders.price - paid

    def _traffic(self, scenario: int) -> Floats:
        """C×K or 1×K: the a_k. A trace of traffic, within what the verifier forgives, keeps a unit's gain finite."""
        volume = self._problem.demands.volume[scenario, 0]
        traffic = self._mixtures[scenario].traffic if self._mixtures else volume[None]
        return np.maximum(traffic, 1e-12 * volume.max() + 1e-30)

    def _worsen_mixtures(self, rate: float) -> None:
        """Move them towards the worst case of the recent flows, and let those fade."""
        for scenario, mixture in enumerate(self._mixtures):
            worsen(mixture, self.flows.mean_share[scenario], np.ones(len(self.flows.tail)), rate)
            self.flows.traffic[scenario] = self._traffic(scenario)
            self.flows.mean_share[scenario] *= 0.3
