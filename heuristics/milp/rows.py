"""Inequalities as the separators give them: one by one, or many in a matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints

VIOLATED = 1e-6


class Cut(NamedTuple):
    """Σ coefficients · x[columns] >= lower"""

    columns: Ints
    coefficients: Floats
    lower: float


class Rows(NamedTuple):
    """matrix · x >= rhs"""

    matrix: sparse.csr_array
    rhs: Floats

    @staticmethod
    def none(width: int) -> "Rows":
        return Rows(sparse.csr_array((0, width)), np.zeros(0))

    @staticmethod
    def of(cuts: "Sequence[Cut] | Rows", width: int) -> "Rows":
        """Over `width` variables. A matrix may leave out the last ones."""
        if isinstance(cuts, Rows):
            entries = cuts.matrix.data, cuts.matrix.indices, cuts.matrix.indptr
            return Rows(sparse.csr_array(entries, shape=(len(cuts.rhs), width)), cuts.rhs)
        if not cuts:
            return Rows.none(width)
        columns, coefficients, lower = zip(*cuts)
        entries = np.concatenate(coefficients), np.concatenate(columns), np.cumsum([0, *map(len, columns)])
        matrix = sparse.csr_array(entries, shape=(len(cuts), width))
        matrix.sum_duplicates()
        return Rows(matrix, np.array(lower, float))

    @staticmethod
    def joined(parts: "Sequence[Rows]") -> "Rows":
        matrix = sparse.vstack([part.matrix for part in parts], format="csr")
        return Rows(matrix, np.concatenate([part.rhs for part in parts]))

    def take(self, which: Ints | Bools) -> "Rows":
        return Rows(self.matrix[which], self.rhs[which])

    def slack(self, values: Floats) -> Floats:
        return self.matrix @ values - self.rhs

    def violated(self, values: Floats) -> "Rows":
        return self.take(self.slack(values) < -VIOLATED)

    def distinct(self) -> "Rows":
        """Without repeated rows, which are told by their products with a random vector."""
        weight = np.random.default_rng(0).integers(2**36, size=self.matrix.shape[1]).astype(float)
        return self.take(np.sort(np.unique(self.matrix @ weight + self.rhs, return_index=True)[1]))

    def deepest(self, values: Floats, count: int) -> "Rows":
        """The rows whose hyperplanes are farthest from a point that violates them."""
        norm = np.sqrt(self.matrix.power(2).sum(axis=1)) + 1e-12
        return self.take(np.argsort(self.slack(values) / norm, kind="stable")[:count])
