"""Models that leave situations out reach the optimum that enumeration finds. Small specs must be made to use them."""

import math

import pytest

import ndc
from ndc.heuristics.bounds import cut_and_branch
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.milp import growing_model
from support.oracle import optimum
from support.random_specs import operations_spec
from support.running import new_search


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", ["mip", "improve"])
def test_failures_are_taken_on_as_they_prove_fatal(method, seed, monkeypatch):
    monkeypatch.setattr(growing_model, "_WHOLE_AT_ONCE", 0)
    problem = ndc.loads(operations_spec(seed, link_failures=True, drop_cut_off=True, pair_failures=False))
    search = new_search(problem, options={"seconds": 2.0, "iterations": 200})
    METHODS[method].run(search)
    expected = optimum(problem)
    assert (search.objective, search.bound) == pytest.approx((expected, expected), rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_benders_master_keeps_the_rules_and_budgets(seed, monkeypatch):
    monkeypatch.setattr(cut_and_branch, "_WHOLE_FLOWS", 0)
    monkeypatch.setattr(cut_and_branch, "_MASTER_FLOWS", 0)
    off = (
        "bands",
        "discount",
        "supplies",
        "link_failures",
        "node_failures",
        "pair_failures",
        "group_failures",
    )
    text = operations_spec(
        seed, "splittable", scenarios=True, rules=True, budget=seed % 2, **dict.fromkeys(off, False)
    )
    problem = ndc.loads(text)
    search, expected = new_search(problem), optimum(problem)
    list(cut_and_branch.run(search))
    assert search.bound <= expected * (1 + 1e-6)
    assert search.objective == pytest.approx(expected, rel=1e-5)
    assert expected == math.inf or search.bound == pytest.approx(expected, rel=1e-5)
