"""The costs of opening and keeping links, which tie the periods together, and prices that untie them.

Give each link a price w_t for being open in period t. Any design then costs at least

    Σ_links min over its open periods of (opening and keeping - Σ_t w_t)  +  Σ_t (the optimum of period t alone at w_t)

so each period can have a branching tree of its own. The trees' gains add up, where one tree for all periods would
multiply their sizes.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.jit.compiled import tight


class Opening(NamedTuple):
    """All are T×L."""

    open_cost: Floats  # of a period in which a link is open, and was closed before
    keep_cost: Floats  # of one in which it stays open
    required: Bools  # held open
    barred: Bools  # held closed
    is_open: Ints  # the result of `choose_periods`


@tight
def choose_periods(opening: Opening, value: Floats) -> float:
    """Each link's cheapest periods to be open in, if that also costs `value` (T×L). Gives the sum of their costs."""
    open_cost, keep_cost, required, barred, is_open = opening
    total = 0.0
    for link in range(value.shape[1]):
        if_closed, if_open = 0.0, np.inf
        for period in range(len(value)):
            kept, opened = if_open + keep_cost[period, link], if_closed + open_cost[period, link]
            # Until the way back, bit s says whether state s is best reached from an open link.
            is_open[period, link] = (if_open < if_closed) + 2 * (kept < opened)
            if_closed = np.inf if required[period, link] else min(if_closed, if_open)
            if_open = np.inf if barred[period, link] else min(kept, opened) + value[period, link]
        total += min(if_closed, if_open)
        state = np.int64(if_open < if_closed)
        for period in range(len(value) - 1, -1, -1):
            is_open[period, link], state = state, (is_open[period, link] >> state) & 1
    return total


def period_prices(opening: Opening, value: Floats) -> Floats:
    """T×L: prices w that lose nothing of the bound in which being open also costs `value`.

    At w = -value every period would be indifferent to every link, and branching would gain nothing. So each link's
    margin for or against being open is handed to the periods bit by bit.
    """
    price = -value
    for _ in range(min(10 * len(price), 200)):
        price = price + _margins(opening, price) / len(price)
    return price


def _margins(opening: Opening, price: Floats) -> Floats:
    """T×L: how much dearer a link's best choice of periods is with this one than without; 0 if it is required."""
    opened, kept = opening.open_cost - price, opening.keep_cost - price
    closed = np.where(opening.required, np.inf, 0)
    # The least cost up to and including each period, and after it, if the link is then closed or open.
    until, after = np.zeros((2, len(price), 2, price.shape[1]))
    until[0] = closed[0], opened[0]
    for period in range(1, len(price)):
        was_closed, was_open = until[period - 1]
        until[period, 0] = np.minimum(was_closed, was_open) + closed[period]
        until[period, 1] = np.minimum(was_closed + opened[period], was_open + kept[period])
    for period in range(len(price) - 1, 0, -1):
        if_closed, if_open = after[period]
        after[period - 1, 0] = np.minimum(if_closed + closed[period], if_open + opened[period])
        after[period - 1, 1] = np.minimum(if_closed + closed[period], if_open + kept[period])
    best = until + after
    return np.where(opening.required, 0, best[:, 1] - best[:, 0])
