"""Compiled annealing on the design. A move grows and shrinks a chain of adjacent links in a run of periods;
the traffic is rerouted, and each link then gets the cheapest open periods for what it carries."""

# Compiled code has only the older interface to random numbers.

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.bounds.links.opening import Opening, choose_periods
from ndc.heuristics.kernels.compiled import inner, tight
from ndc.heuristics.searches.trees.rerouting import descend
from ndc.heuristics.searches.trees.state import Desk, Network, Offer, Prices, State

_MOST_DRAWS = 40


class Guide(NamedTuple):
    """Which links a move is likely to touch, and room to work in."""

    appeal: Floats  # L, from 0 to 1: how much the relaxation opens the link
    twin: Ints  # L: the directed link that runs the other way, or -1
    adjacent_start: Ints
    adjacent: Ints  # for each link, those that share an end with it
    required: Bools  # T×L
    never: Bools  # T×L, all false
    nothing: Floats  # T×L, all 0


@inner
def _draw(count: int) -> int:
    return int(np.random.random() * count)


@inner
def _install(offer: Offer, state: State, link: int) -> float:
    """Bring the link's installed capacity up to date. Gives its build cost, infinite if it has too many modules."""
    cost = capacity = 0.0
    count = 0
    for period in range(len(offer.capacity)):
        for kind in range(offer.module_size.shape[1]):
            bought = state.buy[period, link, kind]
            count += bought
            capacity += bought * offer.module_size[link, kind]
            cost += bought * offer.module_cost[period, link, kind]
        if count > offer.max_modules[period, link]:
            cost = np.inf
        state.installed[period, link] = 0.0
        if state.is_open[period, link]:
            state.installed[period, link] = offer.capacity[period, link] + capacity
            is_kept = period > 0 and state.is_open[period - 1, link] > 0
            cost += offer.keep_cost[period, link] if is_kept else offer.open_cost[period, link]
    return cost


@tight
def build_cost(offer: Offer, state: State) -> float:
    total = 0.0
    for link in range(offer.capacity.shape[1]):
        total += _install(offer, state, link)
    return total


@tight
def trim(network: Network, offer: Offer, guide: Guide, state: State) -> float:
    """Open each link in the cheapest periods that suit the routing. Gives the build cost."""
    required = guide.required
    for period in range(len(required)):
        for link in range(required.shape[1]):
            required[period, link] = offer.stays_open[period, link]
    for situation in range(len(network.period)):
        for channel in range(len(network.link)):
            if state.load[situation, channel] > 0:
                required[network.period[situation], network.link[channel]] = True
    choose_periods(
        Opening(offer.open_cost, offer.keep_cost, required, guide.never, state.is_open), guide.nothing
    )
    for link in range(required.shape[1] if offer.module_size.shape[1] else 0):
        for period in range(len(required) - 1, -1, -1):
            if required[period, link]:
                break
            for kind in range(offer.module_size.shape[1]):
                state.buy[period, link, kind] = 0
    return build_cost(offer, state)


@inner
def _pick(offer: Offer, guide: Guide, state: State, period: int, beside: int, grow: bool) -> int:
    """A link that can grow or shrink in the period, adjacent to `beside` unless that is -1. Or else -1."""
    for _ in range(_MOST_DRAWS):
        if beside < 0:
            link = _draw(len(guide.appeal))
        else:
            first = guide.adjacent_start[beside]
            link = guide.adjacent[first + _draw(guide.adjacent_start[beside + 1] - first)]
        is_open = state.is_open[period, link] > 0
        if offer.module_size.shape[1] > 0 and offer.module_size[link, 0] > 0:
            if grow or is_open:
                return link
        elif is_open != grow and link != beside and not offer.stays_open[period, link]:
            liking = guide.appeal[link] if grow else 1 - guide.appeal[link]
            if np.random.random() < 0.08 + liking:
                return link
    return -1


@inner
def _change(offer: Offer, state: State, link: int, first: int, last: int, grow: bool) -> None:
    """Open the link or buy a module; or give up a module or close it."""
    kinds = 0
    while kinds < offer.module_size.shape[1] and offer.module_size[link, kinds] > 0:
        kinds += 1
    if kinds and grow and (state.is_open[first, link] or offer.capacity[first, link] == 0):
        count = 1
        while np.random.random() < 0.3:
            count *= 2
        state.buy[first, link, _draw(kinds)] += count
    elif kinds and not grow and (offer.stays_open[first, link] or np.random.random() < 0.7):
        cells = (last + 1) * kinds
        start = _draw(cells)
        for cell in range(start, start + cells):
            period, kind = cell % cells // kinds, cell % kinds
            if state.buy[period, link, kind]:
                count = 1 if np.random.random() < 0.7 else 1 + _draw(state.buy[period, link, kind])
                state.buy[period, link, kind] -= count
                if np.random.random() < 0.5:
                    other = _draw(kinds)
                    worth = count * offer.module_size[link, kind] / offer.module_size[link, other]
                    when = period if np.random.random() < 0.5 else _draw(len(offer.capacity))
                    state.buy[when, link, other] += int(worth + np.random.random() * 1.5 - 0.5)
                return
    for period in range(first, last + 1):
        state.is_open[period, link] = grow or offer.stays_open[period, link]


