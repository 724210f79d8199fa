"""A link that a design leaves unused stays open, if that is free and does no harm."""

import pytest

import ndc
from ndc.plan.for_free import with_what_is_free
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
