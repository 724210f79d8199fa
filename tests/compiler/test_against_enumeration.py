"""On small random specs, the compiled model agrees with going through every design."""

import math

import numpy as np
import pytest

import ndc
from ndc.compiler.formulation import Formulation, aggregation_obstacle
from ndc.compiler.repair import repaired_plan
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request
from ndc.plan.verify.verifier import verify
from support.item_specs import item_spec, known_optimum, read, undiscounted
from support.oracle import optimum
from support.path_model import modelled_optimum
from support.random_specs import operations_spec, random_spec


@pytest.mark.parametrize(
    ("draw", "seed"),
    [*((random_spec, seed) for seed in range(80)), *((operations_spec, seed) for seed in range(30))],
)
def test_the_optimum_is_the_enumerated_one(draw, seed):
    problem = ndc.loads(draw(seed))
    assert_compiled_optimum(problem, optimum(problem), seed)


@pytest.mark.parametrize("seed", range(25))
def test_with_items_it_is_that_of_a_second_model(seed):
    text = item_spec(seed, listable=False)
    assert_compiled_optimum(read(text), known_optimum(text), seed)


@pytest.mark.parametrize("seed", range(10))
def test_the_second_model_agrees_with_the_enumeration(seed):
    problem, discount = undiscounted(item_spec(seed, listable=True, risk=False))
    assert modelled_optimum(problem, discount) == pytest.approx(optimum(problem, discount))


def assert_compiled_optimum(problem, expected, seed):
    for choice in ["disaggregated"] + ["aggregated"] * (aggregation_obstacle(problem) is None):
        formulation = Formulation(problem, formulation=choice, strong=bool(seed % 2))
        outcome = solve_program(formulation.program, Request(gap=0))
        if expected == math.inf:
            assert outcome.status == "infeasible"
            continue
        plan = repaired_plan(formulation, outcome.values)
        verdict = verify(problem, plan)
        assert verdict.violations == ()
        assert (outcome.bound, verdict.objective) == pytest.approx((expected, expected), abs=1e-4)

        start = formulation.start(plan)
        assert formulation.program.violation(start) < 1e-5
        assert np.dot(formulation.program.cost, start) == pytest.approx(expected, abs=1e-4)
