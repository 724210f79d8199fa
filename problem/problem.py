"""The `Problem`: a spec as frozen arrays, which every method reads.

Shapes are given as letters: S scenarios, T periods, N nodes, L links, A arcs, C channels, M module
types, D demands, P candidate paths, B bands, R rows of a rule. An *arc* is a direction in which a link
can be used. A *channel* is a set of arcs that share the link's capacity: both arcs of an undirected link,
or one arc of any other.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.diagnostics import Place
from ndc.base.ragged import Ragged
from ndc.problem.failures import Failures

RoutingRule = Literal["splittable", "single_path", "next_hop", "ecmp"]
INTACT = -1
ALL_PERIODS = -1
"""The period of a rule's row that sums over periods."""


class Kind(IntEnum):
    UNDIRECTED = 0
    DIRECTED = 1
    BIDIRECTED = 2


ARROWS = {Kind.UNDIRECTED: "--", Kind.DIRECTED: "->", Kind.BIDIRECTED: "<->"}


class Situation(NamedTuple):
    """What one routing is chosen for. `failure` is an index into `Problem.failures`, or INTACT."""

    scenario: int
    period: int
    failure: int = INTACT

    @property
    def intact(self) -> "Situation":
        return Situation(self.scenario, self.period)


@dataclass(frozen=True, eq=False)
class Nodes:
    names: tuple[str, ...]
    supply: Floats  # S×T×N
    lon: Floats  # N, NaN where unknown
    lat: Floats  # N


@dataclass(frozen=True, eq=False)
class Arcs:
    """Arcs and channels are numbered link by link, the link's own direction first."""

    tail: Ints  # A
    head: Ints  # A
    link: Ints  # A
    channel: Ints  # A
    channel_link: Ints  # C
    of_link: Ints  # L×2: forward and backward, -1 if there is none

    @staticmethod
    def of(source: Ints, target: Ints, kind: Ints) -> "Arcs":
        exists = np.stack([np.ones(len(kind), bool), kind != Kind.DIRECTED], axis=1)
        link, backward = np.nonzero(exists)
        starts_channel = (backward == 0) | (kind[link] == Kind.BIDIRECTED)
        return Arcs(
            tail=np.where(backward, target[link], source[link]),
            head=np.where(backward, source[link], target[link]),
            link=np.ascontiguousarray(link),
            channel=np.cumsum(starts_channel) - 1,
            channel_link=link[starts_channel],
            of_link=np.where(exists, np.cumsum(exists).reshape(-1, 2) - 1, -1),
        )

    def __len__(self) -> int:
        return len(self.tail)

    @property
    def channel_count(self) -> int:
        return len(self.channel_link)

    @property
    def first_of_channel(self) -> Ints:
        """C: each channel's first arc."""
        return np.searchsorted(self.channel, np.arange(self.channel_count))

    @property
    def channel_start(self) -> Ints:
        """L+1: each link's first channel, and then the number of channels."""
        return np.searchsorted(self.channel_link, np.arange(len(self.of_link) + 1))

    def leaving(self, node: int, link: int) -> int:
        """The arc of `link` that leaves `node`, or -1."""
        return next((int(arc) for arc in self.of_link[link] if arc >= 0 and self.tail[arc] == node), -1)


@dataclass(frozen=True, eq=False)
class Links:
    names: tuple[str, ...]
    source: Ints  # L
    target: Ints  # L
    kind: Ints  # L
    capacity: Floats  # T×L, may be infinite
    open_cost: Floats  # T×L
    keep_cost: Floats  # T×L
    always_open: Bools  # T×L
    module_size: Floats  # L×M, 0 where a link has fewer types
    module_cost: Floats  # T×L×M, with the cost factor in it
    max_modules: Floats  # T×L, on all that are bought up to the period; never falls
    load_cost: Ints  # S×T×L, an index into `Problem.functions`, or -1
    failed: Bools  # S×T×L

    @cached_property
    def most_installed(self) -> Floats:
        """T×L: the capacity with the link open and all the modules that it may have."""
        largest = self.module_size.max(axis=1, initial=0)
        return self.capacity + np.where(largest > 0, self.max_modules, 0) * largest


@dataclass(frozen=True, eq=False)
class Demands:
    names: tuple[str, ...]
    source: Ints  # D
    target: Ints  # D
    volume: Floats  # S×T×D


@dataclass(frozen=True, eq=False)
class Paths:
    """Candidate paths, sorted by demand."""

    demand: Ints  # P
    arcs: Ragged  # P rows

    def __len__(self) -> int:
        return len(self.demand)


@dataclass(frozen=True, eq=False)
class CostFunction:
    """Costs `slopes[k]` a unit from `points[k]` on. The first point is 0."""

    name: str
    by_utilization: bool
    points: Floats
    slopes: Floats

    @property
    def is_convex(self) -> bool:
        return bool(np.all(np.diff(self.slopes) >= 0))


@dataclass(frozen=True, eq=False)
class BandCounts:
    """How many demands fall in each band (the last axis), with the counts that don't fit given up."""

    at_least: Ints
    at_most: Ints

    def __getitem__(self, index: Any) -> "BandCounts":
        return BandCounts(self.at_least[index], self.at_most[index])


@dataclass(frozen=True, eq=False)
class Multiband:
    deviation: Floats  # S×T×D×B, rising along B; 0 where the volume is 0
    sign: Ints  # B
    counts: BandCounts  # S×T×C×B
    shares: Floats | None  # B, if every band is one share of all volumes


