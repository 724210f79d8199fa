"""Sets each link's capacity against the prices of its cells, and the prices against the capacities."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.jit.compiled import compiled, inlined, tight
from ndc.heuristics.consensus.state import Cells
from ndc.heuristics.kernels.bisection import lowest_holding

_STIFFENING = 40.0
"""By how many times its least stiffness a cell gets stiffer if it has all of its link's price."""


class Curves(NamedTuple):
    """Each link's cost as a piecewise linear function of its capacity, with Z steps in all.

    It is a mixture of two costs. The smooth one has the slope `smooth` from a step to the next. The stepped one has the
    mean slope `stepped` there, but rises only on the first part of the way, the *riser*, and is flat on the *tread*.
    """

    first: Ints  # L+1: each link's first step, and then the number of steps
    room: Floats  # Z: the capacity
    smooth: Floats  # Z
    stepped: Floats  # Z
    mix: float = 0.0
    """The stepped cost's share."""
    riser: float = 0.5
    """The riser's share of the way."""


@compiled
def settle(cells: Cells, link: Ints, curves: Curves, margin: Floats, capacity: Floats) -> None:
    """Moves each `capacity` (L) downhill on the sum of its curve and its cells' penalties, by one step of Newton's method.

    The cells aim at the capacity less the `margin` (L). `link` is each channel's.
    """
    channels = len(link)
    target, pull, curvature, highest = (
        np.empty(channels),
        np.zeros(channels),
        np.zeros(channels),
        np.empty(channels),
    )
    for channel in range(channels):
        target[channel], highest[channel] = capacity[link[channel]] - margin[link[channel]], -np.inf
    _add_up(cells, target, pull, curvature, highest)
    channel = 0
    for own in range(len(capacity)):
        total, stiffness, slack = 0.0, 0.0, np.inf
        while channel < channels and link[channel] == own:
            total, stiffness = total + pull[channel], stiffness + curvature[channel]
            slack, channel = min(slack, -highest[channel]), channel + 1
        capacity[own] = _downhill(curves, own, capacity[own], total, stiffness, slack)


@tight
def _add_up(cells: Cells, target: Floats, pull: Floats, curvature: Floats, highest: Floats) -> None:
    """For each channel: its penalties' derivative and second derivative, and the largest excess that any of them sees."""
    for situation in range(len(cells.load)):
        load, scale = cells.load[situation], cells.scale[situation]
        price, stiffness = cells.price[situation], cells.stiffness[situation]
        for channel in range(len(target)):
            excess = scale[channel] * load[channel] - target[channel] + price[channel] / stiffness[channel]
            active = stiffness[channel] if excess > 0 and scale[channel] > 0 else 0.0
            pull[channel] += active * excess
            curvature[channel] += active
            highest[channel] = (
                excess if excess > highest[channel] and scale[channel] > 0 else highest[channel]
            )


@inlined
def _downhill(
    curves: Curves, link: int, capacity: float, pull: float, stiffness: float, slack: float
) -> float:
    """The nearest capacity at which the curve's slope meets the `pull`, which falls by `stiffness` for each unit more.

    Without any pull, it goes down just past the `slack`. Piece 2z is the riser of step z, and piece 2z+1 its tread.
    """
    first, last = 2 * curves.first[link], 2 * (curves.first[link + 1] - 1)
    piece = 2 * lowest_holding(curves.room, curves.first[link], curves.first[link + 1] - 1, capacity)
    while _begin(curves, piece) > capacity and piece > first:
        piece -= 1
    capacity = min(max(capacity, _begin(curves, first)), _begin(curves, last))
    if piece < last and (pull > _slope(curves, piece) or _slope(curves, piece) == 0):
        while piece < last and pull >= _slope(curves, piece):
            way = _begin(curves, piece + 1) - capacity
            if pull - stiffness * way < _slope(curves, piece) > 0:
                return capacity + (pull - _slope(curves, piece)) / stiffness
            pull, piece = max(pull - stiffness * way, 0.0), piece + 1
            capacity = _begin(curves, piece)
        return capacity
    piece -= capacity == _begin(curves, piece)
    lowest = capacity - slack * (1 + 1e-6) - 1e-12 * capacity
    while piece >= first and pull < _slope(curves, piece):
        goal = capacity - (_slope(curves, piece) - pull) / stiffness if stiffness > 0 else lowest
        if goal > _begin(curves, piece):
            return goal
        pull += stiffness * (capacity - _begin(curves, piece))
        capacity, piece = _begin(curves, piece), piece - 1
    return capacity


@inlined
def _begin(curves: Curves, piece: int) -> float:
    room = curves.room[piece >> 1]
    return room + curves.riser * (curves.room[(piece >> 1) + 1] - room) if piece & 1 else room


@inlined
def _slope(curves: Curves, piece: int) -> float:
    rise = 0.0 if piece & 1 else curves.mix * curves.stepped[piece >> 1] / curves.riser
    return (1 - curves.mix) * curves.smooth[piece >> 1] + rise


@tight
def steps_holding(first: Ints, room: Floats, need: Floats, steps: Ints) -> None:
    """Fills in each link's lowest step with room for its need, or else its highest."""
    for link in range(len(need)):
        steps[link] = lowest_holding(room, first[link], first[link + 1] - 1, need[link] * (1 - 1e-9))


@tight
def reprice(
    cells: Cells, target: Floats, rate: Floats, least_stiffness: Floats, step: float, need: Floats
) -> None:
    """The multipliers' step, which also finds each channel's `need` (C): the capacity that its fullest cell takes.

    A cell's stiffness follows its price, as a share of the link's `rate`. So the many failures that only touch a limit
    don't hold the capacity in place, while the few that bind get their prices quickly.
    """
    for channel in range(len(need)):
        need[channel] = 0.0
    for situation in range(len(cells.load)):
        load, scale = cells.load[situation], cells.scale[situation]
        price, stiffness = cells.price[situation], cells.stiffness[situation]
        for channel in range(len(target)):
            own = scale[channel] * load[channel]
            need[channel] = own if own > need[channel] else need[channel]
            # A margin puts the target of an empty link below 0, where no need can follow.
            excess = own - (target[channel] if own > 0 else max(target[channel], 0.0))
            raised = price[channel] + step * stiffness[channel] * excess
            price[channel] = raised if raised > 0 and scale[channel] > 0 else 0.0
            wanted = least_stiffness[channel] * (1 + _STIFFENING * price[channel] / rate[channel])
            stiffness[channel] = 0.5 * (stiffness[channel] + wanted)
