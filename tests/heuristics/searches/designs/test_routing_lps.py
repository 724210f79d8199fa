import numpy as np
import pytest

from ndc.compiler.repair import route
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.searches.designs.annealer import Annealer
from ndc.heuristics.searches.designs.evaluator import Evaluator, whole_ladders
from ndc.plan.loads import Loads
from ndc.plan.plan import Design
from support.running import new_search

ROOMY = "links { capacity: capacity * 1.3 }"


def evaluator_of(search):
    return Evaluator(search, search.problem.situations(), whole_ladders(search.problem))


def cooled(search):
    annealer = Annealer(search, evaluator_of(search))
    assert annealer.start_from([])
    annealer.cool(search)
    return annealer


@pytest.mark.parametrize("paths", ["", "routing splittable { paths: 6 shortest }"])
def test_warm_started_lps_agree_with_highs_on_a_walk_through_designs(generated, paths):
    search = new_search(generated(nodes=8, links=24, demands=7, scenarios=2, more=f"{ROOMY}\n{paths}"))
    problem, evaluator, rng, fitting = search.problem, evaluator_of(search), np.random.default_rng(0), []
    for turn in range(14):
        steps = evaluator.ladders.highest - (rng.random(24) < turn % 7 / 10)
        fits = evaluator.route(steps, afresh=turn == 0 or not fitting[-1])
        design = Design((steps > evaluator.ladders.first[:-1])[None], evaluator.ladders.modules[steps][None])
        routings = {each: route(problem, design, each, Request())[0] for each in problem.situations()}
        fitting.append(None not in routings.values())
        assert fits == fitting[-1]
        if fitting[-1]:
            assert evaluator.costs == pytest.approx(
                [Loads(problem, *pair).unit_cost() for pair in routings.items()], rel=1e-7
            )
    assert 1 < sum(fitting) < 14


@pytest.mark.parametrize("objective", [None, "minimize worst cost", "minimize cvar(60%) cost"])
def test_a_long_walk_still_knows_its_cost_and_has_learnt_only_true_inequalities(generated, objective):
    problem = generated(nodes=6, links=15, demands=20, scenarios=3, objective=objective)
    annealer = cooled(search := new_search(problem, options={"iterations": 1}))
    designs, afresh, pool = [annealer.best.copy()], evaluator_of(search), annealer.pool
    annealer.cool(search)
    for steps in (*designs, annealer.current.steps, annealer.best):
        assert afresh.route(steps)
        assert (afresh.ladders.room[steps] @ pool.weight[:, : pool.filled[0]]).min() >= 1 - 1e-8
    assert afresh.cost(annealer.best) == pytest.approx(annealer.best_cost, rel=1e-7)
    assert pool.filled[0] > 10


def test_inherited_inequalities_follow_a_lower_ceiling_once(generated):
    problem = generated(nodes=6, links=15, demands=20, scenarios=3)
    first = cooled(search := new_search(problem, options={"iterations": 1}))
    learnt, ceiling = first.pool.weight.copy(), 0.8 * first.evaluator.lps.data.ceiling
    assert learnt.any()
    first.set_ceilings(ceiling)
    second = Annealer(search, evaluator_of(search), first)
    second.set_ceilings(ceiling)
    assert np.allclose(second.pool.weight, 0.8 * learnt, rtol=1e-12, atol=0)
