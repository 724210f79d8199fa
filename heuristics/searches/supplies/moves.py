"""Ruin and repair: take capacity from a few neighbouring links, and send what no longer fits round them.

The flows of all situations are kept, so a repair is a warm-started minimum-cost flow: a few shortest paths in
a residual network, where room that is paid for is free.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import random

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.jit.compiled import ZERO, compiled, inlined, inner
from ndc.heuristics.kernels.chance import allowance, below
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.references import by_address
from ndc.heuristics.searches.supplies.detour import DisplacedFlow, Labels, PathRules, find_detour, passable
from ndc.heuristics.searches.supplies.state import FlowState, settle, update_operating_cost, update_purchases

MOVES = 250
"""In a round, between two looks at the clock."""
_MOST_RUINED, _GROWTH = 8, 0.3
"""A ruin takes in one more link with this chance, up to so many."""
_CLOSING = 0.5
"""The chance that a ruin closes a link that has an opening cost, rather than step it down."""
_EASING = 0.15
"""With operating costs, the chance that a ruin takes a share of a link's flow rather than step it down."""
_SPLITTING = 0.7
"""The chance that a repair may split a displaced flow over several paths."""
_CREDIT = 2.0
"""In typical prices: how far a repair may overspend, as the flows that it cancels may yet save something."""
_HOP_COST, _NOISE = 0.01, 0.65
"""See `PathRules`. The first is in typical prices."""


class Schedule(NamedTuple):
    heat: float
    typical_price: float  # of a step
    lookahead: float  # the most, of `PathRules`
    seed: int


class _Move(NamedTuple):
    """What the present move has done, so that it can be repaired or undone."""

    links: Ints  # those whose flows it has changed, the ruined ones first
    is_changed: Bools  # L
    old_flow: Floats  # L×Q, of the changed links
    displaced: Floats  # Q × ruined links: the flow that has been taken off them


@compiled
def anneal(flows: FlowState, workspace: Labels, schedule: Schedule, best: Floats, best_cost: float) -> float:
    """Try MOVES moves by the Metropolis rule. Keeps the cheapest flows in `best`, and gives their cost."""
    np.random.seed(schedule.seed)
    situations, links = best.shape
    lists = np.zeros(links, np.int64), np.zeros(links, np.bool_)
    move = _Move(*lists, np.empty((links, situations)), np.empty((situations, _MOST_RUINED)))
    state, differs_from_best, total = by_address(flows), np.ones(links, np.bool_), 0.0
    for link in range(links):
        total += flows.build_cost[link] + flows.operating_cost[link]
    for _ in range(MOVES):
        allowed = allowance(schedule.heat) + 1e-9 * schedule.typical_price
        ruined = _choose(state, workspace.graph, by_address(move))
        change = _ruin(state, by_address(move), ruined)
        change, changed = _repair(
            state, by_address(workspace), by_address(move), schedule, ruined, change, allowed
        )
        for link in move.links[:changed]:
            move.is_changed[link] = False
            differs_from_best[link] |= change <= allowed
            for situation in range(0 if change <= allowed else situations):
                flows.flow[situation, link] = move.old_flow[link, situation]
        if change <= allowed:
            total += change
        else:
            settle(state, move.links[:changed])
        if total < best_cost - 1e-6 * schedule.typical_price:
            best_cost = total
            for link in range(links):
                for situation in range(situations if differs_from_best[link] else 0):
                    best[situation, link] = flows.flow[situation, link]
                differs_from_best[link] = False
    return best_cost


@inlined
def _remember(state: FlowState, move: _Move, changed: int, link: int) -> int:
    """Note a link's flows before the move first changes them. Gives the new number of changed links."""
    if move.is_changed[link]:
        return changed
    move.links[changed], move.is_changed[link] = link, True
    for situation in range(len(state.flow)):
        move.old_flow[link, situation] = state.flow[situation, link]
    return changed + 1


