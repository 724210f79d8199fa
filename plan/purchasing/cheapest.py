"""The design that given routings need: what to open and what to buy, as cheaply as can be found."""

from collections.abc import Mapping

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.peaks import Peaks, by_link
from ndc.plan.plan import Design, Equipment, Plan, Routing
from ndc.plan.purchasing.equipment import equipped
from ndc.plan.purchasing.mixes import growing_mix
from ndc.plan.purchasing.rates import cheapest_periods, lowest_prices
from ndc.plan.purchasing.tariff import Tariff
from ndc.plan.traffic import Traffic
from ndc.problem.network import Links
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.headroom import intact_ceilings

FORGIVEN = 1e-9
"""The share of a load that may be rounding error: 0.1 + 0.2 fits a module of 0.3."""


def provisioned(
    problem: Problem, routings: Mapping[Situation, Routing], is_open: Bools | None = None
) -> Plan:
    """The routings with the cheapest design that holds them.

    A link that cannot hold its load gets the most that it can have, for the verifier to refuse.
    Under `ecmp` the open links (T×L) decide the routing, so they are given, or else all are open.
    """
    need, used = needs(problem, routings, is_open)
    if problem.routing.decided_by_design:
        is_open, routings = np.ones_like(used) if is_open is None else is_open, {}
    return Plan(design_for(Tariff.of(problem), need, used, is_open), routings)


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


def design_for(tariff: Tariff, need: Floats, used: Bools, is_open: Bools | None = None) -> Design:
    """A cheap design with the T×L capacities `need`. The open links are given, or else the `used` ones and perhaps more.

    It has the items that the rules call for, and takes no other notice of rules.
    """
    problem, items = tariff.problem, tariff.problem.items
    if is_open is None:
        is_open = cheapest_opening(problem.links, used | problem.links.always_open)
    if not len(items):
        return Design(is_open, _modules_for(problem.links, need))
    units = units_for(tariff, need)
    needed: Floats = np.zeros(items.at_most.shape)
    link, kind = np.nonzero((tariff.item >= 0) & (tariff.size > 0))
    np.add.at(needed.T, tariff.item[link, kind], (units[:, link, kind] * tariff.amount[link, kind]).T)
    needed = np.minimum(needed, items.most_in_service)
    buy = np.diff(np.maximum.accumulate(units[..., : tariff.module_count]), axis=0, prepend=0)
    # A continuous item is needed only for what all else leaves.
    spare = (Design(is_open | True, buy, Equipment(needed, needed)).installed(problem) - need).clip(min=0)
    for item in np.flatnonzero(items.continuous & (items.size > 0) & needed.any(axis=0)):
        less = np.minimum(needed[:, item], spare[:, items.link[item]] / items.size[item])
        needed[:, item] -= less
        spare[:, items.link[item]] -= less * items.size[item]
    return equipped(problem, Design(is_open, buy), needed)


def units_for(tariff: Tariff, need: Floats) -> Ints:
    """T×L×U: the units that each link has for the T×L capacities `need`.

    A link with items chooses the cheapest mix for each period, from the last to the first.
    """
    links = tariff.problem.links
    has_items = tariff.size[:, tariff.module_count :].any(axis=1)
    units = np.zeros(tariff.most.shape, np.int64)
    units[..., : tariff.module_count] = _modules_for(links, need * ~has_items).cumsum(axis=0)
    lacking = need * (1 - FORGIVEN) - links.capacity
    for period, link in np.argwhere((lacking > 0) & has_items)[::-1].tolist():
        mixes, price = tariff.mixes(period, link, lacking[period, link], units[period:, link])
        price = price + mixes @ tariff.usual[:period, link].mean(axis=0) if period else price
        short = np.maximum(lacking[period, link] - mixes @ tariff.size[link], 0)
        units[period, link] = mixes[np.lexsort((mixes @ tariff.size[link], price, short))[0]]
    return units


def provision(links: Links, need: Floats, used: Bools) -> Design:
    """Like `design_for`, with modules alone, for which it finds the cheapest design."""
    return Design(cheapest_opening(links, used | links.always_open), _modules_for(links, need))


def cheapest_opening(links: Links, required: Bools) -> Bools:
    """T×L: each link's cheapest periods to be open in, among them the required ones.

    Keeping a link through a lull may be cheaper than opening it again. This is a recursion over two states.
    """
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


def _modules_for(links: Links, need: Floats) -> Ints:
    """T×L×M: modules for the T×L capacities `need`, each bought when it is cheapest before it is needed."""
    lacking = np.maximum.accumulate(np.maximum(need * (1 - FORGIVEN) - links.capacity, 0))
    price = lowest_prices(links)
    needed = np.zeros(price.shape, np.int64)
    type_count = np.count_nonzero(links.module_size, axis=1)
    if (single := type_count == 1).any():
        owned = np.minimum(
            np.ceil(lacking[:, single] / links.module_size[single, 0]), links.max_modules[:, single]
        )
        needed[:, single, 0] = np.diff(owned, axis=0, prepend=0)
    for link in np.flatnonzero((type_count > 1) & (lacking[-1] > 0)):
        types = type_count[link]
        needed[:, link, :types] = growing_mix(
            tuple(links.module_size[link, :types].tolist()),
            tuple(map(tuple, price[:, link, :types].tolist())),
            tuple(lacking[:, link].tolist()),
            tuple(links.max_modules[:, link].tolist()),
        )
    buy = np.zeros_like(needed)
    _, link, kind = np.indices(needed.shape)
    np.add.at(buy, (cheapest_periods(links), link, kind), needed)
    return buy
