"""The `Program`: a sparse MILP in named families, which every back end renders."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints

Label = tuple[str | int, ...]


@dataclass(frozen=True, eq=False)
class Axis:
    """An index set of a family, such as the links. Each of its labels has one part for each of `columns`."""

    name: str
    columns: tuple[str, ...]
    labels: tuple[Label, ...]

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class Family:
    """Consecutive variables or rows. Member i has position `index[k][i]` on axis k."""

    name: str
    meaning: str
    axes: tuple[Axis, ...]
    index: tuple[Ints, ...]
    first: int
    size: int

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.size)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(column for axis in self.axes for column in axis.columns)

    def labels(self) -> list[Label]:
        labels: list[Label] = [()] * self.size
        for axis, index in zip(self.axes, self.index):
            labels = [label + axis.labels[position] for label, position in zip(labels, index.tolist())]
        return labels


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·x subject to row_lower <= matrix·x <= row_upper and lower <= x <= upper.

    There is no objective constant, and a row is an equation or has one finite side. A family's variables
    are all integer or all continuous. No family is empty, but a row may be.
    """

    variables: tuple[Family, ...]
    rows: tuple[Family, ...]
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    traffic_unit: float = 1.0
    cost_unit: float = 1.0
    """In an export, how much of the spec's traffic and money one unit is."""
    notes: tuple[str, ...] = ()
    """Comments for the head of an exported file."""

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def fixed(self, columns: Any, values: Any) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def with_rows(self, name: str, meaning: str, matrix: Any, lower: Floats) -> "Program":
        """A copy with the rows `matrix·x >= lower` added, as a family whose members are numbered."""
        if not len(lower):
            return self
        numbers = Axis("number", ("number",), tuple((number,) for number in range(len(lower))))
        family = Family(name, meaning, (numbers,), (np.arange(len(lower)),), len(self.row_lower), len(lower))
        return replace(
            self,
            rows=(*self.rows, family),
            matrix=sparse.vstack([self.matrix, sparse.csr_array(matrix)], format="csr"),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, np.full(len(lower), np.inf)]),
        )

    def violation(self, values: Floats) -> float:
        """The most by which `values` miss a row, a bound or a whole number."""
        activity = self.matrix @ values
        misses = [
            self.row_lower - activity,
            activity - self.row_upper,
            self.lower - values,
            values - self.upper,
        ]
        misses.append(np.abs(values - np.round(values))[self.integer])
        return float(max(miss.max(initial=0) for miss in misses))
