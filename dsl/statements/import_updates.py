"""What an imported network adds to the spec's own."""

from collections import Counter

import numpy as np

from ndc.base import limits
from ndc.base.diagnostics import Place, listing
from ndc.dsl.evaluate.entities import Entities
from ndc.dsl.evaluate.expressions import EVERYWHERE
from ndc.dsl.evaluate.values import Cells, Type, Value
from ndc.dsl.readers.imported import MAX_HOPS, Imported, Record
from ndc.dsl.statements.network import Field, Network
from ndc.dsl.statements.unit_ledger import Stated
from ndc.dsl.syntax.tree import Name
from ndc.dsl.tables.units import TRAFFIC, Unit
from ndc.problem.network import Kind

_STRUCTURE = frozenset({"id", "label", "Label", "name", "Name", "source", "target"})
"""The fields that name an element or its ends."""


def apply_import(network: Network, imported: Imported) -> None:
    network.warnings += imported.warnings
    if imported.hop_limit:
        _keep_hop_limits(network, imported.hop_limit)
    first_node = len(network.nodes)
    nodes = [network.declare_node(str(record.name), record.place) for record in imported.nodes]
    network.imported_nodes.append(range(first_node, len(network.nodes)))
    network.drawn_nodes += nodes * imported.is_drawing
    _assign(network, network.nodes, nodes, imported.nodes, EVERYWHERE)
    records = _without_loops(network, imported.links, "link")
    _assign(network, network.links, _declare_links(network, records), records, EVERYWHERE, imported.unit)
    if imported.charges_fuller_direction and "unit_cost" not in network.words_set:
        _doubt_routing_costs(network, records)
    records = _without_loops(network, imported.demands, "demand")
    demands = [network.declare_demand(record.name, *_ends(record), record.place) for record in records]
    _assign(network, network.demands, demands, records, EVERYWHERE, imported.unit)
    for scenario, records in imported.scenarios.items():
        nodes = [network.nodes.find(str(record.name), record.place) for record in records]
        _assign(network, network.nodes, nodes, records, network.only_scenario(scenario))
    network.paths += imported.paths
    for field in imported.ignored:
        network.note(Field("", field.name, "entry", field.place, [], doubt=field.remedy))


def _doubt_routing_costs(network: Network, links: list[Record]) -> None:
    for link in links:
        if link.kind == Kind.BIDIRECTED and link.attributes["unit_cost"]:
            cause = "ndc charges a bidirected link's routing cost in both directions, and SNDlib may mean only the fuller"
            remedy = (
                "links { unit_cost: unit_cost } to charge both, or links { unit_cost: 0 } to charge neither"
            )
            network.doubt(f"{cause}; below the import, write {remedy}", link.place)
            return


def _keep_hop_limits(network: Network, place: Place) -> None:
    if MAX_HOPS in network.unused:
        return
    if MAX_HOPS in network.scope.constants:
        cause = f"the param {MAX_HOPS} hides the hop limits of this file; to keep them, rename it"
        network.doubt(f"{cause}. To lift them, write: unused {MAX_HOPS}", place)
    else:
        network.hop_limit = network.hop_limit or place
        network.words_read |= {MAX_HOPS}


def _ends(record: Record) -> tuple[Name, Name]:
    return Name(record.source, record.place), Name(record.target, record.place)


def _without_loops(network: Network, records: list[Record], noun: str) -> list[Record]:
    if loops := [record for record in records if record.source == record.target]:
        network.warn_of_loops(noun, (loop.source for loop in loops), loops[0].place)
    return [record for record in records if record.source != record.target]


def _declare_links(network: Network, records: list[Record]) -> list[int]:
    links, numbered = [], []
    seen: Counter[str] = Counter()
    for record in records:
        name = record.name
        if name is None:
            name = network.default_link_name(record.source, record.kind, record.target)
            seen[name] += 1
            if seen[name] > 1:
                name = f"{name} ({seen[name]})"
                numbered.append(Name(name, record.place))
        source, target = _ends(record)
        links.append(network.declare_link(name, source, record.kind, target, record.place))
    if numbered:
        names = listing(f"'{name.text}'" for name in numbered)
        network.warn(f"parallel links are numbered: {names}", numbered[0].place)
    return links


def _assign(
    network: Network,
    entities: Entities,
    members: list[int],
    records: list[Record],
    mask: Cells,
    unit: Unit | None = None,
) -> None:
    """Sets the attributes of imported records. `unit` is that of the file's capacities and volumes."""
    rows_of: dict[str, list[int]] = {}
    for row, record in enumerate(records):
        for key in record.attributes:
            rows_of.setdefault(key, []).append(row)
    member_of_row = np.array(members, np.int64)
    in_use = network.fields_in_use(entities.noun, rows_of)
    if entities.noun == "demand" and MAX_HOPS in network.scope.constants:
        in_use.pop(MAX_HOPS, None)  # A param hides a word that the language gained later.
    for key, filled_rows in rows_of.items():
        values = [records[row].attributes[key] for row in filled_rows]
        is_blank = all(value is None or (key == MAX_HOPS and value == np.inf) for value in values)
        if key not in _STRUCTURE and not is_blank:
            attributes = [attribute for attribute, field in in_use.items() if field == key]
            texts = [str(value) for value in values if value is not None]
            place = records[filled_rows[0]].place
            doubt = "" if entities.noun == "demand" and key == MAX_HOPS else None
            network.note(Field(entities.noun, key, "field", place, attributes, texts, doubt))
    for attribute, key in in_use.items():
        rows = np.array(rows_of[key])
        column = [records[row].attributes[key] for row in rows]
        longest = max((len(value) for value in column if isinstance(value, list)), default=0)
        place = records[rows[0]].place
        limits.require_at_most(longest, limits.LIST_ITEMS, "items in a list", place)
        limits.require_at_most(longest * len(entities), limits.TABLE_CELLS, "values in lists", place)
        value = Value.of_column(column)
        if unit and attribute in TRAFFIC:
            ratio = network.units.record(Stated(entities.noun, attribute, unit, place))
            value.number = value.number * ratio
        filled = np.flatnonzero(value.type != Type.UNSET)
        if len(rows := rows[filled]):
            chosen = member_of_row[rows]
            entities.assign_rows(
                attribute, chosen, value.take(filled), mask, lambda row: records[row].place, rows
            )
    entities.unread.update(dict.fromkeys(rows_of))
