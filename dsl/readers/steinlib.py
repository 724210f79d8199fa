"""SteinLib's `.stp` format. A Steiner tree is a design that lets the first terminal supply each other one."""

import re

from ndc.dsl.diagnostics import NdcError, Place
from ndc.dsl.problem import Kind
from ndc.dsl.readers.imported import Imported, Record, count, number, numbered_nodes
from ndc.dsl.text import Source
from ndc.dsl.values import Module

_FIELDS = {"nodes": 1, "edges": 1, "arcs": 1, "terminals": 1, "e": 3, "a": 3, "t": 1, "root": 1, "dd": 3}


def recognises(text: str) -> bool:
    return bool(
        re.search(r"\A\s*33D32945|^[ \t]*SECTION[ \t]+Graph", text[:5000], re.IGNORECASE | re.MULTILINE)
    )


def read(source: Source) -> Imported:
    network = Imported()
    terminals: dict[str, Place] = {}
    announced: dict[str, tuple[int, Place]] = {}
    section = ""
    for line, text in enumerate(source.lines, 1):
        key, *fields = text.lower().split("#")[0].split() or [""]
        if key == "section":
            section = "".join(fields)
        if section not in ("graph", "terminals", "coordinates") or key not in _FIELDS:
            continue
        place = source.place(line)
        if len(fields) != _FIELDS[key]:
            raise NdcError(f"expected {_FIELDS[key]} values after '{text.split()[0]}'", place)
        if key == "nodes":
            network.nodes = numbered_nodes(fields[0], place)
        elif key in ("e", "a"):
            kind = Kind.DIRECTED if key == "a" else Kind.UNDIRECTED
            modules = [Module(1, number(fields[2], "the cost", place))]
            network.links.append(
                Record(str(len(network.links) + 1), place, {"modules": modules}, fields[0], fields[1], kind)
            )
        elif key == "t":
            terminals.setdefault(fields[0], place)
        elif key == "root":
            terminals = {fields[0]: place} | terminals
        elif key == "dd":
            lon, lat = (number(field, "a coordinate", place) for field in fields[1:])
            network.nodes.append(Record(fields[0], place, {"lon": lon, "lat": lat}))
        else:
            announced["terminals" if key == "terminals" else "edges"] = count(fields[0], key, place), place

    for what, found in (("edges", len(network.links)), ("terminals", len(terminals))):
        stated, place = announced.get(what, (None, Place(source.name, 1)))
        if stated is None or stated > found:
            cause = (
                f"{stated} {what} are announced, but {found} follow" if stated else f"the {what} are missing"
            )
            raise NdcError(cause, place)
    records = [Record(name, place, {"supply": -1}) for name, place in terminals.items()]
    for sink in records[1:]:
        network.scenarios[str(sink.name)] = [Record(records[0].name, records[0].place, {"supply": 1}), sink]
    return network
