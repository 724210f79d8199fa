"""Resources that several links draw on, such as the ports of a node or the fibres of a duct, as the rules define them.

A *resource* is a row on one period's items,  Σ use · (items with a size) <= free + per · (one item that provides it).
That item may call for another in turn, as cards do for chassis. Each item in such a chain is a *provider*, and gives

    the resource's use <= free + per · (the provider's number in service)
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.purchasing.item_rules import LONGEST_CHAIN, ItemRows
from ndc.problem.items import NO_LINK, Items
from ndc.problem.problem import Problem
from ndc.problem.rules import Rule


class Providers(NamedTuple):
    """Each field has an entry for each pair of a resource and an item that provides it."""

    resource: Ints
    item: Ints
    free: Floats
    per: Floats


class Resources(NamedTuple):
    """P counts them."""

    use: sparse.csr_array  # P×I
    limit: Floats  # P: infinite for a resource that has providers
    providers: Providers


def resources_of(problem: Problem, period: int) -> Resources:
    items, (matrix, upper) = problem.items, ItemRows.of(problem)
    own = matrix[:, period * len(items) : (period + 1) * len(items)]
    rows = np.flatnonzero((np.diff(own.indptr) == np.diff(matrix.indptr)) & (np.diff(own.indptr) > 0))
    entries, upper = own[rows].tocoo(), upper[rows]
    (row, item), coefficient = entries.coords, entries.data
    is_resource, has_one_provider = _kinds_of_rows(items, row, item, coefficient, len(rows))
    provider, per = np.zeros(len(rows), np.int64), np.zeros(len(rows))
    provides = coefficient < 0
    provider[row[provides]], per[row[provides]] = item[provides], -coefficient[provides]
    resource = np.cumsum(is_resource) - 1
    is_use = is_resource[row] & (coefficient > 0) & (items.size[item] > 0)
    use = sparse.csr_array(
        (coefficient[is_use], (resource[row[is_use]], item[is_use])), (is_resource.sum(), len(items))
    )
    first = is_resource & has_one_provider
    chain = [Providers(resource[first], provider[first], upper[first], per[first])]
    # For each item, an entry of a row in which it calls for another.
    calls = np.flatnonzero((coefficient > 0) & has_one_provider[row])
    call_of = np.full(len(items), -1)
    call_of[item[calls]] = calls
    while len(chain) < LONGEST_CHAIN and (goes_on := call_of[chain[-1].item] >= 0).any():
        call = call_of[chain[-1].item[goes_on]]
        factor, free = chain[-1].per[goes_on] / coefficient[call], chain[-1].free[goes_on]
        called = row[call]
        chain.append(
            Providers(
                chain[-1].resource[goes_on],
                provider[called],
                free + factor * upper[called],
                factor * per[called],
            )
        )
    limit = np.where(has_one_provider, np.inf, upper)[is_resource]
    return Resources(use, limit, Providers._make(map(np.concatenate, zip(*chain))))


def is_resource(problem: Problem, rule: Rule) -> Bools:
    """R: the rule's rows that `resources_of` makes resources of."""
    if rule.terms.keys() != {"in_service"} or rule.spend.any():
        return np.zeros(len(rule.upper), bool)
    row, item, coefficient, _ = rule.terms["in_service"]
    return _kinds_of_rows(problem.items, row, item, coefficient, len(rule.upper))[0] & (rule.period >= 0)


def _kinds_of_rows(
    items: Items, row: Ints, item: Ints, coefficient: Floats, count: int
) -> tuple[Bools, Bools]:
    """Which rows are resources, and which have just one item that helps to keep them, which belongs to no link."""

    def entries(chosen: Bools) -> Ints:
        return np.bincount(row[chosen], minlength=count)

    helpers = entries(coefficient < 0)
    has_one_provider = (helpers == 1) & (entries((coefficient < 0) & (items.link[item] == NO_LINK)) == 1)
    is_use = (coefficient > 0) & (items.size[item] > 0)
    some_link = np.zeros(count, np.int64)
    some_link[row[is_use]] = items.link[item[is_use]]
    is_shared = entries(is_use & (items.link[item] != some_link[row])) > 0
    return (has_one_provider & (entries(is_use) > 0)) | ((helpers == 0) & is_shared), has_one_provider
