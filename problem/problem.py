"""The `Problem`: a spec as frozen arrays, which every method reads.

Each field declares its axes and its unit; `fields.py` explains the declarations and the letters of the axes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.diagnostics import Place
from ndc.problem.failures import Failures
from ndc.problem.fields import (
    Decision,
    DeclaredFields,
    Derived,
    Note,
    Part,
    Plain,
    Rate,
    TrafficAmount,
)
from ndc.problem.items import Items
from ndc.problem.network import Arcs, Demands, Kind, Links, Nodes, Paths
from ndc.problem.reachability import joined
from ndc.problem.routing import RoutingRule
from ndc.problem.rules import PathLimit, Rule
from ndc.problem.uncertainty import Levels, Uncertainty

INTACT = -1
"""The `failure` of a situation in which nothing has failed."""


class Situation(NamedTuple):
    """What one routing is chosen for. `failure` is an index into `Problem.failures`, or INTACT."""

    scenario: int
    period: int
    failure: int = INTACT

    @property
    def intact(self) -> "Situation":
        return Situation(self.scenario, self.period)

    @property
    def when(self) -> tuple[int, int]:
        """The index into an array whose axes begin with scenario and period."""
        return self.scenario, self.period


@dataclass(frozen=True, eq=False)
class CostFunction(DeclaredFields):
    """A piecewise linear cost of a channel's load: from `points[k]` on, each further unit costs `slopes[k]`."""

    name: Annotated[str, Note()]
    by_utilization: Annotated[bool, Plain()]
    """The points are shares of the installed capacity, not amounts of traffic."""
    points: Annotated[Floats, TrafficAmount("K", unless="by_utilization")]
    """The first is 0."""
    slopes: Annotated[Floats, Rate("K", typical=2)]

    @property
    def is_convex(self) -> bool:
        return bool(np.all(np.diff(self.slopes) >= 0))


class Unread(NamedTuple):
    """Input that changes nothing, such as the column `owner` of links, or a param."""

    form: str  # attribute, column, field (of an import), param or function
    name: str
    of: str  # node, link, demand, scenario, path or unit cost; empty for a param or a function
    place: Place


@dataclass(frozen=True)
class Objective(DeclaredFields):
    measure: Annotated[Literal["expected", "worst", "cvar", "semideviation"], Plain()] = "expected"
    parameter: Annotated[float, Plain()] = 0.0
    """The level of cvar, or the weight of the semideviation."""


def sums_by_channel(may_use: Bools, amounts: Floats | Bools) -> Floats:
    """From amounts by demand (…×D), their sum over the demands that may use each channel (…×C).

    Where all paths are allowed, `may_use` (C×D) is a view of a single value, which a product would spell out.
    """
    distinct = may_use if any(may_use.strides) else may_use[:1]
    return np.broadcast_to(
        np.asarray(amounts, float) @ distinct.T, (*amounts.shape[:-1], len(may_use))
    ).copy()


