"""Solving through the API: starts, options, repeatability, units, and what goes wrong."""

import math

import pytest

import ndc
from ndc.compiler import size
from ndc.engine.job import Job
from ndc.engine.ledger import Ledger
from ndc.engine.portfolio import Lane
from ndc.engine.settings import Settings
from ndc.engine.supervisor import Supervisor
from ndc.heuristics.board import Board, Found, Proved, Warned
from support.networks import hard_spec
from support.oracle import optimum
from support.random_specs import random_spec
from support.running import CASES

FOUR_CITIES = CASES / "solve" / "four_cities.nd"
DETOUR = CASES / "solve" / "reuse_modules.nd"


@pytest.mark.parametrize("seed", range(100, 130))
def test_auto_gives_the_enumerated_optimum(seed):
    problem = ndc.loads(random_spec(seed, survive=seed % 3 == 0))
    solution, expected = ndc.solve(problem, gap=0), optimum(problem)
    assert solution.warnings == ()
    assert solution.status == ("infeasible" if expected == math.inf else "optimal")
    assert solution.objective == (None if expected == math.inf else pytest.approx(expected, abs=1e-4))


def test_progress_is_reported_and_kept():
    steps = []
    solution = ndc.solve(ndc.load(DETOUR), progress=steps.append)
    assert steps[0].method == "construct"
    assert steps[-1] == solution.history[-1]
    assert (steps[-1].objective, steps[-1].gap) == (13, 0)


def test_lp_gives_only_a_bound():
    solution = ndc.solve(
        ndc.loads("link A -- B { modules: [10 at 4] }\ndemand A -> B { volume: 25 }"), method="lp"
    )
    assert (solution.status, solution.objective, solution.bound) == ("unknown", None, pytest.approx(10))


def test_a_start_is_kept_and_is_repaired_when_the_spec_changes(tmp_path):
    ndc.solve(ndc.load(DETOUR), output=tmp_path / "best.json")
    assert ndc.solve(ndc.load(DETOUR), method="construct").objective > 13
    assert ndc.solve(ndc.load(DETOUR), method="construct", start=tmp_path / "best.json").objective == 13

    changed = ndc.loads(
        DETOUR.read_text() + "link T -- U { modules: [1 at 5] }\ndemand T -> U { volume: 2 }\n"
    )
    repaired = ndc.solve(changed, method="construct", start=tmp_path / "best.json")
    assert (repaired.method, repaired.objective) == ("start", 23)


def test_a_start_gives_a_design_even_if_no_worker_is_in_time(tmp_path, monkeypatch):
    monkeypatch.setattr(Supervisor, "_search", lambda self, lanes: None)
    best = ndc.solve(ndc.load(DETOUR), output=tmp_path / "best.json")
    kept = ndc.solve(ndc.load(DETOUR), method="reroute", start=tmp_path / "best.json")
    assert (kept.method, kept.objective) == ("start", best.objective)

    changed = ndc.loads(DETOUR.read_text() + "link T -- U { modules: [1 at 5] }\ndemand T -> U { volume: 2 }")
    assert ndc.solve(changed, method="reroute", start=tmp_path / "best.json").method == "construct (fallback)"


def test_nominal_ignores_the_bands():
    assert ndc.solve(ndc.load(CASES / "solve" / "gamma.nd"), nominal=True).objective == 100


@pytest.mark.parametrize("method", ["reroute", "improve"])
def test_a_run_with_an_iteration_limit_repeats_exactly(method):
    problem = ndc.loads(hard_spec(side=3, periods=2, seed=1))
    settings = {"method": method, "threads": 1, "seed": 7, "options": {"iterations": 3}, "time_limit": 200}
    first, second = ndc.solve(problem, **settings), ndc.solve(problem, **settings)
    assert first.method == method
    assert (first.design, first.routing) == (second.design, second.routing)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "mipp"}, "did you mean 'mip'"),
        ({"method": "aco", "options": {"alhpa": 1}}, "did you mean 'alpha'"),
        ({"method": "aco", "options": {"alpha": 2}}, "from 0 to 1"),
        ({"method": "aco", "options": {"ants": "1.5"}}, "whole number"),
        ({"options": {"colour": 1}}, "no method that auto runs"),
        ({"method": "cutset"}, "doesn't apply"),
        ({"formulation": "aggregated"}, "its own candidate paths"),
        ({"solver_options": {"presolv": "off"}}, "did you mean 'presolve'"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"threads": 0}, "threads"),
        ({"output": "no/such/folder/out.json"}, "there is no folder"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ndc.NdcError, match=message):
        ndc.solve(ndc.load(FOUR_CITIES), **settings)


