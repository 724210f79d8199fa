"""Reads GML. networkx's reader refuses real files that have parallel links or repeated labels."""

import html
import re
from typing import Any

from ndc.base.diagnostics import NdcError
from ndc.base.text import Source, normalised
from ndc.dsl.readers.elements import Element, open_child
from ndc.dsl.readers.graph import label_of, named_graph, only_graph
from ndc.dsl.readers.imported import Imported, Record
from ndc.problem.network import Kind

_TOKEN = re.compile(r'"[^"]*"?|#.*|[][\n]|[^]["\s]+')
_ENTITY = re.compile(r"&#?\w{1,32};")


def recognises(text: str) -> bool:
    return bool(re.search(r"\bgraph\s*\[", text[:5000]))


def read(source: Source) -> Imported:
    graph = only_graph(_parse(source))
    kind = Kind.UNDIRECTED if graph.text_of("directed", "0") == "0" else Kind.DIRECTED
    nodes = [
        (node.text_of("id"), Record(label_of(_data(node)), node.place, _data(node)))
        for node in graph.every("node")
    ]
    links = [
        Record(None, edge.place, _data(edge), edge.text_of("source"), edge.text_of("target"), kind)
        for edge in graph.every("edge")
    ]
    return named_graph(nodes, links)


def _data(element: Element) -> dict[str, Any]:
    """An element's values by key. A key that is repeated holds a list, as networkx writes one."""
    values: dict[str, list[str]] = {}
    for child in element.children:
        if child.text and child.text != "_networkx_list_start":
            values.setdefault(child.tag, []).append(child.text)
    return {key: texts if len(texts) > 1 else texts[0] for key, texts in values.items()}


def _parse(source: Source) -> Element:
    stack = [Element("file", source.place(1))]
    key: Element | None = None
    line = 1
    for token in _TOKEN.findall(source.text):
        if token[0] == '"' and token.count('"') == 1:
            raise NdcError('this string has no closing "', source.place(line))
        if token[0] in "#\n":
            pass
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None:
            if not re.match(r"[^\W\d]", token):
                raise NdcError(f"expected a key, but found '{token[:40]}'", source.place(line))
            key = Element(token, source.place(line))
        elif token == "]":
            break
        elif token == "[":
            open_child(stack, key)
            key = None
        else:
            key.text = normalised(
                _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            ).strip()
            stack[-1].children.append(key)
            key = None
        line += token.count("\n")
    if key is not None:
        raise NdcError(f"'{key.tag[:40]}' has no value", key.place)
    if len(stack) > 1:
        raise NdcError("this '[' has no closing ']'", stack[-1].place)
    return stack[0]
