"""Designs with items in tables: what ndc writes is read back, and what a planner types is understood or refused."""

import json
import logging

import numpy as np
import pytest

import ndc
from ndc.analysis.start import routed_start
from ndc.base.spreadsheet import csv_text
from ndc.plan.verify.verifier import verify

SPEC = """periods 2027..2029
discount 25%
link A -- B { duct: "west" }
link B -- C { duct: "west", modules: [50 at 10] }
demand A -> B { volume: 100 }
item fibre for links { size: 100, cost: 16, lead_time: 1 }
item lease for links { size: 100, rent: 20, existing: if target == B then 1 else 0 }
item burst for links { size: 1, penalty: 2, continuous: true }
item card for nodes where name != "C" { cost: 5, existing: 1, at_most: if t < 2 then 3 else 1 }
item pair for groups by duct { cost: 7 }
item crew { rent: 4 }
require sum(fibre + lease for its links) <= 2 * card for nodes where name != "C"
require sum(fibre for its links) <= pair for groups by duct
require sum(ordered(fibre) for links) <= crew
"""
BEST = 20 + 16 + 4 + 7 / 1.25
"""The lease, the fibre and its crew in the first year; the fibre's pair in the second."""
PROBLEM = ndc.loads(SPEC)


@pytest.fixture(scope="module")
def best():
    return ndc.solve(PROBLEM, method="mip", threads=1)


