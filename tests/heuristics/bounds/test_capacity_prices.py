"""The least price of capacity, where it takes ports."""

import pytest

import ndc
from support.running import run_method

SPEC = """
link A -- B
link B -- C
demand A -> C {{ volume: 120 }}
item wave for links {{ size: 10, cost: 1 }}
item card for nodes {{ cost: 8, rent: 2, existing: {cards} }}
item chassis for nodes {{ cost: 30 }}
require sum(wave for its links) <= {free} + 4 * card for nodes
require card <= 3 * chassis for nodes
"""


@pytest.mark.parametrize(
    ("cards", "free", "least"),
    [
        # 24 waves take 48 ports, which are 12 cards and 4 chassis.
        (0, 0, 24 + 12 * 10 + 4 * 30),
        (2, 0, 24 + 12 * 2 + 6 * 8 + 4 * 30),
        (0, 4, 24 + 9 * 10 + 3 * 30),
        # Ports to spare must not count against the waves.
        (0, 1000, 24),
    ],
)
def test_a_bound_by_shortest_paths_pays_for_cards_and_chassis(cards, free, least):
    problem = ndc.loads(SPEC.format(cards=cards, free=free))
    assert run_method(problem, "share-bound", iterations=2).bound == pytest.approx(least)
    assert least <= ndc.solve(problem, method="mip").objective + 1e-6
