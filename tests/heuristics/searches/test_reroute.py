"""The search on paths, and the bounds that go with it."""

import numpy as np
import pytest

import ndc
from ndc.compiler.formulation import Formulation
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.bounds.capacity_prices import capacity_prices
from ndc.heuristics.bounds.periods.ascent import Ascent
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.routers.paths import period
from ndc.problem.problem import Situation
from support.networks import hard_spec
from support.oracle import optimum
from support.random_specs import random_spec
from support.running import CASES, new_search, run_alone, run_method


@pytest.mark.parametrize("seed", range(300, 312))
def test_one_period_on_single_paths_is_solved_by_the_search_and_the_bound(seed):
    off = dict.fromkeys(
        ("periods", "congestion", "discount", "rules", "survive", "risk", "band_by", "kinds"), False
    )
    problem = ndc.loads(random_spec(seed, "single_path", modules=True, bands=True, failures=False, **off))
    expected = optimum(problem)
    assert run_method(problem, "reroute", iterations=2).objective == pytest.approx(expected)
    assert run_method(problem, "period-bound", iterations=1).bound == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("case", "bound"), [("reuse_modules", 22), ("shortest_path_changes", 1000)])
def test_the_closed_form_stays_below_the_optimum_where_the_theorem_does_not(case, bound):
    problem = ndc.load(CASES / "solve" / f"{case}.nd")
    assert 0 < run_method(problem, "shortest-path").bound <= optimum_of(problem) < bound


def optimum_of(problem):
    return solve_program(Formulation(problem).program, Request(gap=0)).bound + 1e-9


def test_the_closed_form_is_the_nominal_relaxation_when_traffic_grows_and_prices_fall():
    problem = ndc.loads(hard_spec(side=3)).nominal()
    relaxation = solve_program(Formulation(problem).program.relaxed(), Request()).bound
    assert run_method(problem, "shortest-path").bound == pytest.approx(relaxation, rel=0.02)


@pytest.mark.parametrize("paths", ["4 shortest by km", "all"])
def test_the_ascent_approaches_the_robust_relaxation_from_below(paths):
    text = hard_spec(side=3, periods=1).replace("4 shortest by km", paths).replace("[200 at", "[1 at")
    problem = ndc.loads(text.replace("band +20%", "band -10% { at_least: 20% * n }, band +20%"))
    relaxation = solve_program(Formulation(problem).program.relaxed(), Request()).bound
    ascent = Ascent(problem, Situation(0, 0), capacity_prices(problem), 1.0)
    for _ in range(300):
        ascent.step()
    assert 0.998 * relaxation < ascent.bound <= relaxation * (1 + 1e-9)


@pytest.mark.parametrize("name", ["aco", "reroute"])
def test_the_searches_improve_on_shortest_paths(name):
    problem = ndc.loads(hard_spec(side=3, periods=2))

    def alone(method, **options):
        search = new_search(problem, options=METHODS[method].settings(options))
        METHODS[method].run(search)
        return search.objective

    assert alone(name, iterations=2) < 0.97 * alone("construct" if name == "reroute" else "shortest-path")


def test_the_search_finds_a_way_round_a_full_link_from_nothing():
    problem = ndc.loads((CASES / "solve" / "max_modules.nd").read_text() + "routing single_path")
    search = new_search(problem, options={"iterations": 1})
    next(METHODS["reroute"].load()(search))
    assert search.objective == 32


@pytest.mark.parametrize(
    ("side", "rest"), [(3, "routing single_path\nsurvive any link"), (5, "routing next_hop")]
)
def test_a_store_of_paths_that_fills_up_again_and_again_loses_nothing(side, rest, monkeypatch):
    problem = ndc.loads(hard_spec(side=side, periods=1).rsplit("routing", 1)[0] + rest)
    roomy = run_alone(problem, "reroute", iterations=1).objective
    refills, refill = [], period.Period.with_fresh_store
    monkeypatch.setattr(period, "_SPARE_PATHS", -2 * len(problem.demands.names))
    monkeypatch.setattr(period.Period, "with_fresh_store", lambda *both: refills.append(1) or refill(*both))
    assert run_alone(problem, "reroute", iterations=1).objective < 1.1 * roomy < np.inf
    assert refills
