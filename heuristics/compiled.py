"""The decorators for inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk: beside the source, or else in the user's cache.

    The lock of the interpreter is released, so that a worker hears from the others meanwhile. Numba notices
    a change only in the function's own file: after editing one that it calls, delete `__pycache__`.
    """
    return _jit(function)


def compiled_lean(function: Function) -> Function:
    """For a function that allocates and returns no array. Without reference counts, tuples of arrays pass freely."""
    return _jit(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Like `compiled_lean`, for a small function in a hot loop."""
    return _jit(function, _nrt=False, forceinline=True)


def _jit(function: Function, **settings: Any) -> Any:
    settings |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:
        # No folder can be written to.
        return numba.njit(**settings)(function)