def test_an_unreachable_demand_is_named_before_any_search():
    solution = ndc.solve(ndc.loads("link A -> B { capacity: 1 }\ndemand back: B -> A { volume: 1 }"))
    assert (solution.status, solution.message) == ("infeasible", "demand back has no path from B to A")


def test_a_model_too_large_for_the_memory_is_not_built(monkeypatch):
    monkeypatch.setattr(size, "available_memory", lambda: 10**6)
    problem, news = ndc.loads(hard_spec(periods=8)), []
    Job(problem, Settings(), Lane(("mip",)), 0, 1e12, None).run(Board(problem, news.append))
    assert [type(item) for item in news] == [Found, Warned]
    assert "not built" in news[1].text


def test_a_method_that_breaks_down_costs_a_warning(monkeypatch):
    monkeypatch.setattr("ndc.heuristics.searches.sub_mip.improve.run", lambda search: 1 / 0)
    problem, news = ndc.load(DETOUR), []
    board = Board(problem, news.append)
    Job(problem, Settings(), Lane(("improve", "mip")), 0, 1e12, None).run(board)
    assert "improve broke down" in next(item.text for item in news if isinstance(item, Warned))
    assert board.objective == 13


def test_a_bound_above_a_verified_design_is_never_reported():
    problem = ndc.load(DETOUR)
    solution, ledger = ndc.solve(problem), Ledger(problem, 1e-4, 0)
    for news in (Proved("sound", 10.2), Proved("faulty", 22), Found("mip", solution.plan, solution.cost)):
        ledger.enter(news)
    assert (ledger.status, ledger.bound) == ("feasible", 11)
    assert all((step.bound or 0) <= 13 for step in ledger.history)
    assert "faulty claimed" in ledger.warnings[0]


IN_UNITS = """
param bit = 1
param coin = 1
periods 2
function delay = slopes by utilization { 0: 0.1 * coin / bit, 50%: coin / bit }
function lease = slopes by load { 0: 2 * coin / bit, 8 * bit: 0.5 * coin / bit }
link A -- B { capacity: 4 * bit, load_cost: delay }
link B -- C { load_cost: lease }
link A -- C { unit_cost: 3 * coin / bit, open_cost: 9 * coin, keep_cost: 2 * coin }
links { modules: [5 * bit at 7 * coin, 12 * bit at 13 * coin], max_modules: 2 }
demand A -> C { volume: (6 + 5 * t) * bit }
demand B -> C { volume: 3 * bit }
node A { supply: bit }
node B { supply: -bit }
uncertainty multiband { band by 2 * bit { at_most: 1 } }
require load <= 90% * installed for links
require spend <= 60 * coin
"""


def test_a_spec_without_traffic_is_refused_until_it_says_that_none_is_meant():
    spec = 'link "New York" -- 7 { modules: [1 at 1] }\n'
    for command in (ndc.to_pyomo, ndc.solve):
        with pytest.raises(ndc.NdcError, match="no traffic") as caught:
            command(ndc.loads(spec))
    solution = ndc.solve(ndc.loads(spec + caught.value.cause.partition("add: ")[2]))
    assert (solution.status, solution.objective) == ("optimal", 0)
    assert "no traffic" in solution.warnings[0]


@pytest.mark.parametrize(
    ("bit", "coin"), [(1e-6, 1), (1e9, 1), (1, 1e-6), (1, 1e9), (1e9, 1e-6), (1e-6, 1e9)]
)
def test_the_optimum_is_the_same_in_any_units(bit, coin):
    plain = ndc.solve(ndc.loads(IN_UNITS), gap=1e-6)
    scaled = ndc.solve(ndc.loads(IN_UNITS, {"bit": bit, "coin": coin}), gap=1e-6)
    assert (plain.status, scaled.status, scaled.warnings) == ("optimal", "optimal", ())
    assert scaled.objective / coin == pytest.approx(plain.objective, rel=1e-5)


@pytest.mark.parametrize("threads", [1, 2, 4])
def test_more_threads_do_not_lose_a_proof_of_infeasibility(threads):
    problem = ndc.load(CASES / "operations" / "small_and_infeasible.nd")
    assert ndc.solve(problem, threads=threads).status == "infeasible"
