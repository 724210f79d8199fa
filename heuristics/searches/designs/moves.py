"""The changes that the annealing tries on a design. The metric inequalities then repair what they break."""

import numpy as np

from ndc.base.jit.compiled import inner
from ndc.heuristics.kernels.chance import below
from ndc.heuristics.kernels.dijkstra import dijkstra
from ndc.heuristics.routers.lp.basis import NOBODY
from ndc.heuristics.searches.designs.inequalities import price_of_step, set_step, step_for
from ndc.heuristics.searches.designs.state import State

_RAISE, _REROUTE, _DETOUR = 0.35, 0.65, 0.85
"""The chances of the kinds of move, added up. The remaining moves only lower a link."""
_MOST_PATHS = 8


@inner
def propose(run: State, situation: int) -> None:
    """Change one link of the trial, guided by a situation's routing. Sometimes lower a few adjacent ones too.

    The link is raised; or the paths over it are rerouted; or it is lowered, perhaps with a detour for what it loses.
    """
    data, load, draw = run.data, run.move.load, np.random.random()
    link = _pick_link(run, NOBODY, draw < _RAISE)
    if link == NOBODY:
        return
    for channel in range(len(load)):
        load[channel] = run.basis.load[situation, channel] / max(data.ceiling[situation, channel], 1e-9)
    if draw < _RAISE:
        set_step(run, link, run.trial.steps[link] + 1)
    elif draw < _REROUTE:
        _reroute_over(run, situation, link)
    else:
        _lower(run, link)
        arc = data.first_arc[link]
        displaced = load[data.channel[arc]] - run.ladders.room[run.trial.steps[link]]
        if draw < _DETOUR and displaced > 0:
            ends = data.graph.tail[arc], data.graph.head[arc]
            _make_room(run, situation, below(len(data.source)), ends, displaced, link)
    while link != NOBODY and np.random.random() < 0.25:
        link = _pick_link(run, link, False)
        if link != NOBODY:
            _lower(run, link)


@inner
def _pick_link(run: State, near: int, to_raise: bool) -> int:
    """A link that the move has not changed, and that has a step up or down. Adjacent to `near`, unless that is NOBODY."""
    data, graph, ladders, links = run.data, run.data.graph, run.ladders, len(run.move.way)
    for _ in range(4 * links if near == NOBODY else 30):
        link = below(links)
        if near != NOBODY:
            arc = data.first_arc[near]
            node, leaves = graph.tail[arc] if below(2) else graph.head[arc], below(2)
            start = graph.leaving_start if leaves else graph.entering_start
            arcs = (graph.leaving if leaves else graph.entering)[start[node] : start[node + 1]]
            link = data.link[data.channel[arcs[below(len(arcs))]]] if len(arcs) else link
        last_step = ladders.first[link + 1] - 1 if to_raise else ladders.lowest[link]
        if not run.move.way[link] and run.trial.steps[link] != last_step:
            return link
    return NOBODY


@inner
def _lower(run: State, link: int) -> None:
    """Mostly by one step, or else all the way, or to any step."""
    step, lowest, draw = run.trial.steps[link], run.ladders.lowest[link], np.random.random()
    set_step(run, link, step - 1 if draw < 0.6 else lowest if draw < 0.85 else lowest + below(step - lowest))


@inner
def _make_room(
    run: State, situation: int, demand: int, ends: tuple[int, int], amount: float, barred: int
) -> None:
    """Raise the links on the path between the `ends` that is about the cheapest for an amount of a demand's traffic."""
    data, ladders, work, steps, load = run.data, run.ladders, run.work, run.trial.steps, run.move.load
    costs, ceiling = data.unit_cost[data.cost_table[situation]], data.ceiling[situation]
    noise, unit_cost = np.random.random(), costs[demand if len(costs) > 1 else 0]
    for arc, channel in enumerate(data.channel):
        link, wanted = data.link[channel], load[channel] + amount / ceiling[channel]
        step, weight = steps[link], amount * (unit_cost[arc] + 1e-9)
        if link == barred or ceiling[channel] == 0:
            weight = np.inf
        elif wanted > ladders.room[step]:
            higher = step + 1 if step + 2 == ladders.first[link + 1] else step_for(run, link, wanted)
            spare = (ladders.room[higher] - load[channel]) * ceiling[channel]
            weight += max(price_of_step(run, link, higher), 0.0)
            # What doesn't fit will need another path.
            weight = weight * max(amount / spare, 1.0) if spare > 0.2 * amount else np.inf
        work.weight[arc] = weight * (1 + noise * np.random.random())
    (source, node), arc_into = ends, work.tree.arc_into
    dijkstra(data.graph, work.weight, source, node, work.tree)
    while node != source and arc_into[node] >= 0:
        channel, node = data.channel[arc_into[node]], data.graph.tail[arc_into[node]]
        load[channel] += amount / ceiling[channel]
        link = data.link[channel]
        set_step(run, link, max(step_for(run, link, load[channel]), steps[link]))


@inner
def _reroute_over(run: State, situation: int, link: int) -> None:
    """Take a few paths out, with the capacity that only they need, and make room for their traffic anew."""
    data, load, way = run.data, run.move.load, run.move.way
    route, amount = run.basis.route[situation], run.basis.amount[situation]
    slots = run.move.listed[: _list_paths(run, situation, link)]
    for slot in slots:
        for hop in range(1, route[slot, 0] + 1):
            channel = data.channel[route[slot, hop]]
            load[channel] -= amount[slot] * (1 + 1e-12) / max(data.ceiling[situation, channel], 1e-9)
            # A link's one or two channels have adjacent numbers.
            crossed, need = data.link[channel], 0.0
            for other in range(max(channel - 1, 0), min(channel + 2, len(load))):
                need = max(need, load[other] * (data.link[other] == crossed))
            set_step(run, crossed, min(step_for(run, crossed, need), run.trial.steps[crossed]))
    barred = link if np.random.random() < 0.7 else NOBODY
    for slot in slots:
        demand = run.basis.owner[situation, slot]
        _make_room(run, situation, demand, (data.source[demand], data.target[demand]), amount[slot], barred)
    for other in range(len(way)):
        way[other] = -1 if other == barred else max(way[other], 0)


@inner
def _list_paths(run: State, situation: int, link: int) -> int:
    """Lists the slots of some paths over a link, and of up to two others, in random order. Gives how many."""
    data, listed, route, amount = (
        run.data,
        run.move.listed,
        run.basis.route[situation],
        run.basis.amount[situation],
    )
    offset, chance, count = below(len(amount)), below(3) / len(data.source), 0
    for position in range(len(amount)):
        slot = (position + offset) % len(amount)
        if run.basis.owner[situation, slot] != NOBODY and amount[slot] > 0 and count < _MOST_PATHS:
            is_taken = np.random.random() < chance
            for hop in range(1, route[slot, 0] + 1):
                is_taken |= data.link[data.channel[route[slot, hop]]] == link
            if is_taken:
                place = below(count + 1)
                listed[count], listed[place] = listed[place], slot
                count += 1
    return count
