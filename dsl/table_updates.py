"""What the rows of a table do to the network."""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import partial

import numpy as np

from ndc.dsl import syntax
from ndc.dsl.demand_matrix import unfolded_if_matrix
from ndc.dsl.diagnostics import NdcError, Place, did_you_mean, listing
from ndc.dsl.entities import DEFAULTS, Entities
from ndc.dsl.files import TableStatement
from ndc.dsl.network import KINDS, Network
from ndc.dsl.problem import Ints, Kind
from ndc.dsl.table import Table
from ndc.dsl.table_layout import folded
from ndc.dsl.values import Cells, Type, Value, cells

ALL = -1
"""The period or scenario of a row that names none."""

_KEY_COLUMNS = {
    "node": ("name", "period", "scenario"),
    "link": ("name", "period", "scenario", "source", "target", "kind"),
    "demand": ("name", "period", "scenario", "source", "target"),
}


def apply_table(network: Network, statement: TableStatement, mask: Cells) -> None:
    network.warnings += statement.table.warnings
    if statement.content == "unit_costs":
        network.unit_cost_tables.append((statement.table, mask))
    elif statement.content not in ("paths", "scenarios"):
        _apply_entities(network, network.entities(statement.content[:-1]), statement.table, mask)
    elif not mask.all():
        raise NdcError(f"{statement.content} cannot differ between scenarios", statement.place)
    elif statement.content == "paths":
        _list_paths(network, statement.table)


def row_limits(network: Network, table: Table) -> tuple[Ints, Ints]:
    """The scenario and the period that each row is limited to, or ALL."""
    scenarios = [network.scenario_index[name] if name else ALL for name in table.texts("scenario")]
    numbers, periods = table.numbers("period"), network.scope.periods
    for row in np.flatnonzero(~np.isnan(numbers) & ~np.isin(numbers, periods)):
        known = (
            f"its periods are {periods[0]}..{periods[-1]}"
            if len(periods) > 1
            else f"it has only {periods[0]}"
        )
        raise NdcError(f"the spec has no period {numbers[row]:g}: {known}", table.place(int(row), "period"))
    return np.array(scenarios, np.int64), np.where(np.isnan(numbers), ALL, numbers - periods[0]).astype(
        np.int64
    )


def _apply_entities(network: Network, entities: Entities, table: Table, mask: Cells) -> None:
    keys = _KEY_COLUMNS[entities.noun]
    if entities.noun == "demand":
        table = unfolded_if_matrix(network, table)
    if entities.noun == "node":
        table.require("name")
    elif table.header("name") is None:
        table.require("source", "target")
    key_headers = [table.header(key) for key in keys]
    fields = [header for header in table.columns if header not in key_headers]
    headers = network.fields_in_use(entities.noun, fields)
    for attribute, header in headers.items():
        if folded(header) == folded(attribute):
            table.header(attribute)  # Refuses two spellings of it.
    for header in fields:
        if header not in headers.values():
            _warn_if_meant(network, entities, table, header, headers.keys())
    entities.unread.update(dict.fromkeys(fields))

    known_before = len(entities)
    members = np.array(_members(network, entities, table, mask), np.int64)
    scenarios, periods = row_limits(network, table)
    lacks_volume = np.zeros(len(table), bool)
    if entities.noun == "demand":
        with_volume = members[np.array(table.texts("volume"), object) != ""]
        lacks_volume = (members >= known_before) & ~np.isin(members, with_volume)
        is_limited = (scenarios != ALL) | (periods != ALL)
        _, first_rows = np.unique(members, return_index=True)
        new_rows = first_rows[members[first_rows] >= known_before]
        network.silence_elsewhere(members[new_rows[is_limited[new_rows]]], cells(False), table.header_place)
        network.silence_elsewhere(members[new_rows], mask, table.header_place)

    values = {attribute: table.values(header) for attribute, header in headers.items()}
    for (scenario, period), rows in _batches(entities, table, members, scenarios, periods):
        limited = (
            mask
            & _only(scenario, len(network.scope.scenarios), 0)
            & _only(period, len(network.scope.periods), 1)
        )
        if len(lacking := rows[lacks_volume[rows]]):
            # Left at the 0 that it has elsewhere, a misnamed column would pass for no traffic.
            unset = Value.of(Type.UNSET)
            entities.assign_rows("volume", members[lacking], unset, limited, table.place, lacking)
        for attribute, value in values.items():
            filled = rows[value.type.ravel()[rows] != Type.UNSET]
            if len(filled):
                place = partial(table.place, column=headers[attribute])
                entities.assign_rows(attribute, members[filled], value.take(filled), limited, place, filled)


