"""Ruin and repair: take capacity from a few neighbouring links, and send what no longer fits round them.

The flows of all situations are kept, so a repair is a warm-started minimum-cost flow: a few shortest paths in
a residual network, where room that is paid for is free.
"""

import math
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints, floats
from ndc.heuristics.kernels.compiled import compiled, inlined, inner
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.routers.supplies.operating import OperatingCosts, operating_cost
from ndc.heuristics.searches.supplies.detour import (
    FURTHER_COST,
    MOST,
    ROOM,
    STEP,
    STEP_COST,
    Bias,
    Errand,
    Labels,
    State,
    find_detour,
)
from ndc.heuristics.searches.supplies.tariff import Tariff, link_cost

MOVES = 250
"""In a round, between two looks at the clock."""
_MOST_RUINED = 8
_GROWTH = 0.3
"""The chance that a ruin takes in one more link."""
_NOISE = 0.65
_TRUST = 0.7
"""The discount, in the search for detours, on a module that the guide buys."""
_CREDIT = 2.0
"""In typical steps: how far a repair may overspend, as the flows that it cancels may yet save something."""
_HOP = 0.01
_CLOSING = 0.5
"""The chance that a ruin closes a link that has an opening cost, rather than take some of its modules."""
_EASING = 0.15
"""With operating costs, the chance that a ruin takes a share of a link's flow rather than of its modules."""
_LOOKAHEAD = 2.0
"""In mean unit costs. More finds detours that cancel flow further on, and makes each search longer."""


class Prices(NamedTuple):
    tariff: Tariff
    operating: OperatingCosts
    rate: Floats  # T×L, of a unit of capacity
    mean_unit_cost: float


def state_of(network: SupplyNetwork, prices: Prices, flows: Floats, guide: Floats) -> State:
    links = network.links
    periods, count = links.capacity.shape
    terms = np.zeros((periods, count, 5))
    terms[..., MOST] = links.most_installed
    is_plain = (np.count_nonzero(links.module_size, axis=1) == 1) & (links.open_cost[0] == 0) & (periods == 1)
    need, cost, operating, room = map(np.zeros, ((count, periods), count, count, periods))
    state = State(
        network.period,
        network.usable,
        network.stretch,
        floats(flows),
        need,
        cost,
        operating,
        terms,
        is_plain,
        room,
        network.tolerance,
        guide,
    )
    _settle(state, prices, np.arange(count))
    return state


@inlined
def _reprice(state: State, prices: Prices, link: int) -> float:
    """Bring a link's cost and terms in line with its need. Gives the change in cost."""
    need, terms, room, before, tariff = (
        state.need[link],
        state.terms,
        state.room,
        state.cost[link],
        prices.tariff,
    )
    if state.is_plain[link]:
        size, price, capacity = tariff.size[link, 0], tariff.price[link, 0, 0], tariff.capacity[link, 0]
        count = np.ceil(max(need[0] * (1 - 1e-9) - capacity, 0.0) / size)
        advised = min(max((state.guide[link] - capacity) / size - count, 0.0), 1.0)
        terms[0, link, ROOM], terms[0, link, STEP] = capacity + count * size, size
        terms[0, link, STEP_COST] = terms[0, link, FURTHER_COST] = price * (1 - _TRUST * advised)
        state.cost[link] = count * price
        return count * price - before
    cost = state.cost[link] = link_cost(tariff, link, need, room)
    for period in range(len(need)):
        terms[period, link, ROOM] = room[period]
    for period in range(len(need)):
        kept, paid = need[period], terms[period, link, ROOM]
        if paid < np.inf:
            need[period] = paid * (1 + 1e-8) + state.tolerance
            terms[period, link, STEP_COST] = max(link_cost(tariff, link, need, room) - cost, 0.0)
            step = terms[period, link, STEP] = min(max(room[period] - paid, state.tolerance), 1e100)
            terms[period, link, FURTHER_COST], need[period] = step * prices.rate[period, link], kept
    return cost - before


@inlined
def _operate(state: State, costs: OperatingCosts, link: int) -> float:
    """Bring a link's operating cost in line with its flows. Gives the change."""
    before, cost = state.operating[link], 0.0
    for situation in range(len(costs.weight)):
        installed = state.terms[state.period[situation], link, ROOM]
        cost += costs.weight[situation] * operating_cost(
            costs, situation, link, state.flow[situation, link], installed
        )
    state.operating[link] = cost
    return cost - before


