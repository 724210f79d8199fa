import numpy as np
import pytest

import ndc
from ndc.plan.purchasing.cheapest import provision
from ndc.plan.purchasing.horizon_ladders import horizon_ladders


def links_with(attributes):
    return ndc.loads(f"periods 3\nlink A -- B {{ {attributes} }}\ndemand A -> B {{ volume: 1 }}").links


@pytest.mark.parametrize("need", [(0, 0, 0), (1, 4, 9), (8, 0, 2), (0, 0, 20)])
def test_with_one_module_type_the_steps_cost_what_the_cheapest_purchases_do(need):
    links = links_with("modules: [3 at 10], capacity: [2, 1, 1][t], module_cost_factor: [1, 1.2, 0.5][t]")
    ladders, need = horizon_ladders(links, 20), np.array(need, float)
    steps = np.maximum.accumulate([ladders.holding(0, period, each) for period, each in enumerate(need)])
    bought = provision(links, need[:, None], need[:, None] > 0).buy
    assert ladders.price[steps, range(3)].sum() == pytest.approx((bought * links.module_cost).sum())


def test_a_step_that_a_period_forbids_adds_no_room_in_it():
    ladders = horizon_ladders(links_with("modules: [2 at 1], max_modules: [1, 3, 2][t]"), 100)
    assert ladders.room.T.tolist() == [[0, 2, 2], [0, 2, 4], [0, 2, 4]]


def test_a_thinned_ladder_keeps_its_lowest_steps_and_still_has_enough_room(monkeypatch):
    monkeypatch.setattr("ndc.plan.purchasing.horizon_ladders._MOST_ENTRIES", 0)
    room = horizon_ladders(links_with("modules: [1 at 1]"), 1e6).room[:, 0]
    assert len(room) <= 50 and room[:3].tolist() == [0, 1, 2] and room[-1] >= 1e6
