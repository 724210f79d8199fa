"""What is bought and opened for given loads, against enumeration on one link."""

import random

import pytest

import ndc
from support.oracle import optimum
from support.running import run_method


@pytest.mark.parametrize("seed", range(40))
def test_one_link_gets_its_cheapest_design(seed):
    rng = random.Random(seed)

    def by_period(low, high):
        return f"{[rng.randint(low, high) for _ in range(3)]}[t]"

    modules = [
        f"{size} at {by_period(size, 2 * size)}" for size in rng.sample([10, 14, 25], rng.randint(1, 2))
    ]
    problem = ndc.loads(
        f"""
        periods 3
        link A -- B {{ modules: [{", ".join(modules)}], max_modules: {rng.choice([3, "unlimited"])} }}
        links {{ capacity: {rng.choice([0, 4])}, open_cost: {by_period(0, 9)}, keep_cost: {by_period(0, 5)} }}
        demand A -> B {{ volume: max(0, {by_period(-10, 30)}) }}
        """
    )
    assert run_method(problem, "construct").objective == pytest.approx(optimum(problem))
