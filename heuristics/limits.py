"""The sizes beyond which a method steps aside. Each function gives the reason, or None if the problem is within them."""

import numpy as np

from ndc.compiler.formulation import is_aggregated
from ndc.compiler.size import coefficient_count, situation_count
from ndc.plan.trees import MOST_ARCS
from ndc.problem.problem import Problem

WATCHED_AT_FIRST = 130
"""The situations of a period that the search on designs keeps an LP for, until others turn out to bind."""

LARGE = 4e6
"""The `size_by_demand` beyond which the methods that work demand by demand get nowhere."""

_OWN_UNIT_COSTS = "the demands have unit costs of their own"
_MOST_BYTES = 1e9
_MOST_POTENTIALS, _MOST_GAINS, _MOST_VOLUMES, _MOST_FLOWS = 30_000_000, 12_000_000, 60_000_000, 20_000_000
_LARGEST_MODEL = 6_000_000
"""Coefficients of the intact network's model, which takes about a gigabyte to build at this size."""
_MOST_SITUATIONS = 2_000
"""Checking one design against more takes a whole turn, unless each of them is tiny."""
_MOST_SPARE_LINKS = 14
"""Beyond a spanning tree. Each doubles the number of topologies, at least."""


def model_size(problem: Problem, situations: int) -> int:
    """About how many coefficients the MILP of so many situations has."""
    return coefficient_count(problem, situations, is_aggregated(problem, None, situations))


def size_by_demand(problem: Problem, solves_lps: bool = True) -> float:
    """About the work of a method that handles each demand by itself.

    Each failure that binds, of which there are about as many as links, adds a path for each demand, and perhaps an
    LP, which has rows for the links however few the demands are.
    """
    demands, links = len(problem.demands.names), len(problem.links.names)
    return demands * links + 10 * min(len(problem.failures), links) * max(demands, 10 * links * solves_lps)


def is_large(problem: Problem) -> bool:
    return size_by_demand(problem) > LARGE


def is_not_large(problem: Problem) -> bool:
    return not is_large(problem)


def has_few_paths(problem: Problem) -> bool:
    """Also true of a large network with a sparse matrix, where it pays to empty whole links path by path."""
    return size_by_demand(problem, solves_lps=False) <= LARGE


def is_nearly_large(problem: Problem) -> bool:
    return size_by_demand(problem) > LARGE / 2


def is_slow_by_demand(problem: Problem) -> bool:
    """The search on designs copes longer than the one on paths, unless it has very many failures to try."""
    is_hard = not problem.routing.splits or len(problem.failures) > 2 * len(problem.links.names)
    return size_by_demand(problem) > LARGE / (8 if is_hard else 2)


def is_nearly_linear(problem: Problem) -> bool:
    """Failures share capacity that comes in any amount. Annealing and cutting planes then creep, and prices don't."""
    return problem.survive and bool((problem.items.continuous & (problem.items.size > 0)).any())


def has_rules_on_items(problem: Problem) -> bool:
    """A bound that takes each link by itself misses what such rules cost: cards and chassis, say."""
    return any("in_service" in rule.terms for rule in problem.rules)


def nothing_to_price(problem: Problem) -> str | None:
    links = problem.links
    if (
        problem.survive
        or len(problem.scenarios) > 1
        or links.capacity.any()
        or problem.items.existing.any()
        or (problem.most_installed < np.inf).any()
    ):
        return None
    return "one routing pays for all capacity, so the prices are known: they are the links' rates"


def nothing_for_a_master(problem: Problem) -> str | None:
    """Without failures the model with all flows is small, and stronger, unless items give its branching too much to do."""
    return None if problem.survive or len(problem.items) else "the spec has neither survive nor items"


def unsuited_to_trees(problem: Problem) -> str | None:
    arcs, nodes, situations = (
        problem.arcs,
        len(problem.nodes.names),
        len(problem.scenarios) * (len(problem.failures) + 1),
    )
    if max(nodes, len(arcs)) > MOST_ARCS:
        return f"its trees serve only networks of up to {MOST_ARCS:,} nodes and arcs"
    trees = 2 * min(nodes, len(np.unique(problem.demands.target))) + nodes
    matrices = len(problem.scenarios) * (len(problem.failures.statements) + 1)
    size = situations * (100 * arcs.channel_count + 16 * trees) + 16 * matrices * trees * nodes
    if size * len(problem.periods) > 4 * _MOST_BYTES:
        return "a price for each link and situation would take too much memory"
    return None


