"""Rows of whole numbers with different lengths, in two flat arrays: how paths are stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Ragged:
    start: NDArray[Any]  # one more than there are rows
    values: NDArray[Any]

    @staticmethod
    def of(rows: Sequence[Sequence[int]]) -> "Ragged":
        values = np.fromiter(chain.from_iterable(rows), np.int64)
        return Ragged.with_lengths(np.fromiter(map(len, rows), np.int64), values)

    @staticmethod
    def with_lengths(lengths: NDArray[Any], values: NDArray[Any]) -> "Ragged":
        return Ragged(np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]), values)

    @staticmethod
    def grouping(keys: NDArray[Any], key_count: int) -> "Ragged":
        """Row k holds the positions at which `keys` is k."""
        return Ragged.with_lengths(np.bincount(keys, minlength=key_count), np.argsort(keys, kind="stable"))

    @staticmethod
    def joined(parts: Sequence["Ragged"]) -> "Ragged":
        # One subtraction for all parts, of which there may be thousands; the seams are then cut out.
        starts = [part.start for part in parts]
        seams = np.cumsum([len(start) for start in starts[:-1]], dtype=np.int64) - 1
        lengths = np.delete(np.diff(np.concatenate(starts)), seams)
        return Ragged.with_lengths(lengths, np.concatenate([part.values for part in parts]))

    def __len__(self) -> int:
        return len(self.start) - 1

    def __getitem__(self, row: int) -> NDArray[Any]:
        return self.values[self.start[row] : self.start[row + 1]]

    @property
    def lengths(self) -> NDArray[Any]:
        return np.diff(self.start)

    @property
    def row_of_value(self) -> NDArray[Any]:
        return np.repeat(np.arange(len(self)), self.lengths)

    def take(self, rows: NDArray[Any]) -> "Ragged":
        lengths = self.lengths[rows]
        offset = np.repeat(self.start[:-1][rows] - (np.cumsum(lengths) - lengths), lengths)
        return Ragged.with_lengths(lengths, self.values[np.arange(len(offset)) + offset])

    def sums(self, weight: NDArray[Any]) -> NDArray[Any]:
        """For each row, the sum of `weight` at its values."""
        return np.bincount(self.row_of_value, weight[self.values], len(self))

    def set_keys(self, value_count: int) -> NDArray[Any]:
        """For each row, a sum of random numbers for its values. A simple path is its set of arcs, so this tells paths apart."""
        return np.diff(np.append(0, np.cumsum(_random_keys(value_count)[self.values]))[self.start])

    def lists(self) -> list[list[int]]:
        values = self.values.tolist()
        return [values[first:last] for first, last in pairwise(self.start.tolist())]

    def as_bytes(self) -> list[bytes]:
        """Each row as 32-bit integers, to serve as a key."""
        data = self.values.astype(np.int32).tobytes()
        return [data[first:last] for first, last in pairwise((4 * self.start).tolist())]


@lru_cache(maxsize=1)
def _random_keys(count: int) -> NDArray[Any]:
    return np.random.default_rng(0).integers(2**62, size=count)