@compiled
def _settle(state: State, prices: Prices, links: Ints) -> float:
    """Let the links pay for just what their flows need. Gives the change in cost."""
    flow, need, period = state.flow, state.need, state.period
    change = 0.0
    for link in links:
        for each in range(need.shape[1]):
            need[link, each] = 0.0
        for situation in range(len(period)):
            if abs(flow[situation, link]) > state.tolerance:
                taken = abs(flow[situation, link]) * state.stretch[situation, link]
                need[link, period[situation]] = max(need[link, period[situation]], taken)
        change += _reprice(state, prices, link) + _operate(state, prices.operating, link)
    return change


@inner
def _choose(graph: Graph, state: State, ruined: Ints, rng: np.random.Generator) -> int:
    """Fill `ruined` with links that cost something and lie close together. Gives their number."""
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    cost, operating, terms = state.cost, state.operating, state.terms
    for _ in range(1000):
        link = ruined[0] = int(rng.random() * len(cost))
        # Links that have more than the guide gives them are the likeliest.
        surplus = max(terms[0, link, ROOM] - state.guide[link], 0.0)
        if cost[link] + operating[link] > 0 and (rng.random() - 0.1) * terms[0, link, STEP] <= surplus:
            break
    count = 1
    while count < len(ruined) and rng.random() < _GROWTH:
        node = head[2 * ruined[int(rng.random() * count)] + int(rng.random() * 2)]
        for _ in range(30):
            arc = leaving[start[node] + int(rng.random() * (start[node + 1] - start[node]))]
            is_new = cost[arc >> 1] + operating[arc >> 1] > 0
            for earlier in range(count):
                is_new &= ruined[earlier] != arc >> 1
            if is_new:
                ruined[count] = arc >> 1
                count += 1
                break
            if rng.random() < 0.1:
                node = head[arc]
    return count


@inner
def _lower(state: State, tariff: Tariff, link: int, rng: np.random.Generator) -> None:
    """Lower a link's need by one or more modules, or to nothing, in a run of periods."""
    need, size = state.need[link], tariff.size[link]
    last = min(int(rng.random() * 2 * len(need)), len(need) - 1)
    first = 0 if rng.random() < 0.8 else int(rng.random() * (last + 1))
    level, closing = 0.0, True
    for period in range(first, last + 1):
        if tariff.capacity[link, period] < np.inf:
            level = max(level, state.terms[period, link, ROOM] - tariff.capacity[link, period])
    if level > 0:
        step = size[int(rng.random() * len(size))]
        step = step if step > 0 else size[0]
        level = max(level - step * np.floor(max(level / step + 0.9, 1.0) ** (rng.random() ** 2)), 0.0)
        closing = tariff.open_cost[link, first] > 0 and rng.random() < _CLOSING
    for period in range(first, last + 1):
        need[period] = 0.0 if closing else min(need[period], tariff.capacity[link, period] + level)


@inner
def _passable(state: State, errand: Errand, path: Ints, may_repeat: bool) -> float:
    """How much of an errand a path takes, without a purchase that the search for it didn't count."""
    situation, sent = errand.situation, errand.amount
    terms = state.terms[state.period[situation]]
    for place, arc in enumerate(path):
        link, stretch = arc >> 1, state.stretch[situation, arc >> 1]
        load = -state.flow[situation, link] if arc & 1 else state.flow[situation, link]
        top = terms[link, MOST] if state.usable[situation, arc] else 0.0
        if (load + errand.least) * stretch <= terms[link, ROOM]:
            top = min(top, terms[link, ROOM])
        sent = min(sent, top / stretch - load)
        for earlier in range(place if may_repeat else 0):
            if path[earlier] == arc:
                return 0.0
    return sent


