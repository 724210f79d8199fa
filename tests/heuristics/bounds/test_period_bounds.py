"""The bounds that add up over the periods, against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ndc
from ndc.heuristics.bounds.links.branching import Brancher
from ndc.heuristics.bounds.links.level_relaxation import LevelRelaxation
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.construction import construct
from support.oracle import optimum
from support.random_specs import operations_spec
from support.running import new_search, run_method

NAMES = ("level-bound", "failure-bound", "period-bound")


@pytest.mark.parametrize("seed", range(24))
def test_none_passes_the_optimum_when_they_build_on_each_other(seed):
    problem = ndc.loads(operations_spec(seed, pair_failures=False, module_types=False))
    best, search = optimum(problem), run_method(problem, "construct")
    for name in np.random.default_rng(seed).permutation(NAMES):
        if (method := METHODS[name]).obstacle(search.problem) is None and search.running:
            method.run(replace(search, options=method.settings({"iterations": 2})))
            assert search.bound <= best * (1 + 1e-6) + 1e-9, name


@pytest.mark.parametrize(
    ("name", "features", "least"),
    [
        ("level-bound", {"opening": True, "bands": True}, 0.9),
        ("level-bound", {"discount": True, "routing": "single_path"}, 0.8),
        (
            "failure-bound",
            {"link_failures": True, "drop_cut_off": True, "opening": False, "unit_costs": False},
            0.9,
        ),
    ],
)
def test_they_come_near_the_optimum_of_the_specs_that_they_are_for(name, features, least):
    off = (
        "periods congestion discount supplies rules link_failures node_failures pair_failures group_failures"
    )
    features, shares = dict.fromkeys(off.split(), False) | {"routing": "splittable"} | features, []
    for seed in range(8):
        problem = ndc.loads(operations_spec(seed, modules=True, module_types=False, **features))
        if 0 < (best := optimum(problem)) < math.inf:
            shares.append(run_method(problem, name, iterations=3).bound / best)
    assert len(shares) >= 4
    assert least <= np.mean(shares) <= max(shares) <= 1 + 1e-6


@pytest.mark.parametrize("name", ["level-bound", "period-bound"])
@pytest.mark.parametrize("has_design", [True, False])
def test_a_budget_that_forces_early_purchases_raises_the_bound(name, has_design):
    text = "periods 2\nlink A -- B { modules: [1 at [3, 1][t]] }\ndemand A -> B { volume: [0, 10][t] }\n"
    problem = ndc.loads(text + "require spend <= 4 where t == 1")
    search = new_search(problem, options=METHODS[name].settings({"iterations": 5}))
    if has_design:
        construct.run(search)
    METHODS[name].run(search)
    assert search.bound == pytest.approx(6 * 3 + 4, rel=0.02)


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
def test_the_level_bound_reaches_the_lp_where_capacity_is_a_small_or_a_large_part_of_a_units_cost(costs):
    problem = grid(costs)
    assert run_method(problem, "level-bound", iterations=5).bound >= 0.997 * run_method(problem, "lp").bound


def test_branching_on_open_links_raises_the_level_relaxation_up_to_the_optimum_at_most():
    problem = grid("links { capacity: 1000, open_cost: 10 * km }\nlinks { unit_cost: 1 }")
    relaxation = LevelRelaxation(problem, np.random.default_rng(0))
    for step in np.geomspace(0.1, 1e-3, 200):
        relaxation.ascend(step)
    tree, brancher = [root := relaxation.root()], Brancher(relaxation.rent)
    for _ in range(40):
        brancher.branch(tree, relaxation.solved)
    assert 1.01 * root.bound < tree[0].bound <= run_method(problem, "mip").objective
