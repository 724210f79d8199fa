"""Fills the arrays of the link relaxation from a problem with one period."""

import numpy as np
from scipy.sparse import csgraph

from ndc.base.arrays import Bools, Floats, floats, ints
from ndc.heuristics.bounds.links.arrays import Choices, Flows, GainTable
from ndc.heuristics.limits import has_arcs_by_demand
from ndc.heuristics.loads.ceilings import ceilings
from ndc.heuristics.routers.shortest import ArcGraph
from ndc.plan.purchasing.ladders import Ladders
from ndc.problem.problem import CostFunction, Problem

_BARRED = 1e30
_BUCKETS = 128
_TOLERANCE = 2e-3
"""The share of a link's opening cost by which the ascent may misjudge its value. Proofs are exact."""
_FREE = CostFunction("", by_utilization=False, points=np.zeros(1), slopes=np.zeros(1))
"""The load cost of a link that has none. Its index is -1, so it goes last."""


def flows_of(problem: Problem, length: Floats, unit_cost: Floats) -> Flows:
    """`length` (A) is about what a unit costs on each arc. The first potentials are the distances by it."""
    arcs, demands, volume = problem.arcs, problem.demands, problem.demands.volume[:, 0]
    distance = csgraph.dijkstra(ArcGraph(problem, length).matrix.T).T[:, demands.target]
    at_source = distance[demands.source, np.arange(len(demands.source))]
    distance = np.minimum(distance, np.where(np.isfinite(at_source), at_source, 0))
    # A small demand must bid more for each unit to open a link.
    smallness = np.divide(volume.mean(), volume, out=np.zeros_like(volume), where=volume > 0) ** 0.3
    by_channel, is_certain = (len(volume), arcs.channel_count, volume.shape[1]), problem.uncertainty is None
    return Flows(
        source=ints(demands.source),
        target=ints(demands.target),
        tail=ints(arcs.tail[arcs.first_of_channel]),
        head=ints(arcs.head[arcs.first_of_channel]),
        volume=_singles(volume),
        traffic=_singles(volume[:, None] if is_certain else np.zeros(by_channel)),
        unit_cost=_singles(unit_cost),
        potential=_singles(distance * problem.probability[:, None, None]),
        direction=np.zeros((len(volume), *distance.shape), np.float32),
        stride=_singles(np.median(length) * smallness / np.sqrt(len(volume))),
        mean_share=np.zeros((0, 0, 0) if is_certain else by_channel),
        gain=_singles(volume[0]),
        sense=_singles(volume[0]),
    )


def choices_of(problem: Problem, ladders: Ladders) -> Choices:
    links, link, volume = problem.links, problem.arcs.channel_link, problem.demands.volume
    functions, function_of = (*problem.functions, _FREE), links.load_cost[:, 0, link]
    pieces = max(len(function.points) for function in functions)
    points, slopes = np.full((len(functions), pieces + 1), np.inf), np.zeros((len(functions), pieces))
    for index, function in enumerate(functions):
        points[index, : len(function.points)] = function.points
        slopes[index, : len(function.points)] = function.slopes
    # Costs are on the load as forecast, which is at least what the demands bring over their highest inflation.
    inflation = (problem.highest_volume / np.where(volume > 0, volume, 1)).max(initial=1)
    has_convex_costs = np.array([function.is_convex for function in functions])[links.load_cost[:, 0]]
    high, low, part, toll = np.zeros((4, *function_of.shape))
    return Choices(
        first_step=ladders.first,
        room=ladders.room,
        price=ladders.price.copy(),
        first_channel=ints(np.searchsorted(link, np.arange(len(ladders.first)))),
        ceiling=floats(ceilings(problem, problem.intact_situations())),
        points=floats(inflation * points[function_of]),
        slopes=floats(slopes[function_of] * problem.probability[:, None, None] / inflation),
        by_utilization=np.array([function.by_utilization for function in functions])[function_of].copy(),
        is_convex=has_convex_costs.all(axis=0) & (np.diff(ladders.first) == 2),
        tolerance=floats(_TOLERANCE * links.open_cost[0] / len(volume)),
        opening=np.array(links.open_cost[0], float),
        required=links.always_open[0].copy(),
        barred=np.zeros(len(links.names), bool),
        value=np.zeros(len(links.names)),
        best_step=ints(ladders.highest),
        is_open=np.zeros(len(links.names), bool),
        times_chosen=np.zeros(len(ladders.room)),
        high=high,
        low=low,
        part=part,
        toll=toll,
    )


def empty_table(problem: Problem, length: Floats) -> GainTable:
    """The buckets reach up to one and a half times what a unit costs on the channel when its load cost is steepest."""
    arcs, functions = problem.arcs, (*problem.functions, _FREE)
    steepening = np.array([function.slopes.max() - function.slopes[0] for function in functions])
    steepening = steepening[problem.links.load_cost[:, 0, arcs.channel_link]]
    return GainTable(
        filled=np.zeros((*steepening.shape, _BUCKETS + 1)),
        gained=np.zeros((*steepening.shape, _BUCKETS + 1)),
        loss=np.zeros((*steepening.shape, _BUCKETS)),
        wanted=np.zeros((*steepening.shape, max(len(function.points) for function in functions))),
        width=1.5 * (length[arcs.first_of_channel] + steepening.max(axis=0)) / _BUCKETS**2,
        gaining=np.zeros(len(problem.demands.names), np.uint32),
    )


def unit_costs(problem: Problem) -> Floats:
    """`Flows.unit_cost`, in double precision."""
    first, is_shared = problem.arcs.first_of_channel, np.bincount(problem.arcs.channel) > 1
    cost = problem.probability[:, None, None] * problem.unit_costs_by_demand()[:, 0].swapaxes(1, 2)
    if has_arcs_by_demand(problem):
        cost = np.where([_admitted(problem, scenario) for scenario in range(len(cost))], cost, _BARRED)
    else:
        cost = cost[:, :, :1]
    return np.stack(
        [cost[:, first], np.where(is_shared[:, None], cost[:, first + is_shared], _BARRED)], axis=2
    )


def _admitted(problem: Problem, scenario: int) -> Bools:
    """A×K: the arcs that a demand may take. Some path within its limits must have them."""
    arcs, source, target = problem.arcs, problem.demands.source, problem.demands.target
    admitted = problem.may_use[arcs.channel] & (arcs.head[:, None] != source) & (arcs.tail[:, None] != target)
    for limit in problem.path_limits:
        length = limit.length[scenario, 0][arcs.link]
        distance = csgraph.dijkstra(ArcGraph(problem, length).matrix)
        shortest = distance[source][:, arcs.tail].T + length[:, None] + distance[arcs.head][:, target]
        admitted &= shortest * (1 - 1e-6) <= limit.limit[scenario, 0] + 1e-200
    return admitted


def _singles(array: Floats) -> Floats:
    return np.array(array, np.float32, order="C")
