"""The robust linear relaxation without its model: an ascent over mixtures of worst cases.

Price each channel's capacity at μ_c. Under a fixed mixture of worst cases, demand d brings the traffic
a_dc to channel c, and every design costs at least

    Σ_d (the shortest path of d, with unit costs plus μ_c · a_dc as lengths) - Σ_c μ_c · capacity_c.

The routing and the mixture then answer each other: the mixture moves towards the worst case of the
average routing, and that towards the shortest paths. The bound approaches the robust relaxation's.
"""

import numpy as np

from ndc.base.arrays import Floats, floats
from ndc.heuristics.bounds.cheapest_paths import Lengths, Pathfinder
from ndc.problem.problem import Problem, Situation


class Ascent:
    """For one situation, with `price` on the channels and `weight` on its unit costs.

    Starting from the ascent of a like situation, it has little left to do.
    """

    def __init__(
        self,
        problem: Problem,
        situation: Situation,
        price: Floats,
        weight: float,
        like: "Ascent | None" = None,
    ) -> None:
        self._problem, self._situation, self._price = problem, situation, floats(price)
        cell = situation.when
        self._volume = floats(problem.demands.volume[cell])
        unit_cost = (
            problem.unit_cost[cell][None]
            if problem.demand_unit_cost is None
            else problem.demand_unit_cost[cell]
        )
        self._unit_cost = floats(np.where(problem.usable_arcs(situation), weight * unit_cost, np.inf))
        self._eligible = problem.may_use & (self._volume > 0)
        self._paths = Pathfinder(problem)
        self.bound, self.gap = 0.0, 1.0
        """The best sum of shortest paths so far, and the share by which further steps could raise it at most."""
        self.traffic = floats(np.broadcast_to(self._volume, self._eligible.shape))
        """C×D: what each demand brings to each channel, under the best mixture so far."""
        self.path_share = self._paths.path_share
        """P: the average routing, where there are candidate paths."""
        self._share = self._paths.share
        self._steps = 0
        if like is not None and self._has_assignments_of(like):
            self.traffic *= like.traffic / np.where(like._volume > 0, like._volume, 1)
            self._share[:], self.path_share[:], self._steps = like._share, like.path_share, like._steps
        else:
            self._route(self.traffic, 1.0)
            self.traffic = self._worst_traffic()
        self._mixture = self.traffic.copy()

    def step(self) -> None:
        rate = 2 / (self._steps + 3)
        self._steps += 1
        value = self._route(self._mixture, rate)
        if value > self.bound:
            self.bound, self.traffic = value, self._mixture.copy()
        towards_worst = self._worst_traffic() - self._mixture
        self.gap = float(self._price @ (self._share * towards_worst).sum(axis=1)) / (self.bound or 1)
        self._mixture += rate * towards_worst

    def _has_assignments_of(self, other: "Ascent") -> bool:
        """The other's mixture is one here too, with the same deviations in proportion to the volumes."""
        mine, theirs = self._problem.uncertainty, other._problem.uncertainty
        if mine is None or theirs is None or not np.array_equal(self._eligible, other._eligible):
            return False
        return mine.is_proportional_to(self._situation.when, theirs, other._situation.when)

    def _route(self, traffic: Floats, rate: float) -> float:
        """Move the average routing towards the shortest paths, and give their total length."""
        return self._paths.route(Lengths(self._price, traffic, self._unit_cost, self._volume), rate)

    def _worst_traffic(self) -> Floats:
        if (uncertainty := self._problem.uncertainty) is None:
            return np.tile(self._volume, (len(self._share), 1))
        return uncertainty.matrix_to_mix(self._situation.when, self._eligible, self._share, self._volume)
