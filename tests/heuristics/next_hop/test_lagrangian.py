import math
from dataclasses import replace

import numpy as np
import pytest

import ndc
from ndc.compiler.formulation import FORMULATIONS, Formulation
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.lagrange.node_relaxation import NodeRelaxation, conservation, flow_prices
from ndc.heuristics.search import SolverChoice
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


def lagrangian(problem, formulation=None, **options):
    method = METHODS["lagrangian"]
    search = new_search(problem, "lagrangian", options=method.settings(options))
    method.load()(replace(search, solver=SolverChoice(formulation=formulation)))
    return search


def solved(program):
    return solve_program(program, Request(gap=0)).bound


def test_there_is_a_subproblem_for_each_node():
    search = new_search(ndc.loads(RING))
    formulation = Formulation(search.problem, None, "disaggregated", strong=False)
    assert len(NodeRelaxation(search, formulation, 1.0, False).subproblems) == 4


def test_the_warm_start_is_worth_the_flow_lp():
    search = new_search(ndc.loads(RING.replace("keep_cost: 20% * open_cost", "open_cost: 0")))
    formulation = Formulation(search.problem, None, "aggregated", strong=False)
    relaxation, prices = NodeRelaxation(search, formulation, 1.0, False), flow_prices(search)
    assert len(prices) == conservation(formulation).size
    flow_lp = solved(Formulation(replace(search.problem, routing="splittable")).program)
    assert relaxation(prices).value >= flow_lp - 1e-6 > relaxation(np.zeros_like(prices)).value


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_the_bound_reaches_the_lp_of_its_formulation(formulation):
    problem = ndc.loads(RING)
    program = Formulation(problem, None, formulation, strong=True).program
    search = lagrangian(problem, formulation, iterations=500)
    assert search.bound == pytest.approx(solved(program.relaxed()), rel=1e-4)
    assert search.bound < solved(program) <= search.objective * (1 + 1e-9) < 1.1 * solved(program)


@pytest.mark.parametrize("seed", range(16))
def test_both_formulations_give_the_enumerated_optimum_and_the_bound_never_passes_it(seed):
    problem = ndc.loads(random_spec(seed, "next_hop", bands=False, opening=True, survive=False))
    best = optimum(problem)
    for formulation in FORMULATIONS:
        outcome = solve_program(Formulation(problem, None, formulation).program, Request(gap=0))
        assert (math.inf if outcome.status == "infeasible" else outcome.bound) == pytest.approx(best)
    search = lagrangian(problem, iterations=8 if seed % 4 else 2, subproblems="lp" if seed % 4 else "milp")
    assert search.bound <= best * (1 + 1e-7) and best <= search.objective * (1 + 1e-7)
