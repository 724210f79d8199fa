"""What every method must do, whatever it is. A new one is tested here as soon as the catalogue lists it."""

import math
import time

import numpy as np
import pytest

import ndc
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.construction import construct
from ndc.heuristics.method import ITERATIONS, Role
from ndc.heuristics.search import Incumbent
from ndc.problem.traits import Trait
from support.method_specs import solved_item_specs, solved_specs
from support.running import new_search

IN_AUTO = [name for name, method in METHODS.items() if method.is_in_auto and method.role is not Role.PAPER]
EXACT = "mip", "cutset", "rolling"
"""The window of `rolling` holds both periods of a random spec."""


def quiet_search(problem, name, rounds=None, **settings):
    method = METHODS[name]
    given = {"iterations": rounds, "ants": 10} if rounds else {}
    options = method.settings({each.name: given[each.name] for each in method.options if each.name in given})
    search = new_search(problem, name, options=options, **settings)
    search.board.publish = lambda news: None
    return search


def own_result(search):
    """The bound and the cost, in the spec's units."""
    return np.multiply((search.bound, search.objective), search.board.scale.units.money)


def assert_brackets(search, best):
    bound, cost = own_result(search)
    assert bound * (1 - 1e-6) - 1e-5 <= best <= cost * (1 + 1e-6) + 1e-5


@pytest.mark.parametrize("name", METHODS)
def test_the_optimum_lies_between_its_own_bound_and_its_own_design(name, monkeypatch):
    """From nothing, since a design at hand would cap a false bound."""
    method, results = METHODS[name], 0
    if method.role is Role.PAPER:
        monkeypatch.delattr(construct, "complete")
    assert len(solved_specs(name)) >= 3
    for problem, best in solved_specs(name):
        method.run(search := quiet_search(problem, name, rounds=3))
        assert_brackets(search, best)
        if name in EXACT and len(problem.periods) <= 2 and problem.objective.measure != "semideviation":
            assert own_result(search)[1] == pytest.approx(best)
        # Only limits on capacity and rules can stand in the way of a paper's method.
        is_unlimited = best < math.inf and np.isinf(problem.links.most_installed).all() and not problem.rules
        assert search.best is not None or not (is_unlimited and method.role is Role.PAPER)
        results += search.bound > 0 if method.role is Role.BOUND else search.best is not None
    assert results


@pytest.mark.parametrize("name", METHODS)
def test_so_it_does_with_items_and_a_discount(name):
    method, results = METHODS[name], 0
    for problem, best in solved_item_specs(name):
        method.run(search := quiet_search(problem, name, rounds=3))
        assert_brackets(search, best)
        if name == "mip":
            assert own_result(search) == pytest.approx([best, best], rel=1e-5)
        results += search.bound > 0 if method.role is Role.BOUND else search.best is not None
    assert results or Trait.ITEMS not in method.handles


@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if method.role is Role.BOUND])
def test_no_bound_takes_a_continuous_item_for_a_whole_one(name):
    problem = ndc.loads("""
        link A -- B { capacity: 3 }
        link B -- C
        demand A -> C { volume: 5 }
        routing single_path
        item rate for links { size: 20, rent: 10, continuous: true }
    """)
    if METHODS[name].obstacle(problem) is None:
        METHODS[name].run(search := quiet_search(problem, name, rounds=3))
        assert_brackets(search, (2 + 5) / 20 * 10)


@pytest.mark.parametrize("name", [name for name in IN_AUTO if METHODS[name].role is Role.SEARCH])
def test_a_search_reaches_most_optima(name):
    excess = []
    for problem, best in (each for each in solved_specs(name) if each[1] < math.inf):
        construct.run(search := quiet_search(problem, name, rounds=3))
        METHODS[name].run(search)
        excess.append((own_result(search)[1] + 1e-9) / (best + 1e-9) - 1)
    assert -1e-6 < min(excess) <= max(excess) < 0.3, excess
    assert sum(each < 1e-5 for each in excess) >= 0.7 * len(excess), excess


@pytest.mark.parametrize("name", IN_AUTO)
@pytest.mark.parametrize("starts_again", [False, True])
def test_it_goes_on_after_turns_that_end_at_any_moment(name, starts_again):
    for problem, best in solved_specs(name)[-4:]:
        search = quiet_search(problem, name, own_best=Incumbent() if starts_again else None)
        turns = METHODS[name].turns(search)
        for seconds in (0.0, 0.002, 0.01, 0.05):
            search.turn.end = time.monotonic() + seconds
            next(turns, None)
            assert_brackets(search, best)


@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if ITERATIONS in method.options])
def test_a_run_with_an_iteration_limit_repeats(name):
    problem, _ = max(solved_specs(name), key=lambda each: (each[1] < math.inf, len(each[0].links.names)))
    first, second = (quiet_search(problem, name, rounds=2, seed=5) for _ in range(2))
    for search in (first, second):
        METHODS[name].run(search)
    assert (first.objective, first.bound) == (second.objective, second.bound)
    assert first.rng.random() == second.rng.random()


def test_a_papers_method_is_named_even_where_the_constructed_design_is_cheaper():
    """The paper knows no opening costs and no limits."""
    problem = ndc.loads("""
        link direct: A -- B { modules: [1 at 1], open_cost: 100 }
        link other: A -- B { modules: [1 at 2] }
        demand A -> B { volume: 1 }
    """)
    solution = ndc.solve(problem, method="shortest-path", threads=1)
    assert (solution.method, solution.objective) == ("shortest-path", 101)
    problem = ndc.loads("""
        link direct: A -- B { modules: [1 at 1], max_modules: 1 }
        link other: A -- B { modules: [1 at 2] }
        demand A -> B { volume: 2 }
    """)
    solution = ndc.solve(problem, method="shortest-path", threads=1)
    assert "fallback" in solution.method and "no design of its own" in solution.warnings[0]
