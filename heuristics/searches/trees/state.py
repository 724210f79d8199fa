"""The arrays that the search on routing trees works on.

The next hops towards one destination form a *tree*. Q counts the situations, R the destinations, and J the pieces of
a cost function.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.heuristics.kernels.cost_functions import CostFunctions, cost_functions_of
from ndc.heuristics.kernels.graph import graph_of
from ndc.plan.purchasing.cheapest import FORGIVEN
from ndc.problem.problem import INTACT, Problem


class TreeProblem(NamedTuple):
    """What the search does not change. The first four fields are those of a `Graph`."""

    tail: Ints
    head: Ints
    leaving_start: Ints
    leaving: Ints
    channel: Ints  # A: the channel that an arc loads
    link: Ints  # C: a channel's link
    destination: Ints  # R: the root of each tree
    sent: Floats  # Q×R×N: the traffic that starts at each node
    period: Ints  # Q: a situation's period
    weight: Floats  # Q: the probability of its scenario; 0 under a failure
    capacity: Floats  # Q×L: of a link that is open; 0 if it has failed
    unit_cost: Floats  # Q×A: weighted, and never quite 0
    function: Ints  # Q×L: a link's cost function
    functions: CostFunctions


class TreeState(NamedTuple):
    """A design with its routing trees. Links may be overloaded, at a penalty."""

    is_open: Ints  # T×L
    hop: Ints  # Q×R×N: the arc to the next hop; -1 at the destination, and where that is out of reach
    flow: Floats  # Q×R×N: the traffic that starts at the node or passes it
    load: Floats  # Q×C
    cost: Floats  # Q: operating cost and penalties

    def copy(self) -> "TreeState":
        return TreeState._make(array.copy() for array in self)


class Penalties(NamedTuple):
    """How the costs that the search sees differ from the true ones."""

    softness: float  # each corner of a cost function is rounded over this share of its load, to either side
    overload: float  # for a unit beyond a link's capacity
    closed: float  # for a unit on a link that is closed or has failed


class TreeWorkspace(NamedTuple):
    """The situation that is being rerouted, laid out for speed."""

    capacity: Floats  # C: 0 if the link is closed
    corners: Floats  # C×(J+1): the loads at which the slope of the cost changes
    rises: Floats  # C×J: by how much it does
    cost: Floats  # C: of the present load
    slope: Floats  # C: of the cost at that load
    usable: Ints  # A: like `leaving`, with each node's usable arcs first
    usable_end: Ints  # N: where these end
    distance: Floats  # N: the marginal cost from the node to the destination
    order: Ints  # N: a tree's nodes, each after its next hop
    stack: Ints  # N: nodes that wait for their place in that order
    mark: Ints  # N: equal to `stamp` on the path that a move leaves
    stamp: Ints  # one number, which rises with each move


def tree_problem_of(problem: Problem, least_unit_cost: float) -> TreeProblem:
    demands, situations = problem.demands, problem.situations()
    scenario, period, failure = np.array(situations).T
    weight = problem.probability[scenario] * (failure == INTACT)
    by_demand = problem.demand_unit_cost
    unit_cost = problem.unit_cost if by_demand is None else by_demand.mean(axis=2)
    destination, tree = np.unique(demands.target, return_inverse=True)
    sent = np.zeros((len(situations), len(destination), len(problem.nodes.names)))
    np.add.at(sent, (np.arange(len(sent))[:, None], tree, demands.source), demands.volume[scenario, period])
    # Sums of multiples of this are exact, so a link that all traffic has left carries exactly 0.
    grid = 2.0 ** (np.ceil(np.log2(sent.sum(axis=(1, 2)).max())) - 51)
    working = [problem.working(situation) for situation in situations]
    return TreeProblem(
        *graph_of(problem)[:4],
        channel=ints(problem.arcs.channel),
        link=ints(problem.arcs.channel_link),
        destination=ints(destination),
        sent=np.ceil(sent * (1 - FORGIVEN / 2) / grid) * grid,
        period=ints(period),
        weight=floats(weight),
        capacity=floats(np.where(working, problem.links.capacity[period], 0)),
        unit_cost=floats(weight[:, None] * unit_cost[scenario, period] + least_unit_cost),
        function=ints(problem.links.load_cost[scenario, period]),
        functions=cost_functions_of(problem),
    )


def workspace_for(problem: TreeProblem) -> TreeWorkspace:
    channels, nodes, pieces = len(problem.link), problem.sent.shape[2], problem.functions.rises.shape[1]
    capacity, cost, slope = np.zeros((3, channels))
    corners, rises = np.zeros((channels, pieces + 1)), np.zeros((channels, pieces))
    usable_end, order, stack, mark = np.zeros((4, nodes), np.int64)
    usable, distance, stamp = problem.leaving.copy(), np.zeros(nodes), ints([0])
    return TreeWorkspace(
        capacity, corners, rises, cost, slope, usable, usable_end, distance, order, stack, mark, stamp
    )
