"""The links' values in double precision, for a bound that holds. The ascent's own values are only good to steer by.

In both functions `gain` is S×C×K, what a whole demand gains on a channel, and `traffic` is what it takes of the capacity.
"""

import numpy as np

from ndc.base.arrays import Floats, floats
from ndc.heuristics.bounds.links.arrays import Choices, GainTable
from ndc.heuristics.bounds.links.gain_table import choose_all_steps


def values_by_tolls(choices: Choices, gain: Floats, traffic: Floats) -> Floats:
    """L: for convex links. By the formula in `convex`, any toll gives a lower bound; these are the ascent's."""
    link = np.repeat(np.arange(len(choices.value)), np.diff(choices.first_channel))
    room, toll = choices.room[choices.best_step[link], None], choices.toll[..., None]
    points, ceiling = choices.points, choices.ceiling[..., None]
    corners = np.where(
        choices.by_utilization[..., None],
        room * np.minimum(points, ceiling),
        np.minimum(points, room * ceiling),
    )
    cost_less_tolls = (np.minimum(choices.slopes - toll, 0) * np.diff(corners)).sum(axis=(0, 2))
    surplus = np.maximum(gain - toll * traffic, 0).sum(axis=(0, 2))
    return choices.price[choices.best_step] + np.bincount(link, cost_less_tolls - surplus)


def values_by_sorting(choices: Choices, gain: Floats, traffic: Floats) -> Floats:
    """L: for any links, from a gain table in which each demand has a bucket of its own."""
    loss = -np.maximum(gain, 0) / traffic
    order = np.argsort(loss)[..., : max(np.count_nonzero(loss, axis=2).max(), 1)]
    loss, traffic = np.take_along_axis(loss, order, axis=2), np.take_along_axis(traffic, order, axis=2)
    filled, gained = np.zeros((2, *loss.shape[:2], loss.shape[2] + 1))
    filled[..., 1:], gained[..., 1:] = traffic.cumsum(axis=2), -(loss * traffic).cumsum(axis=2)
    wanted, width = np.zeros(choices.slopes.shape), np.zeros(loss.shape[1])
    # The ascent goes on from its own choices, so these are made in copies.
    results = ("value", "best_step", "high", "low", "part")
    copy = choices._replace(**{name: getattr(choices, name).copy() for name in results})
    choose_all_steps(copy, GainTable(filled, gained, floats(loss), wanted, width, np.zeros(0, np.uint32)))
    return copy.value
