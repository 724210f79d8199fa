"""The one way in for users' text files, and the one way out."""

import codecs
import contextlib
import os
import unicodedata
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ndc.dsl import limits
from ndc.dsl.diagnostics import NdcError, Place, did_you_mean


@dataclass(frozen=True)
class Source:
    """Decoded text with `\\n` line ends, and the name by which messages call it."""

    name: str
    text: str

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def place(self, line: int, column: int = 0, width: int = 1) -> Place:
        text = self.lines[line - 1] if 0 < line <= len(self.lines) else ""
        return Place(self.name, line, column, width, text)


def normalised(text: str) -> str:
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def read_bytes(path: Path, named_at: Place | None = None) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        siblings = os.listdir(path.parent) if path.parent.is_dir() else []
        raise NdcError(f"there is no file '{path}'{did_you_mean(path.name, siblings)}", named_at) from None
    except (OSError, ValueError) as error:
        raise NdcError(f"cannot read '{path}': {getattr(error, 'strerror', error)}", named_at) from None
    if len(data) > limits.FILE_BYTES:
        raise NdcError(f"'{path}' is larger than the limit of {limits.FILE_BYTES >> 20} MiB", named_at)
    return data


def read_source(path: Path, named_at: Place | None = None) -> Source:
    data = read_bytes(path, named_at)
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8"
    try:
        return Source(str(path), normalised(data.decode(encoding)))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise NdcError("this is not UTF-8 text; save the file as UTF-8", Place(str(path), line)) from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path to write to, which takes the place of `path` only once it is complete."""
    if path.exists() and not path.is_file() and not path.is_dir():
        yield path  # A device or a pipe, such as /dev/stdout, must not be replaced.
        return
    check_writable(path)
    target = path.resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}.{target.name[-100:]}")
    try:
        yield scratch
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise NdcError(f"cannot write '{path}': {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def check_writable(path: Path) -> None:
    """Fail now, and not after the work whose result was to go there."""
    folder = path.resolve().parent
    if path.is_dir():
        raise NdcError(f"cannot write '{path}': it is a folder")
    if not folder.is_dir():
        raise NdcError(f"cannot write '{path}': there is no folder '{path.parent}'")
    if not os.access(path if path.exists() and not path.is_file() else folder, os.W_OK):
        raise NdcError(f"cannot write '{path}': permission denied")
