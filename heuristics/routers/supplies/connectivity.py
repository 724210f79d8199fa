"""Specs in which only connection matters: Steiner trees and forests."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.purchasing.rates import unit_rates
from ndc.problem.network import Kind
from ndc.problem.problem import Problem


class Connectivity(NamedTuple):
    weight: Floats  # L: what it costs to use a link at all, infinite if it cannot be used
    fixed_cost: float  # of the links that are always open
    group: Ints  # N: as `groups_of` gives them


def connectivity_obstacle(problem: Problem) -> str | None:
    """Why more than connection matters, or None."""
    links, supply = problem.links, problem.nodes.supply[:, 0]
    is_directed = (links.kind == Kind.DIRECTED).any()
    if len(problem.periods) > 1 or problem.survive or links.failed.any() or is_directed:
        return "it needs one period, and links that are not directed and never fail"
    if not _has_one_source_or_sink(supply).all():
        return "a scenario has several sources and several sinks"
    total, size = supply.clip(min=0).sum(axis=1).max(), links.module_size
    one_is_enough = (links.capacity[0] == 0) & ((size == 0) | (size >= total)).all(axis=1)
    if not (one_is_enough | (links.capacity[0] >= total)).all():
        return "a link can be too small for a scenario"
    return None


def connectivity_of(problem: Problem) -> Connectivity:
    links, total = problem.links, problem.nodes.supply[:, 0].clip(min=0).sum(axis=1).max()
    purchase = np.where(links.capacity[0] > 0, 0, total * unit_rates(links, total)[0])
    opening, always_open = links.open_cost[0], links.always_open[0]
    weight = np.where(links.most_installed[0] > 0, purchase + opening * ~always_open, np.inf)
    return Connectivity(weight, float(opening @ always_open), groups_of(problem, 0))


def groups_of(problem: Problem, period: int) -> Ints:
    """N: numbers the sets of two or more nodes that every design connects, and is -1 for the other nodes.

    A demand ties its ends together, and a scenario with one source or one sink all its terminals.
    """
    # Late, because the catalogue imports this file.
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    supply, demands, count = problem.nodes.supply[:, period], problem.demands, len(problem.nodes.names)
    supply = supply[_has_one_source_or_sink(supply)]
    (scenario, node), present = np.nonzero(supply), demands.volume[:, period].any(axis=0)
    first = (supply != 0).argmax(axis=1)[scenario]
    ends = np.append(first, demands.source[present]), np.append(node, demands.target[present])
    ties = sparse.csr_array((np.ones(len(ends[0])), ends), (count, count))
    _, label = connected_components(ties, directed=False)
    is_terminal, group = np.bincount(label)[label] > 1, np.full(count, -1)
    group[is_terminal] = np.unique(label[is_terminal], return_inverse=True)[1]
    return group


def _has_one_source_or_sink(supply: Floats) -> Bools:
    """For each scenario's row of supplies. One without any counts too."""
    return np.minimum((supply > 0).sum(axis=1), (supply < 0).sum(axis=1)) <= 1