@pytest.fixture
def table(tmp_path):
    def table(text, name="plan.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return table


def numbers(evaluation, item, at, key="in_service"):
    own = {
        each["period"]: each[key] for each in evaluation.equipment if (each["item"], each["at"]) == (item, at)
    }
    return [own.get(period, 0) for period in evaluation.problem.periods]


def test_purchases_are_in_the_money_of_their_period(best):
    assert best.objective == pytest.approx(BEST)
    steps = [
        (each["period"], each["action"], each["item"], each["at"], each["cost"]) for each in best.purchases
    ]
    assert sorted(steps) == [
        (2027, "order", "crew", None, 0),
        (2027, "order", "fibre", "A--B", 16),
        (2028, "order", "pair", "west", pytest.approx(7)),
        (2028, "retire", "crew", None, 0),
        (2028, "retire", "lease", "A--B", 0),
    ]


@pytest.mark.parametrize("name", ["purchases", "items", "equipment"])
def test_each_table_of_a_solution_gives_its_design_again(best, table, name):
    records = getattr(best, name)
    for given in records, table(csv_text(list(records[0]), (each.values() for each in records))):
        found = ndc.evaluate(PROBLEM, given)
        assert found.holds and found.cost == pytest.approx(BEST) and not found.warnings
        assert np.array_equal(found.design.items, best.plan.design.items)


def test_a_solution_for_other_traffic_lends_its_items(best):
    other = ndc.loads(SPEC.replace("demand A -> B", "demand B -> A"))
    assert ndc.evaluate(other, best).cost == pytest.approx(BEST)


def test_as_it_stands_the_existing_items_stay_within_at_most():
    found = ndc.evaluate(ndc.loads(SPEC.replace("existing: 1,", "existing: 2,")))
    assert found.holds and found.cost == pytest.approx(20 + 16 + 12.8)
    assert [each["spend"] for each in found.periods] == pytest.approx([20, 20, 20])
    assert numbers(found, "card", "A") == [2, 2, 1]
    assert found.design.open[0].tolist() == [True, False]


def test_orders_alone_come_after_their_lead_time_and_stay(table):
    found = ndc.evaluate(
        PROBLEM, table("Year;Item;Site;Ordered;Comment\n2027;Fibre;b - a;1;urgent\n2028;burst;A--B;2,5;\n")
    )
    assert numbers(found, "fibre", "A--B") == [0, 1, 1]
    assert numbers(found, "burst", "A--B") == [0, 2.5, 2.5]
    assert found.cost == pytest.approx(16 + 20 + 25 / 1.25 + 25 / 1.25**2)


def test_numbers_in_service_alone_are_ordered_just_in_time(table):
    found = ndc.evaluate(
        PROBLEM, table("item,at,period,count\nfibre,A--B,2028,1\nlease,A--B,2028,0\ncrew,,2027,1\n")
    )
    assert numbers(found, "fibre", "A--B", "ordered") == [1, 0, 0]
    assert numbers(found, "fibre", "A--B") == [0, 1, 1]
    assert numbers(found, "lease", "A--B") == [1, 0, 0]
    (warning,) = found.warnings
    assert "no row has crew in period 2028, so they stay in service" in warning


def test_a_table_with_both_numbers_lists_all_that_is_in_service(table):
    found = ndc.evaluate(PROBLEM, table("item,at,period,count,ordered\npair,west,2027,1,1\n"))
    assert numbers(found, "pair", "west") == [1, 0, 0]
    assert "no row has card at node A in period 2027, so none is in service" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "violation"),
    [
        ("item,at,period,count\nfibre,A--B,2027,1", "has 1 in service, but only 0 are there"),
        ("item,at,period,ordered\ncard,A,2029,1", "card at node A has 2 in service, but may have at most 1"),
    ],
)
def test_a_table_that_asks_too_much_does_not_hold(table, text, violation):
    assert violation in ndc.evaluate(PROBLEM, table(text)).violations[0]


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("item,at,period,ordered\ncrad,A,2027,1", "2:1", "did you mean 'card'"),
        ("item,at,period,ordered\ncard,Z,2027,1", "2:6", "has no node 'Z'"),
        ("item,at,period,ordered\ncard,C,2027,1", "2:6", "leaves out node C"),
        ("item,at,period,ordered\ncard,,2027,1", "2", "say which in the column 'at'"),
        ("item,at,period,ordered\ncrew,A,2027,1", "2:6", "for the whole network"),
        ("item,at,period,ordered\ncard,A,2027,1.5", "2:13", "a whole number of 0 or more in 'ordered'"),
        ("item,at,period,ordered\ncard,A,2027,", "2", "needs a number in 'ordered'"),
        ("item,at,period,quantity\ncard,A,2027,1", "1", "'ordered', or 'count' for the number in service"),
        ("item,at,period,count,bought\ncard,A,2027,1,1", "1", "call it 'ordered'"),
        ("item,at,period,count\ncard,A,2027,1\ncard,a,2027,2", "3:13", "line 2 already says"),
        ("item,at,period,count,retired\ncard,A,2027,1,0\ncard,A,2028,0,0", "3:13", "leave 1 in service"),
        ("period,item,at,action,count\n2027,card,A,retire,2", "2:20", "only 1 are there to retire"),
        ("period,item,at,action,count\n2027,card,A,open,", "2:13", "order or retire"),
        ("period,item,at,action,count,size\n2027,lease,A--B,order,1,400", "2:25", "the size 100, not 400"),
        ("period,item,at,action,count,ordered\n2027,card,A,order,1,2", "1", "give each action a row"),
        ("period,link,action,count\n2027,A--B,order,1", "2:11", "name one in the column 'item'"),
    ],
)
def test_a_slip_is_refused_at_its_cell(table, text, place, cause):
    with pytest.raises(ndc.NdcError) as caught:
        ndc.evaluate(PROBLEM, table(text))
    line, column = caught.value.place.line, caught.value.place.column
    assert place == (f"{line}:{column}" if column else str(line)) and cause in caught.value.cause


def test_without_items_in_the_spec_a_column_item_is_a_remark(table):
    problem = ndc.loads("link A -- B { modules: [10 at 3] }\ndemand A -> B { volume: 5 }")
    assert ndc.evaluate(problem, table("Item,link,action,count\n1,A--B,buy,2\n")).cost == 6


def test_items_on_a_link_that_is_never_opened_are_refused(table):
    problem = ndc.loads(SPEC + 'link "B--C" { open_cost: 1 }')
    with pytest.raises(ndc.NdcError, match="link B--C gets items, but is never open"):
        ndc.evaluate(problem, table("period,item,at,action,count\n2027,lease,B--C,order,1"))


