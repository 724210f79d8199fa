import math

import pytest

import ndc
from ndc.dsl.diagnostics import NdcError
from ndc.heuristics.catalogue import METHODS
from support.oracle import optimum
from support.random_specs import random_spec
from support.running import new_search, run_method

# The link that is cheap to open is dear to keep: it wins over one period, and loses over two.
LEASE_OR_BUY = """
periods 4
link lease: A -> B { capacity: 5, open_cost: 4, keep_cost: 4 }
link buy: A -> B { capacity: 5, open_cost: 7, keep_cost: 0.5 }
demand A -> B { volume: 1 }
"""


def rolled(problem, **options):
    search = new_search(problem, "rolling", options=METHODS["rolling"].settings(options))
    METHODS["rolling"].load()(search)
    return search


@pytest.mark.parametrize(
    ("window", "step", "cost", "bound"), [(1, 1, 16, 4), (2, 1, 8.5, 7.5), (3, 0, 8.5, 8), (9, 2, 8.5, 8.5)]
)
def test_a_longer_window_sees_further(window, step, cost, bound):
    search = rolled(ndc.loads(LEASE_OR_BUY), window=window, step=step)
    assert (search.objective, search.bound) == pytest.approx((cost, bound))


def test_modules_of_earlier_windows_stay():
    problem = ndc.loads("""
        periods 3
        link small: A -- B { modules: [10 at 5] }
        link large: A -- B { modules: [30 at 8] }
        demand A -> B { volume: [8, 9, 15][t] }
    """)
    assert rolled(problem, window=1).objective == 10


def test_the_step_cannot_skip_periods():
    with pytest.raises(NdcError, match="more than the window"):
        rolled(ndc.loads(LEASE_OR_BUY), window=1, step=2)


@pytest.mark.parametrize("seed", range(12))
def test_on_any_spec_the_whole_window_is_exact_and_a_short_one_brackets_the_optimum(seed):
    problem = ndc.loads(random_spec(seed, periods=True, rules=False, max_modules=False, congestion=False))
    best = optimum(problem)
    assert rolled(problem, window=2).objective == pytest.approx(best)
    if best < math.inf:
        short = run_method(problem, "rolling", window=1)
        assert short.bound <= best * (1 + 1e-7) and best <= short.objective * (1 + 1e-7) < math.inf
