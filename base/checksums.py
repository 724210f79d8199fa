"""The list of what ndc has written to a folder, by which it tells its own files from those that someone edited.

It is a hidden file in that folder, since a table or a model has no place for a checksum that every reader skips.
"""

import contextlib
import hashlib
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from ndc.base.atomic import scratch_for

LIST_NAME = ".ndc-checksums"


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def listed_in(folder: Path) -> dict[str, str]:
    """The checksum of each file, by name, as ndc wrote it. Empty if the list is missing or damaged."""
    try:
        return dict(json.loads((folder / LIST_NAME).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def enter_in_list(file: Path, digest: str) -> None:
    """Notes that ndc wrote this file. If that fails, the only harm is that the next run must be forced."""
    folder = file.parent
    with contextlib.suppress(OSError), locked(folder), scratch_for(folder / LIST_NAME) as scratch:
        entries = {name: each for name, each in listed_in(folder).items() if os.path.exists(folder / name)}
        scratch.write_text(json.dumps(entries | {file.name: digest}, indent=1, sort_keys=True) + "\n")


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes other runs of ndc wait for their turn in this folder, where the file system has locks."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield
