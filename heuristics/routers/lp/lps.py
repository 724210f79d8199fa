"""Some situations' routing LPs behind one plain interface."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.heuristics.kernels.compiled import tight
from ndc.heuristics.kernels.references import by_address
from ndc.heuristics.routers.lp import simplex
from ndc.heuristics.routers.lp.basis import (
    Basis,
    Traffic,
    Workspace,
    basis_for,
    routing_in,
    traffic_of,
    workspace_for,
)
from ndc.plan.plan import Routing
from ndc.plan.purchasing.envelopes import arc_prices
from ndc.problem.problem import Problem, Situation

_PERTURBATION = 4e-10
_PENALTY = 1000
"""For a unit of overflow, in costs of the most expensive path."""


class Terms(NamedTuple):
    """What the LPs are solved under."""

    is_priced: Bools  # Q: its unit costs count. Elsewhere any fitting routing will do.
    length: Floats  # C: the slopes where nothing else is paid, which keep paths short
    stretch: Floats  # C: capacities are made unequal by these factors, against degenerate pivots
    most_paid: float  # by a unit of traffic on any path
    penalty: float


class Solved(NamedTuple):
    fits: bool
    unit_costs: float
    bound: float


class RoutingLps:
    def __init__(self, problem: Problem, situations: Sequence[Situation], rng: np.random.Generator) -> None:
        self.situations = list(situations)
        self.traffic = traffic = traffic_of(problem, situations)
        self.basis, self.work = basis_for(traffic), workspace_for(traffic)
        length = np.zeros(len(traffic.link))
        length[traffic.channel] = arc_prices(problem)
        highest = traffic.unit_cost.max(axis=(1, 2))
        scale = highest.max() or length.max()
        most_paid = float(scale * len(problem.nodes.names))
        stretch = 1 + _PERTURBATION * rng.uniform(0.2, 1, len(length))
        is_priced = highest[traffic.tariff] > 0
        self.terms = Terms(is_priced, length * scale / length.max(), stretch, most_paid, _PENALTY * most_paid)

    @property
    def need(self) -> Floats:
        """L: what the last solves ask of the links."""
        need = np.max([self.need_of(number, load) for number, load in enumerate(self.basis.load)], axis=0)
        return need * (need > 1e-12 * need.max())

    def need_of(self, number: int, load: Floats) -> Floats:
        """L: what some loads in a situation ask of the links."""
        ceiling = self.traffic.ceiling[number]
        return np.maximum.reduceat(
            load / np.where(ceiling > 0, ceiling, np.inf), self.traffic.channel[self.traffic.first_arc]
        )

    def solve(
        self,
        number: int,
        capacity: Floats,
        afresh: bool,
        slope: Floats | None = None,
        any_will_do: bool = False,
    ) -> Solved:
        """On the links' capacities, a little stretched. `slope` (C) is added to the unit costs."""
        terms, work, penalty = self.terms, self.work, self.terms.penalty
        work.room[:] = capacity[self.traffic.link] * self.traffic.ceiling[number] * terms.stretch
        work.slope[:] = 0 if terms.is_priced[number] else terms.length
        if slope is not None:
            work.slope[:] = slope
            penalty += _PENALTY * float(slope.max()) * len(work.tree.distance)
        return Solved(*_solve(self.traffic, self.basis, work, number, penalty, afresh, any_will_do))

    def routing(self, number: int, is_whole: bool = False) -> Routing:
        """Right after its solve. Unless it `is_whole`, what is on channels without room counts as dust."""
        return routing_in(
            self.traffic, self.basis, number, self.traffic.ceiling[number] if is_whole else self.work.room
        )

    def exact(self, number: int, capacity: Floats) -> Solved:
        """Solve afresh, and then take the stretch away."""
        self.solve(number, capacity, True)
        self.work.room[:] = capacity[self.traffic.link] * self.traffic.ceiling[number]
        return Solved(*_solve(self.traffic, self.basis, self.work, number, self.terms.penalty, False, False))


@tight
def _solve(
    traffic: Traffic,
    basis: Basis,
    work: Workspace,
    number: int,
    penalty: float,
    afresh: bool,
    any_will_do: bool,
) -> tuple[bool, float, float]:
    traffic_at, basis_at, work_at = by_address(traffic), by_address(basis), by_address(work)
    if afresh:
        simplex.restart(traffic_at, basis_at, work_at, number, penalty)
    bound = 0.0
    if not (any_will_do and simplex.fits(basis_at, work.room, number)):
        bound = simplex.solve(traffic_at, basis_at, work_at, number, penalty, np.inf, any_will_do)
    return simplex.fits(basis_at, work.room, number), simplex.unit_costs(basis_at, number), bound
