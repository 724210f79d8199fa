"""The compiled ascent of the link relaxation.

As in the volume algorithm, the potentials move along a running mean of the supergradients. That mean is what the mean
of the links' flows lacks of conservation, so the mean of their choices approaches an optimum of the convexified problem.
"""

import numpy as np

from ndc.base.jit.compiled import inlined, inner, tight
from ndc.heuristics.bounds.links.arrays import Choices, Flows, GainTable
from ndc.heuristics.bounds.links.convex import fill_convex
from ndc.heuristics.bounds.links.gain_table import choose_step, tabulate
from ndc.heuristics.kernels.references import by_address

_ZERO, _FRESH, _KEPT = np.float32(0), np.float32(0.1), np.float32(0.9)
"""The last two are the weights of the newest supergradient, and of the mean so far."""


@tight
def ascend(
    flow_arrays: Flows, choice_arrays: Choices, table_arrays: GainTable, count: int, step: float
) -> None:
    """So many times: move the potentials as the links' last choices ask, and let the links choose again.

    A `step` of 0 only lets them choose. Between two calls, the caller may overrule `is_open`.
    """
    flows, choices, table = by_address(flow_arrays), by_address(choice_arrays), by_address(table_arrays)
    for _ in range(count):
        if step > 0:
            for link in range(len(choices.value)):
                is_open = choices.is_open[link]
                choices.times_chosen[choices.best_step[link] if is_open else choices.first_step[link]] += 1
                if is_open:
                    _send(flows, choices, link)
            _move_potentials(flows, step)
        for link in range(len(choices.value)):
            choices.is_open[link] = False
            if not choices.barred[link]:
                _choose(flows, choices, table, link)
                pays = choices.opening[link] + choices.value[link] < 0
                choices.is_open[link] = pays or choices.required[link]


@inner
def _choose(flows: Flows, choices: Choices, table: GainTable, link: int) -> None:
    """Find the link's value if it is open, and which demands it then carries."""
    choices.value[link] = choices.price[choices.best_step[link]]
    for scenario in range(len(flows.volume)):
        for channel in range(choices.first_channel[link], choices.first_channel[link + 1]):
            _find_gains(flows, scenario, channel)
            traffic = flows.traffic[scenario, min(channel, flows.traffic.shape[1] - 1)]
            if choices.is_convex[link]:
                choices.value[link] += fill_convex(choices, link, scenario, channel, flows.gain, traffic)
            else:
                tabulate(table, scenario, channel, flows.gain, traffic)
    if not choices.is_convex[link]:
        choose_step(choices, table, link)


@inner
def _find_gains(flows: Flows, scenario: int, channel: int) -> None:
    """Set `gain` and `sense` for one channel."""
    potential, gain, sense = flows.potential[scenario], flows.gain, flows.sense
    at_tail, at_head = potential[flows.tail[channel]], potential[flows.head[channel]]
    along, against = flows.unit_cost[scenario, channel, 0], flows.unit_cost[scenario, channel, 1]
    if len(along) > 1:
        for demand in range(len(gain)):
            drop = at_tail[demand] - at_head[demand]
            gain[demand], sense[demand] = _better_way(drop - along[demand], -drop - against[demand])
    else:
        cost, return_cost = along[0], against[0]
        for demand in range(len(gain)):
            drop = at_tail[demand] - at_head[demand]
            gain[demand], sense[demand] = _better_way(drop - cost, -drop - return_cost)
    if len(flows.mean_share):
        volume, traffic = flows.volume[scenario], flows.traffic[scenario, channel]
        for demand in range(len(gain)):
            gain[demand] *= volume[demand] / traffic[demand]


@inlined
def _better_way(forward: float, backward: float) -> tuple[float, np.float32]:
    return max(forward, backward), np.float32(1 if forward >= backward else -1)


@inner
def _send(flows: Flows, choices: Choices, link: int) -> None:
    """Enter an open link's flows in the direction: less is lacking at their tails, and more at their heads."""
    share, sense = flows.gain, flows.sense
    for scenario in range(len(flows.volume)):
        for channel in range(choices.first_channel[link], choices.first_channel[link + 1]):
            _find_gains(flows, scenario, channel)
            cell, lack = (scenario, channel), flows.direction[scenario]
            low, high = np.float32(choices.low[cell]), np.float32(choices.high[cell])
            part = np.float32(choices.part[cell])
            for demand in range(len(share)):
                share[demand] = (
                    np.float32(1) if share[demand] > high else part if share[demand] > low else _ZERO
                )
            at_tail, at_head = lack[flows.tail[channel]], lack[flows.head[channel]]
            for demand in range(len(share)):
                flow = _FRESH * share[demand] * sense[demand]
                at_tail[demand] -= flow
                at_head[demand] += flow
            if len(flows.mean_share):
                mean = flows.mean_share[cell]
                for demand in range(len(share)):
                    mean[demand] += _FRESH * share[demand]


@inner
def _move_potentials(flows: Flows, step: float) -> None:
    """Complete the direction with what the demands ask for at their ends, move along it, and let it fade."""
    for scenario in range(len(flows.volume)):
        lack, stride, length = flows.direction[scenario], flows.stride[scenario], np.float32(step)
        for demand in range(len(stride)):
            lack[flows.source[demand], demand] += _FRESH
            lack[flows.target[demand], demand] -= _FRESH
        for node in range(len(lack)):
            here, lacking = flows.potential[scenario, node], lack[node]
            for demand in range(len(stride)):
                here[demand] += length * stride[demand] * lacking[demand]
                # Numbers that fade towards 0 would become slow to compute with.
                lacking[demand] = (
                    _KEPT * lacking[demand] if abs(lacking[demand]) > np.float32(1e-12) else _ZERO
                )
