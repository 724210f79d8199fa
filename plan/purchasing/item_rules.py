"""What the rules say of items, found without a solver: how many there can be, and which others they call for."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.problem.items import NO_LINK
from ndc.problem.problem import Problem

LONGEST_CHAIN = 6
"""Of items that call for each other, as ports do for cards and cards for chassis."""
_ROUNDING = 1e-9


class ItemRows(NamedTuple):
    """Rows  matrix · x <= upper  on numbers x of items in service."""

    matrix: sparse.csr_array
    upper: Floats

    @staticmethod
    def of(problem: Problem) -> "ItemRows":
        """The rules that count nothing else. The numbers are T×I, flattened."""
        width = problem.items.at_most.size
        matrices, uppers = [sparse.csr_array((0, width))], list[Floats]([np.zeros(0)])
        for rule in problem.rules:
            if rule.terms.keys() == {"in_service"} and not rule.spend.any():
                row, item, coefficient, period = rule.terms["in_service"]
                entries = coefficient, (row, period * len(problem.items) + item)
                matrix = sparse.csr_array(entries, shape=(len(rule.upper), width))
                matrices += [matrix, -matrix[np.isfinite(rule.lower)]]
                uppers += [rule.upper, -rule.lower[np.isfinite(rule.lower)]]
        return ItemRows(sparse.vstack(matrices, format="csr"), np.concatenate(uppers))


def most_in_service(problem: Problem) -> Floats:
    """T×I: the most of each item that its own limits and the rules allow, if all others are as helpful as can be."""
    items, (matrix, upper) = problem.items, ItemRows.of(problem)
    most, entries = items.most_in_service.ravel().copy(), matrix.tocoo()
    (row, column), is_limited = entries.coords, entries.data > 0
    is_whole = np.tile(~items.continuous, len(problem.periods))
    for _ in range(LONGEST_CHAIN if len(upper) else 0):
        room = upper - np.bincount(row[~is_limited], (entries.data * most[column])[~is_limited], len(upper))
        np.minimum.at(most, column[is_limited], (room[row] / entries.data)[is_limited].clip(min=0))
        most = np.where(is_whole, np.floor(most * (1 + _ROUNDING)), most)
    return most.reshape(items.at_most.shape)


def raised(
    numbers: Floats, entries: sparse.coo_array, excess: Floats, most: Floats, price: Floats, is_whole: Bools
) -> Floats:
    """The numbers, with each row's `excess` made up for by the cheapest of its items that can still be raised."""
    row, column = entries.coords
    helps = np.flatnonzero((entries.data < 0) & (excess[row] > 0) & (numbers[column] < most[column]))
    helps = helps[np.argsort(price[column[helps]] / -entries.data[helps], kind="stable")]
    helps = helps[np.unique(row[helps], return_index=True)[1]]
    lacking, column = excess[row[helps]] / -entries.data[helps], column[helps]
    lacking = np.where(is_whole[column], np.ceil(lacking * (1 - _ROUNDING)), lacking)
    result = numbers.copy()
    np.maximum.at(result, column, np.minimum(numbers[column] + lacking, most[column]))
    return result


class OwnRules(NamedTuple):
    """The rows that concern the items of one link in one period alone, such as one speed in a bundle."""

    item: Ints  # J
    matrix: Floats  # rows × J
    upper: Floats
    most: Floats  # J: up to which an item without a size may be raised; 0 for the others

    def completed(self, numbers: Floats) -> tuple[Floats, Bools]:
        """For K×J numbers: the same with the items without a size that they call for, and whether they keep the rows."""
        numbers = numbers.copy()
        for row, upper in zip(self.matrix, self.upper):
            for helper in np.flatnonzero((row < 0) & (self.most > 0)):
                lacking = np.ceil((numbers @ row - upper) / -row[helper] * (1 - _ROUNDING)).clip(min=0)
                numbers[:, helper] = np.minimum(numbers[:, helper] + lacking, self.most[helper])
        slack = _ROUNDING * (np.abs(self.upper) + numbers @ np.abs(self.matrix.T))
        return numbers, np.asarray((numbers @ self.matrix.T <= self.upper + slack).all(axis=1))


def own_rules(problem: Problem, most: Floats) -> dict[tuple[int, int], OwnRules]:
    """By period and link, for the links that have any. `most` is T×I."""
    items, (matrix, upper) = problem.items, ItemRows.of(problem)
    rows_of = defaultdict(list)
    for row in np.flatnonzero(np.diff(matrix.indptr) > 1).tolist():
        periods, item = np.divmod(matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]], len(items))
        cells = set(zip(periods.tolist(), items.link[item].tolist()))
        if len(cells) == 1 and items.link[item[0]] != NO_LINK:
            rows_of[cells.pop()].append(row)
    found, on_links = {}, items.on_links(len(problem.links.names))
    for (period, link), rows in rows_of.items():
        item = on_links[link][on_links[link] >= 0]
        own = matrix[rows][:, period * len(items) + item].toarray()
        found[period, link] = OwnRules(
            item, own, upper[rows], np.where(items.size[item] > 0, 0, most[period, item])
        )
    return found
