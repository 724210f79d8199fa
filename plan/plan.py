"""The `Plan`: a design, and a routing for each situation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, ints
from ndc.base.ragged import Ragged
from ndc.plan.trees import Members, Shorts, Trees, hop_heads
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.problem.transforms.units import Units

BATCH_ENTRIES = 400_000
"""The size of the arrays for one batch of failures. Larger ones save Python's overhead, smaller ones cache misses."""


class Equipment(NamedTuple):
    """The numbers of a design's items."""

    in_service: Floats  # T×I
    ordered: Floats  # T×I


@dataclass(frozen=True, eq=False)
class Design:
    """What is built: which links are open in each period, how many modules of each type are bought, and the items."""

    open: Bools  # T×L
    buy: Ints  # T×L×M
    items: Equipment | None = None
    """None if no item is in service or ordered."""

    def equipment(self, problem: Problem) -> Equipment:
        return self.items or Equipment(*np.zeros((2, *problem.items.at_most.shape)))

    def installed(self, problem: Problem) -> Floats:
        """T×L: the capacity of an open link, plus all modules bought so far, plus the items in service."""
        modules = (self.buy.cumsum(axis=0) * problem.links.module_size).sum(axis=2)
        installed = np.where(self.open, problem.links.capacity, 0) + modules
        if self.items is None:
            return installed
        return installed + problem.items.capacity(self.items.in_service, installed.shape[1])


def usable_capacity(problem: Problem, design: Design) -> Floats:
    """T×L: the installed capacity of the open links. A closed link keeps its modules and items, but carries nothing."""
    return np.where(design.open, design.installed(problem), 0)


class Steps(NamedTuple):
    """A routing without its paths: each entry puts a share of a demand on an arc."""

    demand: Ints
    arc: Ints
    share: Floats
    flow: Floats | None = None  # A: of the supplies


@dataclass(frozen=True, eq=False)
class Routing:
    """Where one situation's traffic goes: *routes*, each a share of one demand on one path, and the supplies' flow."""

    demand: Ints
    share: Floats
    paths: Ragged  # arcs, from source to target
    flow: Floats | None = None  # A
    trees: Trees | None = None
    """Only in an intact situation: the trees that the routes follow, and that also route every failure."""

    @staticmethod
    def of_trees(problem: Problem, trees: Trees) -> "Routing":
        """The intact routing. It keeps the trees only if there are failures for them to route."""
        routing = _along(problem, trees.intact_hops, trees.members)
        return replace(routing, trees=trees) if problem.survive else routing

    @staticmethod
    def of_paths(demand: Ints, paths: Ragged) -> "Routing":
        return Routing(demand, np.ones(len(demand)), paths)

    @staticmethod
    def of_flow(flow: Floats | None) -> "Routing":
        return Routing(np.zeros(0, np.int64), np.zeros(0), Ragged.of([]), flow)

    def take(self, routes: Ints) -> "Routing":
        return Routing(self.demand[routes], self.share[routes], self.paths.take(routes), self.flow)

    @staticmethod
    def joined(parts: Sequence["Routing"], flow: Floats | None = None) -> "Routing":
        demand = np.concatenate([part.demand for part in parts])
        share = np.concatenate([part.share for part in parts])
        return Routing(demand, share, Ragged.joined([part.paths for part in parts]), flow)

    def overlaid(self, difference: "Routing") -> "Routing":
        """This routing, except that the demands and supplies that `difference` routes are routed as it says."""
        kept = self.take(np.flatnonzero(~np.isin(self.demand, difference.demand)))
        whole = Routing.joined([kept, difference], self.flow if difference.flow is None else difference.flow)
        return whole.take(np.argsort(whole.demand, kind="stable"))

    def differing_demands(self, other: "Routing") -> Ints:
        mine, others = (
            set(zip(each.demand.tolist(), each.share.tolist(), each.paths.as_bytes()))
            for each in (self, other)
        )
        return np.unique(np.array([demand for demand, _, _ in mine ^ others], np.int64))

    @property
    def steps(self) -> Steps:
        route = self.paths.row_of_value
        return Steps(self.demand[route], self.paths.values, self.share[route], self.flow)


