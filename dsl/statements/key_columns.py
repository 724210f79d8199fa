"""Finds the columns that say what a row is about, where a table calls them something else."""

import math
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ndc.base.diagnostics import NdcError
from ndc.dsl.evaluate.entities import Entities
from ndc.dsl.statements.column_mapping import FIXED_COLUMNS
from ndc.dsl.statements.network import Network
from ndc.dsl.statements.unused import Unused
from ndc.dsl.tables.cell_values import POINT, spell_number
from ndc.dsl.tables.headers import PERIOD_WORDS, end_columns, folded, name_columns, period_in, words
from ndc.dsl.tables.table import Table
from ndc.dsl.tables.units import split_header, unit_of

KEY_COLUMNS = {
    "node": ("name", "period", "scenario"),
    "link": ("name", "period", "scenario", "source", "target", "kind"),
    "demand": ("name", "period", "scenario", "source", "target"),
}
PROBABILITY_WORDS = frozenset({"probability", "probabilities", "prob", "proba", "likelihood", "chance"})


def with_ends_found(network: Network, entities: Entities, table: Table) -> Table:
    if entities.noun == "node" or (table.header("source") and table.header("target")):
        return table
    if table.header("name") and entities.index.keys() >= set(table.texts("name")):
        return table
    # A header that is a node's name belongs to a matrix.
    nodes = network.nodes.index
    ends = end_columns(
        header for header in table.columns if (header if header[1:] else header.upper()) not in nodes
    )
    if ends is None:
        return table
    return table.renamed(dict(zip(("source", "target"), ends)))


def with_keys_found(network: Network, entities: Entities, table: Table) -> Table:
    """The table with its columns of names and periods, guessed only if needed to read it, and without its totals."""
    noun = entities.noun
    has_ends = noun != "node" and bool(table.header("source") and table.header("target"))
    if not has_ends and table.header("name") is None:
        named = _with_names(table, noun, entities.index, network.words_read)
        # Without ends, a table of links or demands can only update.
        if noun == "node" or not entities.index.keys().isdisjoint(named.texts("name")):
            table = named
    keys = ("source", "target") if has_ends else ("name",)
    declared = (name for name, *ends in zip(*map(table.texts, ("name", "source", "target"))) if all(ends))
    table = _without_extra_rows(table, keys, {*network.nodes.index, *entities.index, *declared})
    if has_ends:
        table = _without_loops(network, noun, table)
    if not table.header(keys[0]):
        return table
    years = [
        header for header in table.columns if folded(header) in PERIOD_WORDS and header not in network.unused
    ]
    if (
        len(years) == 1
        and table.header("period") is None
        and (_repeats(table, noun) or (noun == "demand" and _names_periods(network, table, years[0])))
    ):
        table = _also_as(table, "period", years[0], network.words_read)
    if has_ends and table.header("name") is None and _repeats(table, noun):
        for header in name_columns(table.columns, noun):
            named = _also_as(table, "name", header, network.words_read)
            if folded(header) != "demand" and all(named.texts("name")) and not _repeats(named, noun):
                return named
    return table


def _names_periods(network: Network, table: Table, header: str) -> bool:
    """Whether a column of years holds only periods of the spec, which has several and does not read the column."""
    periods, years = (
        set(map(str, network.scope.periods)),
        set(map(period_of_cell, table.columns[header])) - {""},
    )
    is_read = folded(header) in map(folded, network.words_read)
    return len(periods) > 1 and bool(years) and years <= periods and not is_read


def _without_loops(network: Network, noun: str, table: Table) -> Table:
    sources = table.texts("source")
    loops = [row for row, target in enumerate(table.texts("target")) if target and target == sources[row]]
    if loops:
        network.warn_of_loops(noun, (sources[row] for row in loops), table.place(loops[0]))
    return table.without(loops)


def with_fixed_columns_found(table: Table, content: str) -> Table:
    """A table of scenarios, paths or unit costs, with its key columns under their usual names."""
    if content == "scenarios" and table.header("name") is None:
        table = _with_names(table, "scenario", (), ())
    for word in {"unit_cost", "link"}.intersection(FIXED_COLUMNS[content]):
        found = [header for header in table.columns if folded(split_header(header).stem) == folded(word)]
        found = found or (name_columns(table.columns, word) if word == "link" else [])
        if table.header(word) is None and len(found) == 1:
            table = table.renamed({word: found[0]})
    if content == "paths":
        return table
    return _without_extra_rows(table, FIXED_COLUMNS[content][:1], ())


