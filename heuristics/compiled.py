"""The decorators for inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.cpython.unsafe import numbers

Function = TypeVar("Function", bound=Callable[..., Any])

_TIGHT: dict[str, Any] = {"_nrt": False, "fastmath": {"reassoc", "nsz", "contract"}}
_INNER: dict[str, Any] = {
    **_TIGHT,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

# Single instructions, for bit sets. They work only in compiled code.
leading_zeros: Any = numbers.leading_zeros
trailing_zeros: Any = numbers.trailing_zeros


class _Compilations(event.Listener):
    """Counts those under way. A function that is read from the cache is none."""

    under_way = 0

    def on_start(self, _: event.Event) -> None:
        self.under_way += 1

    def on_end(self, _: event.Event) -> None:
        self.under_way -= 1


COMPILATIONS = _Compilations()
event.register("numba:compile", COMPILATIONS)


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk: beside the source, or else in the user's cache.

    The lock of the interpreter is released, so that a worker hears from the others meanwhile. Numba notices
    a change only in the function's own file: after editing one that it calls, delete `__pycache__`.
    """
    return _jit(function)


def tight(function: Function) -> Function:
    """Like `compiled`, for a function that makes no array and returns none.

    It counts no references, which is most of the cost of passing a tuple of arrays, and may add up in any
    order, which lets sums use the processor's vector units.
    """
    return _jit(function, **_TIGHT)


def inner(function: Function) -> Function:
    """Like `tight`, for a function that only compiled code may call. The way in from Python is slow to compile."""
    return numba.njit(**_INNER)(function)


def inlined(function: Function) -> Function:
    """Like `inner`, for a small function in a hot loop."""
    return numba.njit(forceinline=True, **_INNER)(function)


def _jit(function: Function, **settings: Any) -> Any:
    settings |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:
        # No folder can be written to.
        return numba.njit(**settings)(function)
