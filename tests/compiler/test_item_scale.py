"""The units of a spec with items, and costs that mean "never", don't change its optimum."""

import re

import pytest

import ndc
from support import outside

RATES = """
    param traffic = 1
    param money = 1
    periods 2
    link direct: A -- B { price: 3 }
    link other: A -- B { price: 4 }
    demand A -> B { volume: [12.5, 31][t] * traffic }
    item rate for links { size: 1, rent: price * money / traffic, at_most: 6 * traffic, continuous: true }
    item wave for links { size: 10 * traffic, cost: 11 * price * money }
    item card for nodes { cost: 2 * money }
    require sum(rate for its links) <= 5 * traffic * card for nodes
    require opex <= 20 * money
"""
OPTIMUM = 3 * 33 + 4 + 3
"""Three waves and a card at each end. The last unit of traffic is rented."""


def assert_proven(problem, optimum, method):
    solution = ndc.solve(problem, method=method, gap=1e-7, time_limit=20, threads=1)
    expected = pytest.approx(optimum, rel=1e-6, abs=0)
    assert (solution.status, solution.objective, solution.bound) == ("optimal", expected, expected)
    assert ndc.verify(problem, solution).objective == expected


@pytest.mark.parametrize(("traffic", "money"), [(1, 1), (1e9, 1), (1e12, 1e9), (1e-6, 1), (1e9, 1e-6)])
def test_a_continuous_item_may_count_bits(traffic, money, tmp_path):
    problem = ndc.loads(RATES, {"traffic": traffic, "money": money})
    assert_proven(problem, OPTIMUM * money, "mip")
    outside.need("cbc")
    (path,) = ndc.export(problem, tmp_path / "model.mps")
    unit = re.search(r"Multiply the objective by (\S+)", path.read_text())
    found = outside.cbc(path, tmp_path / "model.sol") * (float(unit[1]) if unit else 1)
    verdict = ndc.verify(problem, tmp_path / "model.sol")
    assert verdict.violations == ()
    assert (found, verdict.objective) == pytest.approx((OPTIMUM * money,) * 2, rel=1e-6, abs=0)


NEVER = [
    "link X: A -- B { capacity: 100, open_cost: 1e20, price: 9 }",
    "item gold for links { size: 100, cost: 1e20 }",
    "item gold for links { size: 100, rent: 1e20 }",
    "item permit { cost: 1e20 }\nrequire sum(wave for links) <= 5 + permit",
    "item overload for links { size: 1, penalty: 1e9, continuous: true }",
]


@pytest.mark.parametrize("never", NEVER)
def test_a_huge_cost_beside_items_leaves_the_optimum(never):
    assert_proven(ndc.loads(RATES + never), OPTIMUM, "mip")
