"""The prices of modules, and what capacity costs at best if it could be bought in any amount."""

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.problem.network import Links


def lowest_prices(links: Links) -> Floats:
    """T×L×M: the least that a module costs if it is first needed in a period, and bought then or earlier."""
    return np.minimum.accumulate(links.module_cost)


def cheapest_periods(links: Links) -> Ints:
    """T×L×M: when to buy a module that is first needed in a period. Of equally cheap periods, the latest."""
    periods = np.arange(len(links.capacity))[:, None, None]
    return np.maximum.accumulate(np.where(links.module_cost == lowest_prices(links), periods, 0))


def unit_rates(links: Links, enough: float = np.inf) -> Floats:
    """T×L: the least price of a unit of capacity that is first needed in a period; 0 where nothing is sold.

    Of a module that is larger than `enough`, only that much counts.
    """
    size = np.where(links.module_size > 0, np.minimum(links.module_size, enough), np.nan)
    return np.nan_to_num(np.fmin.reduce(lowest_prices(links) / size, axis=2, initial=np.nan))
