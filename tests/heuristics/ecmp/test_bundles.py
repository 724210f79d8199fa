"""Bundles of parallel links under ECMP, and the bounds that rest on them, against enumeration."""

import random

import pytest

import ndc
from ndc.heuristics.ecmp.bundles import Bundles
from support.oracle import optimum
from support.running import run_alone, run_method

TRIANGLE = """link old: A <-> B { capacity: 4, m: 1, modules: [2 at 3] }
link new: B <-> A { m: 1, modules: [10 at 4], open_cost: 1 }
link A <-> C { m: 1, modules: [5 at 2], always_open: true }
link C <-> B { m: 1, modules: [5 at 3], always_open: true }
routing ecmp { metric: m }
"""
ONE_OF_THEM = 'require sum(open for links where name == "old" or name == "new") == 1\n'


def random_spec(seed):
    rng = random.Random(seed)
    options = [
        ONE_OF_THEM,
        "survive any link { carry: 50% }\n",
        "require load <= 80% * installed for links\n",
        "links { unit_cost: 0.25 }\n",
        "link new { m: 2 }\n",
        'require open <= 0 for links where name == "old" and t == 1\n',
        "uncertainty multiband { band +50% { at_most: 1 } }\n",
    ]
    demands = "".join(
        f"demand {ends} {{ volume: {rng.randint(1, 5)} * (1 + t) }}\n"
        for ends in ("A -> B", "B -> A", "A -> C")
    )
    return f"periods 2\n{TRIANGLE}{demands}" + "".join(each for each in options if rng.random() < 0.4)


@pytest.mark.parametrize(
    ("change", "sizes"),
    [
        ("", [2, 1, 1]),
        ("survive any link", [2, 1, 1]),
        ("link new { m: 2 }", [1, 1, 1, 1]),
        ("link new { unit_cost: 1 }", [1, 1, 1, 1]),
        ('link new { duct: "north" }\nsurvive any group by duct', [1, 1, 1, 1]),
        ('require load <= 50% * installed for links where name == "old"', [1, 1, 1, 1]),
    ],
)
def test_links_are_one_bundle_only_if_nothing_that_bears_on_their_need_differs(change, sizes):
    problem = ndc.loads(f"{TRIANGLE}demand A -> B {{ volume: 1 }}\n{change}")
    assert Bundles(problem).members.lengths.tolist() == sizes


@pytest.mark.parametrize("seed", range(6))
def test_all_routings_give_the_optimum_and_the_traffic_that_no_choice_moves_a_lower_bound(seed, monkeypatch):
    problem = ndc.loads(random_spec(seed))
    search, best = run_alone(problem, "ecmp-bound"), optimum(problem)
    assert (search.objective, search.bound) == pytest.approx((best, best), rel=1e-4)

    monkeypatch.setattr("ndc.heuristics.ecmp.bound._MOST_CHOICES", 0)
    monkeypatch.setattr("ndc.heuristics.ecmp.bound.has_few_topologies", lambda problem: False)
    assert 0 < run_alone(problem, "ecmp-bound").bound <= best * (1 + 1e-9)


def test_the_search_migrates_a_bundle_in_the_period_in_which_that_is_cheapest():
    problem = ndc.loads(
        f"periods 3\n{TRIANGLE}{ONE_OF_THEM}demand A -> B {{ volume: [4, 4, 10][t] }}\nlink new {{ keep_cost: 1 }}"
    )
    search = run_method(problem, "ecmp", iterations=1)
    assert search.objective == optimum(problem) == 5
    assert search.best.design.open[:, :2].tolist() == [[True, False], [True, False], [False, True]]
