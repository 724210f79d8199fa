"""The routing LPs of some situations, as Python sees them. Each is addressed by its number among those."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats
from ndc.base.jit.compiled import tight
from ndc.heuristics.kernels.references import by_address
from ndc.heuristics.routers.lp import basis as arrays
from ndc.heuristics.routers.lp import simplex
from ndc.heuristics.routers.lp.basis import Basis, LpData, Workspace
from ndc.plan.plan import Routing
from ndc.problem.problem import Problem, Situation


class Solved(NamedTuple):
    fits: bool  # no channel overflows
    unit_costs: float  # what the routing pays
    bound: float  # on what any routing pays


class RoutingLps:
    def __init__(self, problem: Problem, situations: Sequence[Situation], rng: np.random.Generator) -> None:
        self.situations, self.data = list(situations), arrays.lp_data(problem, situations, rng)
        self.basis, self.work = arrays.basis_for(self.data), arrays.workspace_for(self.data)

    @property
    def need(self) -> Floats:
        """L: the capacities that the last solves use."""
        need = self.need_of(self.basis.load, self.data.ceiling).max(axis=0)
        return need * (need > 1e-12 * need.max())

    def need_of(self, load: Floats, ceiling: Floats) -> Floats:
        """The capacities of the links (…×L) that hold the channels' loads (…×C) under their ceilings."""
        first_channel = self.data.channel[self.data.first_arc]
        return np.maximum.reduceat(load / np.where(ceiling > 0, ceiling, np.inf), first_channel, axis=-1)

    def solve(
        self,
        number: int,
        capacity: Floats,
        afresh: bool,
        slope: Floats | None = None,
        stop_if_fits: bool = False,
    ) -> Solved:
        """On the links' capacities, a little stretched, from the last basis unless `afresh`.

        `slope` (C) is added to the unit costs. With `stop_if_fits` the routing need not be the cheapest.
        """
        data, work, penalty = self.data, self.work, self.data.penalty
        work.room[:] = capacity[data.link] * data.ceiling[number] * data.stretch
        work.slope[:] = 0 if data.is_priced[number] else data.length
        if slope is not None:
            work.slope[:] = slope
            penalty += arrays.PENALTY * float(slope.max()) * len(work.tree.distance)
        return Solved(*_solve(data, self.basis, work, number, penalty, afresh, stop_if_fits))

    def exact(self, number: int, capacity: Floats) -> Solved:
        """Solve afresh, and then once more on the capacities as they are."""
        self.solve(number, capacity, True)
        self.work.room[:] = capacity[self.data.link] * self.data.ceiling[number]
        return Solved(*_solve(self.data, self.basis, self.work, number, self.data.penalty, False, False))

    def routing(self, number: int, fits: bool = True) -> Routing:
        """Right after its solve. If it `fits`, what is on a channel without room is rounding error, and is dropped."""
        room = self.work.room if fits else self.data.ceiling[number]
        return arrays.routing_in(self.data, self.basis, number, room)


@tight
def _solve(
    data: LpData, basis: Basis, work: Workspace, number: int, penalty: float, afresh: bool, stop_if_fits: bool
) -> tuple[bool, float, float]:
    data_at, basis_at, work_at = by_address(data), by_address(basis), by_address(work)
    if afresh:
        simplex.restart(data_at, basis_at, work_at, number, penalty)
    bound = 0.0
    if not (stop_if_fits and simplex.fits(basis_at, work.room, number)):
        bound = simplex.solve(data_at, basis_at, work_at, number, penalty, np.inf, stop_if_fits)
    return simplex.fits(basis_at, work.room, number), simplex.unit_costs(basis_at, number), bound
