"""Metric inequalities: what the LPs of designs that overflowed have taught, so that most other designs need no LP.

For any lengths π >= 0 on the channels, a design that carries the traffic has
Σ π · capacity >= Σ_d volume · distance under π. The prices of an overflowing LP give one that it breaks.
"""

import numpy as np

from ndc.base.jit.compiled import inlined, inner
from ndc.heuristics.kernels.bisection import lowest_holding
from ndc.heuristics.kernels.chance import below
from ndc.heuristics.kernels.dijkstra import dijkstra
from ndc.heuristics.kernels.shared_prices import change_use, shared_change
from ndc.heuristics.routers.lp.basis import NOBODY, LpData, Workspace
from ndc.heuristics.routers.lp.simplex import shortest_path
from ndc.heuristics.searches.designs.state import State

_BROKEN = -1e-8
"""A slack below this breaks an inequality."""
_FORGIVEN = 2e-9
"""The share of a capacity by which a load may pass it: rounding error, and the LPs' stretch."""
_MOST_RAISES = 12


@inner
def step_for(run: State, link: int, need: float) -> int:
    """The link's lowest step with room for the need, or else its highest."""
    ladders = run.ladders
    return lowest_holding(
        ladders.room, ladders.lowest[link], ladders.first[link + 1] - 1, need * (1 - _FORGIVEN)
    )


@inlined
def price_of_step(run: State, link: int, step: int) -> float:
    """What the trial's cost rises by if a link goes to this step."""
    own, price = run.trial.steps[link], run.ladders.price
    return price[step] - price[own] + shared_change(run.shared, run.trial.used, link, own, step)


@inner
def set_step(run: State, link: int, step: int) -> None:
    """Change a link of the trial, and the trial's slacks with it."""
    steps, slack, weight = run.trial.steps, run.trial.slack, run.pool.weight[link]
    if step != steps[link]:
        change = run.ladders.room[step] - run.ladders.room[steps[link]]
        change_use(run.shared, run.trial.used, link, steps[link], step)
        run.move.way[link], steps[link] = 1 if step > steps[link] else -1, step
        for row in range(run.pool.filled[0]):
            slack[row] += change * weight[row]


@inner
def repair(run: State) -> bool:
    """Raise links of the trial until it breaks no inequality. False if that fails."""
    pool, slack, broken = run.pool, run.trial.slack, run.move.listed
    for raises in range(_MOST_RAISES + 1):
        count = 0
        for row in range(pool.filled[0]):
            if slack[row] < _BROKEN and count < len(broken):
                broken[count], pool.last_used[row] = row, run.work.effort[0]
                count += 1
        if count == 0:
            return True
        if raises == _MOST_RAISES or not _raise_a_link(run, broken[below(count)], count):
            break
    return False


@inner
def _raise_a_link(run: State, row: int, count: int) -> bool:
    """Of the links in a broken row, raise one that repairs about the most of all `count` listed rows for its price."""
    ladders, slack, weight = run.ladders, run.trial.slack, run.pool.weight
    best, best_step, best_worth = NOBODY, NOBODY, 0.0
    for link, step in enumerate(run.trial.steps):
        if weight[link, row] <= 0 or run.move.way[link] < 0 or step == ladders.first[link + 1] - 1:
            continue
        room, noise = ladders.room[step], 0.3 + np.random.random()
        enough = step_for(run, link, room - slack[row] / weight[link, row])
        # Two steps are tried: the next, and the one that repairs the row alone.
        for higher in range(step + 1, max(enough, step + 1) + 1, max(enough - step - 1, 1)):
            repaired, added = 0.0, ladders.room[higher] - room
            for other in run.move.listed[:count]:
                repaired += min(added * weight[link, other] / -slack[other], 1.0)
            worth = noise * repaired / max(price_of_step(run, link, higher), 1e-12)
            if worth > best_worth:
                best, best_step, best_worth = link, higher, worth
    if best != NOBODY:
        set_step(run, best, best_step)
    return best != NOBODY


@inner
def shed(run: State, wanted: float) -> None:
    """Lower links of the trial as far as the inequalities allow, from a random one on, until `wanted` is saved."""
    ladders, pool, move, steps, slack = run.ladders, run.pool, run.move, run.trial.steps, run.trial.slack
    offset, filled = below(len(steps)), pool.filled[0]
    for position in range(len(steps)):
        link = (offset + position) % len(steps)
        while wanted > 0 and move.way[link] <= 0 and steps[link] > ladders.lowest[link]:
            step, weight, row, way = steps[link], pool.weight[link], move.blocker[link], move.way[link]
            lost = ladders.room[step] - ladders.room[step - 1]
            if slack[row] - lost * weight[row] >= _BROKEN:
                row = 0
                while row < filled and slack[row] - lost * weight[row] >= _BROKEN:
                    row += 1
            if row < filled:
                move.blocker[link], pool.last_used[row] = row, run.work.effort[0]
                break
            wanted += price_of_step(run, link, step - 1)
            set_step(run, link, step - 1)
            move.way[link] = way


@inner
def lengths_from_prices(data: LpData, work: Workspace) -> None:
    """Keep of an overflowing LP's prices what is due to the penalty."""
    graph, price = data.graph, work.price
    for channel in range(len(price)):
        length = (price[channel] - work.slope[channel]) / data.penalty
        price[channel] = length if length > 0.02 and work.room[channel] > 0 else 0.0
    for arc, channel in enumerate(data.channel):
        work.weight[arc] = price[channel]
    # A channel without room is made just long enough not to be a short cut.
    for node in range(len(graph.leaving_start) - 1):
        has_tree = False
        for arc in graph.leaving[graph.leaving_start[node] : graph.leaving_start[node + 1]]:
            channel = data.channel[arc]
            if work.room[channel] == 0:
                if not has_tree:
                    dijkstra(work.open_graph, work.weight, node, NOBODY, work.tree)
                has_tree, around = True, work.tree.distance[graph.head[arc]]
                price[channel] = max(
                    price[channel], around if around < np.inf and not len(data.candidates) else 1.0
                )


@inner
def learn(run: State, situation: int) -> bool:
    """Add the inequality whose lengths are the workspace's prices. False if the trial meets it."""
    data, work, pool = run.data, run.work, run.pool
    length, ceiling, offered = work.price, data.ceiling[situation], 0.0
    for channel in range(len(length)):
        length[channel] = length[channel] if ceiling[channel] else 1e3
        offered += length[channel] * work.room[channel]
    no_costs, needed, root = data.unit_cost[-1, :1], 0.0, NOBODY
    for demand in data.by_source:
        if data.volume[situation, demand] > 0:
            distance, root = shortest_path(
                data, data.graph, work, no_costs, demand, root, -1.0, work.found[0]
            )
            needed += data.volume[situation, demand] * distance
    if not offered < needed * (1 + 2 * _BROKEN):
        return False
    row = pool.filled[0]
    if row < len(pool.last_used):
        pool.filled[0] += 1
    else:
        row = 0
        for other in range(pool.filled[0]):
            row = other if pool.last_used[other] < pool.last_used[row] else row
    run.trial.slack[row], run.current.slack[row], pool.last_used[row] = (
        offered / needed - 1,
        -1.0,
        work.effort[0],
    )
    for link in range(len(pool.weight)):
        pool.weight[link, row] = 0.0
    for channel, link in enumerate(data.link):
        weight = length[channel] * ceiling[channel] / needed
        pool.weight[link, row] += weight
        run.current.slack[row] += weight * run.ladders.room[run.current.steps[link]]
    return True
