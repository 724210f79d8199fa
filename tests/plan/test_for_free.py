"""A link that a design leaves unused stays open, and an item in service, if that is free and does no harm."""

import numpy as np
import pytest

import ndc
from ndc.base.ragged import Ragged
from ndc.plan.for_free import with_what_is_free
from ndc.plan.plan import Design, Equipment, Plan, Routing
from ndc.plan.verify.verifier import verify

SPARE = """
param traffic = 5
link near: A -- B { capacity: 10, unit_cost: 1 }
link far: A -- B { capacity: 10, unit_cost: 2 }
link new: A -- B { modules: [10 at 100] , unit_cost: 1 }
demand A -> B { volume: traffic }
"""


@pytest.fixture(autouse=True)
def without_hurry(monkeypatch):
    monkeypatch.setattr("ndc.plan.for_free._SECONDS", 600.0)


def reopened(spec, closed):
    """T×L: what is open afterwards, in a design that was solved with the `closed` links held shut."""
    problem = ndc.loads(spec)
    plan = ndc.solve(ndc.loads(f"{spec}\nrequire open <= 0 for links where {closed}")).plan
    cost = verify(problem, plan).cost
    plan, after = with_what_is_free(problem, plan, cost)
    assert after.total == cost.total
    return plan.design.open.astype(int).tolist()


def test_a_saved_design_has_its_spare_link_for_other_traffic(tmp_path):
    ndc.solve(ndc.loads(SPARE), output=tmp_path / "plan.json")
    grown = ndc.compare(ndc.loads(SPARE, {"traffic": 15}), tmp_path / "plan.json", tmp_path / "plan.json")
    assert (grown.a.holds, grown.a.cost) == (True, pytest.approx(20))


@pytest.mark.parametrize(
    ("costs", "is_open"),
    [
        ("open_cost: 0", [1, 1, 1]),
        ("open_cost: 4", [0, 0, 0]),
        ("keep_cost: 4", [0, 0, 1]),
        ("open_cost: [4, 0, 4][t]", [0, 1, 1]),
    ],
)
def test_only_what_costs_nothing_is_opened(costs, is_open):
    spec = f"periods 3\n{SPARE}\nlink far {{ {costs} }}"
    assert [row[1] for row in reopened(spec, 'name == "far"')] == is_open


def test_a_link_that_is_paid_for_stays_open_until_keeping_it_costs():
    spec = f"""periods 3\n{SPARE}
    link far {{ open_cost: 4, keep_cost: [0, 0, 1][t] }}
    demands {{ volume: [15, 5, 5][t] }}"""
    assert [row[1] for row in reopened(spec, 'name == "far" and t > 0')] == [1, 1, 0]


@pytest.mark.parametrize(
    "obstacle",
    [
        'require open <= 0 for links where name == "other"',
        "routing ecmp { metric: metric }\nlinks { metric: 1 }\nlink far { metric: 2 }",
        """link other { unit_cost: 0.5 }
        scenario calm { }
        scenario busy { demands { volume: 9 } }
        minimize expected cost + 0.5 * semideviation""",
    ],
    ids=["rule", "ecmp", "semideviation"],
)
def test_a_link_whose_opening_would_change_the_result_stays_closed_alone(obstacle):
    spec = f"{SPARE}\nlink other: A -- B {{ capacity: 1, unit_cost: 1 }}\n{obstacle}"
    assert reopened(spec, 'name != "near"') == [[1, 1, 0, 0]]


def tidied(items, in_service):
    """The numbers in service and ordered afterwards, each by item and period."""
    problem = ndc.loads(f"periods 3\nlink A -- B\ndemand A -> B {{ volume: [20, 10, 20][t] }}\n{items}")
    numbers = np.array(in_service, float).T
    ordered = np.diff(numbers, axis=0, prepend=problem.items.existing[None]).clip(min=0)
    design = Design(np.ones((3, 1), bool), np.zeros((3, 1, 0), int), Equipment(numbers, ordered))
    direct = Routing.of_paths(np.array([0]), Ragged.of([[0]]))
    plan = Plan(design, dict.fromkeys(problem.intact_situations(), direct))
    plan, cost = with_what_is_free(problem, plan, verify(problem, plan).cost)
    assert verify(problem, plan).ok and verify(problem, plan).objective == cost.total
    return [each.T.tolist() for each in plan.design.items]


@pytest.mark.parametrize(
    ("block", "rule", "in_service", "ordered"),
    [
        ("cost: 5", "", [2, 2, 2], [2, 0, 0]),
        ("existing: 3", "", [3, 3, 3], [0, 0, 0]),
        ("rent: 1", "", [2, 1, 2], [2, 0, 1]),
        ("penalty: 1", "", [2, 1, 2], [2, 0, 1]),
        ("rent: [1, 0, 1][t]", "", [2, 2, 2], [2, 0, 0]),
        ("cost: 5, at_most: [2, 1, 2][t]", "", [2, 1, 2], [2, 0, 1]),
        ("cost: 5", "require wave <= 1 for links where t == 1", [2, 1, 2], [2, 0, 1]),
    ],
)
def test_an_item_stays_in_service_while_that_is_free_and_allowed(block, rule, in_service, ordered):
    assert tidied(f"item wave for links {{ size: 10, {block} }}\n{rule}", [[2, 1, 2]]) == [
        [in_service],
        [ordered],
    ]


def test_a_free_item_without_a_size_stays_only_where_a_rule_needs_it():
    items = """item wave for links { size: 10, cost: 5 }
        item flag for nodes
        require sum(wave for its links) <= 9 * flag for nodes where name == "A" """
    in_service, _ = tidied(items, [[2, 2, 2], [1, 1, 1], [7, 7, 7]])
    assert in_service == [[2, 2, 2], [1, 1, 1], [0, 0, 0]]
