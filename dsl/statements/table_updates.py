"""What the rows of a table do to the network."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from ndc.base.arrays import Ints
from ndc.base.diagnostics import NdcError, Place, did_you_mean, listing
from ndc.dsl.evaluate.entities import Entities
from ndc.dsl.evaluate.values import Cells, Type, Value, cells
from ndc.dsl.statements.attribute_columns import Column, attribute_columns
from ndc.dsl.statements.column_mapping import FIXED_COLUMNS
from ndc.dsl.statements.demand_matrix import unfolded_if_matrix
from ndc.dsl.statements.files import TableStatement
from ndc.dsl.statements.key_columns import KEY_COLUMNS, period_of_cell, with_ends_found, with_keys_found
from ndc.dsl.statements.network import KINDS, Forecast, Network
from ndc.dsl.statements.unit_ledger import Stated
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.tables.quantities import read_quantities, with_units_in_cells
from ndc.dsl.tables.table import Table
from ndc.dsl.tables.units import SHARE
from ndc.problem.network import Kind

_LINK_KEYS = ("name", "source", "target", "kind")
ALL = -1
"""The period or scenario of a row that names none."""


def apply_table(network: Network, statement: TableStatement, mask: Cells) -> None:
    table, content = statement.table, statement.content
    if content not in FIXED_COLUMNS:
        _apply_entities(network, network.entities(content[:-1]), statement, mask)
        return
    network.warnings += table.warnings
    # A column of weights that is in use has become that of probabilities.
    known = [table.header(column) for column in FIXED_COLUMNS[content] if column != "weight"]
    for header in table.columns:
        if header not in known:
            network.note_column(content[:-1].replace("_", " "), table, header, [])
    if content == "unit_costs":
        network.unit_cost_tables.append((table, mask))
    elif not mask.all():
        raise NdcError(f"{content} cannot differ between scenarios", statement.place)
    elif content == "paths":
        _list_paths(network, table)


def row_limits(network: Network, table: Table) -> tuple[Ints, Ints]:
    """The scenario and the period that each row is limited to, or ALL."""
    scenarios = [network.scenario_index[name] if name else ALL for name in table.texts("scenario")]
    if header := table.header("period"):
        plain = {text: period_of_cell(text) for text in set(table.columns[header])}
        table = replace(
            table, columns={**table.columns, header: [plain[text] for text in table.columns[header]]}
        )
    numbers, periods = table.numbers("period"), network.scope.periods
    for row in np.flatnonzero(~np.isnan(numbers) & ~np.isin(numbers, periods)):
        known = (
            f"its periods are {periods[0]}..{periods[-1]}"
            if len(periods) > 1
            else f"it has only {periods[0]}"
        )
        if periods == (1,):
            known += f"; state them with: periods {np.nanmin(numbers):g}..{np.nanmax(numbers):g}"
        raise NdcError(f"the spec has no period {numbers[row]:g}: {known}", table.place(int(row), "period"))
    return np.array(scenarios, np.int64), np.where(np.isnan(numbers), ALL, numbers - periods[0]).astype(
        np.int64
    )


def _apply_entities(network: Network, entities: Entities, statement: TableStatement, mask: Cells) -> None:
    table = with_ends_found(network, entities, statement.table)
    if entities.noun == "demand":
        table = unfolded_if_matrix(network, table)
    table = with_keys_found(network, entities, table)
    network.warnings += table.warnings
    if entities.noun == "node":
        table.require("name")
    elif table.header("name") is None:
        table.require("source", "target")
    keys = [table.header(key) for key in KEY_COLUMNS[entities.noun]] + [
        "probability"
    ] * statement.has_probabilities
    columns = attribute_columns(
        network, entities, table, [header for header in table.columns if header not in keys]
    )

    if entities.noun == "link":
        _refuse_rows_by_interface(network, table)
    known_before = len(entities)
    members = np.array(_members(network, entities, table, mask), np.int64)
    scenarios, periods = row_limits(network, table)
    values = {column.header: _values(network, entities, table, column) for column in columns}
    lacks_volume = np.zeros(len(table), bool)
    if entities.noun == "demand":
        volumes = [column for column in columns if column.attribute == "volume"]
        has_volume = np.zeros(len(table), bool)
        for column in volumes:
            has_volume |= values[column.header].type.ravel() != Type.UNSET
        lacks_volume = (members >= known_before) & ~np.isin(members, members[has_volume])
        is_limited = (
            (scenarios != ALL) | (periods != ALL) | any(column.period is not None for column in volumes)
        )
        _, first_rows = np.unique(members, return_index=True)
        new_rows = first_rows[members[first_rows] >= known_before]
        network.silence_elsewhere(members[new_rows[is_limited[new_rows]]], cells(False), table.header_place)
        network.silence_elsewhere(members[new_rows], mask, table.header_place)

    if any((value.type == Type.NUMBER).any() for value in values.values()):
        _note_forecast(network, entities, table, members, (scenarios, periods), mask, known_before)

    scenario_count, period_count, _ = network.scope.shape
    for (scenario, period), rows in _batches(entities, table, members, scenarios, periods):
        limited = mask & _only(scenario, scenario_count, 0) & _only(period, period_count, 1)
        if len(lacking := rows[lacks_volume[rows]]):
            # Left at the 0 that it has elsewhere, a misnamed column would pass for no traffic.
            unset, place = Value.of(Type.UNSET), partial(table.place, column="volume")
            entities.assign_rows("volume", members[lacking], unset, limited, place, lacking)
        for attribute, header, own_period in columns:
            value = values[header]
            position = ALL if own_period is None else own_period - network.scope.periods[0]
            if len(filled := rows[value.type.ravel()[rows] != Type.UNSET]):
                where, place = limited & _only(position, period_count, 1), partial(table.place, column=header)
                entities.assign_rows(attribute, members[filled], value.take(filled), where, place, filled)


def _note_forecast(
    network: Network,
    entities: Entities,
    table: Table,
    members: Ints,
    limits: tuple[Ints, Ints],
    mask: Cells,
    known_before: int,
) -> None:
    """Tells the network which scenarios and periods the rows cover, if each row is for some only."""
    if not len(members) or ((limits[0] == ALL) & (limits[1] == ALL)).any():
        return
    covered = np.zeros(network.scope.shape[:2], bool)
    cases = set(zip(*(each.tolist() for each in limits)))
    for case in cases:
        covered[tuple(slice(None) if index == ALL else index for index in case)] = True
    covered &= mask[:, :, 0]
    subjects = np.unique(members)
    declares = entities.noun == "demand" and subjects[0] >= known_before
    # A table that updates may hold a few exceptions. A forecast has several periods, and each for everything.
    is_forecast = declares or (
        len(set(limits[1].tolist())) > 1 and len(members) == len(subjects) * len(cases)
    )
    network.forecasts.append(
        Forecast(
            entities.noun, subjects if is_forecast else subjects[:0], covered, declares, table.header_place
        )
    )


def _refuse_rows_by_interface(network: Network, table: Table) -> None:
    """Refuses a table that lists most links once from each end, as routers do. That would double their capacity."""
    rows = {
        (name, source, target): row
        for row, (name, source, target, kind) in enumerate(zip(*map(table.texts, _LINK_KEYS)))
        if kind.casefold() in ("", "bidirected")
        and (name or f"{source}--{target}") not in network.links.index
    }
    ends = {key[1:] for key in rows if all(key[1:])}
    paired = [key for key in rows if key[:0:-1] in ends]
    if not any(table.texts("period") + table.texts("scenario")) and 2 * len(paired) > len(rows):
        _, source, target = paired[0]
        raise NdcError(
            f"most links stand here once in each direction, such as {source} to {target} and back. If two such rows are "
            "one circuit, write { kind: directed } after the table's name, and let them fail together with "
            "'survive any group'. If they are two links, name them, and give their ends in one order",
            table.place(rows[paired[0]]),
        )


def _values(network: Network, entities: Entities, table: Table, column: Column) -> Value:
    table = with_units_in_cells(table, column.attribute, column.header)
    value, unit, conflict = read_quantities(table, column.header)
    texts, types = table.columns[column.header], value.type.ravel()
    if conflict and (types == Type.TEXT).any():
        network.hints.update(
            {f'the text "{texts[row]}"': conflict for row in np.flatnonzero(types == Type.TEXT)}
        )
    elif conflict:
        network.doubt(conflict, table.header_place)
    # Cells such as 20% need no scaling, and neither do a workbook's, which are 0.2.
    if unit and (unit.dimension != SHARE or ((value.number > 1).any() and "%" not in "".join(texts))):
        ratio = network.units.record(Stated(entities.noun, column.attribute, unit, table.header_place))
        value.number = value.number * ratio
    return value


def _only(index: int, length: int, axis: int) -> Cells:
    shape = [length if position == axis else 1 for position in range(3)]
    return cells(True) if index == ALL else (np.arange(length) == index).reshape(shape)


def _batches(
    entities: Entities, table: Table, members: Ints, scenarios: Ints, periods: Ints
) -> list[tuple[tuple[int, int], Ints]]:
    """Rows with the same limits, to be set at once, ordered so that a later row wins where two overlap."""
    if (
        len(members)
        and (scenarios == ALL).all()
        and (periods == ALL).all()
        and len(set(members.tolist())) == len(members)
    ):
        return [((ALL, ALL), np.arange(len(members)))]
    first_row: dict[tuple[int, int, int], int] = {}
    last_seen: dict[int, tuple[int, tuple[bool, bool]]] = {}
    batches: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    for row, (member, scenario, period) in enumerate(
        zip(members.tolist(), scenarios.tolist(), periods.tolist())
    ):
        if (first := first_row.setdefault((member, scenario, period), row)) != row:
            entity = f"{entities.noun} {entities.names[member]}"
            cause = f"{entity} is declared twice, first on {table.row_name(first)}"
            cause += _what_tells_apart(table, first, row)
            raise NdcError(cause, table.place(row))
        # Rows that are limited in the same way cannot overlap, so they share a turn.
        shape = (scenario == ALL, period == ALL)
        turn, last_shape = last_seen.get(member, (0, shape))
        last_seen[member] = turn + (shape != last_shape), shape
        batches[last_seen[member][0], scenario, period].append(row)
    return [(key[1:], np.array(batches[key])) for key in sorted(batches)]


def _what_tells_apart(table: Table, first: int, second: int) -> str:
    differing = [
        f"'{table.spelt(header)}'" for header, texts in table.columns.items() if texts[first] != texts[second]
    ]
    if not differing or table.texts("source")[first] != table.texts("source")[second]:
        return ""
    remedy = 'write { period: "..." } or the like after the table\'s name'
    return f"; if {listing(differing, 'or', 4)} is its period, scenario or name, {remedy}"


def _new_demands(network: Network, table: Table) -> range | None:
    """The fast path for the usual large table, which has a new demand on each row: declares them all at once."""
    sources, targets, nodes = table.texts("source"), table.texts("target"), network.nodes.index
    if not len(table) or not nodes.keys() >= {*sources, *targets}:
        return None
    names = [
        name or f"{source}->{target}" for name, source, target in zip(table.texts("name"), sources, targets)
    ]
    ends = [(nodes[source], nodes[target]) for source, target in zip(sources, targets)]
    are_new = network.demands.index.keys().isdisjoint(names) and network.demands_between.keys().isdisjoint(
        ends
    )
    are_distinct = len(set(names)) == len(names) and (all(table.texts("name")) or len(set(ends)) == len(ends))
    if not (are_new and are_distinct) or any(source == target for source, target in ends):
        return None
    place = table.place
    return network.declare_demands(names, ends, [partial(place, row) for row in range(len(table))])


def _members(network: Network, entities: Entities, table: Table, mask: Cells) -> list[int]:
    """The entity of each row, declared if it is new."""
    if entities.noun == "demand" and (declared := _new_demands(network, table)):
        return list(declared)
    found: dict[tuple[str, ...], int] = {}
    members = []
    for row, key in enumerate(zip(*map(table.texts, _LINK_KEYS))):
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
