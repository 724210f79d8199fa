"""A matrix of volumes, sources down and targets across, as the table of demands that it stands for."""

from dataclasses import replace

from ndc.base.diagnostics import NdcError
from ndc.dsl.evaluate.values import Type
from ndc.dsl.statements.network import Network
from ndc.dsl.tables.cell_values import read_cell
from ndc.dsl.tables.headers import PERIOD_WORDS, folded
from ndc.dsl.tables.table import Table
from ndc.dsl.tables.totals import is_total_label

_BLANKS = frozenset({"", "-", "–", "—"})
_LIMITS = ("period", "scenario")


def _is_zero(text: str) -> bool:
    return read_cell(text)[:2] == (Type.NUMBER, 0)


def unfolded_if_matrix(network: Network, table: Table) -> Table:
    nodes = network.nodes.index
    as_written = table
    years = [header for header in table.columns if folded(header) in PERIOD_WORDS and header not in nodes]
    if len(years) == 1 and table.header("period") is None:
        table = table.renamed({"period": years[0]})
    limit_headers = [table.header(column) for column in _LIMITS]
    targets = [header for header in table.columns if header not in limit_headers]
    corner_unit = table.unit(targets[0]) if targets and not table.row_labels else None
    sources = table.row_labels or (table.columns[targets.pop(0)] if targets else [])
    is_list = table.header("volume") or (table.header("source") and table.header("target"))
    updates_by_name = any(name in network.demands.index for name in table.texts("name"))
    has_nodes_across = not set(map(folded, targets)).isdisjoint(map(folded, nodes))
    if is_list or not has_nodes_across or (updates_by_name and not all(name in nodes for name in targets)):
        return as_written

    def is_total(label: str) -> bool:
        return label not in nodes and is_total_label(label)

    def is_remark(header: str) -> bool:
        return header not in nodes and all(
            read_cell(text).type != Type.NUMBER for text in table.columns[header]
        )

    for remark in filter(is_remark, targets):
        network.note_column("demand", table, remark, [])
    targets = [target for target in targets if not is_total(target) and not is_remark(target)]
    for target in targets:
        network.nodes.find(target, table.header_place)
    entries: list[tuple[int, str]] = []
    for row, source in enumerate(sources):
        if is_total(source):
            continue
        if not source:
            raise NdcError("this row of the matrix names no source", table.place(row))
        network.nodes.find(source, table.place(row))
        for target in targets:
            if (text := table.columns[target][row]) in _BLANKS:
                continue
            if source != target:
                entries.append((row, target))
            elif read_cell(text).number:
                network.warn(f"traffic from {source} to itself is left out", table.place(row, target))

    # A 0 declares no demand, but may still update one.
    pairs = {(sources[row], target) for row, target in entries if not _is_zero(table.columns[target][row])}
    entries = [
        (row, target)
        for row, target in entries
        if (sources[row], target) in pairs or (nodes[sources[row]], nodes[target]) in network.demands_between
    ]
    columns = {
        header: [table.columns[header][row] for row, _ in entries] for header in limit_headers if header
    }
    columns["source"] = [sources[row] for row, _ in entries]
    columns["volume"] = [table.columns[target][row] for row, target in entries]
    columns["target"] = [target for _, target in entries]
    return replace(
        table,
        columns=columns,
        lines=[table.lines[row] for row, _ in entries],
        row_labels=[],
        matrix_columns=columns["target"],
        written={},
        units={"volume": corner_unit},
    )