def with_probabilities_found(
    table: Table, key: str, words_read: Collection[str], unused: Unused
) -> Table | None:
    """The table with a column `probability`, if one of its columns gives each scenario one, or a weight.

    `key` is the column of the scenarios' names. Where that is all the table is about, any heading will do.
    """
    if table.header(key) is None:
        return None
    if key == "name" and (header := table.header("weight")) and header not in unused:
        return _weighted(table, header)
    names, read = table.texts(key), set(map(folded, words_read))
    headers = [header for header in table.columns if header != table.header(key) and header not in unused]
    plain = [header for header in headers if not PROBABILITY_WORDS.isdisjoint(words(header))]
    found = []
    for header in plain or (headers if key == "name" else []):
        try:
            stated = {each for each in zip(names, table.numbers(header).tolist()) if not math.isnan(each[1])}
        except NdcError:
            continue
        total = math.fsum(number for _, number in stated)
        is_one_each = sorted(name for name, _ in stated) == sorted(set(names) - {""})
        is_percentage = math.isclose(total, 100, rel_tol=1e-5) and bool(plain or "%" in header)
        if is_one_each and (is_percentage or math.isclose(total, 1, rel_tol=1e-5)):
            found.append((header, is_percentage))
    if len(found) != 1 or (key != "name" and folded(found[0][0]) in read):
        return None
    header, is_percentage = found[0]
    table = table.renamed({"probability": header})
    if is_percentage:
        texts = [text and f"{text}%" for text in table.columns["probability"]]
        table = replace(table, columns={**table.columns, "probability": texts})
    return table


def _weighted(table: Table, header: str) -> Table:
    weights = table.numbers(header)
    if not (weights >= 0).all() or not weights.any():
        row = int(np.argmin(weights >= 0))
        raise NdcError(
            "each scenario needs a weight of at least 0, and one a weight above 0", table.place(row, header)
        )
    table = table.renamed({"probability": header})
    shares = [spell_number(share) for share in (weights / weights.sum()).tolist()]
    return replace(table, columns={**table.columns, "probability": shares}, decimal=POINT)


def period_of_cell(text: str) -> str:
    """The period that a cell names, as text: `FY2027` is period 2027."""
    found = period_in(text) if text[:1].isalpha() or text.endswith(("-01-01", "-12-31")) else None
    return str(found[1]) if found and not found[0] else text


def _with_names(table: Table, noun: str, known: Collection[str], words_read: Collection[str]) -> Table:
    def fitness(header: str) -> tuple[int, int]:
        names = set(table.columns[header])
        return sum(name in known for name in names), len(names)

    if candidates := name_columns(table.columns, noun):
        return _also_as(table, "name", max(candidates, key=fitness), words_read)
    if table.row_labels and not all(label.isdigit() and label not in known for label in table.row_labels):
        return replace(table, columns={"name": table.row_labels, **table.columns}, row_labels=[])
    return table


def _also_as(table: Table, key: str, header: str, words_read: Collection[str]) -> Table:
    """The table with a column renamed to `key`. The column keeps its own header too, if the spec reads that."""
    is_read = folded(header) in map(folded, words_read)
    return table.renamed({key: header, header: header} if is_read else {key: header})


def _repeats(table: Table, noun: str) -> bool:
    name, period, scenario, *ends = (table.texts(key) for key in KEY_COLUMNS[noun])
    return len(set(zip(name, period, scenario, *ends))) < len(table)


def _without_extra_rows(table: Table, keys: tuple[str, ...], known: Collection[str]) -> Table:
    """Leaves out a row of units below the header, and totals."""
    first = {header: texts[0] for header, texts in table.columns.items() if texts and texts[0]}
    units = {header: unit_of(text.strip("()[]")) for header, text in first.items()}
    are_units = all(
        unit or re.fullmatch(r"[-–]|[(\[]\D*[)\]]", first[header]) for header, unit in units.items()
    )
    if units and are_units and not any(table.header(key) in first for key in (*keys, "name")):
        table = replace(table.without([0]), units=units)
    return table.without_totals(keys, known)
