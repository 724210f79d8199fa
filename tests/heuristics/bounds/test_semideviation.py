import random

import numpy as np
import pytest

import ndc
from ndc.plan.cost import risk_measure
from ndc.plan.verify.cheapest import expensive_routings
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Objective
from ndc.problem.transforms.risk import supporting_weights
from support.item_specs import item_spec, known_optimum, read
from support.oracle import optimum
from support.random_specs import operations_spec, random_spec
from support.running import CASES, run_method

# Under any rule the oracle also tries closing the links that cost nothing.
NEVER_BINDS = "require spend <= 1e6\n"


def assert_proven(problem, expected):
    search = run_method(problem, "mip")
    assert search.objective == pytest.approx(expected, rel=1e-6)
    assert search.bound == pytest.approx(expected, rel=1e-6)
    if search.best is not None and problem.routing.name != "ecmp":
        assert not list(expensive_routings(problem, search.best.design, verify(problem, search.best).cost))
    return search


def test_the_contracts_case_is_proven():
    assert_proven(ndc.load(CASES / "solve" / "risk_semideviation.nd"), 472.7538659)


@pytest.mark.parametrize("seed", range(10))
def test_random_specs_agree_with_enumeration(seed):
    weight = random.Random(seed).choice([0.5, 3, 10])
    text = random_spec(
        seed, scenarios=True, unit_costs=True, risk=False, module_types=False, periods=seed % 8 == 7
    )
    text += f"minimize expected cost + {weight} * semideviation\n"
    assert_proven(ndc.loads(text), optimum(ndc.loads(text + NEVER_BINDS)))


@pytest.mark.parametrize(
    ("seed", "routing"), [(0, "ecmp"), (1, "ecmp"), (2, "ecmp"), (3, None), (4, None), (5, None)]
)
def test_so_do_specs_with_failures_path_limits_and_ecmp(seed, routing):
    text = operations_spec(
        seed,
        routing,
        scenarios=True,
        unit_costs=True,
        risk=False,
        module_types=False,
        periods=False,
        drop_cut_off=True,
        supplies=False,
    )
    text += "minimize expected cost + 3 * semideviation\n"
    assert_proven(ndc.loads(text), optimum(ndc.loads(text + NEVER_BINDS)))


@pytest.mark.parametrize("seed", range(6))
def test_so_do_specs_with_items(seed):
    text = item_spec(seed, listable=True, scenarios=True, unit_costs=True, opening=False, rules=False)
    assert_proven(read(text), known_optimum(text))


SHORT_CUT = """
link road: A -- B { capacity: 10, unit_cost: 5, always_open: true }
link cut: A -- B { unit_cost: 1, OFFER }
demand A -> B { volume: 10 }
scenario calm { }
scenario storm { link cut { failed: true } }
minimize expected cost + 4 * semideviation
"""


@pytest.mark.parametrize("offer", ["capacity: 10", "always_open: true, modules: [1 at 0]"])
def test_capacity_that_costs_nothing_is_refused_where_it_only_widens_the_spread(offer):
    assert_proven(ndc.loads(SHORT_CUT.replace("OFFER", offer)), 50)


BY_ITEM = SHORT_CUT.replace("OFFER", "always_open: true")


@pytest.mark.parametrize("block", ["size: 1", "size: 10, existing: 1", "size: 5, rent: 1"])
def test_so_is_an_item(block):
    assert_proven(ndc.loads(f'{BY_ITEM}item wave for links where name == "cut" {{ {block} }}'), 50)


def test_a_lead_time_keeps_no_proof_from_a_rule_that_ties_load_to_orders():
    text = """periods 2
        demands { volume: 10 * t }
        item wave for links where name == "cut" { size: 10, cost: 1, lead_time: 1, at_most: 1 }
        require sum(wave for links) >= t
        require sum(load + ordered(wave) for links) <= 99
    """
    assert_proven(ndc.loads(BY_ITEM.replace("4 *", "0.5 *") + text), 1 + 30 + 0.5 * 20)


def test_a_continuous_item_leaves_a_gap_and_no_false_bound():
    search = run_method(ndc.loads(BY_ITEM + "item rate for links { size: 1, continuous: true }"), "mip")
    assert search.bound <= 50 <= search.objective


def test_endless_free_modules_and_many_idle_links_do_not_keep_the_proof_from_ending():
    idle = "".join(f"link A -- N{number} {{ capacity: 1, modules: [1 at 0] }}\n" for number in range(25))
    text = SHORT_CUT.replace("OFFER", "capacity: 10, always_open: true") + idle
    assert_proven(ndc.loads(text + "require installed >= 0 for links\n"), 30 + 4 * 20)


@pytest.mark.parametrize(
    "objective", [("worst", 0), ("cvar", 0.7), ("semideviation", 0.5), ("semideviation", 6)]
)
def test_supporting_weights_never_overestimate(objective):
    rng, objective = np.random.default_rng(0), Objective(*objective)
    for _ in range(300):
        probability = rng.dirichlet(np.ones(rng.integers(2, 6)))
        here, elsewhere = rng.integers(0, 5, (2, len(probability))).astype(float)
        weights = supporting_weights(objective, here, probability)
        assert weights.sum() == pytest.approx(1)
        assert weights @ here >= probability @ here - 1e-9
        for operating in (here, elsewhere):
            assert weights @ operating <= risk_measure(objective, operating, probability) + 1e-9
