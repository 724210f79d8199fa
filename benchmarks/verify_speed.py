"""CPU seconds to provision, verify and save a plain plan: shortest paths, and detours around each failure.

    python benchmarks/verify_speed.py SPEC...

Each period and scenario has routings of its own, so nothing is gained by sharing them.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy.sparse import csgraph, csr_array

import ndc
from ndc.base.arrays import Bools, Ints
from ndc.base.ragged import Ragged
from ndc.plan.plan import Design, Plan, Routing
from ndc.plan.purchasing.cheapest import needs, provision
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Problem, Situation

T = TypeVar("T")


def shortest_paths(problem: Problem, working: Bools, demands: Ints) -> Routing:
    arcs, size = problem.arcs, len(problem.nodes.names)
    usable = np.flatnonzero(working[arcs.link])
    arc_of = {(int(arcs.tail[arc]), int(arcs.head[arc])): int(arc) for arc in usable}
    graph = csr_array((np.ones(len(usable)), (arcs.head[usable], arcs.tail[usable])), shape=(size, size))
    onward = csgraph.dijkstra(graph, return_predecessors=True)[1].tolist()
    paths = []
    for node, target in zip(
        problem.demands.source[demands].tolist(), problem.demands.target[demands].tolist()
    ):
        paths.append(path := [])  # type: ignore[var-annotated]
        while onward[target][node] >= 0:
            path.append(arc_of[node, onward[target][node]])
            node = onward[target][node]
    return Routing.of_paths(demands, Ragged.of(paths))


def plain_routings(problem: Problem) -> dict[Situation, Routing]:
    if problem.routing.decided_by_design:
        return {}
    first = Situation(0, 0)
    intact = shortest_paths(problem, problem.working(first), np.arange(len(problem.demands.names)))
    routings = [intact]
    for failure in range(len(problem.failures)):
        situation = first._replace(failure=failure)
        working = problem.working(situation)
        hit = (intact.paths.sums(~working[problem.arcs.link]) > 0) & (problem.carried(situation) > 0)
        routings.append(shortest_paths(problem, working, np.flatnonzero(hit)))
    return {each: replace(routings[each.failure + 1]) for each in problem.situations()}


def timed(what: str, work: Callable[[], T]) -> T:
    began = time.process_time()
    result = work()
    print(f"  {what:<16}{time.process_time() - began:6.2f} s")
    return result


def measure(spec: str) -> None:
    problem = ndc.load(spec)
    print(f"{problem.name}: {len(problem.situations()):,} situations")
    routings, is_open = plain_routings(problem), np.ones(problem.links.capacity.shape, bool)
    need, used = timed("needs", lambda: needs(problem, routings, is_open))
    plan = Plan(Design(is_open, provision(problem.links, need, used).buy), routings)
    verdict = timed("verify", lambda: verify(problem, plan))
    assert verdict.ok, verdict.violations[0]
    solution = ndc.Solution(problem, "feasible", plan, verdict.cost)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "solution.json")
        timed("save", lambda: solution.save(path))
        print(f"  {'':<16}{path.stat().st_size / 1e6:6.1f} MB")
        assert timed("read and verify", lambda: ndc.verify(problem, path)).ok


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        measure(argument)
