import itertools

import numpy as np
import pytest

import ndc
from ndc.compiler.repair import route
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.splittable.annealer import Annealer
from ndc.heuristics.splittable.ladders import design_at, ladders_of
from ndc.heuristics.splittable.routers import Routers
from ndc.plan.loads import Loads
from support.running import new_search

ROOMY = "links { capacity: capacity * 1.3 }"


@pytest.mark.parametrize("paths", ["", "routing splittable { paths: 6 shortest }"])
def test_warm_started_lps_agree_with_highs_on_a_walk_through_designs(generated, paths):
    search = new_search(generated(nodes=8, links=24, demands=7, scenarios=2, more=f"{ROOMY}\n{paths}"))
    problem, routers, rng, fitting = search.problem, Routers(search), np.random.default_rng(0), []
    for turn in range(14):
        steps = routers.ladders.highest - (rng.random((1, 24)) < turn % 7 / 10)
        costs = routers.route(steps, afresh=turn == 0 or not fitting[-1])
        design = design_at(problem, routers.ladders, steps)
        routings = {each: route(problem, design, each, Request())[0] for each in problem.situations()}
        fitting.append(None not in routings.values())
        assert (costs is not None) == fitting[-1]
        if fitting[-1]:
            assert costs == pytest.approx(
                [Loads(problem, *pair).unit_cost() for pair in routings.items()], rel=1e-7
            )
    assert 1 < sum(fitting) < 14


@pytest.mark.parametrize("objective", [None, "minimize worst cost", "minimize cvar(60%) cost"])
def test_a_long_walk_still_knows_its_cost_and_has_learnt_only_true_inequalities(generated, objective):
    search = new_search(generated(nodes=6, links=15, demands=20, scenarios=3, objective=objective))
    routers = Routers(search)
    annealer = Annealer(search, routers)
    annealer.go_to(routers.ladders.highest)
    designs = []
    for _ in range(4):
        believed = annealer.walk_on(annealer.step_price())
        designs.append(annealer.walk.steps.copy())
    assert routers.offer(designs[-1]) == pytest.approx(believed, rel=1e-7)
    pool = annealer._pool
    assert pool.filled[0] > 10
    for steps in designs:
        assert (routers.ladders.room[0, steps[0]] @ pool.weight[0, :, : pool.filled[0]]).min() >= 1 - 1e-8


@pytest.mark.parametrize("most", ["unlimited", 1, 3])
def test_a_ladder_has_the_cheapest_mix_for_every_load(most):
    modules = "modules: [3 at 4, 7 at 8, 20 at 19], capacity: 2, open_cost: 5"
    ladders = ladders_of(
        ndc.loads(f"link A -- B {{ {modules}, max_modules: {most} }}\ndemand A -> B {{ volume: 50 }}")
    )
    mixes = np.array(
        [
            mix
            for mix in itertools.product(range(17), range(8), range(4))
            if most == "unlimited" or sum(mix) <= most
        ]
    )
    for load in range(1, 51):
        cheapest = (5.0 + mixes @ [4, 8, 19])[2 + mixes @ [3, 7, 20] >= load].min(initial=np.inf)
        assert ladders.price[ladders.room >= load].min(initial=np.inf) == cheapest


def test_no_step_of_a_ladder_costs_less_than_the_one_below_when_prices_cross():
    problem = ndc.loads("""
        periods 2
        link A -- B { modules: [10 at [9, 2][t], 20 at [7, 7][t]] }
        demand A -> B { volume: 20 }
    """)
    ladders = ladders_of(problem)
    assert (np.diff(ladders.price) >= 0).all()
    assert ladders.price[:, ladders.room[0] == 10].ravel().tolist() == [7, 2]
