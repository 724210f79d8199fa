"""The `Plan`: a design, and a routing for each situation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ndc.dsl.problem import Bools, Floats, Ints, Problem, Situation
from ndc.dsl.ragged import Ragged


@dataclass(frozen=True, eq=False)
class Design:
    open: Bools  # T×L
    buy: Ints  # T×L×M

    def installed(self, problem: Problem) -> Floats:
        """T×L: the capacity of an open link, plus all modules bought so far."""
        modules = (self.buy.cumsum(axis=0) * problem.links.module_size).sum(axis=2)
        return np.where(self.open, problem.links.capacity, 0) + modules


@dataclass(frozen=True, eq=False)
class Routing:
    """Routes, each a share of one demand on one path, and the flow of the supplies."""

    demand: Ints
    share: Floats
    paths: Ragged  # arcs, from source to target
    flow: Floats | None = None  # A

    @staticmethod
    def of_paths(demand: Ints, paths: Ragged) -> "Routing":
        return Routing(demand, np.ones(len(demand)), paths)

    @staticmethod
    def of_flow(flow: Floats | None) -> "Routing":
        return Routing(np.zeros(0, np.int64), np.zeros(0), Ragged.of([]), flow)

    def take(self, routes: Ints) -> "Routing":
        return Routing(self.demand[routes], self.share[routes], self.paths.take(routes), self.flow)


@dataclass(frozen=True, eq=False)
class Plan:
    design: Design
    routings: Mapping[Situation, Routing]

    def with_traffic_times(self, factor: float) -> "Plan":
        """The plan in another unit of traffic. Shares and counts have none; only the supplies' flow does."""
        routings = {
            situation: routing if routing.flow is None else replace(routing, flow=routing.flow * factor)
            for situation, routing in self.routings.items()
        }
        return Plan(self.design, routings)
