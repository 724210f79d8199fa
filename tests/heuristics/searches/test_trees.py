import math

import pytest

import ndc
from ndc.heuristics.catalogue import METHODS
from ndc.plan.verify.verifier import verify
from support.oracle import optimum
from support.random_specs import random_spec
from support.running import ROOT, new_search, run_method

HANDLED = {"modules": False, "bands": False, "rules": False, "risk": False}


def search_alone(problem, seed=0, iterations=2):
    """Without the constructed start, so that whatever is found is the search's own."""
    search = new_search(problem, "trees", seed=seed, options={"iterations": iterations})
    next(METHODS["trees"].load()(search))
    return search


@pytest.mark.parametrize("seed", range(20))
def test_it_finds_the_enumerated_optimum(seed):
    problem = ndc.loads(random_spec(seed, "next_hop", **HANDLED))
    best = optimum(problem)
    assert search_alone(problem, iterations=2 if best < math.inf else 1).objective == pytest.approx(best)


def test_it_finds_a_routing_where_shortest_paths_overload_a_link():
    problem = ndc.loads("""
        link A -> M { capacity: 10 }
        link B -> M { capacity: 10 }
        link M -> Z { capacity: 10 }
        link B -> C { capacity: 10 }
        link C -> D { capacity: 10 }
        link D -> Z { capacity: 10 }
        links { open_cost: 1, unit_cost: 1 }
        demand A -> Z { volume: 7 }
        demand B -> Z { volume: 7 }
        routing next_hop
    """)
    assert search_alone(problem).objective == 5 + 2 * 7 + 3 * 7


def test_a_link_is_kept_through_a_short_lull_and_closed_for_a_long_one():
    problem = ndc.loads("""
        periods 8
        link A -> B { capacity: 10, open_cost: 10, keep_cost: 3 }
        demand A -> B { volume: [1, 0, 1, 0, 0, 0, 0, 1][t] }
        routing next_hop
    """)
    assert search_alone(problem).best.design.open[:, 0].tolist() == [1, 1, 1, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(("curve", "cost"), [(1, 26465), (2, 16052.425), (3, 73737.5)])
def test_it_agrees_with_the_mip_on_the_example_of_three_cost_functions(curve, cost):
    problem = ndc.load(ROOT / "specs" / "cost_functions.nd", {"curve": curve})
    for search in (search_alone(problem), run_method(problem, "mip")):
        assert verify(problem, search.best).objective == pytest.approx(cost)
