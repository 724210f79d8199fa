"""Reads the tables and imports that a spec names."""

from dataclasses import dataclass
from pathlib import Path

from ndc.dsl import syntax
from ndc.dsl.diagnostics import NdcError, did_you_mean, listing
from ndc.dsl.expressions import evaluate
from ndc.dsl.network import KINDS
from ndc.dsl.readers import read_network
from ndc.dsl.readers.imported import Imported
from ndc.dsl.scope import Scope
from ndc.dsl.table import Table, read_table
from ndc.dsl.values import Type


@dataclass(frozen=True)
class TableStatement(syntax.Statement):
    content: str
    table: Table


@dataclass(frozen=True)
class ImportStatement(syntax.Statement):
    network: Imported


def with_files_read(
    statements: tuple[syntax.Statement, ...], folder: Path, scope: Scope
) -> tuple[syntax.Statement, ...]:
    """The statements, each that names a file replaced by one that holds its content."""
    result = []
    for statement in statements:
        if isinstance(statement, syntax.Scenario):
            body = with_files_read(statement.body, folder, scope)
            statement = syntax.Scenario(statement.place, statement.name, statement.probability, body)
        elif isinstance(statement, syntax.FromFile):
            statement = _read(statement, folder, scope)
        result.append(statement)
    return tuple(result)


def _read(statement: syntax.FromFile, folder: Path, scope: Scope) -> syntax.Statement:
    value = evaluate(statement.file, scope)
    if value.type.item() != Type.TEXT:
        raise NdcError("expected a file name in double quotes", statement.file.place)
    name = value.text.item()
    if "\\" in name and not (folder / name).exists():
        name = name.replace("\\", "/")
    if statement.content != "network":
        _options(statement, (), scope)
        return TableStatement(
            statement.place, statement.content, read_table(folder / name, statement.file.place)
        )

    options = _options(statement, ("kind",), scope)
    network = read_network(name, folder, statement.file.place)
    if kind := options.get("kind"):
        if kind.text not in KINDS:
            raise NdcError(f"kind must be {listing(KINDS, 'or')}{did_you_mean(kind.text, KINDS)}", kind.place)
        network.kind = KINDS[kind.text]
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
