import math
import random
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

import ndc
from ndc.problem.transforms.periods import in_period, period_problems
from support.item_specs import item_spec, known_optimum, read
from support.oracle import optimum
from support.path_model import modelled_optimum
from support.random_specs import random_spec

EVERYTHING = """
    periods {periods}
    function congestion = slopes by utilization {{ 0: 1, 50%: 2 }}
    link A -- B
    link B -- C
    link A -- C
    links {{ modules: [10 at 9 - {t}], capacity: 1 + {t}, open_cost: 3 + {t}, keep_cost: 1 + {t} }}
    links {{ max_modules: 9 + {t}, unit_cost: 1 + {t}, load_cost: congestion, always_open: {t} == 4 }}
    demand A -> B {{ volume: 1 + {t} }}
    demand A -> C {{ volume: 9 - {t} }}
    scenario calm {{ }}
    scenario storm {{ link "A--B" {{ failed: {t} == 4 }} }}
    routing ecmp {{ metric: 1 + {t} }}
    uncertainty multiband {{ band +20% {{ at_most: if {t} == 4 then 2 else 1 }} }}
    survive any link {{ carry: 1 - {t} / 10, utilization: 1 - {t} / 20, drop_cut_off: true }}
    require length(1 + {t}) <= 20 + {t} for demands
    require load <= 30 + {t} for links
    require sum(open for links) <= 3 + {t}
    item card for nodes {{ cost: 1 + {t}, rent: 2 + {t}, penalty: 3 + {t}, at_most: 4 + {t}, existing: 1 }}
    require sum(open for its links) <= (1 + {t}) * card for nodes
"""


def arrays_in(value, path="problem"):
    """Whatever fields there are, so that a new one cannot be forgotten."""
    if isinstance(value, np.ndarray):
        yield path, value
    elif is_dataclass(value):
        for field in fields(value):
            yield from arrays_in(getattr(value, field.name), f"{path}.{field.name}")
    elif isinstance(value, Mapping | tuple):
        for key, each in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from arrays_in(each, f"{path}[{key}]")


def test_a_period_alone_has_every_array_of_the_spec_that_states_only_that_period():
    def stated(periods, t):
        problem = ndc.loads(EVERYTHING.format(periods=periods, t=t))
        return replace(problem, demand_unit_cost=problem.unit_costs_by_demand())

    whole = stated(7, "t")
    assert [field.name for field in fields(whole) if getattr(whole, field.name) is None] == ["paths"]
    found, expected = dict(arrays_in(in_period(whole, 4))), dict(arrays_in(stated(1, 4)))
    assert found.keys() == expected.keys()
    for path, array in expected.items():
        np.testing.assert_array_equal(found[path], array, path, strict=True)


@pytest.mark.parametrize("seed", range(12))
def test_the_periods_optima_add_up_to_no_more_than_the_optimum(seed):
    problem = ndc.loads(
        random_spec(seed, periods=True, module_types=False, congestion=False, discount=False, survive=False)
    )
    best, total = optimum(problem), sum(map(optimum, period_problems(problem)))
    assert total <= best + 1e-7
    assert best == math.inf or total >= 0.4 * best


@pytest.mark.parametrize("volumes", [[10, 20, 30], [30, 10, 20], [10, 30, 0]])
@pytest.mark.parametrize("prices", [[9, 5, 2], [2, 5, 9], [5, 2, 9]])
def test_on_one_link_they_add_up_to_it_however_volumes_and_prices_move(volumes, prices):
    problem = ndc.loads(f"""
        periods 3
        link A -- B {{ modules: [10 at {prices}[t]], open_cost: 7, keep_cost: 2 }}
        demand A -> B {{ volume: {volumes}[t] }}
    """)
    assert sum(map(optimum, period_problems(problem))) == optimum(problem)


@pytest.mark.parametrize("seed", range(12))
def test_with_items_they_add_up_to_no_more_either(seed):
    text = item_spec(seed, listable=False, periods=True)
    assert sum(map(modelled_optimum, period_problems(read(text)))) <= known_optimum(text) + 1e-5


def lease_or_buy(seed):
    rng = random.Random(seed)

    def by_period(*choices):
        return f"{[rng.choice(choices) for _ in range(4)]}[t]"

    prices = f"cost: {by_period(0, 12, 30)}, rent: {rng.choice([0, 2])}"
    terms = f"existing: {rng.choice([0, 0, 1, 2])}, lead_time: {rng.choice([0, 0, 1, 2])}"
    return f"""
        periods 4
        link A -- B {{ modules: [10 at {by_period(9, 20, 40)}], max_modules: {rng.choice([0, 9])} }}
        demand A -> B {{ volume: {by_period(0, 10, 25, 40)} }}
        item owned for links {{ size: {rng.choice([10, 30])}, {prices}, {terms} }}
        item leased for links {{ size: 10, rent: {by_period(3, 6, 15)}, continuous: {rng.choice([0, 1])} }}
        discount {rng.choice([0, 20])}%
    """


@pytest.mark.parametrize("seed", range(20))
def test_so_they_do_with_leases_beside_purchases_and_traffic_that_falls(seed):
    problem = ndc.loads(lease_or_buy(seed))
    assert sum(map(modelled_optimum, period_problems(problem))) <= modelled_optimum(problem) + 1e-5


@pytest.mark.parametrize(
    ("block", "best"), [("cost: 9", 27), ("rent: 4", 24), ("cost: 9, rent: 4, existing: 1", 42)]
)
def test_under_rising_traffic_they_add_up_to_the_optimum_of_one_item(block, best):
    problem = ndc.loads(
        f"periods 3\nlink A -- B\ndemand A -> B {{ volume: 10 + 10 * t }}\nitem w for links {{ size: 10, {block} }}"
    )
    assert sum(map(modelled_optimum, period_problems(problem))) == pytest.approx(best)
