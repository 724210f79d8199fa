"""The decorators for the very innermost loops."""

from typing import Any

import numba

from ndc.heuristics.compiled import Function, compiled

_TIGHT: dict[str, Any] = {"_nrt": False, "fastmath": {"reassoc", "nsz", "contract"}, "no_cfunc_wrapper": True}


def tight(function: Function) -> Function:
    """Like `compiled`, for a function that makes no array and returns none.

    It counts no references, which is most of the cost of passing a tuple of arrays, and may add up in any
    order, which lets sums use the processor's vector units.
    """
    dispatcher = compiled(function)
    # With NUMBA_DISABLE_JIT there is no dispatcher.
    getattr(dispatcher, "targetoptions", {}).update(_TIGHT)
    return dispatcher


def inner(function: Function) -> Function:
    """Like `tight`, for a function that only compiled code may call. The way in from Python is slow to compile."""
    return numba.njit(error_model="numpy", no_cpython_wrapper=True, **_TIGHT)(function)
