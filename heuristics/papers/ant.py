"""How one ant of `aco` chooses a path for every demand, and the nominal relaxation that it consults.

By the paper's Corollary 1, that relaxation is completed by keeping the ant's choices so far and sending all other
demands over their shortest paths. Its value is Σ_t holding cost_t · (the highest load up to t), plus unit costs.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.base.jit.compiled import compiled, inlined
from ndc.heuristics.loads.table import LoadTable, add_user, remove_user
from ndc.heuristics.papers.shortest_path import unit_prices
from ndc.heuristics.routers.paths.state import UNROUTED
from ndc.problem.network import Paths
from ndc.problem.problem import Problem


class Candidates(NamedTuple):
    """The P candidate paths and their prices in Q situations, which go period by period within each scenario."""

    first_path: Ints  # D+1: where each demand's paths begin
    path_start: Ints  # P+1: where each path begins in `channels`
    channels: Ints
    path_cost: Floats  # Q×P: the demand's expected unit costs, infinite where the path cannot be used
    volume: Floats  # Q×D
    largest_first: Ints  # Q×D: the order in which an ant routes the demands
    holding: Floats  # T×C: what it costs to own a unit of capacity during a period
    existing: Floats  # C: the capacity that is free
    shortest: Ints  # Q×D: each demand's path in the relaxation
    shortest_load: Floats  # Q×C: the loads of these paths
    value: float  # of the relaxation, before any choice


class ChoiceRule(NamedTuple):
    """How an ant weighs a path's pheromone trail τ against its attractiveness η."""

    alpha: float  # the weight of τ, from 0 to 1; η has the rest
    sharpness: float
    """If `money` is 0, η is (the least cost that any path adds / what this one adds) ^ sharpness."""
    normalise: bool  # τ and η are each scaled to add up to 1 over a demand's paths
    money: float  # otherwise η is the relaxation's value with the path, times this unit


def candidates_of(problem: Problem, paths: Paths) -> Candidates | None:
    """None if a demand has no path that it can use."""
    arcs, links, situations = problem.arcs, problem.links, problem.situations()
    volume, price = problem.demands.volume.reshape(len(situations), -1), unit_prices(problem)
    steps, owner = paths.arcs.values, paths.arcs.row_of_value
    crossed = sparse.csr_array(
        (np.ones(len(steps)), (owner, arcs.channel[steps])), (len(paths), price.shape[1])
    )
    path_cost, shortest = np.zeros((len(volume), len(paths))), np.full(volume.shape, UNROUTED)
    load, value = np.zeros((len(volume), arcs.channel_count)), 0.0
    for row, each in enumerate(situations):
        amount = volume[row, paths.demand]
        unit_cost = np.bincount(owner, problem.unit_costs_by_demand()[each[:2]][paths.demand[owner], steps])
        is_usable = paths.arcs.sums(~problem.usable_arcs(each)) == 0
        path_cost[row] = np.where(is_usable, problem.probability[each.scenario] * amount * unit_cost, np.inf)
        order = np.lexsort((path_cost[row] + amount * (crossed @ price[each.period]), paths.demand))
        best = order[np.unique(paths.demand, return_index=True)[1]]
        best = best[is_usable[best]]
        shortest[row, paths.demand[best]], load[row] = best, amount[best] @ crossed[best]
        value += path_cost[row, best].sum()
    if volume[shortest == UNROUTED].any():
        return None
    holding = -np.diff(price, axis=0, append=0)
    existing = np.where(links.always_open[0], links.capacity[0], 0)[arcs.channel_link]
    held = np.maximum.accumulate(load.reshape(-1, *holding.shape), axis=1)
    value += np.sum(holding * np.maximum(held - existing, 0))
    first_path = np.searchsorted(paths.demand, np.arange(volume.shape[1] + 1))
    listed = ints(first_path), ints(paths.arcs.start), ints(arcs.channel[steps]), path_cost
    demands = floats(volume), ints(np.argsort(-volume, axis=1, kind="stable"))
    return Candidates(*listed, *demands, floats(holding), floats(existing), shortest, load, value)


@compiled
def route_ant(
    candidates: Candidates, rule: ChoiceRule, trail: Floats, seed: int, choice: Ints, table: LoadTable
) -> None:
    """Algorithm 2. Replaces the Q×D `choice` of paths, whose worst-case loads `table` holds."""
    np.random.seed(seed)
    start, channels = candidates.path_start, candidates.channels
    load, value, periods = candidates.shortest_load.copy(), candidates.value, len(candidates.holding)
    added, appeal, held = (
        np.zeros(trail.shape[1]),
        np.zeros(trail.shape[1]),
        np.zeros(candidates.holding.shape),
    )
    for row in range(len(load)):
        period = row % periods
        # The capacity that each period needs, whatever this one carries.
        for other in range(periods):
            held[other] = held[other - 1] if other else candidates.existing
            if other != period:
                np.maximum(held[other], load[row - period + other], held[other])
        for demand in candidates.largest_first[row]:
            amount, shortest = candidates.volume[row, demand], candidates.shortest[row, demand]
            if amount == 0:
                break
            for channel in channels[start[shortest] : start[shortest + 1]]:
                load[row, channel] -= amount
            first, end = candidates.first_path[demand], candidates.first_path[demand + 1]
            for path in range(first, end):
                added[path] = candidates.path_cost[row, path]
                for channel in channels[start[path] : start[path + 1]]:
                    for later in range(period, periods):
                        beyond = min(max(load[row, channel] + amount - held[later, channel], 0.0), amount)
                        added[path] += candidates.holding[later, channel] * beyond
            value -= added[shortest]
            chosen = first + _draw(rule, trail[row, first:end], added[first:end], value, appeal)
            value += added[chosen]
            for channel in channels[start[chosen] : start[chosen + 1]]:
                load[row, channel] += amount
            old = choice[row, demand]
            if chosen != old:
                if old != UNROUTED:
                    for channel in channels[start[old] : start[old + 1]]:
                        remove_user(table, row, channel, demand)
                for channel in channels[start[chosen] : start[chosen + 1]]:
                    add_user(table, row, channel, demand)
                choice[row, demand] = chosen


@inlined
def _draw(rule: ChoiceRule, trail: Floats, added: Floats, value: float, appeal: Floats) -> int:
    """A path, in proportion to α·τ + (1 - α)·η. `added` is what each adds to the relaxation; `appeal` is scratch."""
    least, trails, appeals, chosen = np.inf, 1e-300, 1e-300, 0
    for cost in added:
        least = min(least, cost)
    for path in range(len(added)):
        if added[path] < np.inf:
            ratio = least / added[path] if added[path] > least else 1.0
            appeal[path] = rule.money * (value + added[path]) if rule.money else ratio**rule.sharpness
            trails, appeals = trails + trail[path], appeals + appeal[path]
    on_trail = rule.alpha / (trails if rule.normalise else 1)
    on_appeal = (1 - rule.alpha) / (appeals if rule.normalise else 1)
    draw = np.random.random() * (on_trail * trails + on_appeal * appeals)
    for path in range(len(added)):
        if added[path] < np.inf and draw >= 0:
            chosen, draw = path, draw - on_trail * trail[path] - on_appeal * appeal[path]
    return chosen
