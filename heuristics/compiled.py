"""The decorator for inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk: beside the source, or else in the user's cache.

    The lock of the interpreter is released, so that a worker hears from the others meanwhile. Numba notices
    a change only in the function's own file: after editing one that it calls, delete `__pycache__`.
    """
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:
        # No folder can be written to.
        return numba.njit(**settings)(function)
