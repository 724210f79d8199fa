"""How much of each demand crosses each channel: the linear map from a traffic matrix to the loads."""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats
from ndc.base.ragged import Ragged
from ndc.dsl.lower.shortest_paths import k_shortest_paths
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan, Routing, Steps
from ndc.problem.problem import Problem, Situation


def link_shares(problem: Problem, steps: Steps) -> sparse.csr_array:
    """C×D: each demand's share on each channel. Under a failure the shares are of the traffic that is carried."""
    arcs = problem.arcs
    entries = steps.share, (arcs.channel[steps.arc], steps.demand)
    return sparse.csr_array(entries, shape=(arcs.channel_count, len(problem.demands.names)))


def replayed(problem: Problem, loads: Loads, volume: Floats) -> Floats:
    """K×C: the loads of K matrices on the routing behind `loads`. The supplies' flow is the same in each."""
    flow = np.zeros(len(problem.arcs)) if loads.steps.flow is None else loads.steps.flow
    return (link_shares(problem, loads.steps) @ volume.T).T + np.bincount(problem.arcs.channel, flow)


def shortest_shares(problem: Problem) -> sparse.csr_array:
    """C×D: the shares before there is a design, by ECMP on all links or on each demand's first or cheapest path."""
    links, demands, first = problem.links, problem.demands, Situation(0, 0)
    if problem.routing.decided_by_design:
        design = Design(np.ones(links.capacity.shape, bool), np.zeros(links.module_cost.shape, np.int64))
        return link_shares(problem, Loads.of(problem, Plan(design, {}), first).steps)
    if problem.paths is None:
        length, ends = _unit_prices(problem), (demands.source, demands.target)
        found = k_shortest_paths(problem.arcs, len(problem.nodes.names), length, *ends, 1)
        routed = np.flatnonzero([len(paths) for paths in found])
        paths = Ragged.of([found[demand][0] for demand in routed])
    else:
        routed, rows = np.unique(problem.paths.demand, return_index=True)
        paths = problem.paths.arcs.take(rows)
    return link_shares(problem, Loads(problem, first, Routing.of_paths(routed, paths)).steps)


def _unit_prices(problem: Problem) -> Floats:
    """L: the price of carrying one more unit on each link. A link that can carry nothing costs more than any path."""
    links = problem.links
    size = links.module_size
    rate = np.divide(links.module_cost[0], size, out=np.full(size.shape, np.inf), where=size > 0)
    price, items = rate.min(axis=1, initial=np.inf), problem.items
    sized = np.flatnonzero((items.size > 0) & items.most_in_service.any(axis=0))
    over_all_periods = items.cost[0] + items.running_cost.sum(axis=0)
    np.minimum.at(price, items.link[sized], over_all_periods[sized] / items.size[sized])
    price = np.nan_to_num(price, posinf=0)
    price += problem.unit_cost[0, 0, problem.arcs.of_link[:, 0]]
    usable = problem.usable_arcs(Situation(0, 0))[problem.arcs.of_link[:, 0]]
    return np.where(usable, price, 2 * price.sum() + 1)
