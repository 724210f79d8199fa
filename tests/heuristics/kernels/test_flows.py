import networkx as nx
import numpy as np
import pytest

from ndc.base.arrays import floats
from ndc.heuristics.kernels.dijkstra import EVERY_NODE, dijkstra, tree_for
from ndc.heuristics.kernels.max_flow import cut_side, max_flow, paired, residual_graph
from ndc.heuristics.kernels.min_cost_flow import FlowNetwork, min_cost_flow


def random_network(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 25))
    tail = rng.integers(count, size=6 * count)
    head = (tail + rng.integers(1, count, len(tail))) % count
    supply = rng.integers(-4, 5, count)
    supply[0] -= supply.sum()
    return tail, head, rng.integers(0, 8, len(tail)), rng.integers(0, 9, len(tail)), supply


def outflow(tail, head, flow, count):
    return np.bincount(tail, flow, count) - np.bincount(head, flow, count)


def cheapest_by_networkx(tail, head, capacity, cost, supply):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -amount}) for node, amount in enumerate(supply.tolist()))
    for start, end, room, price in np.transpose([tail, head, capacity, cost]).tolist():
        graph.add_edge(start, end, capacity=room, weight=price)
    try:
        return nx.min_cost_flow_cost(graph)
    except nx.NetworkXUnfeasible:
        return None


@pytest.mark.parametrize("seed", range(40))
def test_maximum_flow_and_both_cuts_agree_with_networkx(seed):
    tail, head, capacity, _, supply = random_network(seed)
    supply, reference = 3 * supply, nx.DiGraph()
    reference.add_nodes_from("st")
    ends = [("s", node, b) if b > 0 else (node, "t", -b) for node, b in enumerate(supply.tolist())]
    for start, end, room in [*np.transpose([tail, head, capacity]).tolist(), *ends]:
        reference.add_edge(
            start, end, capacity=room + reference.get_edge_data(start, end, {}).get("capacity", 0)
        )
    expected = nx.maximum_flow_value(reference, "s", "t") / 7

    graph, excess = residual_graph(tail, head, len(supply)), supply / 7
    room = paired(capacity / 14, 0 * capacity)
    sent = max_flow(graph, room, excess, 1e-12)
    room[::2] += capacity / 14
    assert sent + max_flow(graph, room, excess, 1e-12) == pytest.approx(expected)
    assert room.min() >= 0
    assert outflow(tail, head, room[1::2], len(supply)) + excess == pytest.approx(supply / 7)
    for side in cut_side(graph, room, excess, 1e-12, False), ~cut_side(graph, room, excess, 1e-12, True):
        cut = (
            capacity[side[tail] & ~side[head]].sum()
            + supply.clip(0)[~side].sum()
            - supply.clip(None, 0)[side].sum()
        )
        assert cut / 7 == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(60))
def test_minimum_cost_flow_agrees_with_networkx(seed):
    tail, head, capacity, cost, supply = random_network(seed)
    cost -= 2 * (seed % 2)
    expected = cheapest_by_networkx(tail, head, capacity, cost, supply)
    flow = FlowNetwork(tail, head, len(supply)).cheapest_flow(cost / 3, capacity / 7, supply / 7)
    assert (flow is None) == (expected is None)
    if flow is not None:
        assert 7 * flow @ cost == pytest.approx(expected)
        assert outflow(tail, head, flow, len(supply)) == pytest.approx(supply / 7)
        assert (flow <= capacity / 7 + 1e-12).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_warm_start_reaches_the_optimum_of_changed_supplies(seed):
    tail, head, capacity, cost, supply = random_network(seed)
    capacity, changed = capacity + 50, np.roll(supply, 1)
    graph, potential = residual_graph(tail, head, len(supply)), np.zeros(len(supply))
    room, excess = floats(paired(capacity, 0 * capacity)), np.zeros(len(supply))
    for more in supply, changed - supply:
        excess += more
        min_cost_flow(graph, floats(paired(cost, -cost)), room, excess, potential, 1e-12)
    found = None if excess.any() else room[1::2] @ cost
    assert found == cheapest_by_networkx(tail, head, capacity, cost, changed)


def test_a_cycle_that_rounding_has_made_negative_counts_as_free():
    graph = residual_graph(np.array([0, 1]), np.array([1, 2]), 3)
    tree = tree_for(graph)
    dijkstra(graph, np.array([2.0, 2.0, -1e-9, -1e-9]), 0, EVERY_NODE, tree)
    assert tree.distance.tolist() == [0, 2, 2]
