"""Ruin and repair: take capacity from a few neighbouring links, and send what no longer fits round them.

The flows of all situations are kept, so a repair is a warm-started minimum-cost flow: a few shortest paths in
a residual network, where room that is paid for is free.
"""

import math
from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Bools, Floats, Ints
from ndc.heuristics.compiled import compiled
from ndc.heuristics.kernels.graph import Graph, floats
from ndc.heuristics.supplies.detour import MOST, ROOM, STEP, STEP_COST, Labels, find_detour
from ndc.heuristics.supplies.network import SupplyNetwork
from ndc.heuristics.supplies.pricing import Tariff, link_cost

_MOST_RUINED = 8
_GROWTH = 0.3
"""The chance that a ruin takes in one more link."""
_NOISE = 0.65
_TRUST = 0.7
"""The discount, in the search for detours, on a module that the guide buys."""
_CREDIT = 2.0
"""In typical steps: how far a repair may overspend, as the flows that it cancels may yet save something."""
_HOP = 0.01


class State(NamedTuple):
    period: Ints  # Q
    usable: Bools  # Q×2L
    flow: Floats  # Q×L
    need: Floats  # L×T
    cost: Floats  # L
    terms: Floats  # T×L×4
    is_plain: Bools  # L: one period, one module type and no opening cost, so that `terms` say all
    room: Floats  # T, scratch
    tolerance: float
    guide: Floats  # L: the capacity that a relaxation installs, or -inf


def state_of(network: SupplyNetwork, tariff: Tariff, flows: Floats, guide: Floats) -> State:
    links = network.links
    periods, count = links.capacity.shape
    terms = np.zeros((periods, count, 4))
    terms[..., MOST] = links.most_installed
    is_plain = (np.count_nonzero(links.module_size, axis=1) == 1) & (links.open_cost[0] == 0) & (periods == 1)
    need, cost, room = np.zeros((count, periods)), np.zeros(count), np.zeros(periods)
    state = State(
        network.period,
        network.usable,
        floats(flows),
        need,
        cost,
        terms,
        is_plain,
        room,
        network.tolerance,
        guide,
    )
    _settle(state, tariff, np.arange(count), count)
    return state


@compiled
def _reprice(state: State, tariff: Tariff, link: int) -> float:
    """Bring a link's cost and terms in line with its need. Gives the change in cost."""
    need, terms, room, before = state.need[link], state.terms, state.room, state.cost[link]
    if state.is_plain[link]:
        size, price, capacity = tariff.size[link, 0], tariff.price[link, 0, 0], tariff.capacity[link, 0]
        count = np.ceil(max(need[0] * (1 - 1e-9) - capacity, 0.0) / size)
        terms[0, link, ROOM], terms[0, link, STEP], terms[0, link, STEP_COST] = (
            capacity + count * size,
            size,
            price,
        )
        terms[0, link, STEP_COST] *= 1 - _TRUST * min(
            max((state.guide[link] - capacity) / size - count, 0.0), 1.0
        )
        state.cost[link] = count * price
        return count * price - before
    cost = state.cost[link] = link_cost(tariff, link, need, room)
    for period in range(len(need)):
        terms[period, link, ROOM] = room[period]
    for period in range(len(need)):
        kept, paid = need[period], terms[period, link, ROOM]
        need[period] = paid * (1 + 1e-8) + state.tolerance
        terms[period, link, STEP_COST] = max(link_cost(tariff, link, need, room) - cost, 0.0)
        terms[period, link, STEP] = max(room[period] - paid, state.tolerance)
        need[period] = kept
    return cost - before


@compiled
def _settle(state: State, tariff: Tariff, links: Ints, count: int) -> float:
    """Let the first `count` of `links` pay for just what their flows need. Gives the change in cost."""
    flow, need, period = state.flow, state.need, state.period
    change = 0.0
    for link in links[:count]:
        for each in range(need.shape[1]):
            need[link, each] = 0.0
        for situation in range(len(period)):
            if abs(flow[situation, link]) > max(need[link, period[situation]], state.tolerance):
                need[link, period[situation]] = abs(flow[situation, link])
        change += _reprice(state, tariff, link)
    return change


@compiled
def _choose(graph: Graph, state: State, ruined: Ints, rng: np.random.Generator) -> int:
    """Fill `ruined` with links that cost something and lie close together. Gives their number."""
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    cost, terms = state.cost, state.terms
    for _ in range(1000):
        link = ruined[0] = int(rng.random() * len(cost))
        # Links that have more than the guide gives them are the likeliest.
        if cost[link] > 0 and (rng.random() - 0.1) * terms[0, link, STEP] <= max(
            terms[0, link, ROOM] - state.guide[link], 0.0
        ):
            break
    count = 1
    while count < len(ruined) and rng.random() < _GROWTH:
        node = head[2 * ruined[int(rng.random() * count)] + int(rng.random() * 2)]
        for _ in range(30):
            arc = leaving[start[node] + int(rng.random() * (start[node + 1] - start[node]))]
            is_new = cost[arc >> 1] > 0
            for earlier in range(count):
                is_new &= ruined[earlier] != arc >> 1
            if is_new:
                ruined[count] = arc >> 1
                count += 1
                break
            if rng.random() < 0.1:
                node = head[arc]
    return count


