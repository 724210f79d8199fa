"""Compiles inner loops with numba, and keeps them in a cache."""

from collections.abc import Callable

COMPILE_LISTENERS: list[Callable[[bool], object]] = []
"""Each is called once, as the first loop that is not in the cache is compiled, and told whether there is a cache.

The list stands here so that listening loads no compiler.
"""
