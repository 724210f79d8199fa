"""Renders a Program as files. A new format is a module with `write`, and a line in `FORMATS`."""

import importlib
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ndc.base.diagnostics import NdcError, listing
from ndc.base.outputs import Guard, OutputFile
from ndc.compiler.program import Program


class Format(NamedTuple):
    module: str
    data_suffix: str | None = None
    """The ending of a second file that holds the model's numbers, if the format has one."""


FORMATS = {
    ".lp": Format("lp"),
    ".mps": Format("mps"),
    ".lp.gz": Format("lp"),
    ".mps.gz": Format("mps"),
    ".mod": Format("ampl", ".dat"),
    ".py": Format("pyomo", ".data.json"),
}


def files_of(path: Path, guard: Guard = Guard()) -> list[OutputFile]:  # noqa: B008
    """The files of an export to `path`: the model, and its data if the format keeps that apart."""
    suffix = _format(path).data_suffix
    return [OutputFile(each, guard) for each in ([path, path.with_suffix(suffix)] if suffix else [path])]


def write_program(program: Program, files: Sequence[OutputFile]) -> None:
    """Write a Program that has its fingerprint, in the format that the first file's ending names."""
    writer = importlib.import_module(f"ndc.compiler.writers.{_format(files[0].path).module}")
    with ExitStack() as stack:
        writer.write(program, *(stack.enter_context(file.writing()) for file in files))


def _format(path: Path) -> Format:
    for ending, found in FORMATS.items():
        if path.name.lower().endswith(ending):
            return found
    raise NdcError(f"cannot tell the format of '{path}': its name must end in {listing(FORMATS, 'or')}")