@compiled
def _lower(state: State, tariff: Tariff, link: int, rng: np.random.Generator) -> float:
    """Take one or more modules from a link, or close it, in a run of periods. Gives the change in cost."""
    need, size = state.need[link], tariff.size[link]
    last = min(int(rng.random() * 2 * len(need)), len(need) - 1)
    first = 0 if rng.random() < 0.8 else int(rng.random() * (last + 1))
    level = 0.0
    for period in range(first, last + 1):
        level = max(level, state.terms[period, link, ROOM] - tariff.capacity[link, period])
    if level > 0:
        step = size[int(rng.random() * len(size))]
        step = step if step > 0 else size[0]
        level = max(level - step * np.floor(max(level / step + 0.9, 1.0) ** (rng.random() ** 2)), 0.0)
        closing = level == 0 and tariff.open_cost[link, first] > 0 and rng.random() < 0.5
    else:
        closing = True
    for period in range(first, last + 1):
        need[period] = 0.0 if closing else min(need[period], tariff.capacity[link, period] + level)
    return _reprice(state, tariff, link)


@compiled
def anneal(
    graph: Graph,
    state: State,
    tariff: Tariff,
    labels: Labels,
    best_flow: Floats,
    best_cost: float,
    moves: int,
    temperature: float,
    unit: float,
    rng: np.random.Generator,
) -> float:
    """Try some moves by the Metropolis rule. `unit` is a typical cost of a step. Gives the cost of `best_flow`."""
    period, usable, flow, need, cost, terms = state[:6]
    tolerance, path, head = state.tolerance, labels.path, graph.head
    situations, link_count = flow.shape
    ruined, displaced = np.zeros(_MOST_RUINED, np.int64), np.zeros((situations, _MOST_RUINED))
    touched, touched_in = np.zeros(link_count, np.int64), np.zeros(link_count, np.int64)
    saved, limit = np.zeros((link_count, situations)), np.zeros(len(terms))
    unsaved, is_unsaved, unsaved_count = np.arange(link_count), np.ones(link_count, np.bool_), link_count
    total = 0.0
    for link in range(link_count):
        total += cost[link]

    for move in range(1, moves + 1):
        allowed = -temperature * math.log(1 - rng.random()) + 1e-9 * unit
        change, salt = 0.0, int(rng.random() * 2**31) | 1
        noise, splitting = _NOISE * rng.random(), rng.random() < 0.7
        touched_count = count = _choose(graph, state, ruined, rng)
        for index in range(count):
            link = touched[index] = ruined[index]
            touched_in[link] = move
            change += _lower(state, tariff, link, rng)
            for situation in range(situations):
                old = saved[link, situation] = flow[situation, link]
                kept = need[link, period[situation]]
                flow[situation, link] = min(max(old, -kept), kept)
                displaced[situation, index] = old - flow[situation, link]
        ceiling = allowed + _CREDIT * unit
        # The first link must not simply be bought back.
        for each in range(len(terms)):
            limit[each] = terms[each, ruined[0], MOST]
            terms[each, ruined[0], MOST] = terms[each, ruined[0], ROOM]

        repaired, shift = change < np.inf, int(rng.random() * situations)
        turn = int(rng.random() * count)
        for task in range(situations * count):
            situation, index = (task // count + shift) % situations, (task + turn) % count
            amount, now = abs(displaced[situation, index]), period[situation]
            if amount <= tolerance:
                continue
            along = 2 * ruined[index] + (displaced[situation, index] < 0)
            while amount > tolerance and repaired:
                least = 2 * tolerance if splitting else amount
                length = find_detour(
                    graph, usable[situation], flow[situation], terms[now], head[along ^ 1], head[along],
                    amount, least, ceiling - change, _HOP * unit, salt, noise, labels,
                )  # fmt: skip
                repaired, sent = length > 0, amount
                for arc in path[:length]:
                    load = -flow[situation, arc >> 1] if arc & 1 else flow[situation, arc >> 1]
                    top = terms[now, arc >> 1, ROOM if load + least <= terms[now, arc >> 1, ROOM] else MOST]
                    sent = min(sent, (top if usable[situation, arc] else 0.0) - load)
                for arc in path[:length]:
                    link = arc >> 1
                    if touched_in[link] != move:
                        touched_in[link], touched[touched_count] = move, link
                        touched_count += 1
                        for each in range(situations):
                            saved[link, each] = flow[each, link]
                    flow[situation, link] += -sent if arc & 1 else sent
                    if abs(flow[situation, link]) > need[link, now]:
                        need[link, now] = abs(flow[situation, link])
                        if need[link, now] > terms[now, link, ROOM]:
                            change += _reprice(state, tariff, link)
                amount -= sent
                repaired &= change < np.inf and sent > 0
            if not repaired:
                break

        for each in range(len(terms)):
            terms[each, ruined[0], MOST] = limit[each]
        if repaired:
            change += _settle(state, tariff, touched, touched_count)
        if not (repaired and change <= allowed):
            for link in touched[:touched_count]:
                for situation in range(situations):
                    flow[situation, link] = saved[link, situation]
            _settle(state, tariff, touched, touched_count)
            continue
        total += change
        for link in touched[:touched_count]:
            if not is_unsaved[link]:
                is_unsaved[link], unsaved[unsaved_count] = True, link
                unsaved_count += 1
        if total < best_cost - 1e-6 * unit:
            for link in unsaved[:unsaved_count]:
                is_unsaved[link] = False
                for situation in range(situations):
                    best_flow[situation, link] = flow[situation, link]
            best_cost, unsaved_count = total, 0
    return best_cost
