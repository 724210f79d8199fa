"""The Canad instances' `.dow` format: a line of counts, then the arcs, then the commodities."""

import re

from ndc.base.diagnostics import NdcError
from ndc.base.text import Source
from ndc.dsl.readers.imported import Imported, Record, count, number, numbered_nodes
from ndc.problem.network import Kind

_ARC_COLUMNS = ("unit_cost", "capacity", "open_cost")


def recognises(text: str) -> bool:
    return bool(re.match(r"\s*(MULTIGEN|\d+[ \t]+\d+[ \t]+\d+[ \t]*\n)", text, re.IGNORECASE))


def read(source: Source) -> Imported:
    rows = [(source.place(line), text.split()) for line, text in enumerate(source.lines, 1) if text.strip()]
    if rows[0][1][0].upper().startswith("MULTIGEN"):
        rows = rows[1:] or rows
    (place, counts), *body = rows
    if len(counts) != 3:
        raise NdcError("expected three counts: nodes, arcs and commodities", place)
    arc_count, demand_count = (count(text, "a count", place) for text in counts[1:])
    if len(body) != arc_count + demand_count:
        raise NdcError(
            f"{arc_count} arcs and {demand_count} commodities are announced, but {len(body)} lines follow",
            place,
        )

    network = Imported(nodes=numbered_nodes(counts[0], place))
    parts = [
        (network.links, body[:arc_count], _ARC_COLUMNS),
        (network.demands, body[arc_count:], ("volume",)),
    ]
    for records, lines, columns in parts:
        for position, (place, words) in enumerate(lines, 1):
            if len(words) < 2 + len(columns):
                raise NdcError(f"expected the columns from, to, {', '.join(columns)}", place)
            attributes = {column: number(word, column, place) for column, word in zip(columns, words[2:])}
            records.append(Record(str(position), place, attributes, words[0], words[1], Kind.DIRECTED))
    return network
