"""The design that given routings need: what to open and what to buy, as cheaply as can be found."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.peaks import Peaks, by_link
from ndc.plan.plan import Design, Plan, Routing
from ndc.plan.traffic import Traffic
from ndc.problem.problem import Links, Problem, Situation
from ndc.problem.transforms.headroom import intact_ceilings

FORGIVEN = 1e-9
"""The share of a load that may be rounding error: 0.1 + 0.2 fits a module of 0.3."""

_BEAM_WIDTH = 24


def provisioned(
    problem: Problem, routings: Mapping[Situation, Routing], is_open: Bools | None = None
) -> Plan:
    """A link that cannot hold its load gets the most that it can have, for the verifier to refuse.

    Under `ecmp` the open links (T×L) decide the routing, so they are given, or else all are open.
    """
    design = provision(problem.links, *needs(problem, routings, is_open))
    if problem.routing.decided_by_design:
        return Plan(Design(np.ones_like(design.open) if is_open is None else is_open, design.buy), {})
    return Plan(design if is_open is None else Design(is_open, design.buy), routings)


def needs(
    problem: Problem, routings: Mapping[Situation, Routing], is_open: Bools | None = None
) -> tuple[Floats, Bools]:
    """T×L: each link's need, and whether it carries anything. Under `ecmp`, `is_open` stands for the routings.

    The need is the most, over scenarios and failures, of its worst-case load over the utilization that is allowed.
    """
    traffic = Traffic(problem, routings, is_open)
    peaks, ceiling = Peaks.of(traffic), intact_ceilings(problem)
    intact = np.reshape([traffic.intact[each].worst for each in problem.intact_situations()], ceiling.shape)
    return by_link(problem, np.maximum(peaks.need, intact / ceiling)), by_link(problem, peaks.used) > 0


def provision(links: Links, need: Floats, used: Bools) -> Design:
    lacking = np.maximum.accumulate(np.maximum(need * (1 - FORGIVEN) - links.capacity, 0))
    return Design(cheapest_opening(links, used | links.always_open), _purchases(links, lacking))


def cheapest_opening(links: Links, required: Bools) -> Bools:
    """The cheapest periods to be open in that include the required ones, by recursion over two states."""
    if_closed, if_open = np.zeros(required.shape[1]), np.full(required.shape[1], np.inf)
    came_from_open = np.zeros((len(required), 2, required.shape[1]), bool)
    for period, must in enumerate(required):
        kept, opened = if_open + links.keep_cost[period], if_closed + links.open_cost[period]
        came_from_open[period] = if_open < if_closed, kept < opened
        if_closed, if_open = np.where(must, np.inf, np.minimum(if_closed, if_open)), np.minimum(kept, opened)
    is_open = np.zeros(required.shape, bool)
    state = if_open < if_closed
    for period in reversed(range(len(required))):
        is_open[period] = state
        state = np.where(state, came_from_open[period, 1], came_from_open[period, 0])
    return is_open


def _purchases(links: Links, lacking: Floats) -> Ints:
    """Each module is bought in the cheapest period up to the one that first needs it."""
    price = np.minimum.accumulate(links.module_cost)
    periods = np.arange(len(lacking))[:, None, None]
    bought_in = np.maximum.accumulate(np.where(links.module_cost == price, periods, 0))
    needed = np.zeros(price.shape, np.int64)
    type_count = np.count_nonzero(links.module_size, axis=1)
    if (single := type_count == 1).any():
        owned = np.minimum(
            np.ceil(lacking[:, single] / links.module_size[single, 0]), links.max_modules[:, single]
        )
        needed[:, single, 0] = np.diff(owned, axis=0, prepend=0)
    for link in np.flatnonzero((type_count > 1) & (lacking[-1] > 0)):
        types = type_count[link]
        needed[:, link, :types] = _mix(
            tuple(links.module_size[link, :types].tolist()),
            tuple(map(tuple, price[:, link, :types].tolist())),
            tuple(lacking[:, link].tolist()),
            tuple(links.max_modules[:, link].tolist()),
        )
    buy = np.zeros_like(needed)
    _, link, kind = np.indices(needed.shape)
    np.add.at(buy, (bought_in, link, kind), needed)
    return buy


@lru_cache(maxsize=4096)
def _mix(
    size: tuple[float, ...],
    price: tuple[tuple[float, ...], ...],
    lacking: tuple[float, ...],
    most: tuple[float, ...],
) -> list[list[int]]:
    """How many modules of each type to add in each period: a beam search over (cost, capacity, count)."""
    largest = max(size)
    falling = sorted(range(len(size)), key=lambda kind: -size[kind])
    states: list[tuple[float, float, int, tuple[tuple[int, int, int], ...]]] = [(0.0, 0.0, 0, ())]
    for period, need in enumerate(lacking):
        rate = min(cost / unit for cost, unit in zip(price[period], size))
        for kind in falling:
            grown = []
            for cost, capacity, count, steps in states:
                enough = int(min(max(math.ceil((need - capacity) / size[kind]), 0), most[period] - count))
                for number in {0, enough, *range(max(enough - 3, 0), enough)}:
                    step = ((period, kind, number),) if number else ()
                    more = capacity + number * size[kind]
                    grown.append((cost + number * price[period][kind], more, count + number, steps + step))
            # What is still lacking must be within reach of the smaller types now, and of the largest later.
            smaller = max((unit for unit in size if unit < size[kind]), default=0.0)
            smaller = size[kind] if size.count(size[kind]) > 1 and kind != falling[-1] else smaller
            viable = [
                state
                for state in grown
                if (state[1] >= need or (smaller and state[1] + smaller * (most[period] - state[2]) >= need))
                and all(
                    state[1] + largest * (top - state[2]) >= later
                    for top, later in zip(most[period:], lacking[period:])
                )
            ] or [max(grown, key=lambda state: state[1])]
            states = []
            counts_matter = most[period] < math.inf
            for state in sorted(
                viable, key=lambda state: (state[0] + rate * max(need - state[1], 0), -state[1])
            ):
                if not any(
                    kept[0] <= state[0] and kept[1] >= state[1] and (kept[2] <= state[2] or not counts_matter)
                    for kept in states
                ):
                    states.append(state)
                    if len(states) == _BEAM_WIDTH:
                        break
    numbers = [[0] * len(size) for _ in lacking]
    for period, kind, number in min(states)[3]:
        numbers[period][kind] = number
    return numbers
