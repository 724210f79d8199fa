"""Specs in which only connection matters: Steiner trees and forests."""

from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Bools, Floats, Ints, Kind, Problem


class Connectivity(NamedTuple):
    weight: Floats  # L: what it costs to use a link at all, infinite if it cannot be used
    fixed_cost: float
    group: Ints  # N: terminals of one group must be connected; -1 for other nodes

    @property
    def is_tree(self) -> bool:
        return bool(self.group.max() == 0)

    @property
    def is_terminal(self) -> Bools:
        return self.group >= 0


def connectivity_obstacle(problem: Problem) -> str | None:
    links, supply = problem.links, problem.nodes.supply[:, 0]
    if (
        len(problem.periods) > 1
        or problem.survive
        or links.failed.any()
        or (links.kind == Kind.DIRECTED).any()
    ):
        return "it needs one period, and links that are not directed and never fail"
    if (np.minimum((supply > 0).sum(axis=1), (supply < 0).sum(axis=1)) > 1).any():
        return "a scenario has several sources and several sinks"
    total, size = supply.clip(min=0).sum(axis=1).max(), links.module_size
    one_is_enough = (links.capacity[0] == 0) & ((size == 0) | (size >= total)).all(axis=1)
    return (
        None
        if (one_is_enough | (links.capacity[0] >= total)).all()
        else "a link can be too small for a scenario"
    )


def connectivity_of(problem: Problem) -> Connectivity:
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    links = problem.links
    module = np.where(links.module_size > 0, links.module_cost[0], np.inf).min(axis=1, initial=np.inf)
    weight = np.where(links.capacity[0] > 0, 0, module) + links.open_cost[0] * ~links.always_open[0]
    takes_part = sparse.csr_array(problem.nodes.supply[:, 0] != 0)
    label = connected_components(
        sparse.block_array([[None, takes_part.T], [takes_part, None]]), directed=False
    )[1]
    terminals, group = np.unique(takes_part.indices), np.full(takes_part.shape[1], -1)
    group[terminals] = np.unique(label[terminals], return_inverse=True)[1]
    fixed_cost = float(links.open_cost[0] @ links.always_open[0])
    return Connectivity(np.where(links.most_installed[0] > 0, weight, np.inf), fixed_cost, group)
