"""The turns of a worker's methods, on a clock that the test moves."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import pytest

import ndc
from ndc.engine import schedule
from ndc.engine.portfolio import plan_lanes
from ndc.engine.schedule import Entrant, share_time
from ndc.engine.settings import Settings
from ndc.heuristics import search as search_module
from ndc.heuristics.method import Role
from ndc.heuristics.search import Search
from support.networks import hard_spec


@pytest.fixture
def turns(monkeypatch):
    """Runs pretended methods for 60 s, from a design of 100 and a bound of 0. Gives each turn's method and length."""
    clock, taken = SimpleNamespace(now=0.0), []
    for module in (schedule, search_module):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    board = SimpleNamespace(objective=100.0, bound=0.0)
    board.prove = lambda method, bound: setattr(board, "bound", max(board.bound, bound))

    def pretended(name, results):
        """A search saves the next of its results in each turn, and a bound proves it. At None it is preparing."""
        role, results = Role.BOUND if "bound" in name else Role.SEARCH, iter(results)

        def steps(search):
            taken.append((f"{name} starts", 0))
            for result in results:
                taken.append((name, search.remaining))
                if result is None:
                    search.turn.is_preparing = True
                elif role is Role.BOUND:
                    search.prove(result)
                else:
                    board.objective, search.turn.saved = board.objective - result, result
                clock.now += search.remaining
                yield

        return SimpleNamespace(role=role, turns=steps, builds_whole_model=False)

    def turns(leading, reserve=None):
        search, methods = Search(board, "", 60.0, None), leading | (reserve or {})
        entrants = [
            Entrant(pretended(*each), replace(search), each[0] not in leading) for each in methods.items()
        ]
        share_time(search, entrants, Entrant.take_turn)
        return taken

    return turns


def seconds_of(taken, name):
    return sum(seconds for method, seconds in taken if method == name)


@pytest.mark.parametrize(("better", "worse"), [("a", "b"), ("b", "a")])
def test_after_short_first_turns_the_search_that_gains_goes_on_where_it_stopped(turns, better, worse):
    taken = turns(dict(sorted({better: itertools.repeat(5), worse: itertools.repeat(0)}.items())))
    assert [each for each in taken if each[1]][:2] == [("a", 3), ("b", 3)]
    assert (seconds_of(taken, better), seconds_of(taken, worse)) == (48, 12)
    assert taken.count((f"{better} starts", 0)) == 1


def test_the_easy_gain_of_the_very_first_turn_does_not_win_the_long_one(turns):
    taken = turns({"a": [40, 8, 1], "b": [5, 6, 5]})
    assert [each for each in taken if each[1]] == [("a", 3), ("b", 3), ("a", 9), ("b", 9), ("b", 36)]


def test_a_search_that_mends_a_poor_design_does_not_beat_one_that_then_improves_on_it(turns):
    taken = turns({"a": [5, 30, 0], "b": [5, 6, 1]})
    assert taken[-1] == ("b", 36)


@pytest.mark.parametrize(("first", "turn_count"), [(85, 3), (50, 1)])
def test_a_bound_that_is_behind_gets_a_second_turn_only_if_it_is_within_reach(turns, first, turn_count):
    taken = turns({"best bound": itertools.count(90, 2), "late bound": [first, 97, 99]})
    assert [method for method, _ in taken].count("late bound") == turn_count


def test_a_search_that_has_gained_has_its_second_turn_first(turns):
    taken = turns({"a": itertools.repeat(0), "b": itertools.repeat(5)})
    assert [method for method, seconds in taken if seconds][:4] == ["a", "b", "b", "a"]


def test_a_bound_that_is_preparing_keeps_the_reserve_waiting(turns):
    taken = turns({"bound": [None, None, 90]}, {"b": itertools.repeat(5)})
    assert seconds_of(taken, "b") == 0


def test_a_bound_that_is_behind_but_rising_gets_the_time_of_one_that_stands_still(turns):
    taken = turns({"still bound": itertools.repeat(80), "rising bound": [50, 70, 85, 90]})
    assert seconds_of(taken, "rising bound") > 2 * seconds_of(taken, "still bound")


def test_the_reserve_waits_while_another_method_gains(turns):
    assert seconds_of(turns({"a": itertools.repeat(5)}, {"b": itertools.repeat(5)}), "b") == 0


def test_the_reserve_has_the_time_that_the_others_leave(turns):
    taken = turns({"bound": [50]}, {"b": itertools.repeat(5)})
    assert seconds_of(taken, "b") == 57


def test_a_search_that_has_stalled_starts_again(turns):
    taken = turns({"a": itertools.chain([5], itertools.repeat(0))})
    assert [method for method, _ in taken] == ["a starts", "a", "a", "a starts", "a"]


def test_more_threads_only_add_workers():
    problem = ndc.loads(hard_spec(side=3))
    alone, *several = (plan_lanes(problem, Settings(threads=count), 10_000) for count in (1, 2, 3, 4, 64))
    assert [len(lanes) for lanes in (alone, *several)] == [1, 2, 3, 4, 8]
    assert all(more[: len(fewer)] == fewer for fewer, more in itertools.pairwise(several))
    assert {"reroute", "period-bound", "mip"} <= set(alone[0].leading)
    assert set(alone[0].leading) == {name for lane in several[0] for name in lane.leading}


def test_a_bound_that_must_leave_the_failures_out_waits_in_reserve():
    spec = hard_spec(side=3)
    intact, failing = (
        plan_lanes(ndc.loads(spec + more), Settings(threads=2), 10_000)[1]
        for more in ("", "\nsurvive any link")
    )
    assert "period-bound" in intact.leading
    assert "period-bound" in failing.reserve
    assert failing.leading[0] == "failure-bound"
