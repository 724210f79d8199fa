"""The verifier on designs with items: their cost, and each way to break what holds for them."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import ndc
from ndc.base.ragged import Ragged
from ndc.plan.plan import Design, Equipment, Plan, Routing
from ndc.plan.verify.cheapest import expensive_routings
from ndc.plan.verify.verifier import verify

SPEC = """
periods 2027..2029
link L: A -- B { duct: "x", open_cost: 100, keep_cost: 10 }
demand A -> B { volume: [10, 10, 25][t] }
item wave for links { size: 10, cost: 8, rent: 2, existing: 1, lead_time: 1, at_most: 3 }
item slice for links { size: 1, penalty: 3, continuous: true }
item card for nodes { cost: 5 }
require sum(wave for its links) <= 2 * card for nodes
"""
WAVE, SLICE, CARD_A, CARD_B = range(4)
IN_SERVICE = [[1, 0, 1, 1], [1, 0, 1, 1], [2, 5.5, 1, 1]]
ORDERED = [[0, 0, 1, 1], [1, 0, 0, 0], [0, 5.5, 0, 0]]


def plan_of(problem, in_service=(), ordered=()):
    """The arguments are changes, by period and item."""
    equipment = Equipment(np.array(IN_SERVICE, float), np.array(ORDERED, float))
    for numbers, changes in zip(equipment, (in_service, ordered)):
        for cell, number in dict(changes).items():
            numbers[cell] = number
    direct = Routing.of_paths(np.array([0]), Ragged.of([[0]]))
    design = Design(np.ones((3, 1), bool), np.zeros((3, 1, 0), int), equipment)
    return Plan(design, dict.fromkeys(problem.intact_situations(), direct))


@pytest.mark.parametrize("rate", [0, 1])
def test_the_parts_are_present_values_and_each_periods_spend_is_its_own_money(rate):
    problem = ndc.loads(f"{SPEC}discount {100 * rate}%")
    verdict, worth = verify(problem, plan_of(problem)), 1 / (1 + rate) ** np.arange(3)
    parts = verdict.cost.parts()
    assert verdict.violations == ()
    assert [parts[part] for part in ("items", "rent", "penalty")] == pytest.approx(
        [worth @ [10, 8, 0], worth @ [2, 2, 4], worth @ [0, 0, 16.5]]
    )
    assert verdict.cost.spend == pytest.approx([112, 20, 14])
    assert (verdict.objective, sum(parts.values())) == pytest.approx([worth @ [112, 20, 30.5]] * 2)


@pytest.mark.parametrize(
    ("in_service", "ordered", "words"),
    [
        ({}, {(1, WAVE): 0}, "wave on link L has 2 in service, but only 1 are there or have been delivered, in period 2029"),
        ({}, {(1, WAVE): 0, (2, WAVE): 1}, "only 1 are there"),
        ({(0, WAVE): 2}, {(0, WAVE): 1, (2, WAVE): 1}, "only 1 are there or have been delivered, in period 2027"),
        # What comes in 2028 and is not taken into service is gone.
        ({}, {(0, WAVE): 1, (1, WAVE): 0}, "only 1 are there or have been delivered, in period 2029"),
        ({(0, WAVE): 0, (0, SLICE): 10}, {(0, SLICE): 10}, "only 0 are there or have been delivered, in period 2028"),
        ({}, {(0, CARD_B): 0}, "card at node B has 1 in service, but only 0"),
        ({}, {(2, SLICE): 5.499}, "slice on link L has 5.5 in service, but only 5.499"),
        ({(2, WAVE): 4, (2, CARD_A): 2, (2, CARD_B): 2}, {(1, WAVE): 3, (2, CARD_A): 1, (2, CARD_B): 1}, "may have at most 3"),
        ({(0, CARD_A): 0.5}, {(1, CARD_A): 1}, "card at node A has a number that is not whole"),
        ({}, {(2, CARD_A): 0.5}, "not whole"),
        ({}, {(2, WAVE): -1}, "a negative or an infinite number"),
        ({}, {(2, WAVE): np.nan}, "a negative or an infinite number"),
        ({(2, SLICE): 4.99}, {}, "a load of 25 on a capacity of 24.99"),
        ({(2, CARD_B): 0}, {}, "is missed by 2 for node B in period 2029"),
    ],
)  # fmt: skip
def test_a_design_that_breaks_one_thing_is_told_that(in_service, ordered, words):
    problem = ndc.loads(SPEC)
    (violation,) = verify(problem, plan_of(problem, in_service, ordered)).violations
    assert words in violation


def test_a_closed_link_carries_nothing_whatever_items_it_has():
    problem = ndc.loads(SPEC)
    plan = plan_of(problem)
    closed = replace(plan.design, open=np.array([[True], [False], [True]]))
    (violation,) = verify(problem, replace(plan, design=closed)).violations
    assert "is closed but carries 10" in violation


@pytest.mark.parametrize("discount", ["", "discount 30%"])
@pytest.mark.parametrize(
    ("counted", "sites", "value"),
    [
        ("capex", "where t == 0", 110),
        ("capex", "where t == 1", 8),
        ("opex", "where t > 0", 14),
        ("spend", "where t > 0", 20),
        ("link_spend", "for links", 102),
        ("installed", "for links", 25.5),
        ("sum(spend for periods)", "", 146),
        ("sum(opex for periods)", "", 28),
        ("sum(sum(link_spend for links) for periods)", "", 136),
        ("sum(ordered(card) for periods)", "for nodes", 1),
        ("ordered(wave) + source.card", "for links where t > 1", 1),
        ("sum(wave + slice for its links)", "for groups by duct", 7.5),
        ("sum(load for its links) - 4 * card", "for nodes", 21),
    ],
)
def test_a_rule_holds_at_its_value_and_is_missed_just_below(counted, sites, value, discount):
    for limit, holds in ((value, True), (value - 0.01, False)):
        problem = ndc.loads(f"{SPEC}{discount}\nrequire {counted} <= {limit} {sites}")
        assert verify(problem, plan_of(problem)).ok == holds


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda records: records.clear(), "on a capacity of 0"),
        (lambda records: records.append(records[0]), "several records for item wave on link L"),
        (lambda records: records[0].update(count=2), "only 1 are there"),
        (lambda records: records[0].update(ordered=0.5), "not whole"),
        (lambda records: records[0].update(ordered=-1), "negative"),
        (lambda records: records[0].update(at="A"), "no item wave at 'A'"),
        (lambda records: records[0].update(at=None), "no item wave for the whole network"),
        (lambda records: records[0].update(item="wav"), "wav"),
        (lambda records: records[0].update(period=2026), "2026"),
        (lambda records: records[-1].update(ordered=1), "objective"),
    ],
)
def test_a_tampered_solution_file_does_not_pass(change, words, tmp_path):
    problem, path = ndc.loads(SPEC), tmp_path / "plan.json"
    path.write_text(solved(SPEC), encoding="utf-8")
    assert ndc.verify(problem, path).objective == pytest.approx(100 + 20 + 10 + 8 + 8 + 15)
    content = json.loads(solved(SPEC))
    change(content["items"])
    path.write_text(json.dumps(content), encoding="utf-8")
    assert any(words in violation for violation in ndc.verify(problem, path).violations)


@cache
def solved(spec):
    return ndc.solve(ndc.loads(spec), method="mip", threads=1).to_json()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_cheaper_routing_is_found_whatever_a_continuous_item_counts(unit):
    problem = ndc.loads(f"""
        link dear: A -- B {{ unit_cost: 2 / {unit} }}
        link cheap: A -- B {{ unit_cost: 1 / {unit} }}
        demand A -> B {{ volume: 10 * {unit} }}
        item rate for links {{ size: 1, continuous: true }}
    """)
    amounts = np.array([[10.0, 4]]) * unit
    design = Design(np.ones((1, 2), bool), np.zeros((1, 2, 0), int), Equipment(amounts, amounts))

    def faults(shares):
        routing = Routing(np.array([0, 0]), np.array(shares), Ragged.of([[0], [2]]))
        verdict = verify(problem, Plan(design, {problem.intact_situations()[0]: routing}))
        assert verdict.ok
        return list(expensive_routings(problem, design, verdict.cost))

    assert faults([0.6, 0.4]) == []
    assert "costs 19, but the cheapest on this design costs 16" in "".join(faults([0.9, 0.1]))
