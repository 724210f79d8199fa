"""Reads the tables and imports that a spec names."""

import os
from dataclasses import dataclass
from pathlib import Path

from ndc.dsl import syntax
from ndc.dsl.cell_values import COMMA, POINT
from ndc.dsl.decoding import checked_encoding
from ndc.dsl.diagnostics import NdcError, did_you_mean, listing
from ndc.dsl.expressions import evaluate
from ndc.dsl.network import KINDS
from ndc.dsl.readers import read_network, topohub
from ndc.dsl.readers.imported import Imported
from ndc.dsl.scope import Scope
from ndc.dsl.table import Table, TableOptions, read_table
from ndc.dsl.text import Source, read_source
from ndc.dsl.values import Type


@dataclass(frozen=True)
class TableStatement(syntax.Statement):
    content: str
    table: Table


@dataclass(frozen=True)
class ImportStatement(syntax.Statement):
    network: Imported


def with_files_read(
    statements: tuple[syntax.Statement, ...], folder: Path, scope: Scope, sources: list[Source]
) -> tuple[syntax.Statement, ...]:
    """The statements, each that names a file replaced by one that holds its content.

    The text of each file is added to `sources`.
    """
    result = []
    for statement in statements:
        if isinstance(statement, syntax.Scenario):
            body = with_files_read(statement.body, folder, scope, sources)
            statement = syntax.Scenario(statement.place, statement.name, statement.probability, body)
        elif isinstance(statement, syntax.FromFile):
            statement = _read(statement, folder, scope, sources)
        result.append(statement)
    return tuple(result)


def _read(statement: syntax.FromFile, folder: Path, scope: Scope, sources: list[Source]) -> syntax.Statement:
    place = statement.file.place
    is_bare = statement.file.form == "field"
    if is_bare or (value := evaluate(statement.file, scope)).type.item() != Type.TEXT:
        raise NdcError("expected a file name in double quotes", place)
    name = value.text.item()
    if not os.path.exists(folder / name):
        name = name.replace("\\", "/")
    is_table = statement.content != "network"
    options = _options(
        statement, ("encoding", "decimal", "sheet") if is_table else ("encoding", "kind"), scope
    )
    if encoding := options.get("encoding"):
        checked_encoding(encoding.text, encoding.place)
    if (decimal := options.get("decimal")) and decimal.text not in (POINT, COMMA):
        raise NdcError('decimal must be "." or ","', decimal.place)
    if (kind := options.get("kind")) and kind.text not in KINDS:
        raise NdcError(f"kind must be {listing(KINDS, 'or')}{did_you_mean(kind.text, KINDS)}", kind.place)
    texts = {key: option.text for key, option in options.items()}
    if is_table:
        table = read_table(folder / name, place, TableOptions(**texts, content=statement.content))
        sources.append(table.source)
        return TableStatement(statement.place, statement.content, table)
    if name.startswith(topohub.PREFIX):
        network = topohub.read(name.removeprefix(topohub.PREFIX), place)
    else:
        sources.append(read_source(folder / name, place, texts.get("encoding")))
        network = read_network(sources[-1], place)
    for link in network.links:
        link.kind = KINDS[kind.text] if kind else link.kind
    return ImportStatement(statement.place, network)


def _options(statement: syntax.FromFile, known: tuple[str, ...], scope: Scope) -> dict[str, syntax.Name]:
    options = {}
    for entry in statement.options:
        key, expr = entry.key.text, entry.value
        if key not in known:
            raise NdcError(f"there is no option '{key}' here{did_you_mean(key, known)}", entry.key.place)
        is_bare = expr.form == "variable" and not scope.knows(expr.literal)
        text = expr.literal if is_bare else evaluate(expr, scope).spellings().item()
        options[key] = syntax.Name(text, expr.place)
    return options
