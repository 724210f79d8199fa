"""Cut-set inequalities cut off fractional points, and never a design."""

import math

import numpy as np
import pytest

import ndc
from ndc.compiler.formulation import Formulation
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.bounds.separators.assignments import AssignmentCuts
from ndc.heuristics.bounds.separators.cut_sets import CutSets
from ndc.heuristics.milp.cut_loop import CuttingPlanes
from ndc.heuristics.milp.lazy_loop import LazyLoop
from support.oracle import optimum
from support.random_specs import operations_spec, random_spec
from support.running import CASES, new_search


def tightened(problem):
    search, formulation = new_search(problem), Formulation(problem)
    cut_sets = CutSets(formulation, np.random.default_rng(0))
    planes = CuttingPlanes(search, formulation.program, [cut_sets.violated])
    planes.separate(formulation.program.lower.clip(min=0))
    planes.tighten(search, lambda bound: None)
    return planes


@pytest.mark.parametrize("seed", range(400, 425))
def test_the_optimum_survives_the_cuts(seed):
    problem = ndc.loads((operations_spec if seed % 2 else random_spec)(seed))
    outcome = solve_program(tightened(problem).program(), Request(gap=0))
    assert (math.inf if outcome.status == "infeasible" else outcome.bound) == pytest.approx(
        optimum(problem), abs=1e-4
    )


def test_the_worst_case_is_rounded_up_to_whole_modules():
    text = (CASES / "solve" / "gamma.nd").read_text().replace("[1 at 1]", "[50 at 1]")
    assert tightened(ndc.loads(text)).bound == pytest.approx(3)


def test_demands_between_all_nodes_need_a_spanning_tree():
    ring = [f"link {node} -- {(node + 1) % 6} {{ modules: [100 at 1] }}" for node in range(6)]
    demands = [f"demand 0 -> {node} {{ volume: 1 }}" for node in range(1, 6)]
    assert tightened(ndc.loads("\n".join(ring + demands))).bound == pytest.approx(5)


PARALLEL = "link L1: A -- B\nlink L2: A -- B\nlinks { modules: [10 at 1] }\ndemand A -> B { volume: 35 }\n"


@pytest.mark.parametrize(
    ("statement", "modules"),
    [
        ("", 4),
        ("survive any link", 8),
        ("survive any link { carry: 80% }", 6),
        ("survive any link { carry: 80%, utilization: 60% }", 10),
        ("survive any link { carry: 50% }\nuncertainty multiband { band +40% { at_most: 1 } }", 6),
        ("survive any node", 4),
        ("survive any link { carry: 0% }\nrequire load <= 80% * installed for links", 5),
    ],
)
def test_the_cuts_know_what_is_carried_and_what_may_be_used_even_in_failures_that_the_model_lacks(
    statement, modules
):
    problem = ndc.loads(PARALLEL + statement)
    search, formulation = new_search(problem), Formulation(problem, problem.intact_situations())
    planes = CuttingPlanes(search, formulation.program, [CutSets(formulation, search.rng).violated])
    planes.tighten(search, lambda bound: None)
    assert planes.bound == pytest.approx(modules)


@pytest.mark.parametrize("seed", range(8))
def test_capacity_rows_that_are_added_as_needed_lead_to_the_optimum_of_the_whole_model(seed):
    text = operations_spec(
        seed,
        "single_path",
        supplies=False,
        link_failures=True,
        carry=True,
        drop_cut_off=True,
        bands=True,
        congestion=False,
    )
    problem = ndc.loads(text)
    search, formulation = new_search(problem), Formulation(problem, lazy_capacity=True)
    planes, bounds = CuttingPlanes(search, formulation.program, [AssignmentCuts(formulation).violated]), []
    assert LazyLoop(planes.program, planes.separate, bounds.append, last=1).run(search)
    assert max(bounds) == pytest.approx(optimum(problem), abs=1e-4)
