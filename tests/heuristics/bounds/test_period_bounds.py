"""The bounds that add up over the periods, against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ndc
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.construction import construct
from ndc.heuristics.search import Turn
from support.oracle import optimum
from support.random_specs import operations_spec
from support.running import new_search, run_method

NAMES = ("link-bound", "failure-bound", "period-bound")


@pytest.mark.parametrize("seed", range(10))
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
        ("link-bound", {"opening": True, "bands": True}, 0.9),
        ("link-bound", {"discount": True, "routing": "single_path"}, 0.8),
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


@pytest.mark.parametrize("name", ["link-bound", "period-bound"])
@pytest.mark.parametrize("has_design", [True, False])
def test_a_budget_that_forces_early_purchases_raises_the_bound(name, has_design):
    text = "periods 2\nlink A -- B { modules: [1 at [3, 1][t]] }\ndemand A -> B { volume: [0, 10][t] }\n"
    problem = ndc.loads(text + "require spend <= 4 where t == 1")
    search = new_search(problem, options=METHODS[name].settings({"iterations": 5}))
    if has_design:
        construct.run(search)
    METHODS[name].run(search)
    assert search.bound == pytest.approx(6 * 3 + 4, rel=0.02)


def test_a_turn_is_not_credited_with_what_another_method_has_proven():
    """A failure of either link doubles the cost, which the link relaxation does not see."""
    links = "link a: A -- B\nlink b: A -- B\nlinks { modules: [1 at 1] }\n"
    search = new_search(ndc.loads(links + "demand A -> B { volume: 10 }\nsurvive any link"))
    credited = []
    for name in ("failure-bound", "link-bound"):
        own = replace(search, method=name, turn=Turn(), options=METHODS[name].settings({"iterations": 3}))
        METHODS[name].run(own)
        credited.append(own.turn.bound)
    assert credited == pytest.approx([20, 10], rel=0.02)