@inner
def _propose(offer: Offer, guide: Guide, state: State) -> None:
    periods = len(offer.capacity)
    first, last, run = 0, periods - 1, np.random.random()
    if run < 0.4:
        first = _draw(periods)
    elif run < 0.6:
        last = _draw(periods)
    if run < 0.1:
        last = first
    period, link = first + _draw(last + 1 - first), -1
    grow, both_ways = np.random.random() < 0.5, np.random.random() < 0.25
    while True:
        link = _pick(offer, guide, state, period, link, grow)
        if link < 0:
            return
        _change(offer, state, link, first, last, grow)
        if both_ways and guide.twin[link] >= 0:
            _change(offer, state, guide.twin[link], first, last, grow)
        if np.random.random() < 0.4:
            return
        grow = grow == (np.random.random() < 0.15)


@inner
def _copy_design(source: State, copy: State) -> None:
    for period in range(len(source.is_open)):
        for link in range(source.is_open.shape[1]):
            copy.is_open[period, link] = source.is_open[period, link]
            copy.installed[period, link] = source.installed[period, link]
            for kind in range(source.buy.shape[2]):
                copy.buy[period, link, kind] = source.buy[period, link, kind]


@inner
def _copy_routing(source: State, copy: State, situation: int) -> None:
    copy.cost[situation] = source.cost[situation]
    for channel in range(source.load.shape[1]):
        copy.load[situation, channel] = source.load[situation, channel]
    for tree in range(source.hop.shape[1]):
        for node in range(source.hop.shape[2]):
            copy.hop[situation, tree, node] = source.hop[situation, tree, node]
            copy.flow[situation, tree, node] = source.flow[situation, tree, node]


@inner
def _differs(state: State, trial: State, period: int) -> bool:
    count = 0
    for link in range(state.installed.shape[1]):
        count += state.installed[period, link] != trial.installed[period, link]
    return count > 0


@tight
def anneal_design(
    network: Network,
    offer: Offer,
    guide: Guide,
    state: State,
    trial: State,
    best: State,
    desk: Desk,
    prices: Prices,
    order: Ints,
    moves: int,
    temperature: float,
    doubt: float,
) -> None:
    """`trial` starts and ends as a copy of `state`, and `best` is the cheapest state met.

    Situations are rerouted in `order`. A move is given up once those so far make it too dear by `doubt`.
    """
    record, cost = build_cost(offer, best), build_cost(offer, state)
    building = cost
    for situation in order:
        record, cost = record + best.cost[situation], cost + state.cost[situation]
    for _ in range(moves):
        _propose(offer, guide, trial)
        allowed = -temperature * np.log(1 - np.random.random())
        budget = allowed + building - build_cost(offer, trial)
        touched = 0
        for situation in order:
            touched += _differs(state, trial, network.period[situation])
        start, visited, done, change = _draw(len(order)), 0, 0, 0.0
        is_hopeful = budget > -np.inf
        while is_hopeful and done < touched:
            situation = order[(start + visited) % len(order)]
            visited += 1
            if _differs(state, trial, network.period[situation]):
                goal = state.cost[situation] + (budget + doubt) / touched
                descend(network, trial, desk, prices, situation, goal, 0.02 * temperature / len(order))
                change += trial.cost[situation] - state.cost[situation]
                done += 1
                is_hopeful = change * touched / done < budget + doubt * touched / len(order) / np.sqrt(done)
        rebuilt = trim(network, offer, guide, trial) if is_hopeful else np.inf
        is_taken = rebuilt - building + change < allowed
        source, copy = (trial, state) if is_taken else (state, trial)
        _copy_design(source, copy)
        for position in range(start, start + visited):
            _copy_routing(source, copy, order[position % len(order)])
        if is_taken:
            building = cost = rebuilt
            for situation in order:
                cost += state.cost[situation]
            if cost < record:
                record = cost
                _copy_design(state, best)
                for situation in order:
                    _copy_routing(state, best, situation)