class Terms(NamedTuple):
    """A rule's coefficients on one quantity. `subject` is a channel for `load`, otherwise a link."""

    row: Ints
    subject: Ints
    coefficient: Floats
    period: Ints  # the row's own, unless the row sums over periods


@dataclass(frozen=True, eq=False)
class Rule:
    """Rows `lower <= Σ terms + spend · build cost of the period <= upper`."""

    place: Place
    scenario: Ints  # R
    period: Ints  # R; ALL_PERIODS in a rule that sums over periods
    channel: Ints  # R: which one a rule `for links` is about, otherwise -1
    terms: Mapping[str, Terms]  # of open, installed, bought, link_spend, load; those on load are positive
    spend: Floats  # R; 0 in a rule that sums over periods, where it is every link's `link_spend`
    lower: Floats  # R
    upper: Floats  # R
    counts: BandCounts | None  # R×B, for a rule on load under uncertainty


@dataclass(frozen=True, eq=False)
class PathLimit:
    """Every path that a demand uses in the intact network has a length of at most its limit."""

    place: Place
    length: Floats  # S×T×L
    limit: Floats  # S×T×D, infinite for a demand that has none


class Unread(NamedTuple):
    """Input that changes nothing, such as the column `owner` of links, or a param."""

    form: str  # attribute, column, field (of an import), param or function
    name: str
    of: str  # node, link, demand, scenario, path or unit cost; empty for a param or a function
    place: Place


@dataclass(frozen=True)
class Objective:
    measure: Literal["expected", "worst", "cvar", "semideviation"] = "expected"
    parameter: float = 0.0  # the level of cvar, or the weight of the semideviation


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A network design problem, as read from a spec. Its arrays are internal."""

    name: str
    periods: tuple[int, ...]
    scenarios: tuple[str, ...]
    probability: Floats  # S
    nodes: Nodes
    links: Links
    arcs: Arcs
    demands: Demands
    unit_cost: Floats  # S×T×A
    demand_unit_cost: Floats | None  # S×T×D×A, if some demand has unit costs of its own
    functions: tuple[CostFunction, ...]
    routing: RoutingRule
    paths: Paths | None  # None allows every path
    may_use: Bools  # C×D: the demands that count towards a channel's `n`, if they have a volume
    uncertainty: Multiband | None
    objective: Objective
    failures: Failures
    rules: tuple[Rule, ...]
    path_limits: tuple[PathLimit, ...] = ()
    metric: Floats | None = None  # S×T×A, under `ecmp`
    warnings: tuple[str, ...] = ()
    params: Mapping[str, Any] = field(default_factory=dict)  # those the caller set, fit for JSON
    inputs: tuple[Path, ...] = ()  # the spec's file and every file that it reads
    traffic_unit: str = ""  # as the spec's files spell it, if they state one
    unread: tuple[Unread, ...] = ()

    def __repr__(self) -> str:
        counts = f"{len(self.nodes.names)} nodes, {len(self.links.names)} links"
        return f"<Problem {self.name}: {counts}, {len(self.demands.names)} demands>"

    @property
    def has_supplies(self) -> bool:
        return bool(self.nodes.supply.any())

    @property
    def has_opening_costs(self) -> bool:
        """Some link costs money to have open, and may be closed."""
        links = self.links
        return bool(((links.open_cost + links.keep_cost) * ~links.always_open).any())

    @property
    def has_operating_costs(self) -> bool:
        by_demand = self.demand_unit_cost is not None
        return by_demand or bool(self.unit_cost.any() or (self.links.load_cost >= 0).any())

    @property
    def survive(self) -> bool:
        return len(self.failures) > 0

    def nominal(self) -> "Problem":
        """The same problem without its multiband uncertainty."""
        return replace(self, uncertainty=None, rules=tuple(replace(rule, counts=None) for rule in self.rules))

    def intact_situations(self) -> list[Situation]:
        return [Situation(*pair) for pair in product(range(len(self.scenarios)), range(len(self.periods)))]

    def situations(self) -> list[Situation]:
        """Everything that needs a routing."""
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
        """Periods and scenarios mostly ask about the same links."""
        return {}

    def _connected(self, usable: Bools) -> Bools:
        from scipy.sparse import csgraph, csr_array

        demands, size = self.demands, len(self.nodes.names)
        if self.paths is not None:
            whole = self.paths.demand[self.paths.arcs.sums(~usable) == 0]
            return np.bincount(whole, minlength=len(demands.names)) > 0
        ends = self.arcs.tail[usable].astype(np.int32), self.arcs.head[usable].astype(np.int32)
        graph = csr_array((np.ones(len(ends[0])), ends), shape=(size, size))
        component = csgraph.connected_components(graph, connection="strong")[1]
        connected = component[demands.source] == component[demands.target]
        if (self.links.kind == Kind.DIRECTED).any():
            for source in np.unique(demands.source[~connected]):
                reached = csgraph.breadth_first_order(graph, source, return_predecessors=False)
                connected |= (demands.source == source) & np.isin(demands.target, reached)
        return connected

    def usable_arcs(self, situation: Situation) -> Bools:
        """A: the arcs that some design lets traffic onto."""
        return (self.working(situation) & (self.links.most_installed[situation.period] > 0))[self.arcs.link]

    def unit_costs_by_demand(self) -> Floats:
        """S×T×D×A, as a view that takes no memory where all demands pay the same."""
        costs = self.unit_cost[:, :, None, :] if self.demand_unit_cost is None else self.demand_unit_cost
        return np.broadcast_to(costs, (*self.demands.volume.shape, len(self.arcs)))

    def describe(self, situation: Situation) -> str:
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
