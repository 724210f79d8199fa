"""Copying in compiled functions that cannot allocate, as numba's own assignment of arrays would."""

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.jit.compiled import inner


@inner
def copy_matrix(source: Floats | Ints | Bools, target: Floats | Ints | Bools) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
