"""SteinLib's `.stp` format. A Steiner tree is a design that lets the first terminal supply each other one."""

import re

from ndc.base.diagnostics import NdcError, Place
from ndc.base.text import Source
from ndc.dsl.evaluate.values import Module
from ndc.dsl.readers.imported import Ignored, Imported, Record, count, number, numbered_nodes
from ndc.problem.network import Kind

_FIELDS = {"nodes": 1, "edges": 1, "arcs": 1, "terminals": 1, "e": 3, "a": 3, "t": 1, "root": 1, "dd": 3}
_REMARKS = frozenset(
    {"comment", "comments", "coordinates", "solution", "treedecomposition", "drawing", "run"}
)
"""Sections that say nothing about which trees are allowed or what they cost."""
_MEANINGS = {
    "hoplimit": "the tree may be deeper",
    "hopconstraint": "the tree may be deeper",
    "maximumdegrees": "a node may have any degree",
    "nodeweights": "nodes cost nothing",
    "tp": "prizes count for nothing",
    "rootp": "the first terminal is the root",
    "presolve": "its fixed cost is not counted",
}


def recognises(text: str) -> bool:
    return bool(
        re.search(r"\A\s*33D32945|^[ \t]*SECTION[ \t]+Graph", text[:5000], re.IGNORECASE | re.MULTILINE)
    )


def read(source: Source) -> Imported:
    network = Imported()
    terminals: dict[str, Place] = {}
    announced: dict[str, tuple[int, Place]] = {}
    ignored: dict[str, Place] = {}
    section = heading = ""
    for line, text in enumerate(source.lines, 1):
        key, *fields = text.lower().split("#")[0].split() or [""]
        if key == "section":
            section = "".join(fields)
            heading = "".join(text.split("#")[0].split()[1:])
        if section not in ("graph", "terminals", "coordinates") or key not in _FIELDS:
            is_own = section in ("graph", "terminals")
            is_idle = (
                not fields or key in ("section", "optimal") or (section == "presolve" and key != "fixed")
            )
            if section and section not in _REMARKS and not is_idle:
                ignored.setdefault(text.split()[0] if is_own else heading, source.place(line))
            section = "" if key in ("end", "eof") and not is_own else section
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
    for word, place in ignored.items():
        so = _MEANINGS.get(word.lower(), "the problem that is solved may differ from the file's")
        network.ignored.append(Ignored(word, place, f"ndc has nothing like it, so {so}"))
    records = [Record(name, place, {"supply": -1}) for name, place in terminals.items()]
    for sink in records[1:]:
        network.scenarios[str(sink.name)] = [Record(records[0].name, records[0].place, {"supply": 1}), sink]
    return network
