"""Writes users' files. Unless forced, ndc replaces only a file that it wrote and that nobody has changed since."""

import contextlib
import os
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ndc.base import audience
from ndc.base.atomic import scratch_for
from ndc.base.checksums import checksum, enter_in_list, listed_in
from ndc.base.diagnostics import NdcError
from ndc.base.text import head_of

Objection = Callable[[Path], str | None]
"""Says why the content of an existing file must be kept, or gives None if it may be replaced."""

EDITED = "it has been changed since ndc wrote it"
FOREIGN = "it exists, and is not known to be this command's earlier output"


def unless_unedited(path: Path) -> str | None:
    """Objects unless the file matches its entry in the folder's list of checksums."""
    target = path.resolve()
    written = listed_in(target.parent).get(target.name)
    return FOREIGN if written is None else EDITED if written != checksum(target) else None


def unless_table_of(*first_columns: str) -> Objection:
    """Also objects to a table with other columns: one command's table must not replace another's."""
    header = ",".join(first_columns)
    return lambda path: unless_unedited(path) or (None if head_of(path).startswith(header) else FOREIGN)


def refusal(path: Path, reason: str) -> NdcError:
    remedy = f"choose another name, or replace it with {audience.force_remedy()}"
    return NdcError(f"cannot write '{path}': {reason}; {remedy}")


@dataclass(frozen=True)
class Guard:
    """What holds for all outputs of one command."""

    inputs: tuple[Path, ...] = ()
    """The files that the command reads. A folder stands for the files in it."""
    force: bool = False
    """Whether the user allows any file to be replaced."""

    def reads(self, path: Path) -> bool:
        """Whether `path` is an input, also through a symbolic or a hard link."""
        files = (each for given in self.inputs for each in (given.iterdir() if given.is_dir() else [given]))
        return path.exists() and any(file.exists() and path.samefile(file) for file in files)


@dataclass
class OutputFile:
    """A file that a command will write, once or several times.

    Making it raises NdcError if the file may not be replaced. So make all of a command's outputs before its work
    begins: a refusal then costs no time, and leaves nothing half done.
    """

    path: Path
    guard: Guard = Guard()
    objection: Objection = unless_unedited
    is_listed: bool = True
    """Whether the file enters its folder's list of checksums. One that holds its own checksum need not."""

    def __post_init__(self) -> None:
        self._approved: tuple[int, ...] | None = None
        self.check()

    def check(self) -> bool:
        """Raises NdcError if the file may not be written now. Returns whether it has changed since the last look."""
        path = self.path
        _require_writable(path)
        if (version := _version(path)) == self._approved:
            return False
        if not self.guard.force and path.is_file() and (reason := self._reason_to_keep()):
            raise refusal(path, reason)
        self._approved = version
        return True

    @contextlib.contextmanager
    def writing(self) -> Iterator[Path]:
        """The one way to write a user's file: gives a scratch path, which replaces the file once it is complete."""
        path = self.path
        try:
            self.check()
            if _is_device(path):
                yield path
                return
            with scratch_for(path) as scratch:
                yield scratch
                digest = checksum(scratch) if self.is_listed else None
                # A large file takes a while to write, and the user may have saved something there meanwhile.
                self.check()
                written = scratch.stat()
            self._approved = written.st_ino, written.st_size, written.st_mtime_ns, path.stat().st_mode
            if digest:
                enter_in_list(path.resolve(), digest)
        except OSError as error:
            raise NdcError(f"cannot write '{path}': {error.strerror}") from None

    def write(self, content: str | bytes) -> None:
        with self.writing() as scratch:
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)

    def _reason_to_keep(self) -> str | None:
        path = self.path
        if self.guard.reads(path):
            return "it is an input of this command"
        # The mode counts for root too, whom the system would let write.
        if not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
            return "it is read-only"
        try:
            return self.objection(path) if path.stat().st_size else None
        except OSError as error:
            return f"it cannot be read ({error.strerror})"


def _is_device(path: Path) -> bool:
    """A device or a pipe, such as /dev/stdout, is written to and never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _version(path: Path) -> tuple[int, ...] | None:
    """Changes whenever the file, or its permissions, do. None if there is no file."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_mode


def _require_writable(path: Path) -> None:
    folder = path.resolve().parent
    if path.is_dir():
        raise NdcError(f"cannot write '{path}': it is a folder")
    if not folder.is_dir():
        raise NdcError(f"cannot write '{path}': there is no folder '{path.parent}'")
    if not os.access(path if _is_device(path) else folder, os.W_OK):
        raise NdcError(f"cannot write '{path}': permission denied")
