import itertools
import random
import time
from pathlib import Path

import numpy as np
import pytest

import ndc
from ndc.heuristics.board import Board
from ndc.heuristics.diagnosis.conflict import minimal_conflict
from ndc.heuristics.diagnosis.cut import measure_cut
from ndc.heuristics.diagnosis.cut_search import solved_cut
from ndc.heuristics.diagnosis.explain import explain
from ndc.heuristics.diagnosis.feasibility import formulated, is_feasible
from ndc.heuristics.search import Search

CASES = Path(__file__).parents[2] / "cases" / "solve"
TRIANGLE = "link A -- B\nlink B -- C\nlink A -- C\n"


def search_of(problem):
    return Search(Board(problem, lambda news: None), "test", time.monotonic() + 60, np.random.default_rng(0))


def reason(text):
    problem = ndc.loads(text)
    return explain(problem, search_of(problem))


def test_solve_names_the_cut_its_capacity_and_its_traffic():
    solution = ndc.solve(ndc.load(CASES / "infeasible_cut.nd"))
    assert solution.status == "infeasible"
    assert solution.message.split("\n") == [
        "traffic of 35 must pass into and out of A and B in period 1, scenario base, but the links there hold at most 30",
        "  link A--C holds 10",
        "  link B--D holds 20",
        "  the traffic is that of A->D (20) and B->C (15)",
    ]


def test_a_cut_is_in_the_specs_units_and_names_period_scenario_and_module_limit():
    text = reason("""periods 2027..2028
        link A <-> B { modules: [1e6 at 1], max_modules: 2 }
        demand A -> B { volume: 1e6 }
        demand B -> A { volume: 2e6 }
        scenario calm { }
        scenario boom { demand A -> B { volume: 1e6 * (1 + 2 * t) } }""")
    assert "3,000,000 must pass out of A in period 2028, scenario boom" in text
    assert "link A<->B from A holds 2,000,000, with its max_modules of 2" in text


def test_supplies_cross_a_cut_by_their_balance():
    text = reason("""node A { supply: 9 }
        node B { supply: -2 }
        node C { supply: -7 }
        link A -> B { capacity: 20 }
        link B -> C { capacity: 6 }""")
    assert "traffic of 7 must pass into C" in text and "the supplies (7)" in text and "at most 6" in text


def test_the_worst_case_can_be_what_does_not_fit():
    text = reason("""link A -- B { capacity: 34 }
        link B -- C { capacity: 99 }
        demand A -> B { volume: 10 }
        demand A -> C { volume: 20 }
        uncertainty multiband { band +25% { at_most: 1 } }""")
    assert "at least 35 in the worst case (30 as forecast)" in text and "at most 34" in text


def test_a_failure_is_named_with_the_links_that_are_left():
    text = reason(TRIANGLE + "links { capacity: 8 }\ndemand A -> C { volume: 10 }\nsurvive any link")
    assert text.startswith("link A--B cannot fail") and "link A--C holds 8" in text


def test_a_bridge_for_supplies_cannot_fail():
    text = reason(
        "node A { supply: 1 }\nnode B { supply: -1 }\nlink A -- B { capacity: 8 }\nsurvive any link"
    )
    assert text.startswith("link A--B cannot fail") and "no working link" in text


def test_without_a_cut_the_situation_is_named_and_what_would_help():
    text = reason(
        TRIANGLE
        + "links { capacity: 8 }\nperiods 2\ndemand A -> C { volume: 5 + 5 * t }\nrouting single_path"
    )
    assert "cannot be routed in period 2, scenario base" in text and "fits with 'routing splittable'" in text


def test_only_the_rules_in_conflict_are_named_with_their_lines():
    text = reason(f"""{TRIANGLE}links {{ modules: [10 at 1], open_cost: 5 }}
        demand A -> C {{ volume: 10 }}
        require spend <= 12
        require load <= installed for links
        require sum(open for links) >= 3""")
    assert text.split("\n") == [
        "no design can meet these rules together, even without traffic",
        "  <spec>:6: require spend <= 12",
        "  <spec>:8: require sum(open for links) >= 3",
    ]


def test_a_rule_is_narrowed_to_the_link_and_period_where_it_bites():
    text = reason("""periods 3
        link A -- B { capacity: 100 }
        link B -- C { capacity: 10 }
        demand A -> C { volume: if t == 1 then 9 else 2 }
        require load <= 80% * installed for links""")
    assert "this rule and carry the traffic" in text and "already for link B--C, in period 2" in text


def test_a_budget_may_conflict_only_with_failures():
    text = reason(
        TRIANGLE
        + "links { modules: [10 at 1] }\ndemand A -> C { volume: 10 }\nsurvive any link\nrequire spend <= 2"
    )
    assert "this rule and survive the failure of any link" in text


def test_a_conflict_is_minimal():
    assert minimal_conflict(range(20), lambda kept: {3, 11, 17} <= set(kept)) == [3, 11, 17]


def random_spec(rng, bands):
    pairs = [(a, (a + 1) % 5) for a in range(5)] + [(0, 2), (3, 1)]
    lines = [
        f"link {a} {rng.choice(['--', '->', '<->'])} {b} {{ capacity: {rng.randint(5, 30)} }}"
        for a, b in pairs
    ]
    for a, b in rng.sample(list(itertools.permutations(range(5), 2)), 4):
        lines.append(f"demand {a} -> {b} {{ volume: {rng.randint(3, 12)} }}")
    if bands:
        lines.append(f"routing splittable {{ paths: {rng.choice(['all', '2 shortest'])} }}")
        lines.append(f"""uncertainty multiband {{
            band -50% {{ at_least: {rng.randint(0, 3)} }}
            band +10% {{ at_least: {rng.randint(0, 2)} }}
            band +80% {{ at_most: if capacity > 15 then 1 else 2 }} }}""")
    return ndc.loads("\n".join(lines))


@pytest.mark.parametrize("bands", [False, True])
def test_an_overloaded_cut_is_a_proof_and_the_milp_finds_one_if_enumeration_does(bands):
    rng, overloaded = random.Random(1), 0
    for _ in range(30):
        problem = random_spec(rng, bands)
        (situation,) = problem.situations()
        sides = itertools.product(itertools.product([False, True], repeat=5), [False, True])
        exists = any(
            measure_cut(problem, situation, np.array(side), both).is_overloaded for side, both in sides
        )
        overloaded += exists
        if exists:
            assert is_feasible(formulated(problem, [situation]).program, search_of(problem)) is False
        if not bands:
            assert (solved_cut(problem, situation, search_of(problem)) is not None) == exists
    assert 3 <= overloaded <= 27
