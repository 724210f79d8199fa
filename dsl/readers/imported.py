"""What every reader gives: a network as plain records."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ndc.base import limits
from ndc.base.diagnostics import NdcError, Place, warning
from ndc.dsl.evaluate.values import PLAIN_NUMBER
from ndc.dsl.syntax.tree import LinkPath
from ndc.dsl.tables.units import Unit
from ndc.problem.network import Kind

MAX_HOPS = "max_hops"


@dataclass
class Record:
    """A node, link or demand. Attributes are numbers, booleans, strings or lists of `Module`."""

    name: str | None
    place: Place
    attributes: dict[str, Any] = field(default_factory=dict)
    source: str = ""
    target: str = ""
    kind: Kind = Kind.UNDIRECTED


class Ignored(NamedTuple):
    """A part of the file that bears on its answer, and that ndc does not import."""

    name: str
    place: Place
    remedy: str


@dataclass
class Imported:
    nodes: list[Record] = field(default_factory=list)
    links: list[Record] = field(default_factory=list)
    demands: list[Record] = field(default_factory=list)
    paths: list[LinkPath] = field(default_factory=list)
    scenarios: dict[str, list[Record]] = field(default_factory=dict)
    """For each scenario, the nodes whose attributes it changes."""
    hop_limit: Place | None = None
    """The place of the first demand that has a hop limit."""
    is_drawing: bool = False
    """Whether the coordinates are pixels."""
    charges_fuller_direction: bool = False
    """Whether the format may mean a bidirected link's routing cost for its fuller direction only."""
    unit: Unit | None = None
    """The unit of the capacities and volumes."""
    ignored: list[Ignored] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warn(self, cause: str, place: Place) -> None:
        self.warnings.append(warning(cause, place))


def number(text: str, what: str, place: Place) -> float:
    if PLAIN_NUMBER.fullmatch(text) and abs(float(text)) <= limits.MAGNITUDE:
        return float(text)
    raise NdcError(f"{what} must be a finite number, but is '{text}'", place)


def count(text: str, what: str, place: Place) -> int:
    value = number(text, what, place)
    if value < 0 or not value.is_integer():
        raise NdcError(f"{what} must be a whole number, but is '{text}'", place)
    return int(value)


def numbered_nodes(text: str, place: Place) -> list[Record]:
    """The nodes 1, 2, … of a format that gives only how many there are."""
    node_count = count(text, "the number of nodes", place)
    limits.require_at_most(node_count, limits.NUMBERED_NODES, "nodes", place)
    return [Record(str(node), place) for node in range(1, node_count + 1)]
