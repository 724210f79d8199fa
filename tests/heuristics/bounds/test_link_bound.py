import math

import numpy as np
import pytest

import ndc
from ndc.compiler.formulation import Formulation
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.bounds.links import proof, relaxation
from ndc.heuristics.bounds.links.branching import Brancher, Tree
from ndc.heuristics.bounds.links.relaxation import LinkRelaxation
from ndc.heuristics.catalogue import METHODS
from ndc.problem.transforms.periods import period_problems
from support.oracle import optimum
from support.random_specs import random_spec
from support.running import new_search, run_method


def strong_lp(problem):
    program = Formulation(problem, formulation="disaggregated", strong=True).program
    return solve_program(program.relaxed(), Request()).bound


def applicable(seeds, **features):
    problems = (ndc.loads(random_spec(seed, opening=True, **features)) for seed in seeds)
    return [problem for problem in problems if METHODS["link-bound"].obstacle(problem) is None]


def test_the_bound_reaches_the_disaggregated_lp():
    plain = dict.fromkeys(
        ("modules", "bands", "paths", "supplies", "risk", "rules", "survive", "discount"), False
    )
    reached = 0
    for problem in applicable(range(15), routing="splittable", **plain):
        if (relaxed := strong_lp(problem)) > -math.inf:
            reached += 1
            assert run_method(problem, "link-bound", iterations=5, branch=False).bound == pytest.approx(
                relaxed, rel=3e-3
            )
    assert reached >= 8


def test_the_ascent_and_both_proofs_agree_on_the_value_of_convex_links_at_any_potentials(monkeypatch):
    rng, compared = np.random.default_rng(0), 0
    for problem in applicable(range(20), modules=False, discount=False):
        relaxed = LinkRelaxation(
            period_problems(METHODS["link-bound"].adapted(new_search(problem).problem))[0], rng
        )
        relaxed.choices.tolerance[:] = 0
        relaxed.restart((rng.uniform(0, 20, relaxed.flows.potential.shape), relaxed.rows.multipliers))
        by_tolls = relaxed.evaluate()[1]
        with monkeypatch.context() as patch:
            patch.setattr(relaxation, "values_by_tolls", proof.values_by_sorting)
            assert by_tolls == pytest.approx(relaxed.evaluate()[1], abs=1e-2)
        assert by_tolls == pytest.approx(relaxed.choices.value, abs=1e-2)
        compared += relaxed.choices.is_convex.all()
    assert compared >= 10


def test_demands_that_must_fall_do_not_lift_the_bound_above_the_optimum():
    problem = ndc.loads("""
        link A -- B { capacity: 8, open_cost: 5 }
        demand A -> B { volume: 10 }
        uncertainty multiband { band -30% { at_least: 1 } }
    """)
    bound = run_method(problem, "link-bound", iterations=10).bound
    assert 0 < bound <= optimum(problem) * (1 + 1e-9)


@pytest.mark.parametrize("volumes", ["[1, 1, 1]", "[1, 0, 1]", "[0, 0, 1]"])
def test_branching_closes_the_gap_of_a_triangle_that_the_lp_opens_by_halves(volumes):
    problem = ndc.loads(f"""
        periods 3
        link A -- B
        link B -- C
        link A -- C
        links {{ capacity: 9, open_cost: 10, keep_cost: 2 }}
        demand A -> B
        demand B -> C
        demand A -> C
        demands {{ volume: {volumes}[t] }}
    """)
    best = optimum(problem)
    assert strong_lp(problem) == pytest.approx(0.75 * best)
    assert 0.97 * best <= run_method(problem, "link-bound", iterations=10).bound <= best * (1 + 1e-9)


def test_a_module_of_a_bidirected_link_is_paid_once_for_both_directions():
    problem = ndc.loads("""
        link A <-> B { open_cost: 5, modules: [10 at 100] }
        demand A -> B { volume: 10 }
        demand B -> A { volume: 10 }
    """)
    assert 104 <= run_method(problem, "link-bound", iterations=10).bound <= 105


def grid(costs):
    """Nine nodes with traffic between all of them."""
    lines = [
        f"link {node} -- {node + step} {{ km: {10 + 7 * (node + step) % 11} }}"
        for node in range(9)
        for step in (1, 3)
        if node + step < 9 and (step == 3 or node % 3 < 2)
    ]
    lines += [f"demand {a} -> {b} {{ volume: {1 + (a * b) % 7} }}" for b in range(9) for a in range(b)]
    return ndc.loads("\n".join([*lines, costs]))


@pytest.mark.parametrize(
    "costs",
    [
        "links { modules: [10 at km], unit_cost: 2 * km }",
        "function delay = slopes by utilization { 0: 0, 50%: 5, 70%: 20, 90%: 100 }\n"
        "links { modules: [10 at 20 * km], load_cost: delay }",
    ],
)
def test_it_reaches_the_lp_where_capacity_is_a_small_or_a_large_part_of_a_units_cost(costs):
    problem = grid(costs)
    assert run_method(problem, "link-bound", iterations=5).bound >= 0.997 * run_method(problem, "lp").bound


def test_branching_on_open_links_raises_the_relaxation_up_to_the_optimum_at_most():
    problem = grid("links { capacity: 1000, open_cost: 10 * km }\nlinks { unit_cost: 1 }")
    relaxed = LinkRelaxation(problem, np.random.default_rng(0))
    for step in np.geomspace(0.1, 1e-3, 200):
        relaxed.ascend(step)
    tree, brancher = Tree(relaxed), Brancher(problem.links.open_cost[0])
    root = tree.leaves[0]
    for _ in range(40):
        brancher.branch(tree)
    assert 1.01 * root.bound < tree.leaves[0].bound <= run_method(problem, "mip").objective
