"""The decorators for inner loops."""

import contextlib
import hashlib
import pickle
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import caching, event, serialize
from numba.core.dispatcher import Dispatcher
from numba.cpython.unsafe import numbers

from ndc.base.jit import COMPILE_LISTENERS
from ndc.base.jit.linking import LinkedOnly

Function = TypeVar("Function", bound=Callable[..., Any])

_TIGHT: dict[str, Any] = {"_nrt": False, "fastmath": {"reassoc", "nsz", "contract"}}
_INNER: dict[str, Any] = {
    **_TIGHT,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": LinkedOnly,
}

NONE: Any = np.int64(-1)
ZERO: Any = np.int64(0)
"""As arguments in compiled code. For a plain constant, numba would compile the function once more."""

# Single instructions, for bit sets. They work only in compiled code.
leading_zeros: Any = numbers.leading_zeros
trailing_zeros: Any = numbers.trailing_zeros


class _Announcer(event.Listener):
    def on_start(self, compilation: event.Event) -> None:
        while COMPILE_LISTENERS:
            COMPILE_LISTENERS.pop()(isinstance(compilation.data["dispatcher"]._cache, _MendingCache))

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk: beside the source, or else in the user's cache.

    The lock of the interpreter is released, so that a worker hears from the others meanwhile. Inside, use no nested
    functions: in inlining one, numba drops stores to arrays that it wrongly takes for unused.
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


@cache
def _digest(module_name: str) -> str:
    """Of a module's source, and of that of the modules whose compiled functions or tuples it has imported."""
    module, digest = sys.modules[module_name], hashlib.sha256()
    digest.update(Path(module.__file__ or "").read_bytes())
    used = {
        value.__name__ if isinstance(value, ModuleType) else value.__module__
        for value in vars(module).values()
        if isinstance(value, ModuleType | Dispatcher)
        or (isinstance(value, type) and issubclass(value, tuple))
    }
    folder = ".".join(module_name.split(".")[:2])
    for name in sorted(
        name for name in used - {module_name} if name.startswith((f"{folder}.", "ndc.plan.tree"))
    ):
        digest.update(_digest(name).encode())
    return digest.hexdigest()[:8]


class _Packing(caching.CompileResultCacheImpl):
    """Compresses machine code for the sake of zlib's checksum: damaged code could crash, or compute nonsense."""

    def reduce(self, result: Any) -> bytes:
        return zlib.compress(serialize.dumps(super().reduce(result)), 1)

    def rebuild(self, target_context: Any, payload: bytes) -> Any:
        return super().rebuild(target_context, pickle.loads(zlib.decompress(payload)))


class _MendingCache(caching.FunctionCache):
    """Takes a damaged entry for a missing one, so that the function is compiled and stored again."""

    _impl_class = _Packing

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # A full disk, or a damaged index that cannot be replaced, costs only the next run's time.
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _jit(function: Function, **settings: Any) -> Any:
    settings |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # Numba names its cache after the function, and would notice a change only in the function's own file.
    function.__qualname__ += f"_{_digest(function.__module__)}"
    dispatcher: Any = numba.njit(**settings)(function)
    # There is no cache if no folder can be written to.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _MendingCache(function)
    return dispatcher
