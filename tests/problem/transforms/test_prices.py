from dataclasses import replace

import numpy as np
import pytest

import ndc
from ndc.plan.cost import build_cost
from ndc.plan.plan import Design, Equipment
from ndc.problem.transforms.prices import priceable, priced, priced_allowance
from support.oracle import optimum
from support.path_model import modelled_optimum

NETWORK = """
    periods 2
    link A -- B { modules: [5 at [4, 3][t]], max_modules: 2, open_cost: 9, keep_cost: 1, capacity: 1 }
    link A -- B2 { modules: [10 at [9, 5][t]], max_modules: 1, open_cost: [1, 2][t], keep_cost: 3 }
    link B2 -- B { capacity: 10 }
    demand A -> B { volume: [4, 9][t] }
"""
DESIGN = Design(np.array([[1, 0, 0], [1, 1, 1]], bool), np.array([[1, 0, 0], [1, 1, 0]])[..., None])


@pytest.mark.parametrize(
    ("rule", "counted"),
    [
        ("spend <= 12", 13 + 11),
        ("sum(spend for periods) <= 30", 13 + 11),
        ("link_spend <= 10 for links where t == 1", 11),
        ("sum(open for links) <= 1", 1 + 3),
        ("sum(bought for links) <= 1", 1 + 2),
        ("installed <= 10 for links", 6 + 11 + 10 + 10),
    ],
)
def test_a_priced_rule_charges_what_it_counts_and_gives_a_lower_bound(rule, counted):
    problem = ndc.loads(f"{NETWORK}require {rule}")
    prices = [0.5 * priceable(each) for each in problem.rules]
    dearer = priced(problem, problem.rules, prices)
    assert build_cost(dearer, DESIGN) == 24 + 0.5 * counted
    assert optimum(replace(dearer, rules=())) - priced_allowance(problem.rules, prices) <= optimum(problem)


@pytest.mark.parametrize(
    "rule", ["sum(open for links) >= 1", "installed >= 5 * open for links", "load <= 9 for links"]
)
def test_a_rule_that_building_more_can_help_to_keep_or_that_is_on_load_has_no_price(rule):
    assert not priceable(ndc.loads(f"{NETWORK}require {rule}").rules[0]).any()


WITH_ITEMS = """
    periods 2
    link A -- B { open_cost: 9, keep_cost: 1 }
    demand A -> B { volume: [4, 9][t] }
    item wave for links { size: 5, cost: [4, 3][t], rent: 2, penalty: 100 }
    item crew { cost: 7, rent: 5 }
    require sum(ordered(wave) for links) <= crew
"""
EQUIPPED = Design(
    np.ones((2, 1), bool),
    np.zeros((2, 1, 0), int),
    Equipment(in_service=np.array([[1.0, 1], [2, 1]]), ordered=np.array([[1.0, 1], [1, 0]])),
)
CAPEX, OPEX = 9 + 4 + 3 + 7, 1 + 3 * 2 + 2 * 5


@pytest.mark.parametrize(
    ("rule", "counted"),
    [
        ("spend <= 30", CAPEX + OPEX),
        ("sum(spend for periods) <= 50", CAPEX + OPEX),
        ("capex <= 20", CAPEX),
        ("opex <= 10", OPEX),
        ("link_spend <= 20 for links", CAPEX + OPEX - 7 - 2 * 5),
        ("installed <= 10 for links", 5 + 10),
        ("sum(wave for its links) <= 2 for nodes", 2 * 3),
        ("ordered(wave) + 3 * crew <= 5 for links", 2 + 3 * 2),
    ],
)
def test_so_it_does_with_items_whose_penalties_are_no_money(rule, counted):
    problem = ndc.loads(f"{WITH_ITEMS}require {rule}")
    prices = [0.5 * priceable(each) for each in problem.rules]
    dearer = priced(problem, problem.rules, prices)
    assert build_cost(dearer, EQUIPPED) == CAPEX + OPEX + 300 + 0.5 * counted
    bound = modelled_optimum(replace(dearer, rules=())) - priced_allowance(problem.rules, prices)
    assert bound <= modelled_optimum(problem) == CAPEX + OPEX + 300
