"""SNDlib's native network format, and what its fields mean in either of SNDlib's formats."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ndc.base import limits
from ndc.base.diagnostics import NdcError, Place
from ndc.base.text import Source
from ndc.dsl.evaluate.values import Module
from ndc.dsl.readers.imported import MAX_HOPS, Imported, Record, number
from ndc.dsl.syntax.tree import LinkPath, Name
from ndc.dsl.tables.units import Unit, unit_of

Item = Name | list["Item"]


def recognises(text: str) -> bool:
    return bool(re.search(r"\A\s*\?SNDlib|^[ \t]*NODES[ \t]*\(", text, re.MULTILINE))


def link_attributes(
    place: Place,
    capacity: str,
    capacity_cost: str,
    routing_cost: str,
    setup_cost: str,
    modules: Sequence[tuple[str, str]],
) -> dict[str, Any]:
    installed = number(capacity, "the pre-installed capacity", place)
    attributes: dict[str, Any] = {
        "capacity": installed,
        "always_open": installed > 0,
        "open_cost": number(setup_cost, "the setup cost", place) + number(capacity_cost, "the cost", place),
        "unit_cost": number(routing_cost, "the routing cost", place),
        "modules": [],
    }
    unlimited_prices = []
    for size, cost in modules:
        price = number(cost, "a module's cost", place)
        if size.upper() == "UNLIMITED":
            attributes["capacity"] = math.inf
            unlimited_prices.append(price)
        else:
            attributes["modules"].append(Module(number(size, "a module's capacity", place), price))
    attributes["open_cost"] += min(unlimited_prices, default=0)
    return attributes


def add_demand(network: Imported, record: Record, unit: str, value: str, hop_limit: str) -> None:
    place = record.place
    record.attributes["volume"] = number(unit, "the routing unit", place) * number(value, "the demand", place)
    network.demands.append(record)
    is_limited = hop_limit.upper() != "UNLIMITED"
    record.attributes[MAX_HOPS] = hop_limit if is_limited else math.inf
    if is_limited:
        network.hop_limit = network.hop_limit or place


def traffic_unit(text: str) -> Unit | None:
    """The unit that SNDlib spells like `MBITPERSEC`. An unknown one converts to no other."""
    if rate := re.fullmatch(r"([KMGT]?)(BIT|BYTE)S?PERSEC", text.upper()):
        return unit_of(f"{rate[1].replace('K', 'k')}{rate[2].lower()}/s")
    return unit_of(text) or (Unit(text.casefold(), 1.0, (), text) if text else None)


def is_drawn(nodes: Sequence[Record]) -> bool:
    """Whether the coordinates are pixels, which only the XML format states. No real map has so many whole degrees."""
    coordinates = [each for node in nodes for each in node.attributes.values()]
    return len(coordinates) >= 20 and all(float(each).is_integer() for each in coordinates)


def read(source: Source) -> Imported:
    sections: dict[str, list[Item]] = {}
    for name, body in _pairs(_nested(source), "a section such as NODES ( ... )"):
        sections.setdefault(name.text.upper(), []).extend(body)
    for required in ("NODES", "LINKS"):
        if required not in sections:
            raise NdcError(f"the file has no {required} section", Place(source.name, 1))
    meta = " ".join(item.text for item in sections.get("META", []) if isinstance(item, Name))
    unit = re.search(r"\bunit ?= ?(\S+)", meta)
    network = Imported(charges_fuller_direction=True, unit=traffic_unit(unit[1]) if unit else None)
    for name, groups, _ in _entries(sections["NODES"], "name ( longitude latitude )", 0):
        position = [number(word, "a coordinate", name.place) for word in (groups[0] if groups else [])]
        network.nodes.append(Record(name.text, name.place, dict(zip(("lon", "lat"), position))))
    network.is_drawing = is_drawn(network.nodes)

    form = "name ( source target ) capacity cost routing_cost setup_cost ( modules )"
    for name, groups, fields in _entries(sections["LINKS"], form, 4):
        modules = groups[1] if len(groups) > 1 else []
        if len(modules) % 2:
            raise NdcError("each module needs a capacity and a cost", name.place)
        capacity, cost, routing_cost, setup_cost = fields
        pairs = list(zip(modules[::2], modules[1::2]))
        attributes = link_attributes(name.place, capacity, cost, routing_cost, setup_cost, pairs)
        network.links.append(Record(name.text, name.place, attributes, groups[0][0], groups[0][1]))

    form = "name ( source target ) routing_unit value max_path_length"
    for name, groups, fields in _entries(sections.get("DEMANDS", []), form, 3):
        add_demand(network, Record(name.text, name.place, {}, groups[0][0], groups[0][1]), *fields)

    for demand, paths in _pairs(sections.get("ADMISSIBLE_PATHS", []), "demand ( path ( links ) ... )"):
        for path, links in _pairs(paths, "path ( links )"):
            network.paths.append(LinkPath(path.place, demand, tuple(_words(links, path.place))))
    return network


def _nested(source: Source) -> list[Item]:
    """The file's words, in lists as its parentheses group them."""
    stack: list[list[Item]] = [[]]
    opened: list[Place] = []
    for line, text in enumerate(source.lines, 1):
        place = source.place(line)
        for word in [] if text.lstrip().startswith("?") else re.findall(r"[()]|[^\s()]+", text.split("#")[0]):
            if word == "(":
                limits.require_at_most(len(stack), limits.NESTING, "levels of nesting", place)
                stack.append([])
                opened.append(place)
            elif word != ")":
                stack[-1].append(Name(word, place))
            elif opened:
                opened.pop()
                stack[-2].append(stack.pop())
            else:
                raise NdcError("this ')' closes nothing", place)
    if opened:
        raise NdcError("this '(' has no closing ')'", opened[-1])
    return stack[0]


def _pairs(items: list[Item], form: str) -> Iterator[tuple[Name, list[Item]]]:
    for name, rest in _headed(items, 0):
        if not rest or not isinstance(rest[0], list):
            raise NdcError(f"expected {form}", name.place)
        yield name, rest[0]


def _entries(
    items: list[Item], form: str, field_count: int
) -> Iterator[tuple[Name, list[list[str]], list[str]]]:
    """Each entry's name, its groups in parentheses, and the fields after the first group."""
    for name, rest in _headed(items, field_count):
        groups = [[word.text for word in _words(item, name.place)] for item in rest if isinstance(item, list)]
        fields = [item.text for item in rest if isinstance(item, Name)]
        has_pair = bool(rest) and isinstance(rest[0], list) and len(groups[0]) == 2
        if len(fields) != field_count or not (has_pair or (field_count == 0 and not any(groups))):
            raise NdcError(f"expected {form}", name.place)
        yield name, groups, fields


def _headed(items: list[Item], field_count: int) -> list[tuple[Name, list[Item]]]:
    """Cuts a section into entries: a name, then so many fields, with any groups among them."""
    entries: list[tuple[Name, list[Item]]] = []
    fields_due = 0
    for item in items:
        if isinstance(item, Name) and fields_due == 0:
            entries.append((item, []))
            fields_due = field_count
        elif entries:
            entries[-1][1].append(item)
            fields_due -= isinstance(item, Name)
    return entries


def _words(group: list[Item], place: Place) -> list[Name]:
    words = [item for item in group if isinstance(item, Name)]
    if len(words) < len(group):
        raise NdcError("there are too many parentheses here", place)
    return words
