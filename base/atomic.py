"""Replaces a file in one step, so that a crash or Ctrl-C never leaves half of it."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

SCRATCH_FILES: set[Path] = set()
"""The scratch files that exist now. A signal handler removes them if it must end the process at once."""


@contextlib.contextmanager
def scratch_for(path: Path) -> Iterator[Path]:
    """A hidden file with the ending of `path`. If the block ends well, it takes that file's place, owner and mode."""
    target = path.resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}.{path.name[-50:]}")
    try:
        SCRATCH_FILES.add(scratch)
        # Until it has the permissions of the file that it replaces, only its owner may read it.
        scratch.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        yield scratch
        if target.exists():
            earlier = target.stat()
            if hasattr(os, "chown"):
                with contextlib.suppress(OSError):
                    os.chown(scratch, earlier.st_uid if os.geteuid() == 0 else -1, earlier.st_gid)
            scratch.chmod(earlier.st_mode)
        scratch.replace(target)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
        SCRATCH_FILES.discard(scratch)
