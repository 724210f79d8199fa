"""One step of the primal simplex method on paths, with each demand's key path substituted out.

A channel's row is  Σ_j x_j (a_j - a_key(j)) - load = constant,  over the paths j that are not keys. So the
working basis has a position for each channel, however many demands there are, and its inverse is kept whole.
A demand's *key path* carries whatever its other paths leave of its volume.
"""

import numpy as np

from ndc.base.arrays import Floats
from ndc.base.jit.compiled import inner
from ndc.heuristics.routers.lp.basis import NOBODY, OVER, PINNED, WITHIN, Basis, LpData, Workspace

_NEGLIGIBLE = 1e-8
_LEAST_PIVOT = 1e-6
_AT_CAPACITY = 1e-13


@inner
def enter_path(
    data: LpData, basis: Basis, work: Workspace, situation: int, found: int, cost: float, gain: float
) -> None:
    """Bring in path number `found` of the workspace, whose reduced cost is `gain`."""
    inverse, route, direction = basis.inverse[situation], basis.route[situation], work.direction
    demand, channels = work.found_for[found], len(direction)
    for position in range(channels):
        direction[position] = 0.0
    for hop in range(1, work.found[found, 0] + 1):
        channel = data.channel[work.found[found, hop]]
        for position in range(channels):
            direction[position] += inverse[channel, position]
    for hop in range(1, route[demand, 0] + 1):
        channel = data.channel[route[demand, hop]]
        for position in range(channels):
            direction[position] -= inverse[channel, position]
    slot, step = _advance(basis, work, situation, demand, 1.0, np.inf, gain)
    for hop in range(work.found[found, 0] + 1):
        route[slot, hop] = work.found[found, hop]
    basis.owner[situation, slot], basis.amount[situation, slot] = demand, step
    basis.cost[situation, slot], basis.changed[situation, channels + slot] = cost, True


@inner
def release(basis: Basis, work: Workspace, situation: int, penalty: float, tolerance: float) -> int:
    """Let each pinned load move that gains by it. Gives how many did."""
    load, status, moved = basis.load[situation], basis.status[situation], 0
    channels, demands = len(load), len(work.key_rate)
    for channel in range(channels):
        if status[channel] != PINNED:
            continue
        room, price, slope = work.room[channel], work.price[channel], work.slope[channel]
        above = room == 0 or load[channel] > room * (1 + _AT_CAPACITY)
        below = not above and load[channel] < room * (1 - _AT_CAPACITY)
        if price > (slope if below else penalty) + tolerance:
            sign, over, limit = 1.0, not below, room - load[channel] if below else np.inf
        elif price < (penalty if above else slope) - tolerance:
            sign, over, limit = -1.0, above, load[channel] - room if above and room > 0 else np.inf
        else:
            continue
        moved += 1
        for position in range(channels):
            work.direction[position] = -basis.inverse[situation, channel, position]
        gain = (penalty if over else slope) - price
        slot, step = _advance(basis, work, situation, NOBODY, sign, limit, gain)
        load[channel] = room if slot < 0 else load[channel] + sign * step
        if slot >= 0:
            status[channel], work.price[channel] = OVER if over else WITHIN, penalty if over else slope
            basis.held[situation, slot - demands], basis.owner[situation, slot] = channel, NOBODY
            basis.amount[situation, slot], basis.changed[situation, channels + slot] = 0.0, True
            for position in range(channels):
                basis.inverse[situation, channel, position] = 0.0
            basis.inverse[situation, channel, slot - demands] = -1.0
    return moved


@inner
def refine(data: LpData, basis: Basis, work: Workspace, situation: int) -> bool:
    """One step of Newton's iteration X += X (I - B X) takes rounding errors out of the inverse. False if it is past that."""
    inverse, route, owner = basis.inverse[situation], basis.route[situation], basis.owner[situation]
    residual, demands = work.direction, len(work.key_rate)
    for channel in range(len(residual)):
        if basis.status[situation, channel] != PINNED:
            continue
        for other in range(len(residual)):
            residual[other] = other == channel
        for position in range(len(residual)):
            entry, slot = inverse[channel, position], demands + position
            if abs(entry) < _NEGLIGIBLE:
                inverse[channel, position] = 0.0
            elif owner[slot] == NOBODY:
                residual[basis.held[situation, position]] += entry
            else:
                for hop in range(1, route[slot, 0] + 1):
                    residual[data.channel[route[slot, hop]]] -= entry
                for hop in range(1, route[owner[slot], 0] + 1):
                    residual[data.channel[route[owner[slot], hop]]] += entry
        for other in range(len(residual)):
            if abs(residual[other]) > 1e-5:
                return False
            if abs(residual[other]) > 1e-12:
                for position in range(len(residual)):
                    inverse[channel, position] += (
                        residual[other] * inverse[other, position] * (inverse[channel, position] != 0)
                    )
        basis.changed[situation, channel] = True
    work.pivots[situation] = 0
    return True