@inner
def _choose(state: FlowState, graph: Graph, move: _Move) -> int:
    """Start a move with links that cost something and lie close together. Gives their number."""
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    build_cost, operating_cost, link = state.build_cost, state.operating_cost, 0
    for _ in range(1000):
        link = below(len(build_cost))
        # Links that have more than the guide gives them are the likeliest.
        surplus = max(state.purchase[link, 0].room - state.guide[link], 0.0)
        is_drawn = (random() - 0.1) * state.purchase[link, 0].next_room <= surplus
        if is_drawn and build_cost[link] + operating_cost[link] > 0:
            break
    count = _remember(state, move, ZERO, link)
    while count < _MOST_RUINED and random() < _GROWTH:
        node = head[2 * move.links[below(count)] + (random() < 0.5)]
        for _ in range(30):
            arc = leaving[start[node] + below(start[node + 1] - start[node])]
            if build_cost[arc >> 1] + operating_cost[arc >> 1] > 0 and not move.is_changed[arc >> 1]:
                count = _remember(state, move, count, arc >> 1)
                break
            if random() < 0.1:
                node = head[arc]
    return count


@inner
def _ruin(state: FlowState, move: _Move, ruined: int) -> float:
    """Lower the chosen links' needs, and take off the flows that no longer fit. Gives the change in cost."""
    need, change, is_operated = state.need, 0.0, len(state.costs.weight) > 0
    for index, link in enumerate(move.links[:ruined]):
        if is_operated and random() < _EASING:
            need[link, below(need.shape[1])] *= random()
        else:
            _step_down(state, link)
        for situation, period in enumerate(state.period):
            old, kept = state.flow[situation, link], need[link, period] / state.stretch[situation, link]
            state.flow[situation, link] = min(max(old, -kept), kept)
            move.displaced[situation, index] = old - state.flow[situation, link]
        change += update_purchases(state, link) + update_operating_cost(state, link)
    # The first link must not simply be bought, or filled, again. Its limit comes back when the move settles.
    for period in range(need.shape[1]):
        purchase = state.purchase[move.links[0], period]
        purchase.limit = need[move.links[0], period] if is_operated else purchase.room
    return change


@inlined
def _step_down(state: FlowState, link: int) -> None:
    """Lower a link's need by one or more steps, or to nothing, in a run of periods."""
    need, ladders = state.need[link], state.ladders
    last = min(below(2 * len(need)), len(need) - 1)
    first = 0 if random() < 0.8 else below(last + 1)
    height = state.purchase[link, last].step - ladders.first[link]
    step = state.purchase[link, last].step - min(int((height + 0.9) ** (random() ** 2)), height)
    closes = height == 0 or (ladders.open_cost[link, first] > 0 and random() < _CLOSING)
    for period in range(first, last + 1):
        need[period] = 0.0 if closes else min(need[period], ladders.room[step, period])


@inner
def _repair(
    state: FlowState,
    labels: Labels,
    move: _Move,
    schedule: Schedule,
    ruined: int,
    change: float,
    allowed: float,
) -> tuple[float, int]:
    """Send the displaced flows by detours.

    Gives the whole move's change in cost, infinite if some flow finds no way, and the number of changed links.
    """
    price, situations, changed = schedule.typical_price, len(state.period), ruined
    rules = PathRules(
        _HOP_COST * price, _NOISE * random(), int(random() * 2**31) | 1, schedule.lookahead * random()
    )
    may_split, first_situation, first_link = random() < _SPLITTING, below(situations), below(ruined)
    for task in range(situations * ruined):
        situation, index = (task // ruined + first_situation) % situations, (task + first_link) % ruined
        amount, period = abs(move.displaced[situation, index]), state.period[situation]
        old_arc = 2 * move.links[index] + (move.displaced[situation, index] < 0)
        while amount > state.tolerance:
            least = 2 * state.tolerance if may_split else amount
            displaced = DisplacedFlow(situation, old_arc, amount, least, allowed + _CREDIT * price - change)
            path = labels.path[: find_detour(state, labels, displaced, rules)]
            sent = passable(state, displaced, path)
            if sent <= 0:
                return np.inf, changed
            for arc in path:
                link = arc >> 1
                changed = _remember(state, move, changed, link)
                state.flow[situation, link] += -sent if arc & 1 else sent
                taken = abs(state.flow[situation, link]) * state.stretch[situation, link]
                state.need[link, period] = max(state.need[link, period], taken)
                if taken > state.purchase[link, period].room:
                    change += update_purchases(state, link)
                change += update_operating_cost(state, link)
            amount -= sent
    return change + settle(state, move.links[:changed]), changed
