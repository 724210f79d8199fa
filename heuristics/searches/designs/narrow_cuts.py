"""A tabu search for a set of nodes whose cut is too narrow for its traffic. It refutes a design far faster than an LP."""

from ndc.base.jit.compiled import inner
from ndc.heuristics.kernels.chance import below
from ndc.heuristics.searches.designs.state import CutSearch, State

_CAPACITY, _TRAFFIC = 0, 1
_MOST_SEARCHES, _MOST_ITERATIONS = 24, 40


@inner
def has_narrow_cut(run: State, situation: int) -> bool:
    """Tries cuts across the links that the trial has lowered. The channels of one that is too narrow get the price 1."""
    data, work, cuts, lowered, count = run.data, run.work, run.cuts, run.move.listed, 0
    for link, arc in enumerate(data.first_arc):
        if run.trial.steps[link] < run.current.steps[link] and count < len(lowered):
            lowered[count] = arc
            count += 1
    # With few demands for each node, the LP is as quick.
    searches = min(2 * (len(data.source) // len(cuts.inside) - 1), _MOST_SEARCHES)
    if count == 0 or searches <= 0:
        return False
    work.effort[0] += 3 * searches // 2
    _tabulate(run, situation)
    tail, head, inside = data.graph.tail, data.graph.head, cuts.inside
    for _ in range(searches):
        arc, entering = lowered[below(count)], below(2)
        ends = (head[arc], tail[arc]) if entering else (tail[arc], head[arc])
        if _search_from(cuts, ends[0], ends[1], entering):
            for channel in range(len(work.price)):
                work.price[channel] = 0.0
            for other, channel in enumerate(data.channel):
                if inside[tail[other]] != inside[head[other]] and inside[head[other]] == entering:
                    work.price[channel] = 1.0
            return True
    return False


@inner
def _tabulate(run: State, situation: int) -> None:
    """The capacity and the traffic between all nodes."""
    data, between, alone = run.data, run.cuts.between, run.cuts.alone
    for kind in range(2):
        for node in range(alone.shape[2]):
            alone[kind, 0, node] = alone[kind, 1, node] = 0.0
            for other in range(alone.shape[2]):
                between[kind, node, other] = 0.0
        starts, ends = (data.graph.tail, data.graph.head) if kind == _CAPACITY else (data.source, data.target)
        for index in range(len(starts)):
            first, last = starts[index], ends[index]
            amount = (
                run.work.room[data.channel[index]] if kind == _CAPACITY else data.volume[situation, index]
            )
            for _ in range(1 + (run.cuts.both_ways and kind == _TRAFFIC)):
                between[kind, first, last] += amount
                between[kind, last, first] += amount
                alone[kind, 0, first] += amount
                alone[kind, 1, last] += amount
                first, last = last, first


@inner
def _search_from(cuts: CutSearch, node: int, outsider: int, entering: int) -> bool:
    """Among sets with `node` and without `outsider`, always move the node that leaves the cut fullest.

    The cut is that of what enters the set if `entering` is 1, and else of what leaves it.
    """
    between, joining, inside, free_from = cuts.between, cuts.joining, cuts.inside, cuts.free_from
    nodes, capacity, needed = len(inside), 0.0, 0.0
    for other in range(nodes):
        joining[0, other], joining[1, other] = cuts.alone[0, entering, other], cuts.alone[1, entering, other]
        inside[other], free_from[other] = False, 0
    free_from[node] = free_from[outsider] = nodes
    for iteration in range(min(nodes, _MOST_ITERATIONS)):
        sign = -1.0 if inside[node] else 1.0
        inside[node], free_from[node] = not inside[node], max(free_from[node], iteration + 3 + below(8))
        capacity, needed = capacity + sign * joining[_CAPACITY, node], needed + sign * joining[_TRAFFIC, node]
        if capacity < needed * (1 - 1e-7) and needed > 1e-9 * cuts.alone[_TRAFFIC, 0, node]:
            return True
        best, best_fill = -1, -1.0
        for other in range(nodes):
            joining[_CAPACITY, other] -= sign * between[_CAPACITY, node, other]
            joining[_TRAFFIC, other] -= sign * between[_TRAFFIC, node, other]
            way = -1.0 if inside[other] else 1.0
            fill = (needed + way * joining[_TRAFFIC, other]) / (capacity + way * joining[_CAPACITY, other])
            if fill > best_fill and free_from[other] <= iteration:
                best, best_fill = other, fill
        if best < 0:
            break
        node = best
    return False
