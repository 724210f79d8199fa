"""Reads the tables and imports that a spec names."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ndc.base.decoding import checked_encoding
from ndc.base.diagnostics import NdcError, did_you_mean, listing
from ndc.base.text import Source, read_bytes, source_of
from ndc.dsl.evaluate.expressions import evaluate
from ndc.dsl.evaluate.scope import Scope
from ndc.dsl.evaluate.values import Type
from ndc.dsl.readers import read_network, topohub
from ndc.dsl.readers.imported import Imported
from ndc.dsl.statements.column_mapping import FILE_OPTIONS, FIXED_COLUMNS, mapped
from ndc.dsl.statements.hints import Hints
from ndc.dsl.statements.key_columns import with_fixed_columns_found, with_probabilities_found
from ndc.dsl.statements.network import KINDS
from ndc.dsl.statements.unused import Unused
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.tables.cell_values import COMMA, POINT
from ndc.dsl.tables.frames import frame_table
from ndc.dsl.tables.table import Table, TableOptions, read_table
from ndc.dsl.tables.workbook import is_workbook

_IMPORT_OPTIONS = ("encoding", "kind")


@dataclass(frozen=True)
class TableStatement(syntax.Statement):
    content: str
    table: Table
    has_probabilities: bool = False
    """Whether the table's column `probability` gives the probability of each row's scenario."""


@dataclass(frozen=True)
class ImportStatement(syntax.Statement):
    network: Imported


@dataclass
class Files:
    """Reads a spec's files, and lists them in `sources` and `paths`. `frames` stand in for the files of their names."""

    folder: Path
    frames: Mapping[str, Any]
    scope: Scope
    words_read: Collection[str]
    unused: Unused
    hints: Hints
    sources: list[Source]
    paths: list[Path] = field(default_factory=list)

    def read_all(self, statements: tuple[syntax.Statement, ...]) -> tuple[syntax.Statement, ...]:
        """The statements, with each that names a file replaced by one that holds the file's content."""
        tables = [each for each in syntax.with_bodies(statements) if isinstance(each, syntax.FromFile)]
        names = [self._name(table) for table in tables if table.content != "network"]
        for name in self.frames:
            if name not in names:
                read = f"; it reads {listing(map(repr, dict.fromkeys(names)))}" if names else ""
                raise NdcError(f"the spec reads no table {name!r}{did_you_mean(str(name), names) or read}")
        return tuple(map(self._read, statements))

    def _read(self, statement: syntax.Statement) -> syntax.Statement:
        if isinstance(statement, syntax.Scenario):
            return replace(statement, body=tuple(map(self._read, statement.body)))
        if isinstance(statement, syntax.FromFile):
            return self._import(statement) if statement.content == "network" else self._table(statement)
        return statement

    def _name(self, statement: syntax.FromFile) -> str:
        is_bare = statement.file.form == "field"
        if is_bare or (value := evaluate(statement.file, self.scope.timeless)).type.item() != Type.TEXT:
            raise NdcError("expected a file name in double quotes", statement.file.place)
        return value.text.item()

    def _path(self, name: str) -> Path:
        if name.startswith("\\") and not name.startswith("\\\\"):
            # In a string the two backslashes that start a share's name stand for one.
            self.hints["there is no file"] = "a network share is written //server/share/..."
        self.paths.append(
            self.folder / (name if os.path.exists(self.folder / name) else name.replace("\\", "/"))
        )
        return self.paths[-1]

    def _table(self, statement: syntax.FromFile) -> TableStatement:
        name, place, content = self._name(statement), statement.file.place, statement.content
        stated = self._options(statement)
        options = {key.text: value.text for key, value in stated.items() if key.text in FILE_OPTIONS}
        mapping = {key: value for key, value in stated.items() if key.text not in FILE_OPTIONS}
        if name not in self.frames:
            if not Path(name).suffix:
                hint = f"a data frame is passed from Python, as tables={{{name!r}: frame}}"
                self.hints[f"there is no file '{self.folder / name}'"] = hint
            headers = tuple(
                value.text
                for key, value in mapping.items()
                if not value.text.isdigit() and value.text not in KINDS
            )
            table = read_table(
                self._path(name), place, TableOptions(**options, content=content, headers=headers)
            )
            self.sources.append(table.source)
        elif "sheet" in options:
            raise NdcError(f"the table '{name}' is passed in, so it has no sheets", place)
        else:
            table = replace(frame_table(self.frames[name], name, options.get("decimal")), named_at=place)
        if not len(table):
            raise NdcError(
                f"this table of {content} has no rows; fill it, or remove the statement that reads it",
                table.header_place,
            )
        if mapping:
            table = mapped(table, content, mapping, self.scope.periods)
        if content in FIXED_COLUMNS:
            table = with_fixed_columns_found(table, content)
        key = "name" if content == "scenarios" else "scenario"
        is_stated = table.header("probability") and (content == "scenarios" or "probability" in table.written)
        if not is_stated and (found := with_probabilities_found(table, key, self.words_read, self.unused)):
            return TableStatement(statement.place, content, found, True)
        return TableStatement(statement.place, content, table, bool(is_stated and table.header(key)))

    def _import(self, statement: syntax.FromFile) -> ImportStatement:
        name, place = self._name(statement), statement.file.place
        options = {}
        for key, value in self._options(statement).items():
            if key.text not in _IMPORT_OPTIONS:
                hint = did_you_mean(key.text, _IMPORT_OPTIONS)
                raise NdcError(f"there is no option '{key.text}' here{hint}", key.place)
            if key.text == "kind" and value.text not in KINDS:
                raise NdcError(
                    f"kind must be {listing(KINDS, 'or')}{did_you_mean(value.text, KINDS)}", value.place
                )
            options[key.text] = value.text
        if name.startswith(topohub.PREFIX):
            network = topohub.read(name.removeprefix(topohub.PREFIX), place)
        else:
            data = read_bytes(path := self._path(name), place)
            if is_workbook(data) and path.suffix.lower() != ".zip":
                raise NdcError("a workbook is read with 'links from', 'nodes from' or 'demands from'", place)
            self.sources.append(source_of(data, str(path), options.get("encoding"), True))
            network = read_network(self.sources[-1], place)
        for link in network.links if "kind" in options else ():
            link.kind = KINDS[options["kind"]]
        return ImportStatement(statement.place, network)

    def _options(self, statement: syntax.FromFile) -> dict[syntax.Name, syntax.Name]:
        options: dict[syntax.Name, syntax.Name] = {}
        scope = self.scope.timeless
        for entry in statement.options:
            key, expr = entry.key.text, entry.value
            is_bare = expr.form == "variable" and not scope.knows(expr.literal)
            text = expr.literal if is_bare else evaluate(expr, scope).spellings().item()
            if key == "encoding":
                checked_encoding(text, expr.place)
            if key == "decimal" and text not in (POINT, COMMA):
                raise NdcError('decimal must be "." or ","', expr.place)
            if key not in (*FILE_OPTIONS, "kind") and any(key == earlier.text for earlier in options):
                raise NdcError(f"'{key}' is already stated", entry.key.place)
            options[entry.key] = syntax.Name(text, expr.place)
        return options
