"""A design with its traffic on it: by ECMP, by a plan's own routings, or by routings that were searched for."""

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from ndc.analysis.evaluation.link_shares import link_shares
from ndc.base.arrays import Floats, Ints
from ndc.base.ragged import Ragged
from ndc.heuristics.ecmp.loads import Cell, EcmpLoads, LoadBlock
from ndc.heuristics.ecmp.routes import steps_of
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan, Routing, Steps
from ndc.plan.traffic import Traffic
from ndc.problem.problem import Problem, Situation


class Routed(Protocol):
    def blocks(
        self, cells: Iterable[Cell] | None = None, failures: Ints | None = None
    ) -> Iterator[LoadBlock]:
        """The loads in all cells and failures, or in the given ones. A cell's intact block comes before its others."""

    def routing(self, situation: Situation) -> Routing:
        """The routing of an intact situation. Under `ecmp` each route is one arc, with the demand's share on it."""

    def difference(self, situation: Situation) -> tuple[Ints, Routing] | None:
        """The demands that a failure moves, their routes and the supplies' flow; None if they were not kept."""


class ByEcmp:
    def __init__(self, problem: Problem, design: Design) -> None:
        self.loads, self._open = EcmpLoads(problem), design.open

    def blocks(
        self, cells: Iterable[Cell] | None = None, failures: Ints | None = None
    ) -> Iterator[LoadBlock]:
        return self.loads.blocks(self._open, cells, failures)

    def routing(self, situation: Situation) -> Routing:
        return _arc_by_arc(self.loads.steps(self._open, situation))

    def difference(self, situation: Situation) -> tuple[Ints, Routing]:
        moved = self.loads.moved(self._open, situation)
        return moved.demand, _arc_by_arc(steps_of(moved))


class ByPlan:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan, self._traffic = problem, plan, Traffic.of(problem, plan)

    def blocks(
        self, cells: Iterable[Cell] | None = None, failures: Ints | None = None
    ) -> Iterator[LoadBlock]:
        problem, traffic = self._problem, self._traffic
        intact = problem.intact_situations() if cells is None else [Situation(*cell) for cell in cells]
        for situation in intact:
            loads = traffic.intact[situation]
            yield single_block(situation, loads.nominal, loads.worst, np.zeros(0, np.int64))
        for batch in traffic.under_failures(intact, failures):
            unrouted = traffic.excuses[batch.intact].take(batch.failures)
            yield LoadBlock(
                batch.intact.when, batch.failures, batch.nominal, batch.worst(batch.nominal > 0), unrouted
            )

    def routing(self, situation: Situation) -> Routing:
        return self._plan.routings[situation]

    def difference(self, situation: Situation) -> tuple[Ints, Routing]:
        problem, routing = self._problem, self._plan.routing(self._problem, situation)
        if routing.flow is not None:
            flow = routing.flow * problem.carried_supplies(situation)
            routing = Routing(routing.demand, routing.share, routing.paths, flow)
        return difference_of(problem, self.routing(situation.intact), routing)


def routed_by(problem: Problem, plan: Plan) -> Routed:
    """The traffic of a plan that has passed the verifier, on its own routings."""
    return ByEcmp(problem, plan.design) if problem.routing.decided_by_design else ByPlan(problem, plan)


def intact_loads(problem: Problem, routed: Routed) -> dict[Situation, Loads]:
    return {each: Loads(problem, each, routed.routing(each)) for each in problem.intact_situations()}


def single_block(situation: Situation, nominal: Floats, worst: Floats, unrouted: Ints) -> LoadBlock:
    row = Ragged.with_lengths(np.array([len(unrouted)]), unrouted)
    return LoadBlock(situation[:2], np.array([situation.failure]), nominal[None], worst[None], row)


def difference_of(problem: Problem, old: Routing, new: Routing) -> tuple[Ints, Routing]:
    change = abs(link_shares(problem, new.steps) - link_shares(problem, old.steps))
    moved = np.flatnonzero(change.sum(axis=0) > 1e-9)
    return moved, new.take(np.flatnonzero(np.isin(new.demand, moved)))


def _arc_by_arc(steps: Steps) -> Routing:
    return Routing(steps.demand, steps.share, Ragged(np.arange(len(steps.arc) + 1), steps.arc))