def unit_costs_differ(problem: Problem) -> str | None:
    if problem.demand_unit_cost is not None:
        return _OWN_UNIT_COSTS
    cost, arcs = problem.unit_cost, problem.arcs
    if (cost != cost[..., arcs.first_of_channel[arcs.channel]]).any():
        return "an undirected link's unit cost depends on the direction"
    return None


def too_many_uses(problem: Problem) -> str | None:
    if problem.demand_unit_cost is not None:
        return _OWN_UNIT_COSTS
    copies, nodes = len(problem.periods) if problem.has_opening_costs else 1, len(problem.nodes.names)
    size = (
        copies * len(problem.demands.names) * len(problem.links.names) + 8 * len(problem.periods) * nodes**2
    )
    return "a count for each demand and link would take too much memory" if size > 2 * _MOST_BYTES else None


def too_many_paths(problem: Problem) -> str | None:
    size = situation_count(problem) * len(problem.demands.names) * (80 + problem.arcs.channel_count / 2)
    if size > 2 * _MOST_BYTES:
        return "a path for each demand and situation would take too much memory"
    return None


def too_many_bases(problem: Problem) -> str | None:
    channels, situations = problem.arcs.channel_count, len(problem.intact_situations())
    paths = (len(problem.demands.names) + channels) * len(problem.nodes.names)
    size = 8 * (2 * channels**2 + paths) * situations * min(1 + len(problem.failures), WATCHED_AT_FIRST)
    return "the bases of its routing LPs would take too much memory" if size > _MOST_BYTES else None


def too_many_failures(problem: Problem) -> str | None:
    if problem.demands.volume.size * len(problem.failures) > _MOST_VOLUMES:
        return "a volume for each demand and situation would take too much memory"
    return None


def too_many_potentials(problem: Problem) -> str | None:
    if problem.demands.volume.size * len(problem.nodes.names) > _MOST_POTENTIALS:
        return "a price for each demand, node, period and scenario would take too much memory"
    return None


def has_arcs_by_demand(problem: Problem) -> bool:
    """Whether the demands differ in the arcs that they may take, or in what they pay there."""
    return problem.paths is not None or bool(problem.path_limits) or problem.demand_unit_cost is not None


def too_many_gains(problem: Problem) -> str | None:
    """Where all demands see the same links, the link relaxation holds the gains of only one period at a time."""
    holds_all = has_arcs_by_demand(problem) or problem.uncertainty is not None
    volume = problem.demands.volume if holds_all else problem.demands.volume[:, 0]
    if volume.size * problem.arcs.channel_count > _MOST_GAINS:
        return "a gain for each demand and link would take too much memory"
    return too_many_potentials(problem)


def too_many_flows(problem: Problem) -> str | None:
    if situation_count(problem) * len(problem.links.names) > _MOST_FLOWS:
        return "there are too many flows to hold, one for each link, scenario, period and failure"
    return None


def has_few_topologies(problem: Problem) -> bool:
    optional = int((~problem.links.always_open).sum(axis=1).max())
    return min(optional, len(problem.links.names) - len(problem.nodes.names) + 1) <= _MOST_SPARE_LINKS


def nothing_fixes_the_routing(problem: Problem) -> str | None:
    if problem.links.always_open.all():
        return "every link is always open, so the method ecmp is exact"
    stays = problem.links.always_open.any() or any("open" in rule.terms for rule in problem.rules)
    return (
        None
        if stays or has_few_topologies(problem)
        else "any link may close, and there are too many topologies to list"
    )


def too_large_to_improve(problem: Problem) -> str | None:
    if model_size(problem, len(problem.intact_situations())) > _LARGEST_MODEL:
        return "the model that its small MILPs are cut from would take too much memory"
    count = situation_count(problem)
    if count > _MOST_SITUATIONS and model_size(problem, count) > _LARGEST_MODEL:
        return f"{count:,} situations are too many to check each design of a small MILP against"
    return None
