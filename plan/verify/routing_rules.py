"""What the verifier checks under each routing rule, beyond that the routes carry the traffic."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Ints
from ndc.plan.plan import Routing
from ndc.plan.trees import Trees
from ndc.plan.verify.ecmp import EcmpRoutes
from ndc.plan.verify.failures import Rerouting
from ndc.problem.problem import Problem
from ndc.problem.routing import ECMP, NEXT_HOP, SINGLE_PATH, SPLITTABLE


class RuleCheck(NamedTuple):
    faults: Callable[[Problem, Routing], Iterator[str]] = lambda problem, routing: iter(())
    """How one situation's routes break the rule. It is given only the routes that carry traffic."""
    suspects: Callable[[Rerouting], Ints] = lambda rerouting: rerouting.failure_of_route
    """A shortcut for many failures: the positions of all those that may have `faults`, given that the intact routing
    has none. By default, every failure under which a demand moves."""
    is_kept_by: Callable[[Trees], bool] = lambda trees: False
    """A shortcut for trees of next hops: True if no routing along them can have `faults`."""
    derived_by: type[EcmpRoutes] | None = None
    """For a rule under which the design decides the routing: what works it out."""


def _split_demands(problem: Problem, routing: Routing) -> Iterator[str]:
    for demand in np.flatnonzero(np.bincount(routing.demand) > 1):
        if len(set(routing.paths.take(np.flatnonzero(routing.demand == demand)).as_bytes())) > 1:
            yield f"demand {problem.demands.names[demand]} is split over several paths"


def _failures_with_split_demands(rerouting: Rerouting) -> Ints:
    width, routes = rerouting.leaves.shape[1], rerouting.routes
    pairs = np.sort((rerouting.failure_of_route * width + routes.demand)[routes.share > 0])
    return pairs[1:][pairs[1:] == pairs[:-1]] // width


def _forks(problem: Problem, routing: Routing) -> Iterator[str]:
    names, arc_count, paths = problem.nodes.names, len(problem.arcs), routing.paths
    target = problem.demands.target[routing.demand[paths.row_of_value]]
    target, arc = np.divmod(np.unique(target * arc_count + paths.values), arc_count)
    entries, hops = np.unique(target * len(names) + problem.arcs.tail[arc], return_counts=True)
    for destination, node in zip(*np.divmod(entries[hops > 1], len(names))):
        yield f"node {names[node]} has several next hops for {names[destination]}"


def _failures_with_forks(rerouting: Rerouting) -> Ints:
    """The failures under which a detour leaves a node by another arc than other traffic for its target."""
    problem, intact = rerouting.intact.problem, rerouting.intact.crossings
    size = len(problem.nodes.names)

    def table_entries(failure: Ints | int, demand: Ints, arc: Ints) -> Ints:
        return (failure * size + problem.demands.target[demand]) * size + problem.arcs.tail[arc]

    def occurrences(wanted: Ints, ordered: Ints) -> Ints:
        return np.searchsorted(ordered, wanted, "right") - np.searchsorted(ordered, wanted)

    entry = table_entries(rerouting.failure_of_arrival, rerouting.arrivals.demand, rerouting.arrivals.arc)
    order = np.argsort(entry)
    entry, arc, failure = entry[order], rerouting.arrivals.arc[order], rerouting.failure_of_arrival[order]
    forks = np.append(False, (entry[1:] == entry[:-1]) & (arc[1:] != arc[:-1]))[: len(entry)]
    if len(intact.arc):
        position, left = rerouting.departures
        gone = table_entries(position, left.demand, left.arc)
        before = table_entries(0, intact.demand, intact.arc)
        order = np.argsort(before)
        before, intact_entry = before[order], entry % (size * size)
        staying = occurrences(intact_entry, before) - occurrences(entry, np.sort(gone))
        old_arc = intact.arc[order][np.minimum(np.searchsorted(before, intact_entry), len(before) - 1)]
        forks |= (staying > 0) & (old_arc != arc)
    return failure[forks]


def _are_distinct(numbers: Ints) -> bool:
    return bool(np.bincount(numbers).max(initial=0) <= 1)


RULE_CHECKS = {
    SPLITTABLE: RuleCheck(suspects=lambda rerouting: np.zeros(0, np.int64), is_kept_by=lambda trees: True),
    SINGLE_PATH: RuleCheck(
        _split_demands, _failures_with_split_demands, lambda trees: _are_distinct(trees.members.demand)
    ),
    NEXT_HOP: RuleCheck(_forks, _failures_with_forks, lambda trees: _are_distinct(trees.root)),
    ECMP: RuleCheck(derived_by=EcmpRoutes),
}
"""A problem with any other rule is not verified."""
