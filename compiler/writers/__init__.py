"""Renders a Program as files. A new format is a module with `write`, and a line in `FORMATS`."""

import importlib
from pathlib import Path
from typing import NamedTuple

from ndc.base.diagnostics import NdcError, listing
from ndc.base.text import check_writable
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


def files_of(path: Path) -> list[Path]:
    """The files that an export to `path` writes. Raises an error if there can be no such export."""
    suffix = _format(path).data_suffix
    paths = [path, path.with_suffix(suffix)] if suffix else [path]
    for each in paths:
        check_writable(each)
    return paths


def write_program(program: Program, path: Path) -> list[Path]:
    """Write a Program that has its fingerprint, in the format that the path's ending names."""
    paths = files_of(path)
    importlib.import_module(f"ndc.compiler.writers.{_format(path).module}").write(program, *paths)
    return paths


def _format(path: Path) -> Format:
    for ending, found in FORMATS.items():
        if path.name.lower().endswith(ending):
            return found
    raise NdcError(f"cannot tell the format of '{path}': its name must end in {listing(FORMATS, 'or')}")
