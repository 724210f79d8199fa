"""Compiled routines that several families of methods share."""

from collections.abc import Callable

COMPILE_LISTENERS: list[Callable[[], object]] = []
"""Each is called once, when the first loop that is not in the cache is about to be compiled. Listening loads no compiler."""
