"""The types of arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


def ints(array: object) -> Ints:
    """A fresh, contiguous copy for a compiled loop: numba compiles anew for a read-only or a strided array."""
    return np.array(array, np.int64, order="C")


def floats(array: object) -> Floats:
    """Like `ints`, in double precision."""
    return np.array(array, np.float64, order="C")
