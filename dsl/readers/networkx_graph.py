"""A networkx graph of any of the four classes. Its nodes' keys are their names."""

import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

from ndc.base import limits
from ndc.base.diagnostics import NdcError, Place
from ndc.base.text import normalised
from ndc.dsl.evaluate.values import Module
from ndc.dsl.readers.graph import named_graph
from ndc.dsl.readers.imported import Imported, Record
from ndc.problem.network import Kind

_LIST_DEPTH = 3


def read(graph: Any) -> Imported:
    if not all(hasattr(graph, member) for member in ("nodes", "edges", "is_directed")):
        raise NdcError(f"expected a networkx graph, but got a {type(graph).__name__}")
    place = Place("graph")
    ids = {node: str(position) for position, node in enumerate(graph.nodes)}
    kind = Kind.DIRECTED if graph.is_directed() else Kind.UNDIRECTED
    # networkx keeps the defaults of a GraphML file here, and not with the nodes and edges.
    node_default, edge_default = (
        getattr(graph, "graph", {}).get(f"{each}_default", {}) for each in ("node", "edge")
    )
    nodes = [
        (ids[node], Record(normalised(str(node)), place, _attributes({**node_default, **data})))
        for node, data in graph.nodes(data=True)
    ]
    links = [
        Record(None, place, _attributes({**edge_default, **data}), ids[source], ids[target], kind)
        for source, target, data in graph.edges(data=True)
    ]
    return named_graph(nodes, links)


def _attributes(data: Mapping[Any, Any]) -> dict[str, Any]:
    attributes = {str(key): _plain(value, 0) for key, value in data.items()}
    if isinstance(modules := attributes.get("modules"), list):
        attributes["modules"] = [Module(*item) if _is_pair(item) else item for item in modules]
    return attributes


def _is_pair(item: Any) -> bool:
    return isinstance(item, list) and [type(part) for part in item] == [float, float]


def _plain(value: Any, depth: int) -> Any:
    """A value that the language has. Any other becomes text, so that it is refused only where it is used."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Real | Decimal):
        number: Any = value
        is_usable = number == number and (abs(number) <= limits.MAGNITUDE or number == math.inf)
        return float(number) if is_usable else str(number)
    if isinstance(value, list | tuple) and depth < _LIST_DEPTH:
        return [_plain(item, depth + 1) for item in value]
    return normalised(value) if isinstance(value, str) else f"<{type(value).__name__}>"
