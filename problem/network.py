"""The parts of a `Problem` that describe the network: its nodes, links, demands and candidate paths.

An *arc* is a direction in which a link can be used. A *channel* is a set of arcs that share the link's capacity:
both arcs of an undirected link, or one arc of any other.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Annotated

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.problem.fields import (
    BuildCost,
    Decision,
    DeclaredFields,
    Note,
    Plain,
    TrafficAmount,
    declared_values,
)


class Kind(IntEnum):
    """How a link's two directions share its capacity: together, only forwards, or each with the whole of it."""

    UNDIRECTED = 0
    DIRECTED = 1
    BIDIRECTED = 2


ARROWS = {Kind.UNDIRECTED: "--", Kind.DIRECTED: "->", Kind.BIDIRECTED: "<->"}


@dataclass(frozen=True, eq=False)
class Nodes(DeclaredFields):
    names: Annotated[tuple[str, ...], Plain("N")]
    supply: Annotated[Floats, TrafficAmount("STN")]
    """Negative at a sink."""
    lon: Annotated[Floats, Note("N")]
    """NaN where unknown."""
    lat: Annotated[Floats, Note("N")]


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
class Links(DeclaredFields):
    names: Annotated[tuple[str, ...], Plain("L")]
    source: Annotated[Ints, Plain("L")]
    target: Annotated[Ints, Plain("L")]
    kind: Annotated[Ints, Plain("L")]
    capacity: Annotated[Floats, TrafficAmount("TL")]
    """What an open link has without modules. It may be infinite."""
    open_cost: Annotated[Floats, BuildCost("TL", paid_for=Decision.OPENED, whole=True, part="opening")]
    keep_cost: Annotated[Floats, BuildCost("TL", paid_for=Decision.KEPT, whole=True, part="keeping")]
    always_open: Annotated[Bools, Plain("TL")]
    module_size: Annotated[Floats, TrafficAmount("LM")]
    """0 where a link has fewer than M types."""
    module_cost: Annotated[Floats, BuildCost("TLM", paid_for=Decision.BOUGHT, whole=True, part="modules")]
    """Includes the link's `module_cost_factor`."""
    max_modules: Annotated[Floats, Plain("TL")]
    """Limits all modules bought up to the period. It never falls from one period to the next."""
    load_cost: Annotated[Ints, Plain("STL")]
    """An index into `Problem.functions`, or -1."""
    failed: Annotated[Bools, Plain("STL")]

    @cached_property
    def build_costs(self) -> list[tuple[BuildCost, Floats]]:
        return [(each, cost) for each, cost in declared_values(self) if isinstance(each, BuildCost)]

    def price_of(self, decision: Decision) -> Floats:
        """The sum of the build costs that are paid for one unit of a decision: T×L, or T×L×M for modules."""
        is_by_link = decision in (Decision.OPENED, Decision.KEPT)
        nothing = np.zeros(self.capacity.shape + (() if is_by_link else self.module_size.shape[1:]))
        return sum((cost for each, cost in self.build_costs if each.paid_for == decision), nothing)

    @cached_property
    def most_installed(self) -> Floats:
        """T×L: the capacity with the link open and all the modules that it may have. The `Problem`'s has the items too."""
        largest = self.module_size.max(axis=1, initial=0)
        return self.capacity + np.where(largest > 0, self.max_modules, 0) * largest


@dataclass(frozen=True, eq=False)
class Demands(DeclaredFields):
    names: Annotated[tuple[str, ...], Plain("D")]
    source: Annotated[Ints, Plain("D")]
    target: Annotated[Ints, Plain("D")]
    volume: Annotated[Floats, TrafficAmount("STD")]


@dataclass(frozen=True, eq=False)
class Paths(DeclaredFields):
    """Candidate paths, sorted by demand."""

    demand: Annotated[Ints, Plain("P")]
    arcs: Annotated[Ragged, Plain("P")]

    def __len__(self) -> int:
        return len(self.demand)