def test_under_a_discount_a_stated_price_still_chooses_the_module():
    problem = ndc.loads(
        "periods 2\ndiscount 100%\nlink A -- B { modules: [10 at 4, 10 at 6] }\ndemand A -> B { volume: t }"
    )
    row = {"period": 2, "link": "A--B", "action": "buy", "count": 1, "size": 10, "cost": 6}
    assert ndc.evaluate(problem, [row]).cost == pytest.approx(3)


@pytest.mark.parametrize(("existing", "excess"), [(1, 4), (0, 24)])
def test_a_missed_rule_on_load_names_its_node(existing, excess):
    problem = ndc.loads(f"""link A -- B {{ capacity: 99 }}
        demand A -> B {{ volume: 24 }}
        item fabric for nodes {{ existing: if node == A then {existing} else 2 }}
        require sum(load for its links) <= 20 * fabric for nodes""")
    found = ndc.evaluate(problem)
    (violation,) = found.violations
    assert f"is missed by {excess} for node A in period 1" in violation and not found.overloads


def test_continuous_items_in_odd_units_are_priced_with_the_cheapest_routing():
    problem = ndc.loads("""link cheap: A -- B { unit_cost: 1e-9 }
        link dear: A -- B { unit_cost: 3e-9 }
        demand A -> B { volume: 3e9 }
        item bits for links { size: 1, continuous: true, existing: 2e9 }""")
    found = ndc.evaluate(problem)
    assert found.cost_is_exact and found.cost == pytest.approx(2 + 3)


def test_a_search_starts_from_a_table(best, table, caplog):
    leased = table("item,at,period,ordered\ncard,A,2027,1\n")
    solution = ndc.solve(PROBLEM, method="mip", threads=1, start=leased)
    first = next(step for step in solution.history if step.objective)
    assert (first.method, first.objective) == ("start", pytest.approx(5 + 20 + 16 + 12.8))
    assert solution.objective == pytest.approx(BEST)
    with caplog.at_level(logging.INFO, "ndc"):
        broken = [{"item": "lease", "at": "A--B", "period": 2027, "count": 0}]
        assert ndc.solve(PROBLEM, method="mip", threads=1, start=broken).objective == pytest.approx(BEST)
    assert "the start does not hold" in caplog.text


@pytest.mark.parametrize(
    "traffic", ["demand A -> B { volume: 8 }", "node A { supply: 8 }\nnode B { supply: -8 }"]
)
def test_a_start_gets_routings_for_its_failures(traffic):
    links = "link A -- B\nlink A -- C\nlink C -- B\nitem wave for links { size: 10, existing: 1 }"
    problem = ndc.loads(f"{links}\n{traffic}\nsurvive any link {{ carry: 50% }}")
    assert verify(problem, routed_start(problem, ndc.evaluate(problem).design, 2)[0]).ok


def test_reordered_modules_are_caught(table):
    spec = "link A -- B {{ modules: [{}] }}\ndemand A -> B {{ volume: 5 }}".format
    saved = ndc.solve(ndc.loads(spec("10 at 3, 40 at 4")), method="mip", threads=1).to_json()
    assert json.loads(saved)["module_sizes"] == [{"link": "A--B", "sizes": [10, 40]}]
    file, reordered = table(saved, "plan.json"), ndc.loads(spec("40 at 3, 10 at 4"))
    assert "sizes [10, 40], but the spec has [40, 10]" in ndc.verify(reordered, file).violations[0]
    with pytest.raises(ndc.NdcError, match="not for this network"):
        ndc.evaluate(reordered, file)
    assert ndc.verify(ndc.loads(spec("10 at 3, 100 at 9")), file).ok


def test_items_that_a_rule_wants_on_a_closed_link_are_read_back():
    problem = ndc.loads("""link A -- B { capacity: 9 }
        link B -- C { open_cost: 5 }
        demand A -> B { volume: 1 }
        item wave for links { size: 1, cost: 2 }
        require wave >= 1 for links""")
    assert ndc.evaluate(problem, ndc.solve(problem, method="mip", threads=1).purchases).cost == 4
