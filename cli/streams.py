"""Standard output and error that survive a failed write, so that a closed pipe or a full disk costs no result."""

import io
import os
from typing import Any, TextIO


class _Outlet(io.FileIO):
    """A file that remembers its first failed write, and drops all that follows."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
            except KeyboardInterrupt:
                # A reader that has stalled must not hold up the exit too.
                self.failure = InterruptedError()
                raise
        return len(data)


def forgiving(stream: TextIO | None) -> Any:
    """A replacement for a standard stream. None stands for one that was closed before ndc started."""
    if isinstance(stream, io.TextIOWrapper) and stream.isatty():
        # A Windows console is no plain file.
        stream.reconfigure(errors="backslashreplace")
        return stream
    outlet = _Outlet(stream.fileno() if stream else os.open(os.devnull, os.O_RDONLY), "w", closefd=False)
    encoding = stream.encoding if stream else "utf-8"
    return io.TextIOWrapper(io.BufferedWriter(outlet), encoding, "backslashreplace", line_buffering=True)


def failure_of(stream: Any) -> OSError | None:
    """Why something that was written to a `forgiving` stream did not arrive, if so."""
    stream.flush()
    return getattr(getattr(stream.buffer, "raw", None), "failure", None)
