import math
from dataclasses import replace

import highspy
import numpy as np
import pytest

import ndc
from ndc.compiler.formulation import FORMULATIONS, Formulation
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.papers.next_hop_model import next_hop_model
from ndc.heuristics.papers.node_relaxation import NodeRelaxation, conservation, flow_prices
from ndc.problem.routing import SPLITTABLE
from support.oracle import optimum
from support.random_specs import random_spec
from support.running import new_search

RING = """
periods 2
function congestion = slopes by utilization { 0: 1, 30%: 3, 60%: 10, 90%: 100 }
link A -> B { open_cost: 21 }
link B -> C { open_cost: 17 }
link C -> D { open_cost: 25 }
link D -> A { open_cost: 14 }
link B -> A { open_cost: 30 }
link C -> B { open_cost: 12 }
link D -> C { open_cost: 19 }
link A -> D { open_cost: 23 }
links { capacity: 20, keep_cost: 20% * open_cost, load_cost: congestion }
demand A -> C { volume: 5 + 3 * t }
demand B -> C { volume: 2 }
demand D -> B { volume: 6 - t }
demand C -> A { volume: 3 }
demand B -> A { volume: 1 }
routing next_hop
"""


def solved(program):
    return solve_program(program, Request(gap=0)).bound


def test_there_is_a_subproblem_for_each_node():
    search = new_search(ndc.loads(RING), options={"tighten": False})
    formulation = next_hop_model(search, search.problem.situations(), "disaggregated")
    assert len(NodeRelaxation(search, formulation, 1.0, False).subproblems) == 4


def test_the_warm_start_is_worth_the_flow_lp():
    search = new_search(ndc.loads(RING.replace("keep_cost: 20% * open_cost", "open_cost: 0")))
    formulation = Formulation(search.problem, None, "aggregated", strong=False)
    relaxation, prices = NodeRelaxation(search, formulation, 1.0, False), flow_prices(search)
    assert len(prices) == conservation(formulation).size
    flow_lp = solved(Formulation(replace(search.problem, routing=SPLITTABLE)).program)
    assert relaxation(prices).value >= flow_lp - 1e-6 > relaxation(np.zeros_like(prices)).value


def published_lp(problem, formulation):
    """The relaxation of (AF) or (DF), row by row as in the paper, with (1j) at the nodes that send traffic."""
    links, demands, lp = problem.links, problem.demands, highspy.Highs()
    lp.silent()
    (function,), arcs = problem.functions, list(enumerate(zip(links.source, links.target)))
    offsets = np.cumsum(np.diff(function.slopes, prepend=0) * function.points)
    commodities = [[each] for each in range(len(demands.names))]
    if formulation == "aggregated":
        commodities = [np.flatnonzero(demands.target == target) for target in set(demands.target)]
    before = [0] * len(arcs)
    for period, volume in enumerate(demands.volume[0]):
        y, z = (
            [lp.addVariable(obj=cost) for cost in costs[period]]
            for costs in (links.open_cost, links.keep_cost)
        )
        x = {target: [lp.addVariable() for _ in arcs] for target in set(demands.target)}
        f = [[lp.addVariable() for _ in arcs] for _ in commodities]
        for members, flow in zip(commodities, f):
            hop = x[target := demands.target[members[0]]]
            for node in set(range(len(problem.nodes.names))) - {target}:
                sent = sum(volume[each] for each in members if demands.source[each] == node)
                lp.addConstr(sum(flow[a] * (int(i == node) - int(j == node)) for a, (i, j) in arcs) == sent)
                lp.addConstr(bool(sent) <= sum(hop[a] for a, (i, _) in arcs if i == node) <= 1)
            for a, _ in arcs:
                lp.addConstr(flow[a] <= min(links.capacity[period, a], volume[members].sum()) * hop[a])
                lp.addConstr(hop[a] <= y[a] + z[a])
        for a, _ in arcs:
            load, capacity, phi = sum(flow[a] for flow in f), links.capacity[period, a], lp.addVariable(obj=1)
            lp.addConstr(y[a] + z[a] <= 1)
            lp.addConstr(z[a] <= before[a])
            lp.addConstr(load <= min(capacity, volume.sum()) * (y[a] + z[a]))
            for slope, offset in zip(function.slopes, offsets):
                lp.addConstr(phi >= slope * load - offset * capacity)
            before[a] = y[a] + z[a]
    lp.run()
    return lp.getObjectiveValue()


@pytest.mark.parametrize("capacity", [20, 9])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_the_bound_reaches_the_papers_lp(alone, formulation, capacity):
    problem = ndc.loads(RING.replace("capacity: 20", f"capacity: {capacity}"))
    search, best = (
        alone(problem, "lagrangian", 0, formulation, iterations=500),
        solved(Formulation(problem).program),
    )
    assert search.bound == pytest.approx(published_lp(problem, formulation), rel=1e-4)
    assert search.bound < best <= search.objective * (1 + 1e-9) < 1.1 * best


def test_our_options_raise_the_bound_and_keep_it_valid(alone):
    problem, ours = ndc.loads(RING), dict.fromkeys(("tighten", "scale_steps", "guided", "hindsight"), True)
    search = alone(problem, "lagrangian", iterations=200, **ours)
    assert (
        1.01 * published_lp(problem, "disaggregated") < search.bound <= solved(Formulation(problem).program)
    )


@pytest.mark.parametrize("seed", range(8))
def test_both_formulations_give_the_enumerated_optimum_and_the_bound_never_passes_it(alone, seed):
    problem = ndc.loads(random_spec(seed, "next_hop", bands=False, opening=True, survive=False))
    best = optimum(problem)
    for formulation in FORMULATIONS:
        outcome = solve_program(Formulation(problem, None, formulation).program, Request(gap=0))
        assert (math.inf if outcome.status == "infeasible" else outcome.bound) == pytest.approx(best)
    search = alone(
        problem, "lagrangian", iterations=8 if seed % 4 else 2, subproblems="lp" if seed % 4 else "milp"
    )
    assert search.bound <= best * (1 + 1e-7) and best <= search.objective * (1 + 1e-7)
