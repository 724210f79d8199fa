import json
import math
import time
from dataclasses import replace

import numpy as np
import pytest

import ndc
from ndc.compiler.repair import route
from ndc.compiler.solvers.interface import Request
from ndc.plan.cheapest import _RoutingModel
from ndc.plan.plan import Plan
from ndc.plan.verify import verify
from support.random_specs import random_spec
from support.running import run_method

TWO_ROADS = """
link near: A -- B { capacity: 10, unit_cost: 1 }
link far: A -- B { capacity: 10, unit_cost: 2 }
demand D: A -> B { volume: 10 }
scenario calm { }
scenario storm { link near { failed: true } }
minimize expected cost + 4 * semideviation
"""


def answer(path, calm_link):
    design = [{"link": link, "period": 1, "open": True, "buy": []} for link in ("near", "far")]
    routing = [
        {"demand": "D", "period": 1, "scenario": scenario, "links": [link], "share": 1.0}
        for scenario, link in (("calm", calm_link), ("storm", "far"))
    ]
    records = {"design": design, "routing": routing, "flows": []}
    path.write_text(json.dumps({"format": "ndc-solution/1", "status": "feasible", **records}))
    return path


def test_a_good_scenario_may_not_be_routed_badly_to_hide_the_spread(tmp_path):
    problem = ndc.loads(TWO_ROADS)
    assert ndc.verify(problem, answer(tmp_path / "honest.json", "near")).ok
    assert ndc.verify(problem, answer(tmp_path / "level.json", "far")).violations == (
        "the routing costs 20, but the cheapest on this design costs 10 in period 1, scenario calm",
    )


def test_other_objectives_accept_any_routing_at_its_own_cost(tmp_path):
    problem = ndc.loads(TWO_ROADS.replace(" + 4 * semideviation", ""))
    assert ndc.verify(problem, answer(tmp_path / "dear.json", "far")).objective == 20


@pytest.mark.parametrize("seed", range(30))
def test_least_costs_agree_with_the_compilers(seed):
    problem = ndc.loads(random_spec(seed, unit_costs=True, scenarios=True, survive=False, risk=False))
    # A design made without a thought for unit costs leaves the routing something to gain.
    found = run_method(replace(problem, unit_cost=np.zeros_like(problem.unit_cost)), "mip")
    if found.best is None:
        assert found.bound == math.inf
        return
    design = found.best.design
    routings = {each: route(problem, design, each, Request())[0] for each in problem.situations()}
    cost = verify(problem, Plan(design, routings)).cost
    for situation in routings:
        least = _RoutingModel(problem, design, cost.spend, situation).least_cost(time.monotonic() + 60)
        assert least == pytest.approx((cost.unit + cost.load)[situation[:2]], rel=1e-6, abs=1e-6)
