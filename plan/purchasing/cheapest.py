"""The design that given routings need: what to open and what to buy, as cheaply as can be found."""

from collections.abc import Mapping

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.peaks import Peaks, by_link
from ndc.plan.plan import Design, Plan, Routing
from ndc.plan.purchasing.mixes import growing_mix
from ndc.plan.purchasing.rates import cheapest_periods, lowest_prices
from ndc.plan.traffic import Traffic
from ndc.problem.problem import Links, Problem, Situation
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
    """The cheapest design with the T×L capacities `need`, and the `used` links open. It takes no notice of rules."""
    lacking = np.maximum.accumulate(np.maximum(need * (1 - FORGIVEN) - links.capacity, 0))
    return Design(cheapest_opening(links, used | links.always_open), _purchases(links, lacking))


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


def _purchases(links: Links, lacking: Floats) -> Ints:
    """T×L×M: modules for the capacity that is `lacking`, each bought when it is cheapest before it is needed."""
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
