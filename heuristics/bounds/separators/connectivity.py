"""Partition inequalities: where the demands tie k parts of the network together, k - 1 links between them are used.

A used link is open, and has a capacity of its own or a module. In the row, each link counts by its `open` or by
its number of modules, whichever the solution has less of.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Floats
from ndc.compiler.builder import ABSENT, get
from ndc.compiler.formulation import Formulation
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.milp.variables import capacity_terms
from ndc.problem.problem import Situation

_LEAST_VIOLATION = 1e-3


def partition_cuts(
    formulation: Formulation, situation: Situation, values: Floats, rng: np.random.Generator
) -> list[Cut]:
    """Contract the links that are built most, one by one, and keep the most violated partition on the way."""
    problem = formulation.problem
    links, demands, nodes = problem.links, problem.demands, len(problem.nodes.names)
    least = demands.volume[situation.when]
    if problem.uncertainty is not None:
        # A demand that a band takes to 0 may need no capacity at all.
        least = least + problem.uncertainty.fall[situation.when]
    present = least * problem.carried(situation) > 0
    ties = sparse.csr_array(
        (np.ones(present.sum()), (demands.source[present], demands.target[present])), (nodes, nodes)
    )
    group = csgraph.connected_components(ties, directed=False)[1]
    terminal = group == np.bincount(group).argmax()

    columns = capacity_terms(formulation, situation.period).columns
    by_opening = ~formulation.design.needs_a_whole_unit[situation.period] | (
        values[columns[:, 0]] < get(values, columns[:, 1:]).sum(axis=1)
    )
    columns[by_opening, 1:] = columns[~by_opening, 0] = columns[~problem.working(situation)] = ABSENT
    built = get(values, columns).sum(axis=1)
    if np.count_nonzero((built > 1e-6) & (built < 1 - 1e-6)) < 2:
        return []
    part, best, best_violation = np.arange(nodes), [], _LEAST_VIOLATION
    for link in np.argsort(-built - rng.normal(0, 0.05, len(built))):
        if part[links.source[link]] != part[links.target[link]]:
            between, lower = part[links.source] != part[links.target], len(np.unique(part[terminal])) - 1
            if (violation := (lower - built[between].sum()) / math.sqrt(between.sum())) > best_violation:
                chosen = columns[between][columns[between] != ABSENT]
                best, best_violation = [Cut(chosen, np.ones(len(chosen)), float(lower))], violation
            part[part == part[links.source[link]]] = part[links.target[link]]
    return best
