"""Changes to a design, each made whole again against the known metric inequalities."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.kernels.bisection import lowest_holding
from ndc.heuristics.kernels.chance import below
from ndc.heuristics.kernels.compiled import inner
from ndc.heuristics.kernels.dijkstra import dijkstra
from ndc.heuristics.routers.lp.basis import NOBODY, Basis, Traffic, Workspace
from ndc.heuristics.searches.designs.metric import BROKEN, Pool
from ndc.plan.purchasing.ladders import Ladders

_FORGIVEN = 2e-9
"""The share of a capacity by which a load may pass it: rounding error, and the simplex method's perturbation."""
_MOST_REPAIRS = 12
_MOST_ROUTES = 8


class Trial(NamedTuple):
    steps: Ints  # L
    moved: Ints  # L: -1 where the move has lowered a link and 1 where it has raised it, which is not undone
    blocker: Ints  # L: the row that last kept the link from being lowered
    rows: Ints  # a few broken rows, or slots of routes
    load: Floats  # C, over the ceilings


@inner
def step_for(ladders: Ladders, link: int, need: float) -> int:
    return lowest_holding(
        ladders.room, ladders.lowest[link], ladders.first[link + 1] - 1, need * (1 - _FORGIVEN)
    )


@inner
def build_cost(ladders: Ladders, steps: Ints) -> float:
    total = 0.0
    for step in steps:
        total += ladders.price[step]
    return total


@inner
def set_step(ladders: Ladders, pool: Pool, trial: Trial, link: int, step: int) -> None:
    if step != trial.steps[link]:
        change = ladders.room[step] - ladders.room[trial.steps[link]]
        trial.moved[link], trial.steps[link] = 1 if step > trial.steps[link] else -1, step
        slack, weight = pool.slack, pool.weight[link]
        for row in range(pool.filled[0]):
            slack[row] += change * weight[row]


@inner
def pick_link(traffic: Traffic, ladders: Ladders, trial: Trial, near: int, way: float) -> int:
    """An unmoved link that can be lowered (`way` is -1) or raised (1); beside link `near` unless that is -1. Or -1."""
    graph, links = traffic.graph, len(trial.moved)
    for _ in range(30 if near >= 0 else 4 * links):
        link = below(links)
        if near >= 0:
            arc = traffic.first_arc[near]
            node = graph.tail[arc] if np.random.random() < 0.5 else graph.head[arc]
            leaves = np.random.random() < 0.5
            start, arcs = (
                (graph.leaving_start, graph.leaving) if leaves else (graph.entering_start, graph.entering)
            )
            if start[node] == start[node + 1]:
                continue
            link = traffic.link[traffic.channel[arcs[start[node] + below(start[node + 1] - start[node])]]]
        step = trial.steps[link]
        if not trial.moved[link] and (
            step > ladders.lowest[link] if way < 0 else step < ladders.first[link + 1] - 1
        ):
            return link
    return -1


@inner
def lower(ladders: Ladders, pool: Pool, trial: Trial, link: int) -> None:
    step, lowest, draw = trial.steps[link], ladders.lowest[link], np.random.random()
    step = step - 1 if draw < 0.6 else lowest if draw < 0.85 else lowest + below(step - lowest)
    set_step(ladders, pool, trial, link, step)


@inner
def carry(
    traffic: Traffic,
    ladders: Ladders,
    pool: Pool,
    trial: Trial,
    work: Workspace,
    situation: int,
    demand: int,
    source: int,
    target: int,
    amount: float,
    barred: int,
) -> None:
    """Add an amount to `trial.load` along the path that is about the cheapest to make room on, and make the room."""
    costs, graph, ceiling = (
        traffic.unit_cost[traffic.tariff[situation]],
        traffic.graph,
        traffic.ceiling[situation],
    )
    noise, table = np.random.random(), demand if len(costs) > 1 else 0
    for arc, channel in enumerate(traffic.channel):
        link, wanted = traffic.link[channel], trial.load[channel] + amount / ceiling[channel]
        step, weight = trial.steps[link], amount * (costs[table, arc] + 1e-9)
        if link == barred or ceiling[channel] == 0:
            weight = np.inf
        elif wanted > ladders.room[step]:
            higher = step + 1 if step + 2 == ladders.first[link + 1] else step_for(ladders, link, wanted)
            spare = (ladders.room[higher] - trial.load[channel]) * ceiling[channel]
            weight += ladders.price[higher] - ladders.price[step]
            # What doesn't fit will need another path.
            weight = weight * max(amount / spare, 1.0) if spare > 0.2 * amount else np.inf
        work.weight[arc] = weight * (1 + noise * np.random.random())
    dijkstra(graph, work.weight, source, target, work.tree)
    node = target
    while node != source and work.tree.arc_into[node] >= 0:
        channel, node = traffic.channel[work.tree.arc_into[node]], graph.tail[work.tree.arc_into[node]]
        trial.load[channel] += amount / ceiling[channel]
        link = traffic.link[channel]
        step = max(step_for(ladders, link, trial.load[channel]), trial.steps[link])
        set_step(ladders, pool, trial, link, step)


