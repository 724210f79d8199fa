"""Where the library's warnings and notes go. It never prints: a program reads the log, and the command line listens."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import singledispatch
from typing import NamedTuple

_LOG = logging.getLogger("ndc")
_LOG.addHandler(logging.NullHandler())


class Audience(NamedTuple):
    """The callbacks of a front end, such as the command line."""

    warn: Callable[[Sequence[str]], object] = lambda warnings: None
    """Is called with warnings about the input before the work begins, and may raise to prevent it."""
    note: Callable[[str], object] = lambda text: None
    """Is called with each line of information, such as the files that were written."""
    force: str = "force=True"
    """How its user allows a file to be replaced, for error messages."""


_NOBODY = Audience()
_CURRENT = ContextVar("audience", default=_NOBODY)


@contextmanager
def addressing(audience: Audience) -> Iterator[None]:
    """Within this context, warnings and notes go to `audience` as well as to the log."""
    token = _CURRENT.set(audience)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def is_listening() -> bool:
    """Whether a front end shows the warnings."""
    return _CURRENT.get() is not _NOBODY


def log(warnings: Sequence[str]) -> None:
    for text in warnings:
        _LOG.warning("%s", text)


def warn(warnings: Sequence[str]) -> None:
    """Reports warnings about the input. Under `--strict` the command line raises here."""
    log(warnings)
    _CURRENT.get().warn(warnings)


def note(text: str) -> None:
    _LOG.info("%s", text)
    _CURRENT.get().note(text)


def force_remedy() -> str:
    return _CURRENT.get().force


@singledispatch
def as_html(result: object) -> str | None:
    """A result as a notebook shows it. The API registers the drawings, which lie in a higher layer."""
    return None
