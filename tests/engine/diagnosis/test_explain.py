import itertools
import random
import re
import time
from pathlib import Path

import numpy as np
import pytest

import ndc
from ndc.engine.diagnosis.conflict import minimal_conflict
from ndc.engine.diagnosis.cut import measure_cut
from ndc.engine.diagnosis.cut_search import solved_cut
from ndc.engine.diagnosis.explain import explain, overloaded_cut
from ndc.engine.diagnosis.feasibility import fits, formulated, is_feasible
from ndc.heuristics.board import Board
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
    assert re.match("no design can meet this rule and survive the failures of .--. and .--.\n", text)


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


SQUARE = "link A -- B\nlink B -- D\nlink A -- C\nlink C -- D\nlinks { capacity: 10, km: 2 }\n"
TO_D = "demand A -> D { volume: 8 }\n"
ALWAYS_OPEN = "links { always_open: true }\n"


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        (
            SQUARE + TO_D + 'link "C--D" { duct: 7 }\nlink "A--B" { duct: 7 }\nsurvive any group by duct',
            [
                "the failure of duct 7 cannot be survived: without link A--B and link C--D, demand A->D has no path"
            ],
        ),
        (
            SQUARE + TO_D + "survive any 2 links",
            ["failure of A--B + A--C cannot", "'drop_cut_off: true' at <spec>:7"],
        ),
        (
            SQUARE + TO_D + 'link "A--C" { capacity: 0 }\nsurvive any node { drop_cut_off: true }',
            ["node B cannot fail", "link A--C has neither capacity nor modules"],
        ),
        (
            SQUARE + TO_D + "routing single_path { paths: 1 shortest }\nsurvive any link",
            ["link A--B cannot fail", "has no candidate path"],
        ),
        (
            SQUARE + TO_D + "survive any node { carry: 75%, utilization: 50% }",
            [
                "node B cannot fail",
                "traffic of 6 must",
                "holds 5 (50% of 10)",
                "as far as it must be carried",
            ],
        ),
        (
            SQUARE + TO_D + "require length(km) <= 3 for demands",
            ["no path of demand A->D keeps its limit of 3", "a length of 4", "<spec>:7: require length(km)"],
        ),
        (
            SQUARE + "link A -- D { capacity: 10, km: 9 }\n" + TO_D + "require length(km) <= 5 for demands\n"
            "require length(1) <= 1 for demands",
            ["cannot be routed", "without the path limit at <spec>:8", "without the path limit at <spec>:9"],
        ),
        (
            "periods 3\nlink A -- D { modules: [5 at 1] }\n" + TO_D + "require sum(spend for periods) <= 1",
            ["this rule and carry the traffic", "<spec>:4: require sum(spend for periods) <= 1"],
        ),
        (
            SQUARE + ALWAYS_OPEN + TO_D + 'link "A--B" { capacity: 3 }\nrouting ecmp',
            ["the metrics decide the routing", "link A--B has a load of 4 on a capacity of 3"],
        ),
        (
            SQUARE + 'demand A -> D { volume: 12 }\nlink "A--B" { capacity: 3 }\nrouting ecmp',
            ["whichever links are open", "it fits with 'routing splittable'"],
        ),
        (
            SQUARE + TO_D + 'link "A--B" { capacity: 3 }\nrouting ecmp\nsurvive any link { carry: 25% }',
            [
                "no choice of open links suits all of (period 1, scenario base) and (",
                "with every link open, link A--B",
            ],
        ),
    ],
)
def test_failures_path_limits_budgets_and_ecmp_are_explained(text, phrases):
    problem = ndc.loads(text)
    assert fits(problem, None, search_of(problem)) is False
    found = reason(text)
    assert [phrase for phrase in phrases if phrase not in found] == [], found


@pytest.mark.parametrize(
    "statement",
    [
        "survive any node",
        "survive any 2 links { drop_cut_off: true }",
        "survive any 2 links { carry: 0% }",
        "demands { volume: 16 }\nsurvive any link { carry: 50%, utilization: 80% }",
        "require length(km) <= 4 for demands",
    ],
)
def test_what_is_excused_or_just_fits_is_no_proof_of_infeasibility(statement):
    problem = ndc.loads(SQUARE + TO_D + statement)
    assert fits(problem, None, search_of(problem))
    assert overloaded_cut(problem, search_of(problem)) is None


CHAIN = (
    'periods 2\nlink A -- B { duct: "x" }\nlink B -- C { duct: "y" }\ndemand A -> C { volume: 10 + 15 * t }\n'
)


@pytest.mark.parametrize(
    ("block", "more", "words"),
    [
        ("at_most: 2", "", "link A--B holds 20, with all the items that at_most and lead_time allow"),
        ("lead_time: 2, existing: 1", "", "in period 2, scenario base, but the links there hold at most 10"),
        ("lead_time: 1", "", "link A--B has no capacity then, since at_most or lead_time"),
        ("", "require sum(wave for its links) <= 5 for nodes", "already for node B, in period 2"),
        ("", "require sum(sum(wave for its links) for periods) <= 7 for nodes", "already for node B"),
        ("", "require sum(load for its links) <= 30 for nodes", "already for node B, in period 2"),
        ("", 'require sum(wave for its links) <= (if group == "x" then 9 else 2) for groups by duct', "for group y"),
        ("", "item card for nodes { at_most: 2 }\nrequire sum(wave for its links) <= 2 * card for nodes", "for node B"),
        ("", 'item site for nodes where name != "C"\nrequire site >= 1 for nodes', "already for node C"),
        ("cost: 1", "require capex <= 2", "require capex <= 2"),
    ],
)  # fmt: skip
def test_what_keeps_the_items_from_carrying_the_traffic_is_named(block, more, words):
    assert words in reason(f"{CHAIN}item wave for links {{ size: 10, {block} }}\n{more}")