@dataclass(frozen=True, eq=False, repr=False)
class Problem(DeclaredFields):
    """A network design problem, as read from a spec. Its arrays are internal."""

    name: Annotated[str, Note()]
    periods: Annotated[tuple[int, ...], Plain("T")]
    scenarios: Annotated[tuple[str, ...], Plain("S")]
    probability: Annotated[Floats, Plain("S")]
    nodes: Annotated[Nodes, Part()]
    links: Annotated[Links, Part()]
    arcs: Annotated[Arcs, Derived()]
    demands: Annotated[Demands, Part()]
    unit_cost: Annotated[Floats, Rate("STA")]
    demand_unit_cost: Annotated[Floats | None, Rate("STDA")]
    """Replaces `unit_cost` for the demands, if some of them have unit costs of their own."""
    functions: Annotated[tuple[CostFunction, ...], Part()]
    routing: Annotated[RoutingRule, Plain()]
    paths: Annotated[Paths | None, Part()]
    """The candidate paths. None allows every path."""
    may_use: Annotated[Bools, Derived("CD")]
    """Whether some path that the demand is allowed crosses the channel."""
    uncertainty: Annotated[Uncertainty | None, Part()]
    objective: Annotated[Objective, Part()]
    failures: Annotated[Failures, Part()]
    rules: Annotated[tuple[Rule, ...], Part()]
    items: Annotated[Items, Part(trait="items")]
    discount: Annotated[float, Note()] = 0.0
    """The rate by which every cost of this problem has been discounted already."""
    path_limits: Annotated[tuple[PathLimit, ...], Part()] = ()
    metric: Annotated[Floats | None, Plain("STA")] = None
    """The arcs' lengths for shortest paths, under a routing rule that the design decides."""
    warnings: Annotated[tuple[str, ...], Note()] = ()
    params: Annotated[Mapping[str, Any], Note()] = field(default_factory=dict)
    """The params that the caller set, as values that JSON can hold."""
    inputs: Annotated[tuple[Path, ...], Note()] = ()
    """The spec's file and every file that it reads."""
    traffic_unit: Annotated[str, Note()] = ""
    """As the spec's files spell it, if they state one."""
    unread: Annotated[tuple[Unread, ...], Note()] = ()

    def __repr__(self) -> str:
        counts = f"{len(self.nodes.names)} nodes, {len(self.links.names)} links"
        return f"<Problem {self.name}: {counts}, {len(self.demands.names)} demands>"

    @property
    def has_supplies(self) -> bool:
        return bool(self.nodes.supply.any())

    @property
    def has_opening_costs(self) -> bool:
        """Whether some link costs money to have open, and may be closed."""
        price = self.links.price_of(Decision.OPENED) + self.links.price_of(Decision.KEPT)
        return bool((price * ~self.links.always_open).any())

    @property
    def has_operating_costs(self) -> bool:
        by_demand = self.demand_unit_cost is not None
        return by_demand or bool(self.unit_cost.any() or (self.links.load_cost >= 0).any())

    @property
    def survive(self) -> bool:
        """Whether the spec has failures to survive."""
        return len(self.failures) > 0

    @property
    def compounding(self) -> Floats:
        """T: what turns a present value into the money of its own period."""
        return (1 + self.discount) ** np.arange(len(self.periods))

    @cached_property
    def most_installed(self) -> Floats:
        """T×L: the capacity with the link open and all the modules and items that it may have."""
        return self.links.most_installed + self.items.capacity(
            self.items.most_in_service, len(self.links.names)
        )

    @property
    def highest_volume(self) -> Floats:
        """S×T×D: the most that each demand can have under the uncertainty."""
        return self.demands.volume + (0 if self.uncertainty is None else self.uncertainty.rise)

    def eligible(self, when: tuple[int, int]) -> Bools:
        """C×D: the demands that have a volume in a scenario and period, and may use the channel."""
        return self.may_use & (self.demands.volume[when] > 0)

    def eligible_counts(self, when: tuple[int, int]) -> Ints:
        """C: the number of each channel's `eligible` demands."""
        return self.sums_by_channel(self.demands.volume[when] > 0).astype(np.int64)

    def levels(self, when: tuple[int, int]) -> Levels:
        """The channels' worst cases, by ranks. Certain traffic has no steps."""
        if self.uncertainty is None:
            return Levels.flat(np.zeros(len(self.demands.names)), self.arcs.channel_count, is_exact=True)
        return self.uncertainty.levels(when, self.eligible_counts(when))

    def sums_by_channel(self, amounts: Floats | Bools) -> Floats:
        return sums_by_channel(self.may_use, amounts)

    def nominal(self) -> "Problem":
        """The same problem without its uncertainty."""
        rules = tuple(replace(rule, protection=None) for rule in self.rules)
        return replace(self, uncertainty=None, rules=rules)

    def intact_situations(self) -> list[Situation]:
        return [Situation(*pair) for pair in product(range(len(self.scenarios)), range(len(self.periods)))]

    def situations(self) -> list[Situation]:
        """Each scenario and period, intact and under each failure."""
        failures = range(INTACT, len(self.failures))
        return [intact._replace(failure=each) for each in failures for intact in self.intact_situations()]

    def working(self, situation: Situation) -> Bools:
        """L: the links that have not failed."""
        working = ~self.links.failed[situation.scenario, situation.period]
        if situation.failure != INTACT:
            working[self.failures.links[situation.failure]] = False
            down = self.failures.nodes_down(situation.failure, len(self.nodes.names))
            working &= ~(down[self.links.source] | down[self.links.target])
        return working

    def carried(self, situation: Situation) -> Floats:
        """D: the share of each demand, and of its deviations, that must be routed. It is 0 if excused."""
        if situation.failure == INTACT:
            return np.ones(len(self.demands.names))
        carry = self.failures.terms(situation.failure).carry[situation.scenario, situation.period]
        return np.where(self.excused(situation), 0.0, carry)

    def carried_supplies(self, situation: Situation) -> float:
        """The share of the supplies that must be routed."""
        return 1.0 if situation.failure == INTACT else self.failures.terms(situation.failure).supply_carry

    def allowed_utilization(self, situation: Situation) -> Floats:
        """L: the share of its installed capacity that a link may use, apart from the rules."""
        if situation.failure == INTACT:
            return np.ones(len(self.links.names))
        return self.failures.terms(situation.failure).utilization[situation.scenario, situation.period]

    def excused(self, situation: Situation) -> Bools:
        """D: the demands that end at a failed node, or that are cut off and may then be dropped."""
        if situation.failure == INTACT:
            return np.zeros(len(self.demands.names), bool)
        down = self.failures.nodes_down(situation.failure, len(self.nodes.names))
        excused = down[self.demands.source] | down[self.demands.target]
        if self.failures.terms(situation.failure).drop_cut_off:
            excused |= self.cut_off(self.working(situation))
        return excused

    def cut_off(self, working: Bools) -> Bools:
        """D: the demands without a path, or without a candidate path, if just the `working` links are open."""
        key = np.packbits(working).tobytes()
        if key not in self._cut_off:
            self._cut_off[key] = np.flatnonzero(~self._connected(working[self.arcs.link]))
        cut_off = np.zeros(len(self.demands.names), bool)
        cut_off[self._cut_off[key]] = True
        return cut_off

    @cached_property
    def _cut_off(self) -> dict[bytes, Ints]:
        """The cache of `cut_off`. Periods and scenarios mostly ask about the same working links."""
        return {}

    def _connected(self, usable: Bools) -> Bools:
        demands = self.demands
        if self.paths is not None:
            whole = self.paths.demand[self.paths.arcs.sums(~usable) == 0]
            return np.bincount(whole, minlength=len(demands.names)) > 0
        tail, head = self.arcs.tail[usable], self.arcs.head[usable]
        has_one_way = bool((self.links.kind == Kind.DIRECTED).any())
        return joined(len(self.nodes.names), tail, head, demands.source, demands.target, has_one_way)

    def usable_arcs(self, situation: Situation) -> Bools:
        """A: the arcs that work in the situation, and that have capacity in some design."""
        return (self.working(situation) & (self.most_installed[situation.period] > 0))[self.arcs.link]

    def unit_costs_by_demand(self) -> Floats:
        """S×T×D×A, as a view that takes no memory where all demands pay the same."""
        costs = self.unit_cost[:, :, None, :] if self.demand_unit_cost is None else self.demand_unit_cost
        return np.broadcast_to(costs, (*self.demands.volume.shape, len(self.arcs)))

    def describe(self, situation: Situation) -> str:
        """The situation in words, for a message."""
        words = f"period {self.periods[situation.period]}, scenario {self.scenarios[situation.scenario]}"
        if situation.failure == INTACT:
            return words
        return f"{words}, with {self.failures.names[situation.failure]} failed"

    def channel_name(self, channel: int) -> str:
        link = self.arcs.channel_link[channel]
        if self.links.kind[link] != Kind.BIDIRECTED:
            return self.links.names[link]
        tail = self.arcs.tail[np.searchsorted(self.arcs.channel, channel)]
        return f"{self.links.names[link]} from {self.nodes.names[tail]}"
