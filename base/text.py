"""Reads users' files: within the size limit, decoded, and with one kind of line end."""

import contextlib
import os
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ndc.base import limits
from ndc.base.decoding import Doubt, decode
from ndc.base.diagnostics import NdcError, Place, did_you_mean, warning

_PACKED = (b"PK\x03\x04", b"\x1f\x8b")


@dataclass(frozen=True)
class Source:
    """Decoded text with `\\n` line ends, and the name by which messages call it."""

    name: str
    text: str
    doubt: Doubt | None = None
    """Set if the code page had to be assumed."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return (warning(*self.doubt),) if self.doubt else ()

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def place(self, line: int, column: int = 0, width: int = 1) -> Place:
        text = self.lines[line - 1] if 0 < line <= len(self.lines) else ""
        return Place(self.name, line, column, width, text)


@contextlib.contextmanager
def blaming_code_pages(sources: Collection[Source]) -> Iterator[None]:
    """Adds the assumed code page to an error about non-ASCII text, since a misread name fails as an unknown one."""
    try:
        yield
    except NdcError as error:
        doubt = next((source.doubt for source in sources if source.doubt), None)
        if doubt is None or (error.cause + (error.place.text if error.place else "")).isascii():
            raise
        raise NdcError(f"{error.cause} (perhaps because of {doubt[1]}: {doubt[0]})", error.place) from None


def normalised(text: str) -> str:
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def read_bytes(path: Path, named_at: Place | None = None, most: int | None = None) -> bytes:
    most = most or limits.FILE_BYTES
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except FileNotFoundError:
        siblings = os.listdir(path.parent) if path.parent.is_dir() and os.access(path.parent, os.R_OK) else []
        for sibling in siblings:
            if normalised(sibling) == normalised(path.name) and path.with_name(sibling).exists():
                return read_bytes(path.with_name(sibling), named_at, most)
        raise NdcError(f"there is no file '{path}'{did_you_mean(path.name, siblings)}", named_at) from None
    except (OSError, ValueError) as error:
        raise NdcError(f"cannot read '{path}': {getattr(error, 'strerror', error)}", named_at) from None
    if len(data) > most:
        raise NdcError(f"'{path}' is larger than the limit of {most >> 20} MiB", named_at)
    return data


def head_of(path: Path) -> str:
    """The first few thousand characters of a text file. Empty if it cannot be read."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return file.read(1 << 14)
    except OSError:
        return ""


def read_source(path: Path, named_at: Place | None = None, encoding: str | None = None) -> Source:
    return source_of(read_bytes(path, named_at), str(path), encoding, named_at is not None)


def source_of(data: bytes, name: str, encoding: str | None, takes_options: bool) -> Source:
    """`takes_options` is true if a spec names the file, so that a message may suggest the `encoding` option."""
    if data.startswith(_PACKED):
        raise NdcError("this is a packed file or a workbook, not text", Place(name, 1))
    text, doubt = decode(data, name, encoding, takes_options)
    text = normalised(text)
    if "\0" in text:
        raise NdcError("this is not a text file", Place(name, text.count("\n", 0, text.index("\0")) + 1))
    return Source(name, text, doubt)
