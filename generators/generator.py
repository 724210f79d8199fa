"""How a generator describes itself, and how what it makes is written."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ndc.base.diagnostics import NdcError, printable
from ndc.base.option import Option
from ndc.base.outputs import Guard, OutputFile

SEED = Option("seed", 0, "The same seed and flags give the same files.")


class Table(NamedTuple):
    """Becomes a CSV file beside the spec, and the statement `KIND from "FILE"`."""

    kind: str
    columns: Mapping[str, Any]
    """For each header its cells, as lists or arrays of one length."""


Statements = Sequence[str | Table]


@dataclass(frozen=True)
class Generator:
    summary: str
    parameters: tuple[Option, ...]
    make: Callable[..., Statements]
    """Makes the statements from a NumPy random generator, and the parameters by name."""


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def files_of(spec: Path, statements: Statements) -> dict[Path, str]:
    """The text of each table, and lastly of the spec."""
    if not spec.name or printable(spec.name) != spec.name or {'"', "\\"} & set(spec.name):
        raise NdcError(f"a spec cannot name its tables after '{printable(str(spec))}'; choose a plainer name")
    files, lines = {}, []
    for statement in statements:
        if isinstance(statement, Table):
            path = spec.with_name(f"{spec.stem}.{statement.kind}.csv")
            files[path] = _csv(statement.columns)
            statement = f'{statement.kind} from "{path.name}"'
        lines.append(statement)
    return {**files, spec: "\n".join(lines) + "\n"}


def write_files(files: Mapping[Path, str], overwrite: bool, inputs: Sequence[Path] = ()) -> None:
    """Writes the files. People edit generated specs, so it takes `overwrite` to replace even an earlier one."""
    guard = Guard(tuple(inputs), overwrite)
    outputs = [OutputFile(path, guard, lambda _: "it exists", is_listed=False) for path in files]
    for output in outputs:
        output.write(files[output.path])


def _csv(columns: Mapping[str, Any]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    cells = (column.tolist() if isinstance(column, np.ndarray) else column for column in columns.values())
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()
