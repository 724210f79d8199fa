"""`discount` against the same spec with its costs divided by hand."""

import pytest

from support.oracle import optimum
from support.path_model import modelled_optimum

LINK = "periods 3\nlink A -- B\ndemand A -> B { volume: [10, 10, 30][t] }\n"


@pytest.mark.parametrize(
    ("text", "present_value"),
    [
        ("links { capacity: 30, open_cost: 8, keep_cost: 4 }", 8 + 4 / 2 + 4 / 4),
        ("links { modules: [10 at 8] }", 8 + 16 / 4),
        ("links { capacity: 30, unit_cost: 2 }", 20 + 20 / 2 + 60 / 4),
        ("function f = slopes by load { 0: 1, 20: 3 }\nlinks { capacity: 30, load_cost: f }", 10 + 10 / 2 + 50 / 4),
        (
            "function f = slopes by load { 0: 1 }\nfunction g = slopes by utilization { 0: 0, 50%: 4 }\n"
            "links { capacity: 40, load_cost: if t == 1 then f else g }",
            10 / 2 + 40 / 4,
        ),
        ("item w for links { size: 10, cost: 8, rent: 2, penalty: 1, at_most: 3 }", 11 + 3 / 2 + (16 + 9) / 4),
        ("item w for links { size: 10, cost: 8, existing: 1, lead_time: 1, at_most: 3 }", 16 / 2),
        (
            "links { capacity: 99, unit_cost: 1 }\nscenario early { demands { volume: [40, 0, 0][t] } }\n"
            "scenario late { demands { volume: [0, 0, 80][t] } }\nminimize worst cost",
            40,
        ),
    ],
)  # fmt: skip
def test_each_cost_counts_as_its_present_value(read, text, present_value):
    assert optimum(read(f"{LINK}{text}\ndiscount 100%")) == pytest.approx(present_value)
    assert optimum(read(LINK + text), discount=1) == pytest.approx(present_value)


def test_so_do_the_unit_costs_of_single_demands(read):
    text = f'{LINK}links {{ capacity: 30 }}\nunit_costs from "costs.csv"\ndiscount 100%'
    problem = read(text, {"costs.csv": "link,demand,unit_cost\nA--B,A->B,2\n"})
    assert problem.demand_unit_cost is not None and optimum(problem) == pytest.approx(20 + 20 / 2 + 60 / 4)


@pytest.mark.parametrize(
    ("rule", "present_value"),
    [
        *(
            (f"{money} <= 9 where t > 0", 9 + 1 / 2 + 8 / 2 + (8 + 1) / 4)
            for money in ("spend", "capex + opex")
        ),
        ("link_spend <= 9 for links where t > 0", 9 + 1 / 2 + 8 / 2 + (8 + 1) / 4),
        ("capex <= 15", 9 + 1 / 2 + 8 / 2 + (8 + 1) / 4),
        ("sum(spend for periods) <= 27", 9 + 1 / 2 + (16 + 1) / 4),
        ("sum(spend for periods) <= 26.9", float("inf")),
        ("opex <= 0.9 where t == 2", float("inf")),
    ],
)
def test_a_budget_stays_in_the_money_of_its_period(read, rule, present_value):
    text = f"{LINK}links {{ open_cost: 1, keep_cost: 1 }}\nitem w for links {{ size: 10, cost: 8 }}\n"
    assert modelled_optimum(read(f"{text}discount 100%\nrequire {rule}")) == pytest.approx(present_value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("discount 8", "is 800% a period; did you mean 8%?"),
        ("discount 1.08", "did you mean 8%?"),
        ("param rate = 8\ndiscount rate", "did you mean 8%?"),
        ("discount -1%", "must be at least 0"),
        ("discount 8%\ndiscount 5%", "already stated"),
        ("discount t", "the same in all periods"),
        ("discount 1e7%", "the last period would count less"),
    ],
)
def test_a_doubtful_rate_is_refused(refusal, text, cause):
    error = refusal(f"{LINK}links {{ capacity: 30 }}\n{text}")
    assert cause in str(error) and error.place.text.startswith("discount")
