"""Writes large text files from arrays of strings, in portions so that memory stays bounded."""

import contextlib
import gzip
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from ndc.base.arrays import Bools, Floats
from ndc.compiler.program import Program

Strings = NDArray[np.object_]

_CHUNK = 1 << 13


@contextlib.contextmanager
def writing(path: Path) -> Iterator[TextIO]:
    """Opens a file for text. It is compressed if the name ends in .gz, without the time and name that gzip would record."""
    with path.open("wb") as file:
        packed = path.suffix.lower() == ".gz"
        stream: Any = gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0) if packed else file
        with io.TextIOWrapper(stream, encoding="utf-8", newline="\n") as text:
            yield text


def chunks(stop: int, start: int = 0) -> Iterator[slice]:
    return (slice(first, min(first + _CHUNK, stop)) for first in range(start, stop, _CHUNK))


def strings(texts: Any) -> Strings:
    return np.array(list(texts), object)


def number(value: float) -> str:
    """The shortest text that reads back as the same double."""
    return repr(value + 0.0).removesuffix(".0")


def numbers(values: Floats, template: str = "{}") -> Strings:
    """The texts of an array of numbers. Each distinct value is formatted once."""
    distinct, position = np.unique(values, return_inverse=True)
    return strings(template.format(number(value)) for value in distinct.tolist())[position]


def joined(*fields: Strings | str) -> str:
    """The text of many lines, given field by field. A field is an array with an entry for each line, or one string for
    all.
    """
    count = next(len(field) for field in fields if not isinstance(field, str))
    pieces = [""] * (count * len(fields))
    for place, field in enumerate(fields):
        pieces[place :: len(fields)] = [field] * count if isinstance(field, str) else field.tolist()
    return "".join(pieces)


def write_lines(file: TextIO, *fields: Strings | str) -> None:
    count = next(len(field) for field in fields if not isinstance(field, str))
    for chunk in chunks(count):
        file.write(joined(*(field if isinstance(field, str) else field[chunk] for field in fields)))


def senses(program: Program, at_most: str, at_least: str, equal: str) -> Strings:
    kind = np.where(program.row_lower == program.row_upper, 2, np.isfinite(program.row_lower))
    return strings([at_most, at_least, equal])[kind]


def sides(program: Program) -> Floats:
    return np.where(np.isfinite(program.row_lower), program.row_lower, program.row_upper)


def in_objective(program: Program) -> Bools:
    """The variables to list in the objective: those with a cost, those in no row, and the last, so that it is never empty."""
    listed = np.ones(len(program.cost), bool)
    listed[program.matrix.indices] = False
    listed[-1] = True
    return listed | (program.cost != 0)