@compiled
def anneal(
    graph: Graph,
    state: State,
    prices: Prices,
    labels: Labels,
    best_flow: Floats,
    best_cost: float,
    temperature: float,
    unit: float,
    rng: np.random.Generator,
) -> float:
    """Try MOVES moves by the Metropolis rule. `unit` is a typical cost of a step. Gives the cost of `best_flow`."""
    period, _, stretch, flow, need, cost, operating, terms = state[:8]
    tolerance, costs, is_operated = state.tolerance, prices.operating, len(prices.operating.weight) > 0
    situations, link_count = flow.shape
    ruined, displaced = np.zeros(_MOST_RUINED, np.int64), np.zeros((situations, _MOST_RUINED))
    touched, touched_in = np.zeros(link_count, np.int64), np.zeros(link_count, np.int64)
    saved, limit = np.zeros((link_count, situations)), np.zeros(len(terms))
    unsaved, is_unsaved = np.zeros(link_count, np.int64), np.zeros(link_count, np.int64)
    total, unsaved_count = 0.0, link_count
    for link in range(link_count):
        unsaved[link], is_unsaved[link] = link, 1
        total += cost[link] + operating[link]

    for move in range(1, MOVES + 1):
        allowed = -temperature * math.log(1 - rng.random()) + 1e-9 * unit
        salt, lookahead = int(rng.random() * 2**31) | 1, _LOOKAHEAD * prices.mean_unit_cost * rng.random()
        bias = Bias(_HOP * unit, _NOISE * rng.random(), salt, lookahead)
        change, is_splitting = 0.0, rng.random() < 0.7
        touched_count = count = _choose(graph, state, ruined, rng)
        for index in range(count):
            link = touched[index] = ruined[index]
            touched_in[link] = move
            if is_operated and rng.random() < _EASING:
                need[link, int(rng.random() * len(terms))] *= rng.random()
            else:
                _lower(state, prices.tariff, link, rng)
            for situation in range(situations):
                old = saved[link, situation] = flow[situation, link]
                kept = need[link, period[situation]] / stretch[situation, link]
                flow[situation, link] = min(max(old, -kept), kept)
                displaced[situation, index] = old - flow[situation, link]
            change += _reprice(state, prices, link) + _operate(state, costs, link)
        # The first link must not simply be bought, or filled, again.
        for each in range(len(terms)):
            limit[each] = terms[each, ruined[0], MOST]
            terms[each, ruined[0], MOST] = (
                need[ruined[0], each] if is_operated else terms[each, ruined[0], ROOM]
            )

        repaired, shift, turn = change < np.inf, int(rng.random() * situations), int(rng.random() * count)
        for task in range(situations * count):
            situation, index = (task // count + shift) % situations, (task + turn) % count
            amount, now = abs(displaced[situation, index]), period[situation]
            along = 2 * ruined[index] + (displaced[situation, index] < 0)
            while amount > tolerance and repaired:
                least = 2 * tolerance if is_splitting else amount
                errand = Errand(situation, along, amount, least, allowed + _CREDIT * unit - change)
                path = labels.path[: find_detour(graph, state, costs, errand, bias, labels)]
                sent = _passable(state, errand, path, is_operated)
                for arc in path:
                    link = arc >> 1
                    if touched_in[link] != move:
                        touched_in[link], touched[touched_count] = move, link
                        touched_count += 1
                        for each in range(situations):
                            saved[link, each] = flow[each, link]
                    flow[situation, link] += -sent if arc & 1 else sent
                    need[link, now] = max(
                        need[link, now], abs(flow[situation, link]) * stretch[situation, link]
                    )
                    if need[link, now] > terms[now, link, ROOM]:
                        change += _reprice(state, prices, link)
                    change += _operate(state, costs, link)
                amount -= sent
                repaired = len(path) > 0 and change < np.inf and sent > 0
            if not repaired:
                break

        for each in range(len(terms)):
            terms[each, ruined[0], MOST] = limit[each]
        if repaired:
            change += _settle(state, prices, touched[:touched_count])
        if not (repaired and change <= allowed):
            for link in touched[:touched_count]:
                for situation in range(situations):
                    flow[situation, link] = saved[link, situation]
            _settle(state, prices, touched[:touched_count])
            continue
        total += change
        for link in touched[:touched_count]:
            if not is_unsaved[link]:
                is_unsaved[link], unsaved[unsaved_count] = 1, link
                unsaved_count += 1
        if total < best_cost - 1e-6 * unit:
            for link in unsaved[:unsaved_count]:
                is_unsaved[link] = 0
                for situation in range(situations):
                    best_flow[situation, link] = flow[situation, link]
            best_cost, unsaved_count = total, 0
    return best_cost
