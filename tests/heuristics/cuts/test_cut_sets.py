"""Cut-set inequalities cut off fractional points, and never a design."""

import math

import numpy as np
import pytest

import ndc
from ndc.compiler.formulation import Formulation
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.cuts.cut_sets import CutSets
from ndc.heuristics.cuts.cutting_planes import CuttingPlanes
from support.oracle import optimum
from support.random_specs import random_spec
from support.running import CASES, new_search


def tightened(problem):
    search, formulation = new_search(problem), Formulation(problem)
    cut_sets = CutSets(formulation, np.random.default_rng(0))
    planes = CuttingPlanes(search, formulation.program, [cut_sets.violated])
    planes.separate(formulation.program.lower.clip(min=0))
    planes.tighten(search, lambda bound: None)
    return planes


@pytest.mark.parametrize("seed", range(400, 440))
def test_the_optimum_survives_the_cuts(seed):
    problem = ndc.loads(random_spec(seed))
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
