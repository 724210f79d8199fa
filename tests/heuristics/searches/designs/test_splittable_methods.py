import math

import numpy as np
import pytest

import ndc
from ndc.heuristics.bounds import cut_and_branch
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.papers.grasp import Elite, Member
from ndc.heuristics.papers.path_lists import listed_paths
from ndc.plan.verify.cheapest import expensive_routings
from ndc.plan.verify.verifier import verify
from support.oracle import optimum
from support.random_specs import random_spec
from support.running import CASES, run_method

LACKING = dict.fromkeys(("congestion", "discount", "bands", "supplies", "rules"), False)
OBJECTIVES = ["minimize expected cost", "minimize worst cost", "minimize cvar(60%) cost"]


@pytest.mark.parametrize("seed", range(16))
def test_the_search_finds_the_optimum_of_tiny_specs(seed):
    problem = ndc.loads(random_spec(seed, "splittable", periods=False, **LACKING))
    assert run_method(problem, "design-search", iterations=2).objective == pytest.approx(
        optimum(problem), rel=1e-6
    )


@pytest.mark.parametrize("seed", range(16))
def test_decomposition_proves_the_optimum_of_tiny_specs(seed, monkeypatch):
    monkeypatch.setattr(cut_and_branch, "_WHOLE_FLOWS", 0)
    monkeypatch.setattr(cut_and_branch, "_MASTER_FLOWS", 0)
    problem = ndc.loads(
        random_spec(seed, "splittable", scenarios=True, survive=False, module_types=False, **LACKING)
    )
    search, best = run_method(problem, "cut-and-branch"), optimum(problem)
    assert search.objective == pytest.approx(best, rel=1e-5)
    assert search.bound == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_search_and_bound_meet_at_the_mips_optimum(generated, objective):
    problem = generated(
        nodes=6,
        links=11,
        demands=4,
        scenarios=3,
        objective=objective,
        more="links { capacity: capacity * 3 }",
    )
    best = run_method(problem, "mip").objective
    assert best < math.inf
    assert run_method(problem, "design-search", iterations=2).objective == pytest.approx(best, rel=1e-6)
    assert run_method(problem, "cut-and-branch").bound == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("method", ["grasp", "design-search"])
def test_the_semideviation_is_priced_on_cheapest_routings(method):
    problem = ndc.load(CASES / "solve" / "risk_semideviation.nd")
    search = run_method(problem, method, iterations=5)
    assert search.objective == pytest.approx(472.7538659)
    assert not list(expensive_routings(problem, search.best.design, verify(problem, search.best).cost))


def test_the_bound_on_the_semideviation_lies_between_the_expectation_and_the_optimum():
    path = CASES / "solve" / "risk_semideviation.nd"
    expectation = optimum(ndc.loads(path.read_text().replace(" + 3 * semideviation", "")))
    assert expectation * 1.1 < run_method(ndc.load(path), "cut-and-branch").bound <= 472.7538660


@pytest.mark.parametrize(("method", "iterations"), [("grasp", 10), ("design-search", 2)])
def test_a_few_rounds_beat_the_construction(generated, method, iterations):
    problem = generated(nodes=12, links=50, demands=8, costs="fixed")
    found = run_method(problem, method, iterations=iterations).objective
    assert found < 0.95 * run_method(problem, "construct").objective


def test_grasp_lists_as_many_different_simple_paths_as_it_is_asked_for(generated):
    problem = generated()
    paths = listed_paths(problem, 0, 10)
    assert len(set(paths)) == 10
    for path in paths:
        nodes = [problem.demands.source[0], *problem.arcs.head[list(path)]]
        assert nodes[:-1] == problem.arcs.tail[list(path)].tolist()
        assert nodes[-1] == problem.demands.target[0] and len(set(nodes)) == len(nodes)


def test_the_elite_takes_the_best_and_the_good_that_are_different():
    def member(cost, *arcs):
        return Member(cost, frozenset((0, (arc,)) for arc in arcs))

    elite = Elite(size=2, least_distance=0.6)
    for each in (member(10, 1, 2), member(20, 3, 4), member(15, 1, 5), member(30, 8, 9)):
        elite.admit(each)
    assert [each.cost for each in elite.members] == [10, 20]
    elite.admit(member(16, 6, 7))
    assert elite.intensity(0, [(1,), (6,), (3,)]).tolist() == [1, 10 / 16, 0]
    elite.admit(member(9, 1, 2))
    assert [each.cost for each in elite.members] == [9, 10]


def test_grasp_says_what_it_cannot_honour():
    problem = ndc.loads("link A -- B { modules: [1 at 1] }\ndemand A -> B { volume: 1 }")
    assert "modules" in METHODS["grasp"].obstacle(problem)


@pytest.mark.parametrize(
    ("costs", "cost_ratios", "capacity", "capacity_ratios"),
    [("fixed", (10, 12), "loose", (5.7, 8.3)), ("variable", (1, 1.5), "tight", (11.5, 16.5))],
)
def test_generated_classes_have_the_papers_ratios(generated, costs, cost_ratios, capacity, capacity_ratios):
    problem = generated(nodes=20, links=140, demands=10, scenarios=2, costs=costs, capacity=capacity)
    volume, links = problem.demands.volume, problem.links
    assert len(np.unique(np.sort([links.source, links.target], axis=0), axis=1).T) == 140
    assert (problem.demand_unit_cost.min(), problem.demand_unit_cost.max()) == (60, 100)
    assert (
        cost_ratios[0]
        <= links.open_cost.mean() / volume.mean() / problem.demand_unit_cost.mean()
        <= cost_ratios[1]
    )
    assert capacity_ratios[0] <= 10 * volume.mean() / links.capacity.mean() <= capacity_ratios[1]


def test_the_generator_refuses_more_links_than_pairs(generated):
    with pytest.raises(ndc.NdcError, match="7 nodes take from 7 to 21 links, not 22"):
        generated(links=22)
