"""Decomposes flows on arcs into paths. Cycles and the solver's rounding noise are dropped, which only lowers loads."""

from collections import defaultdict

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.ragged import Ragged
from ndc.plan.plan import Routing
from ndc.problem.network import Arcs, Demands

_DUST = 1e-9


def routes_along(
    arcs: Arcs, demands: Demands, routed: Ints, flow: Floats, commodity: Ints, amount: Floats
) -> Routing:
    """The routes of the demands in `routed`: each takes its `amount` out of its `commodity`'s row of `flow` (K×A)."""
    tails, heads = arcs.tail.tolist(), arcs.head.tolist()
    remaining: dict[int, dict[int, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    rows, used = np.nonzero(flow > 0)
    for row, arc, value in zip(rows.tolist(), used.tolist(), flow[rows, used].tolist()):
        remaining[row][tails[arc]][arc] = value
    owners: list[int] = []
    shares: list[float] = []
    paths: list[tuple[int, ...]] = []
    # Small demands go first, so that the dust is left to those for which it is negligible.
    for position in np.argsort(amount, kind="stable").tolist():
        demand, wanted = int(routed[position]), float(amount[position])
        ends = int(demands.source[demand]), int(demands.target[demand])
        found = _paths(remaining[int(commodity[position])], heads, *ends, wanted)
        total = sum(found.values())
        owners += [demand] * len(found)
        shares += [carried / total for carried in found.values()]
        paths += found
    routing = Routing(np.array(owners, np.int64), np.array(shares, float), Ragged.of(paths))
    return routing.take(np.argsort(routing.demand, kind="stable"))


def _paths(
    leaving: dict[int, dict[int, float]], heads: list[int], source: int, target: int, wanted: float
) -> dict[tuple[int, ...], float]:
    found: dict[tuple[int, ...], float] = {}
    dust = _DUST * wanted
    nodes, path = [source], list[int]()

    def subtract(first: int, most: float) -> float:
        steps = list(zip(nodes[first:], path[first:]))
        carried = min(most, *(leaving[node][arc] for node, arc in steps))
        for node, arc in steps:
            leaving[node][arc] = 0 if carried == np.inf else leaving[node][arc] - carried
            if leaving[node][arc] <= 0:
                del leaving[node][arc]
        return carried

    while wanted > dust and (path or leaving[source]):
        node = nodes[-1]
        if node == target:
            carried = subtract(0, wanted)
            if carried > dust:
                found[tuple(path)] = found.get(tuple(path), 0) + carried
            wanted -= carried
            nodes, path = [source], []
        elif not leaving[node]:
            nodes.pop()
            del leaving[nodes[-1]][path.pop()]
        else:
            path.append(max(leaving[node], key=leaving[node].__getitem__))
            if (head := heads[path[-1]]) in nodes:
                first = nodes.index(head)
                subtract(first, np.inf)
                del nodes[first + 1 :], path[first:]
            else:
                nodes.append(head)
    return found
