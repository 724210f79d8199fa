"""Ladders against every mix of modules."""

import itertools

import numpy as np
import pytest

import ndc
from ndc.heuristics.searches.designs.evaluator import whole_ladders
from ndc.plan.purchasing.ladders import Horizon, ladders_of, lower_ladders
from ndc.plan.purchasing.tariff import Tariff


def one_link(seed, most):
    """The problem, and the room and price of each mix that it allows."""
    rng = np.random.default_rng(seed)
    sizes = np.array([rng.integers(2, 5), rng.integers(5, 10), rng.integers(11, 25)])
    prices, own = np.ceil(sizes ** rng.uniform(0.6, 1.1, 3)), rng.choice([0, 2])
    modules = ", ".join(f"{size} at {price}" for size, price in zip(sizes, prices))
    problem = ndc.loads(f"""
        link A -- B {{ modules: [{modules}], capacity: {own}, open_cost: 5, max_modules: {most} }}
        demand A -> B {{ volume: 50 }}
    """)
    mixes = np.array(list(itertools.product(*(range(50 // size + 2) for size in sizes))))
    mixes = mixes[mixes.sum(axis=1) <= problem.links.max_modules[0, 0]]
    return problem, own + mixes @ sizes, 5 + mixes @ prices


def cheapest(room, price, loads=range(1, 51)):
    return np.array([price[room >= load].min(initial=np.inf) for load in loads])


@pytest.mark.parametrize("most", ["unlimited", 1, 3, 6])
def test_a_ladder_has_the_cheapest_mix_for_every_load(most):
    for seed in range(12):
        problem, room, price = one_link(seed, most)
        ladders = whole_ladders(problem)
        assert cheapest(ladders.room, ladders.price) == pytest.approx(cheapest(room, price)), seed


@pytest.mark.parametrize("most", ["unlimited", 3])
def test_no_mix_is_cheaper_than_a_lower_ladder_and_without_a_limit_one_is_as_cheap(most):
    for seed in range(12):
        problem, room, price = one_link(seed, most)
        ladders = lower_ladders(problem.links, 50.0)
        lower, exact = cheapest(ladders.room, ladders.price), cheapest(room, price)
        assert (lower <= exact).all(), seed
        assert most != "unlimited" or lower == pytest.approx(exact, rel=1e-6), seed


def test_a_long_lower_ladder_is_coarse_but_stays_just_below():
    problem = ndc.loads("link A -- B { modules: [1 at 3, 7 at 20] }\ndemand A -> B { volume: 3000 }")
    ladders, loads = lower_ladders(problem.links, 3000.0), np.arange(1, 3001)
    exact = 20 * (loads // 7) + 3 * (loads % 7)
    share = cheapest(ladders.room, ladders.price, loads) / exact
    assert len(ladders.room) < 600
    assert 0.98 < share.min() <= share.max() <= 1


def test_a_mix_that_a_later_period_owns_anyway_costs_only_the_fall_in_its_price():
    problem = ndc.loads("""
        periods 2
        link A -- B { modules: [10 at [9, 2][t], 20 at [17, 17][t]] }
        demand A -> B { volume: 20 }
    """)

    def prices(period, later_need):
        horizon = Horizon(Tariff.of(problem), np.array([[0.0], [later_need]]), np.zeros(2), np.array([20.0]))
        ladders = ladders_of(horizon, period)
        assert (np.diff(ladders.price) >= 0).all()
        return cheapest(ladders.room, ladders.price, [10, 20])

    assert prices(0, 0) == pytest.approx([9, 17])
    assert prices(1, 0) == pytest.approx([2, 4])
    assert prices(0, 20) == pytest.approx([7, 14], rel=1e-5)