@inner
def rebuild(
    traffic: Traffic,
    ladders: Ladders,
    basis: Basis,
    pool: Pool,
    trial: Trial,
    work: Workspace,
    situation: int,
    link: int,
) -> None:
    """Take a few routes out, those over `link` first, with the capacity that only they need, and lay them anew."""
    route, amount = basis.route[situation], basis.amount[situation]
    slots, count = len(amount), 0
    offset, others = below(slots), below(3) / len(traffic.source)
    for turn in range(slots):
        slot = (turn + offset) % slots
        if basis.owner[situation, slot] != NOBODY and amount[slot] > 0 and count < _MOST_ROUTES:
            taken = np.random.random() < others
            for hop in range(1, route[slot, 0] + 1):
                taken |= traffic.link[traffic.channel[route[slot, hop]]] == link
            if taken:
                place = below(count + 1)
                trial.rows[count], trial.rows[place] = trial.rows[place], slot
                count += 1
    for index in range(count):
        slot = trial.rows[index]
        for hop in range(1, route[slot, 0] + 1):
            channel = traffic.channel[route[slot, hop]]
            trial.load[channel] -= amount[slot] * (1 + 1e-12) / max(traffic.ceiling[situation, channel], 1e-9)
            crossed, load = traffic.link[channel], 0.0
            for other in range(max(channel - 1, 0), min(channel + 2, len(trial.load))):
                load = max(load, trial.load[other] * (traffic.link[other] == crossed))
            step = min(step_for(ladders, crossed, load), trial.steps[crossed])
            set_step(ladders, pool, trial, crossed, step)
    barred = link if np.random.random() < 0.7 else -1
    for index in range(count):
        demand = basis.owner[situation, trial.rows[index]]
        source, target = traffic.source[demand], traffic.target[demand]
        carry(
            traffic,
            ladders,
            pool,
            trial,
            work,
            situation,
            demand,
            source,
            target,
            amount[trial.rows[index]],
            barred,
        )
    for other in range(len(trial.moved)):
        trial.moved[other] = -1 if other == barred else max(trial.moved[other], 0)


@inner
def repair(ladders: Ladders, pool: Pool, trial: Trial, clock: int) -> bool:
    """Raise links until no row is broken, each time one that repairs about the most for its price."""
    slack, weight = pool.slack, pool.weight
    for attempt in range(_MOST_REPAIRS + 1):
        count = 0
        for row in range(pool.filled[0]):
            if slack[row] < BROKEN and count < len(trial.rows):
                trial.rows[count], pool.last_used[row] = row, clock
                count += 1
        if count == 0:
            break
        chosen, best, best_step, best_worth = (
            trial.rows[below(count)],
            NOBODY,
            NOBODY,
            0.0,
        )
        for link in range(len(trial.moved) if attempt < _MOST_REPAIRS else 0):
            step = trial.steps[link]
            if weight[link, chosen] <= 0 or trial.moved[link] < 0 or step == ladders.first[link + 1] - 1:
                continue
            room, noise = ladders.room[step], 0.3 + np.random.random()
            enough = step_for(ladders, link, room - slack[chosen] / weight[link, chosen])
            for higher in range(step + 1, max(enough, step + 1) + 1, max(enough - step - 1, 1)):
                repaired, added = 0.0, ladders.room[higher] - room
                for index in range(count):
                    repaired += min(added * weight[link, trial.rows[index]] / -slack[trial.rows[index]], 1.0)
                worth = noise * repaired / max(ladders.price[higher] - ladders.price[step], 1e-12)
                if worth > best_worth:
                    best, best_step, best_worth = link, higher, worth
        if best < 0:
            return False
        set_step(ladders, pool, trial, best, best_step)
    return True


@inner
def shed(ladders: Ladders, pool: Pool, trial: Trial, wanted: float, clock: int) -> None:
    """Lower links that no row needs, from a random one on, until `wanted` is saved."""
    links, slack = len(trial.moved), pool.slack
    offset = below(links)
    for turn in range(links):
        link = (offset + turn) % links
        while wanted > 0 and trial.moved[link] <= 0 and trial.steps[link] > ladders.lowest[link]:
            step, weight, row = trial.steps[link], pool.weight[link], trial.blocker[link]
            lost = ladders.room[step] - ladders.room[step - 1]
            if slack[row] - lost * weight[row] >= BROKEN:
                row = 0
                while row < pool.filled[0] and slack[row] - lost * weight[row] >= BROKEN:
                    row += 1
            if row < pool.filled[0]:
                trial.blocker[link], pool.last_used[row] = row, clock
                break
            wanted -= ladders.price[step] - ladders.price[step - 1]
            moved = trial.moved[link]
            set_step(ladders, pool, trial, link, step - 1)
            trial.moved[link] = moved
