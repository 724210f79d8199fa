"""Lets a link choose among all steps of its ladder, under any load cost, from a table of what each load can gain.

During the ascent the demands are put into buckets, which needs no sorting. The buckets are narrow at small gains,
since those mostly decide what fits. In a proof each demand has a bucket of its own, and the table is exact.
"""

import numpy as np

from ndc.base.arrays import Floats
from ndc.base.jit.compiled import inner, tight
from ndc.heuristics.bounds.links.arrays import Choices, GainTable
from ndc.heuristics.kernels.bisection import lowest_holding
from ndc.heuristics.kernels.references import by_address


@inner
def tabulate(table: GainTable, scenario: int, channel: int, gain: Floats, traffic: Floats) -> None:
    """Enter one channel's demands in the table."""
    cell, width, gaining = (scenario, channel), table.width[channel], table.gaining
    filled, gained, loss = table.filled[cell], table.gained[cell], table.loss[cell]
    buckets, listed, per_width = len(loss), 0, np.float32(1 / width)
    for edge in range(buckets + 1):
        filled[edge] = gained[edge] = 0.0
    for demand in range(len(gain)):
        gaining[listed] = demand
        listed += gain[demand] > 0
    for demand in gaining[:listed]:
        edge = buckets - int(min(np.sqrt(gain[demand] * per_width), np.float32(buckets - 1)))
        filled[edge] += traffic[demand]
        gained[edge] += traffic[demand] * gain[demand]
    for edge in range(1, buckets + 1):
        middle = (buckets - edge + 0.5) ** 2 * width
        loss[edge - 1] = -gained[edge] / filled[edge] if filled[edge] else -middle
        filled[edge] += filled[edge - 1]
        gained[edge] += gained[edge - 1]


@inner
def choose_step(choices: Choices, table: GainTable, link: int) -> None:
    """Record in `choices` the link's best open step, its value, and which demands it carries."""
    channels = range(choices.first_channel[link], choices.first_channel[link + 1])
    scenarios, most_gain = range(len(choices.ceiling)), 0.0
    for scenario in scenarios:
        for channel in channels:
            loss, filled = table.loss[scenario, channel], table.filled[scenario, channel]
            for piece, slope in enumerate(choices.slopes[scenario, channel]):
                table.wanted[scenario, channel, piece] = filled[lowest_holding(loss, 0, len(loss), -slope)]
            most_gain += table.gained[scenario, channel, -1]
    least, best = np.inf, choices.first_step[link] + 1
    for step in range(best, choices.first_step[link + 1]):
        value = choices.price[step]
        if value - most_gain < least:
            for scenario in scenarios:
                for channel in channels:
                    value += _best_load(choices, table, (scenario, channel), choices.room[step])[0]
            if value < least:
                least, best = value, step
    choices.value[link], choices.best_step[link] = least, best
    for scenario in scenarios:
        for channel in channels:
            cell, width = (scenario, channel), table.width[channel]
            filled, load = table.filled[cell], _best_load(choices, table, cell, choices.room[best])[1]
            edge = lowest_holding(filled, 1, len(filled) - 1, load)
            choices.low[cell] = (len(filled) - 1 - edge) ** 2 * width
            choices.high[cell] = (len(filled) - edge) ** 2 * width if edge > 1 else np.inf
            choices.part[cell] = min(
                (load - filled[edge - 1]) / max(filled[edge] - filled[edge - 1], 1e-30), 1.0
            )


@tight
def choose_all_steps(choices: Choices, table: GainTable) -> None:
    for link in range(len(choices.value)):
        choose_step(by_address(choices), by_address(table), link)


@inner
def _best_load(choices: Choices, table: GainTable, cell: tuple[int, int], room: float) -> tuple[float, float]:
    """The least load cost less gains within a capacity, and the load that has it. Each piece is tried in turn."""
    points, slopes, filled = choices.points[cell], choices.slopes[cell], table.filled[cell]
    scale, most = room if choices.by_utilization[cell] else 1.0, room * choices.ceiling[cell]
    least = best = cost = start = 0.0
    for piece in range(len(slopes)):
        if start >= most:
            break
        end = min(scale * points[piece + 1], most)
        load = min(max(table.wanted[cell][piece], start), end)
        edge = lowest_holding(filled, 1, len(filled) - 1, load)
        gain = table.gained[cell][edge] + table.loss[cell][edge - 1] * max(filled[edge] - load, 0.0)
        value = cost + slopes[piece] * (load - start) - gain
        if value < least:
            least, best = value, load
        cost, start = cost + slopes[piece] * (end - start), end
    return least, best
