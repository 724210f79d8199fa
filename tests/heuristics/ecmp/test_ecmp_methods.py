"""The search and the bound for ECMP against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ndc
from ndc.heuristics.catalogue import METHODS
from support.oracle import optimum
from support.random_specs import operations_spec
from support.running import new_search, run_alone, run_method


@pytest.mark.parametrize("seed", range(10))
def test_a_fixed_topology_is_solved_with_a_proof(seed):
    problem = ndc.loads(operations_spec(seed, routing="ecmp"))
    links = replace(problem.links, always_open=np.ones(problem.links.capacity.shape, bool))
    problem = replace(problem, links=links)
    search, best = run_alone(problem, "ecmp"), optimum(problem)
    assert search.objective == pytest.approx(best)
    if problem.objective.measure != "semideviation":
        assert search.bound == pytest.approx(best)


RING = """link A -- B { m: 1, km: 4 }
link B -- C { m: 1, km: 3 }
link C -- D { m: 1, km: 5 }
link D -- A { m: 2, km: 2 }
link A -- C { m: 1, km: 9 }
links { modules: [4 at km, 10 at 2 * km], open_cost: km }
demand A -> C { volume: 7 }
demand B -> D { volume: 3 }
routing ecmp { metric: m }
survive any link
"""


def test_in_one_period_the_bound_is_the_optimum():
    problem = ndc.loads(RING)
    search = run_alone(problem, "ecmp-bound")
    assert search.bound == pytest.approx(search.objective) == 14 + 2 * 14


@pytest.mark.parametrize("method", ["ecmp", "ecmp-bound"])
def test_a_bridge_that_must_be_survived_is_proven_infeasible(method):
    problem = ndc.loads(RING + "link D -- E { m: 1, capacity: 9 }\ndemand A -> E { volume: 1 }")
    assert run_alone(problem, method).bound == math.inf


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_budget_that_is_half_spent_is_no_division_by_zero():
    links = "".join(
        f"link {ends} {{ capacity: 10, open_cost: 1 }}\n" for ends in ("A -- B", "B -- C", "A -- C")
    )
    problem = ndc.loads(links + "demand A -> B { volume: 1 }\nrouting ecmp\nrequire spend <= 6\n")
    assert run_method(problem, "ecmp", iterations=1).objective == pytest.approx(1)


def test_rounding_up_is_proven_without_a_solver_while_no_rule_binds(monkeypatch):
    monkeypatch.delattr("ndc.heuristics.ecmp.purchases.solve_program")
    problem = ndc.loads(RING + "links { always_open: true }\nrequire spend <= 1000")
    search = new_search(problem, gap=1e-4)
    METHODS["ecmp"].run(search)
    assert search.bound == pytest.approx(search.objective) == optimum(problem)
