"""Reads GraphML. networkx's reader knows no lines, expands entities and refuses graphs of mixed direction."""

from collections.abc import Iterator
from typing import Any

from ndc.base.diagnostics import NdcError
from ndc.base.text import Source
from ndc.dsl.readers.elements import Element, has_xml_tag, parse_xml
from ndc.dsl.readers.graph import label_of, named_graph, only_graph
from ndc.dsl.readers.imported import Imported, Record
from ndc.problem.network import Kind

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def recognises(text: str) -> bool:
    return has_xml_tag(text, "graphml")


def read(source: Source) -> Imported:
    root = parse_xml(source)
    graph = only_graph(root)
    for hyperedge in graph.descendants("hyperedge"):
        raise NdcError("a link has two ends, so a hyperedge cannot be read", hyperedge.place)
    keys = {key.attribute("id"): key for key in root.every("key")}
    defaults = {
        tag: {
            _name(key): _value(key, default)
            for key in keys.values()
            if key.attributes.get("for", "all") in (tag, "all")
            for default in key.every("default")
        }
        for tag in ("node", "edge")
    }

    def data(element: Element) -> dict[str, Any]:
        found = dict(defaults[element.tag])
        for datum in element.every("data"):
            if (key := keys.get(datum.attribute("key"))) is None:
                raise NdcError(f"no <key> declares '{datum.attribute('key')}'", datum.place)
            for label in datum.descendants("NodeLabel")[:1]:  # yEd keeps labels in its drawing.
                found.setdefault("label", label.text)
            if not datum.children:
                found[_name(key)] = _value(key, datum)
        return found

    nodes = []
    for node in graph.descendants("node"):
        attributes = data(node)
        nodes.append((node.attribute("id"), Record(label_of(attributes), node.place, attributes)))
    links = []
    for edge, by_default in _edges(graph, False):
        is_directed = _BOOLEANS.get(edge.attributes.get("directed", ""), by_default)
        kind = Kind.DIRECTED if is_directed else Kind.UNDIRECTED
        attributes = {"id": edge.attributes.get("id"), **data(edge)}
        links.append(
            Record(None, edge.place, attributes, edge.attribute("source"), edge.attribute("target"), kind)
        )
    return named_graph(nodes, links)


def _edges(element: Element, is_directed: bool) -> Iterator[tuple[Element, bool]]:
    """Each edge, and whether the nearest graph around it is directed."""
    if element.tag == "graph" and "edgedefault" in element.attributes:
        is_directed = element.attributes["edgedefault"] == "directed"
    if element.tag == "edge":
        yield element, is_directed
    for child in element.children:
        yield from _edges(child, is_directed)


def _name(key: Element) -> str:
    return key.attributes.get("attr.name") or key.attribute("id")


def _value(key: Element, datum: Element) -> bool | str | None:
    if key.attributes.get("attr.type") == "boolean" and datum.text.lower() in _BOOLEANS:
        return _BOOLEANS[datum.text.lower()]
    return datum.text or None
