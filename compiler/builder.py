"""Collects families of variables and rows as arrays, and assembles the `Program`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Ints
from ndc.compiler.program import Axis, Family, Program

ABSENT = -1
"""The number of a variable or row that does not exist."""

Members = Bools | tuple[Ints, ...]
"""Which members a family has: a mask over its axes, or for each axis a list of positions."""


class _Families:
    def __init__(self, property_count: int) -> None:
        self.families: list[Family] = []
        self.count = 0
        self._properties: list[list[Any]] = [[np.zeros(0)] for _ in range(property_count)]

    def add(self, name: str, meaning: str, axes: Sequence[Axis], members: Members, *properties: Any) -> Ints:
        numbers: Ints
        if isinstance(members, tuple):
            index, size = members, len(members[0])
            numbers = self.count + np.arange(size)
            values = [np.broadcast_to(value, size) for value in properties]
        else:
            mask = np.broadcast_to(members, [len(axis) for axis in axes])
            index, size = np.nonzero(mask) if axes else (), int(np.count_nonzero(mask))
            numbers = np.full(mask.shape, ABSENT)
            numbers[mask] = self.count + np.arange(size)
            values = [np.broadcast_to(value, mask.shape)[mask] for value in properties]
        if size:
            positions = tuple(part.astype(np.int32) for part in index)
            self.families.append(Family(name, meaning, tuple(axes), positions, self.count, size))
            self.count += size
            for collected, value in zip(self._properties, values):
                collected.append(value)
        return numbers

    def properties(self) -> list[Any]:
        return [np.concatenate(collected, dtype=float) for collected in self._properties]


class Builder:
    """Collects a model. A *family* is a named, indexed set of variables or of rows.

    `variables` and `rows` add one, and return its members' numbers. For a mask, these have the mask's shape, with
    ABSENT where it is false. For lists of positions, they are a list.
    """

    def __init__(self) -> None:
        self._variables = _Families(3)
        self._rows = _Families(2)
        self._entries: list[tuple[Any, ...]] = []
        self._costs: list[tuple[Any, ...]] = []

    def variables(
        self,
        name: str,
        meaning: str,
        axes: Sequence[Axis],
        members: Members,
        *,
        lower: Any = 0.0,
        upper: Any = np.inf,
        integer: bool = False,
    ) -> Ints:
        return self._variables.add(name, meaning, axes, members, lower, upper, integer)

    def rows(
        self,
        name: str,
        meaning: str,
        axes: Sequence[Axis],
        members: Members,
        *,
        lower: Any = -np.inf,
        upper: Any = np.inf,
    ) -> Ints:
        return self._rows.add(name, meaning, axes, members, lower, upper)

    def add(self, rows: Any, columns: Any, coefficients: Any = 1.0) -> None:
        """Add terms to rows. The arguments broadcast; absent rows and variables are passed over."""
        self._entries.append(present_terms(rows, columns, coefficients))

    def charge(self, columns: Any, costs: Any) -> None:
        """Add terms to the objective."""
        self._costs.append(present_terms(0, columns, costs))

    def program(self) -> Program:
        shape = self._rows.count, self._variables.count
        row, column, coefficient = joined_terms(self._entries)
        self._entries.clear()
        matrix = sparse.csr_array((coefficient, (row, column)), shape=shape)
        matrix.eliminate_zeros()
        _, charged, costs = joined_terms(self._costs)
        lower, upper, integer = self._variables.properties()
        row_lower, row_upper = self._rows.properties()
        return Program(
            variables=tuple(self._variables.families),
            rows=tuple(self._rows.families),
            cost=np.bincount(charged, costs, shape[1]).astype(float),
            lower=lower,
            upper=upper,
            integer=integer > 0,
            matrix=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
        )


def present_terms(rows: Any, columns: Any, coefficients: Any) -> tuple[Any, ...]:
    """Broadcasts terms to flat arrays, without those whose row or variable is absent, or whose coefficient is 0."""
    rows, columns, coefficients = np.broadcast_arrays(rows, columns, coefficients)
    present = (rows != ABSENT) & (columns != ABSENT) & (coefficients != 0)
    return (
        rows[present].astype(np.int32),
        columns[present].astype(np.int32),
        coefficients[present].astype(float),
    )


def joined_terms(terms: Sequence[tuple[Any, ...]]) -> list[Any]:
    return [np.concatenate(part) for part in zip(present_terms(ABSENT, 0, 0.0), *terms)]


def put(values: Any, columns: Any, amounts: Any) -> None:
    """Set the variables `columns` to `amounts` in a solution's `values`, passing over absent ones."""
    values[columns[columns != ABSENT]] = np.broadcast_to(amounts, columns.shape)[columns != ABSENT]


def get(values: Any, columns: Any) -> Any:
    """The variables' values, 0 for absent ones."""
    return np.where(columns != ABSENT, values[columns], 0)
