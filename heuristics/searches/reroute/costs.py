"""The costs that the search on paths sees in one period, and the scales of its temperatures and penalties."""

import numpy as np

from ndc.base.arrays import floats, ints
from ndc.heuristics.design_rules import open_counts
from ndc.heuristics.kernels.cost_functions import cost_functions_of
from ndc.heuristics.routers.paths.period import Period
from ndc.heuristics.routers.paths.state import Costs
from ndc.heuristics.searches.sweep import Task


def costs_of(period: Period, task: Task) -> Costs:
    problem, now, volume = period.problem, period.number, period.parcels.volume
    ladders, envelopes, weight = task.ladders, task.envelopes, task.weights.sum()
    traffic = volume.sum(axis=1).max()
    typical_load = traffic / np.sqrt(len(ladders.lowest))

    # A typical step of each link. Those beyond what later periods own cost several times as much, and would make
    # the annealing too hot.
    step = ladders.holding(np.minimum(task.covered, typical_load))
    step = np.minimum(np.maximum(step, ladders.lowest + 1), ladders.highest)
    rate = ladders.price[step] / ladders.room[step].clip(1e-9 * typical_load, 4 * typical_load)
    running = max(problem.unit_cost.mean(), 0.1 * sum(each.slopes.mean() for each in problem.functions))
    rate = np.maximum(rate, 0.05 * (rate.mean() or weight * running or 1 / typical_load))
    rises = (ladders.price[step] - ladders.price[step - 1])[step > ladders.lowest]
    typical_step = np.median(rises[rises > 0]) if rises.any() else np.median(rate) * volume.max()

    # An overload must cost more than any way round it.
    steepest = problem.unit_costs_by_demand()[:, now].max() + sum(f.slopes.max() for f in problem.functions)
    dearest = (rate.sum() + weight * steepest * np.sqrt(len(rate))) * traffic + ladders.price[step].sum()

    by_demand, function = problem.demand_unit_cost, problem.links.load_cost[:, now]
    unit_cost = problem.unit_cost[:, now, None] if by_demand is None else by_demand[:, now][:, period.demand]
    count_weight, count_limit = open_counts(problem, now)
    envelope = envelopes.fixed, envelopes.free, envelopes.rate, envelopes.later, envelopes.surcharge
    return Costs(
        *ladders[:4],
        shared=task.sharing.exact,
        envelope=floats(np.column_stack(envelope)),
        is_smooth=False,
        rate=floats(rate),
        typical_rate=float(np.median(rate)),
        typical_step=float(typical_step),
        overload=float(10 * dearest),
        weight=floats(task.weights),
        unit_cost=floats(task.weights[:, None, None] * unit_cost),
        function=ints(function if (function >= 0).any() else function[:0]),
        functions=cost_functions_of(problem),
        count_weight=floats(count_weight),
        count_limit=floats(count_limit),
    )
