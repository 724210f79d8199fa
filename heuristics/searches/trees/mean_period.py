"""All periods merged into one: a cheap stand-in to choose a design on, and never a bound."""

from dataclasses import replace

from ndc.problem.problem import Problem


def mean_period(problem: Problem) -> Problem:
    """It has the mean volumes and unit costs, and a link costs one period's share of being open throughout."""
    links, by_demand = problem.links, problem.demand_unit_cost
    throughout = links.open_cost[:1] + links.keep_cost[1:].sum(axis=0)
    return replace(
        problem,
        periods=problem.periods[:1],
        nodes=replace(problem.nodes, supply=problem.nodes.supply[:, :1]),
        links=replace(
            links,
            capacity=links.capacity.max(axis=0, keepdims=True),
            open_cost=throughout / len(problem.periods),
            keep_cost=links.keep_cost[:1],
            always_open=links.always_open.any(axis=0, keepdims=True),
            module_cost=links.module_cost[:1],
            max_modules=links.max_modules[:1],
            load_cost=links.load_cost[:, :1],
            failed=links.failed.all(axis=1, keepdims=True),
        ),
        demands=replace(problem.demands, volume=problem.demands.volume.mean(axis=1, keepdims=True)),
        unit_cost=problem.unit_cost.mean(axis=1, keepdims=True),
        demand_unit_cost=None if by_demand is None else by_demand.mean(axis=1, keepdims=True),
    )
