"""The paths that a search chooses among: the spec's candidates or, where all are allowed, a good selection."""

from collections.abc import Iterable

import numpy as np

from ndc.dsl.problem import Floats, Ints, Paths, Problem, Situation
from ndc.dsl.ragged import Ragged
from ndc.dsl.shortest_paths import k_shortest_paths
from ndc.heuristics.general.construct import arc_prices
from ndc.heuristics.general.trees import shortest_routes
from ndc.heuristics.kernels.graph import ints
from ndc.heuristics.multiband.state import Candidates
from ndc.plan.plan import Routing

_POOL_SIZE = 24_000
"""About how many paths are worth generating, over all demands."""


def path_pool(problem: Problem, rng: np.random.Generator, known: Iterable[Routing] = ()) -> Paths:
    """The shortest few, the shortest under disturbed prices and round each failure, and those of known routings."""
    if problem.paths is not None:
        return problem.paths
    demands, arcs, price = problem.demands, problem.arcs, arc_prices(problem)
    everyone, each = np.arange(len(demands.names)), _POOL_SIZE // len(demands.names)
    found = list({id(routing): routing for routing in known}.values())
    if each >= 4:
        length = price[arcs.of_link[:, 0]]
        shortest = k_shortest_paths(
            arcs, len(problem.nodes.names), length, demands.source, demands.target, min(each // 2, 8)
        )
        owners = np.repeat(everyone, [len(paths) for paths in shortest])
        found.append(Routing.of_paths(owners, Ragged.of([path for paths in shortest for path in paths])))
    usable = np.unique([problem.usable_arcs(situation) for situation in problem.situations()], axis=0)
    found += [shortest_routes(problem, np.where(mask, price, np.inf), everyone) for mask in usable]
    for _ in range(min(max(each, 10), 24)):
        noise = rng.lognormal(0, 0.8, len(problem.links.names))[arcs.link]
        found.append(shortest_routes(problem, np.where(usable.any(axis=0), price * noise, np.inf), everyone))
    demand, paths = (
        np.concatenate([part.demand for part in found]),
        Ragged.joined([part.paths for part in found]),
    )
    _, distinct = np.unique(_fingerprints(problem, demand, paths), return_index=True)
    distinct = distinct[np.lexsort((paths.sums(price)[distinct], demand[distinct]))]
    return Paths(demand[distinct], paths.take(distinct))


def candidates_of(problem: Problem, pool: Paths, cost: Floats) -> Candidates:
    arcs = problem.arcs
    return Candidates(
        first_path=ints(np.searchsorted(pool.demand, np.arange(len(problem.demands.names) + 1))),
        path_start=ints(pool.arcs.start),
        channels=ints(arcs.channel[pool.arcs.values]),
        link_of=ints(arcs.channel_link),
        first_channel=ints(np.searchsorted(arcs.channel_link, np.arange(len(problem.links.names) + 1))),
        cost=cost,
    )


def path_costs(problem: Problem, pool: Paths, situation: Situation) -> Floats:
    """P: the unit costs of a whole demand on each path, infinite where the path cannot be used."""
    cell, owner = situation[:2], pool.arcs.row_of_value
    price = np.bincount(
        owner, problem.unit_costs_by_demand()[cell][pool.demand[owner], pool.arcs.values], len(pool)
    )
    is_blocked = pool.arcs.sums(~problem.usable_arcs(situation)) > 0
    return np.where(is_blocked, np.inf, price * problem.demands.volume[cell][pool.demand])


def main_paths(problem: Problem, pool: Paths, routing: Routing) -> Ints:
    """D: the pool's number of each demand's largest route, or -1."""
    keys = _fingerprints(problem, pool.demand, pool.arcs)
    order, wanted = np.argsort(keys), _fingerprints(problem, routing.demand, routing.paths)
    position = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    routes = np.flatnonzero(keys[position] == wanted)
    routes = routes[np.argsort(routing.share[routes], kind="stable")]
    paths = np.full(len(problem.demands.names), -1)
    paths[routing.demand[routes]] = position[routes]
    return paths


def routing_on(pool: Paths, paths: Ints) -> Routing:
    demand = np.flatnonzero(paths >= 0)
    return Routing.of_paths(demand, pool.arcs.take(paths[demand]))


def _fingerprints(problem: Problem, demand: Ints, paths: Ragged) -> Ints:
    """A simple path is its set of arcs, so a sum of random numbers tells paths apart."""
    numbers = np.random.default_rng(0).integers(2**62, size=len(problem.arcs) + len(problem.demands.names))
    running = np.concatenate([[0], np.cumsum(numbers[paths.values])])
    return np.diff(running[paths.start]) + numbers[len(problem.arcs) + demand]