@inner
def _ratio_test(
    basis: Basis, work: Workspace, situation: int, entering: int, sign: float, limit: float
) -> tuple[int, float, int]:
    """The slot that blocks a move along `direction` first (-1 at `limit`), the step, and the length of `moving`."""
    owner, amount, held = basis.owner[situation], basis.amount[situation], basis.held[situation]
    load, status = basis.load[situation], basis.status[situation]
    direction, moving, key_rate, room = work.direction, work.moving, work.key_rate, work.room
    demands, count = len(key_rate), 0
    if entering != NOBODY:
        key_rate[entering] = -1.0
    for position in range(len(direction)):
        if abs(direction[position]) > _NEGLIGIBLE:
            moving[count] = position
            count += 1
            if owner[demands + position] != NOBODY:
                key_rate[owner[demands + position]] += sign * direction[position]
        else:
            direction[position] = 0.0
    step, leaving = limit, -1
    if entering != NOBODY and key_rate[entering] < -_LEAST_PIVOT:
        step, leaving = amount[entering] / -key_rate[entering], entering
    for index in range(count):
        position = moving[index]
        rate, demand, reach = -sign * direction[position], owner[demands + position], np.inf
        if demand == NOBODY:
            channel = held[position]
            if (rate > 0) == (status[channel] == WITHIN) and room[channel] > 0:
                reach = (room[channel] - load[channel]) / rate
        else:
            if rate < 0:
                reach = amount[demands + position] / -rate
            if key_rate[demand] < -_LEAST_PIVOT and amount[demand] / -key_rate[demand] < step:
                step, leaving = amount[demand] / -key_rate[demand], demand
        if reach < step and abs(rate) > _LEAST_PIVOT:
            step, leaving = reach, demands + position
    return leaving, max(step, 0.0) if step < np.inf else 0.0, count


@inner
def _advance(
    basis: Basis, work: Workspace, situation: int, entering: int, sign: float, limit: float, gain: float
) -> tuple[int, float]:
    """Move along `direction` until a variable blocks, and pivot it out. Gives the freed slot (-1 at `limit`) and the step.

    `entering` is the demand whose path comes in, or NOBODY if a load does.
    """
    owner, amount, held = basis.owner[situation], basis.amount[situation], basis.held[situation]
    load, direction, moving, key_rate = basis.load[situation], work.direction, work.moving, work.key_rate
    demands = len(key_rate)
    work.effort[0] += 1
    work.pivots[situation] += 1
    leaving, step, count = _ratio_test(basis, work, situation, entering, sign, limit)
    if entering != NOBODY:
        amount[entering] += step * key_rate[entering]
        key_rate[entering] = 0.0
    partner = NOBODY
    for index in range(count):
        position = moving[index]
        demand = owner[demands + position]
        if demand == NOBODY:
            load[held[position]] -= sign * step * direction[position]
        else:
            amount[demands + position] -= sign * step * direction[position]
            amount[demand] += step * key_rate[demand]
            key_rate[demand] = 0.0
            partner = position if demand == leaving else partner
    if 0 <= leaving < demands:
        # A key path leaves. If its demand has another path in the basis, that becomes the key.
        for position in range(len(direction) if partner < 0 else 0):
            partner = position if owner[demands + position] == leaving else partner
        if partner < 0:
            return leaving, step
        if direction[partner] == 0:
            moving[count] = partner
            count += 1
        _change_key(basis, direction, situation, leaving, partner, entering == leaving)
        leaving = demands + partner
    if leaving >= 0:
        if owner[leaving] == NOBODY:
            channel = held[leaving - demands]
            basis.status[situation, channel], load[channel] = PINNED, work.room[channel]
        _eliminate(basis, work, situation, leaving - demands, count, gain)
    return leaving, step


@inner
def _change_key(
    basis: Basis, direction: Floats, situation: int, demand: int, partner: int, enters: bool
) -> None:
    """The demand's path at position `partner` and its key change places."""
    inverse, route, owner = basis.inverse[situation], basis.route[situation], basis.owner[situation]
    channels = len(direction)
    demands = len(owner) - channels
    slot = demands + partner
    for position in range(channels):
        if owner[demands + position] == demand and position != partner:
            direction[partner] += direction[position]
            for channel in range(channels):
                if basis.status[situation, channel] == PINNED:
                    inverse[channel, partner] += inverse[channel, position]
    direction[partner] = enters - direction[partner]
    for channel in range(channels):
        if basis.status[situation, channel] == PINNED:
            inverse[channel, partner], basis.changed[situation, channel] = -inverse[channel, partner], True
    for hop in range(route[slot, 0] + 1):
        route[demand, hop] = route[slot, hop]
    basis.amount[situation, demand] = basis.amount[situation, slot]
    basis.cost[situation, demand] = basis.cost[situation, slot]
    basis.changed[situation, channels + demand] = True


@inner
def _eliminate(basis: Basis, work: Workspace, situation: int, pivot: int, count: int, gain: float) -> None:
    """Update the inverse and the prices. Only pinned channels have entries at a position that leaves."""
    inverse, direction, status = basis.inverse[situation], work.direction, basis.status[situation]
    for channel in range(len(direction)):
        if status[channel] == PINNED and inverse[channel, pivot] != 0:
            factor = inverse[channel, pivot] / direction[pivot]
            factor = factor if abs(factor) > _NEGLIGIBLE else 0.0
            # Whole rows go through the vector unit, which beats picking entries unless they are few.
            if factor and 6 * count > len(direction):
                row = inverse[channel]
                for position in range(len(direction)):
                    row[position] -= factor * direction[position]
            elif factor:
                for index in range(count):
                    inverse[channel, work.moving[index]] -= factor * direction[work.moving[index]]
            inverse[channel, pivot], basis.changed[situation, channel] = factor, True
            work.price[channel] -= gain * factor
