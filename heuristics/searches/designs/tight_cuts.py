"""A tabu search for a node set that a trial design cuts off from some of its traffic: far cheaper than an LP."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.kernels.compiled import inner
from ndc.heuristics.routers.lp.basis import Traffic, Workspace

_CAPACITY, _TRAFFIC = 0, 1


class Sieve(NamedTuple):
    """The first axis is capacity or traffic."""

    between: Floats  # 2×N×N, both directions added up
    alone: Floats  # 2×2×N: what leaves a node, and what enters it
    joining: Floats  # 2×N: how the cut changes if the node joins the set
    inside: Bools  # N
    free_from: Ints  # N: the step from which the node may change sides again
    both_ways: bool  # every link is undirected


def sieve_for(nodes: int, both_ways: bool) -> Sieve:
    sizes = (2, nodes, nodes), (2, 2, nodes), (2, nodes)
    between, alone, joining = map(np.zeros, sizes)
    return Sieve(between, alone, joining, np.zeros(nodes, bool), np.zeros(nodes, np.int64), both_ways)


@inner
def find_cut(traffic: Traffic, work: Workspace, sieve: Sieve, situation: int, arcs: Ints, walks: int) -> bool:
    """Try cuts across `arcs`. If one is too narrow for the workspace's capacities, its channels get the price 1."""
    between, alone, joining, inside, free_from, both_ways = sieve
    tail, head, nodes = traffic.graph.tail, traffic.graph.head, len(inside)
    for kind in range(2):
        for node in range(nodes):
            alone[kind, 0, node] = alone[kind, 1, node] = 0.0
            for other in range(nodes):
                between[kind, node, other] = 0.0
        for index in range(len(tail) if kind == _CAPACITY else len(traffic.source)):
            if kind == _CAPACITY:
                first, last, amount = tail[index], head[index], work.room[traffic.channel[index]]
            else:
                first, last, amount = (
                    traffic.source[index],
                    traffic.target[index],
                    traffic.volume[situation, index],
                )
            for _ in range(1 + (both_ways and kind == _TRAFFIC)):
                between[kind, first, last] += amount
                between[kind, last, first] += amount
                alone[kind, 0, first] += amount
                alone[kind, 1, last] += amount
                first, last = last, first
    for _ in range(walks):
        arc, entering = arcs[int(np.random.random() * len(arcs))], int(np.random.random() * 2)
        node, capacity, needed = head[arc] if entering else tail[arc], 0.0, 0.0
        for other in range(nodes):
            joining[0, other], joining[1, other] = alone[0, entering, other], alone[1, entering, other]
            inside[other], free_from[other] = False, 0
        free_from[tail[arc]] = free_from[head[arc]] = nodes
        for step in range(min(nodes, 40)):
            sign = -1.0 if inside[node] else 1.0
            inside[node], free_from[node] = (
                not inside[node],
                max(free_from[node], step + 3 + int(np.random.random() * 8)),
            )
            capacity, needed = capacity + sign * joining[0, node], needed + sign * joining[1, node]
            if capacity < needed * (1 - 1e-7) and needed > 1e-9 * alone[1, 0, node]:
                for channel in range(len(work.price)):
                    work.price[channel] = 0.0
                for other, channel in enumerate(traffic.channel):
                    if inside[tail[other]] != inside[head[other]] and inside[head[other]] == entering:
                        work.price[channel] = 1.0
                return True
            best, best_fill = -1, -1.0
            for other in range(nodes):
                joining[0, other] -= sign * between[0, node, other]
                joining[1, other] -= sign * between[1, node, other]
                turn = -1.0 if inside[other] else 1.0
                fill = (needed + turn * joining[1, other]) / (capacity + turn * joining[0, other])
                if fill > best_fill and free_from[other] <= step:
                    best, best_fill = other, fill
            if best < 0:
                break
            node = best
    return False