def _warn_if_meant(
    network: Network, entities: Entities, table: Table, header: str, supplied: Collection[str]
) -> None:
    without_unit = re.split(r"[(\[]", header)[0]
    meant = next((word for word in DEFAULTS[entities.noun] if folded(word) == folded(without_unit)), None)
    meant = meant or network.misspelling(entities.noun, header, _KEY_COLUMNS[entities.noun])
    if meant and meant not in supplied:
        network.warn(f"the column '{header}' is never read; did you mean '{meant}'?", table.header_place)


def _only(index: int, length: int, axis: int) -> Cells:
    shape = [length if position == axis else 1 for position in range(3)]
    return cells(True) if index == ALL else (np.arange(length) == index).reshape(shape)


def _batches(
    entities: Entities, table: Table, members: Ints, scenarios: Ints, periods: Ints
) -> list[tuple[tuple[int, int], Ints]]:
    """Rows with the same limits, to be set at once, ordered so that a later row wins where two overlap."""
    first_row: dict[tuple[int, int, int], int] = {}
    last_seen: dict[int, tuple[int, tuple[bool, bool]]] = {}
    batches: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    for row, (member, scenario, period) in enumerate(
        zip(members.tolist(), scenarios.tolist(), periods.tolist())
    ):
        if (first := first_row.setdefault((member, scenario, period), row)) != row:
            entity = f"{entities.noun} {entities.names[member]}"
            cause = f"{entity} is declared twice, first on line {table.lines[first]}"
            raise NdcError(cause, table.place(row))
        # Rows that are limited in the same way cannot overlap, so they share a turn.
        shape = (scenario == ALL, period == ALL)
        turn, last_shape = last_seen.get(member, (0, shape))
        last_seen[member] = turn + (shape != last_shape), shape
        batches[last_seen[member][0], scenario, period].append(row)
    return [(key[1:], np.array(batches[key])) for key in sorted(batches)]


def _members(network: Network, entities: Entities, table: Table, mask: Cells) -> list[int]:
    """The entity of each row, declared if it is new."""
    found: dict[tuple[str, ...], int] = {}
    members = []
    for row, key in enumerate(zip(*(table.texts(column) for column in ("name", "source", "target", "kind")))):
        if key not in found:
            place = table.place(row)
            if entities.noun == "node":
                found[key] = network.declare_node(key[0], place)
            else:
                found[key] = _link_or_demand(network, entities, key, place, mask)
        members.append(found[key])
    return members


def _link_or_demand(
    network: Network, entities: Entities, key: tuple[str, ...], place: Place, mask: Cells
) -> int:
    name, source, target, kind_text = key
    kind = Kind.DIRECTED
    if entities.noun == "link":
        if kind_text and kind_text.casefold() not in KINDS:
            raise NdcError(f"kind must be {listing(KINDS, 'or')}{did_you_mean(kind_text, KINDS)}", place)
        kind = KINDS[kind_text.casefold() or "undirected"]
        known = entities.index.get(name or network.default_link_name(source, kind, target))
    else:
        known = network.existing_demand(name or None, source, target, place)
    if known is not None:
        network.check_ends(entities, known, source, target, place)
        if entities.noun == "link" and kind_text and kind != entities.kinds[known]:
            raise NdcError(f"link {name} is already {entities.kinds[known].name.lower()}", place)
        return known
    if not (source and target):
        if name and not (source or target):
            entities.find(name, place)
        raise NdcError(f"a new {entities.noun} needs both 'source' and 'target'", place)
    ends = syntax.Name(source, place), syntax.Name(target, place)
    if entities.noun == "demand":
        return network.declare_demand(name or None, *ends, place)
    if not mask.all():
        raise NdcError("links are declared outside scenarios, since all scenarios share the design", place)
    return network.declare_link(name or None, ends[0], kind, ends[1], place)


def _list_paths(network: Network, table: Table) -> None:
    table.require("demand", "links")
    for row, (demand, links) in enumerate(zip(table.texts("demand"), table.texts("links"))):
        place = table.place(row)
        if links.count('"') % 2:
            raise NdcError("a link's name has no closing \"", place)
        names = [name.strip('"') for name in re.findall(r'"[^"]*"|[^\s"]+', links)]
        path = tuple(syntax.Name(name, place) for name in names)
        network.paths.append(syntax.LinkPath(place, syntax.Name(demand, place), path))
