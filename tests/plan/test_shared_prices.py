"""What links share, as the searches and the bounds see it: ports, cards and chassis."""

import numpy as np
import pytest

import ndc
from ndc.plan.purchasing.ladders import Horizon
from ndc.plan.purchasing.resources import resources_of
from ndc.plan.purchasing.shared_prices import shared_ladders
from ndc.plan.purchasing.tariff import Tariff
from support.running import run_alone

STAR = """link A -- H
link B -- H
demand A -> H { volume: 100 }
item wave for links { size: 100, cost: 1 }
item card for nodes where node == H { cost: 10 }
item chassis for nodes where node == H { cost: 100, existing: 1 }
require sum(wave for its links) <= 2 * card for nodes where node == H
require card <= 2 * chassis for nodes where node == H
"""


def ladders_and_sharing(spec):
    return shared_ladders(
        Horizon(Tariff.of(ndc.loads(spec)), np.zeros((1, 2)), np.ones(1), np.full(2, 1000.0)), 0
    )


def test_cards_and_chassis_both_provide_the_ports():
    assert resources_of(ndc.loads(STAR), 0).providers.per.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("need", "price"), [((100, 0), 10), ((100, 100), 10), ((200, 100), 20), ((300, 200), 130)]
)
def test_a_free_port_costs_nothing_and_the_fifth_takes_a_card_and_a_chassis(need, price):
    ladders, sharing = ladders_and_sharing(STAR)
    assert sharing.exact.total(ladders.holding(np.array(need, float))) == price


def test_smoothing_charges_the_last_card_and_chassis_by_their_share_in_use():
    ladders, sharing = ladders_and_sharing(STAR)
    assert sharing.smoothed(1).total(ladders.holding(np.array([300.0, 200]))) == 25 + 25


def test_a_ladder_mixes_no_speeds_where_a_rule_forbids_that():
    ladders, _ = ladders_and_sharing(f"""{STAR[: STAR.index("item card")]}
        item fast for links {{ size: 400, cost: 2 }}
        item upgraded for links {{ at_most: 1 }}
        require wave <= 8 * (1 - upgraded) for links
        require fast <= 8 * upgraded for links""")
    assert ladders.room[: ladders.first[1]].tolist() == [0, 100, 400, 800, 1000]


def test_the_cut_around_a_node_is_rounded_to_whole_cards_and_chassis(monkeypatch):
    monkeypatch.setattr("ndc.heuristics.bounds.periods.failure_bound.branch_on_all", lambda *_: ())
    problem = ndc.loads(STAR + "demands { volume: 300 }\ndemand B -> H { volume: 200 }")
    assert run_alone(problem, "failure-bound").bound == pytest.approx(5 + 30 + 100)