def stored_routing(
    problem: Problem, routings: Mapping[Situation, Routing], situation: Situation
) -> Routing | None:
    """An intact situation's routing, or a failure's difference from it. This lists the paths if trees stand for them."""
    if (own := routings.get(situation)) is not None:
        return own
    if (intact := routings.get(situation.intact)) is None or (trees := intact.trees) is None:
        return None
    from ndc.plan.tree_walks import moved_demands

    hop = trees.hops(situation.failure)
    moved = moved_demands(
        trees.intact_hops, hop, hop_heads(problem), trees.members, ints(problem.demands.source)
    )
    chosen = np.flatnonzero(moved[trees.members.demand])
    return _along(problem, hop, trees.members.take(chosen))


def stored_in_batches(
    problem: Problem,
    routings: Mapping[Situation, Routing],
    intact: Situation,
    failures: Ints,
    overhead: float,
) -> Iterator[tuple[Ints, list[Routing | None]]]:
    """The failures with their differences, in batches of about `BATCH_ENTRIES` arcs. Each counts `overhead` more."""
    first, entries, differences = 0, 0.0, []
    for end, failure in enumerate(failures.tolist(), 1):
        differences.append(each := stored_routing(problem, routings, Situation(*intact.when, failure)))
        entries += overhead + (len(each.paths.values) if each else 0)
        if entries >= BATCH_ENTRIES or end == len(failures):
            yield failures[first:end], differences
            first, entries, differences = end, 0.0, []


def _along(problem: Problem, hop: Shorts, members: Members) -> Routing:
    from ndc.plan.tree_walks import routes

    demand, share, start, arcs = routes(hop, hop_heads(problem), members, ints(problem.demands.source))
    return Routing(demand, share, Ragged(start, arcs))


@dataclass(frozen=True, eq=False)
class Plan:
    design: Design
    routings: Mapping[Situation, Routing]
    """Complete for each intact situation, and empty under `ecmp`, where the design decides.

    A failure's is its difference from the intact one: the routes of the demands that move, and the flow
    if the supplies move. No entry means no difference, unless the intact routing has `trees`, so ask `stored_routing`.
    Shares and flows are stated as if all were carried.
    """

    def routing(self, problem: Problem, situation: Situation) -> Routing:
        """A situation's complete routing, without the demands that are not carried. The plan must store routings."""
        intact = self.routings[situation.intact]
        if situation.failure == INTACT:
            return intact
        difference = stored_routing(problem, self.routings, situation)
        whole = intact if difference is None else intact.overlaid(difference)
        carried = problem.carried(situation)[whole.demand] > 0
        return whole if carried.all() else whole.take(np.flatnonzero(carried))

    def with_intact(self, problem: Problem, routings: Mapping[Situation, Routing]) -> "Plan":
        """The plan with other routings for some intact situations. Their failures stay routed as they were."""
        changed = dict(routings)
        for intact, new in routings.items():
            old = self.routings[intact]
            left = old.take(np.flatnonzero(np.isin(old.demand, old.differing_demands(new))))
            for failure in range(len(problem.failures)):
                difference = stored_routing(
                    problem, self.routings, situation := intact._replace(failure=failure)
                )
                changed[situation] = left if difference is None else left.overlaid(difference)
        return Plan(self.design, {**self.routings, **changed})

    def in_spec_units(self, units: Units) -> "Plan":
        """Of a plan for the problem in working `units`."""
        return self._scaled(units.traffic, np.array(units.items))

    def in_working_units(self, units: Units) -> "Plan":
        return self._scaled(1 / units.traffic, 1 / np.array(units.items))

    def _scaled(self, traffic: float, items: Floats) -> "Plan":
        """Shares and whole numbers have no unit. Only the supplies' flow and continuous items do."""
        routings = {
            situation: routing if routing.flow is None else replace(routing, flow=routing.flow * traffic)
            for situation, routing in self.routings.items()
        }
        if self.design.items is None or not len(items):
            return Plan(self.design, routings)
        return Plan(
            replace(self.design, items=Equipment(*(each * items for each in self.design.items))), routings
        )
