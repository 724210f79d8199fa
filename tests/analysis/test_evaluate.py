"""Verdicts, growth factors and costs against enumeration, under every routing rule."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ndc
from ndc.analysis.evaluate import evaluate
from ndc.analysis.evaluation import balance, lowest_peak
from ndc.plan.plan import Design
from support.oracle import optimum
from support.random_specs import operations_spec


def as_built(problem, seed):
    """With all links open and some modules turned into capacity, so that there is no design to choose."""
    links = problem.links
    everywhere = np.ones(links.capacity.shape, bool)
    buy = np.random.default_rng(seed).integers(1, 3, links.module_cost.shape)
    capacity = Design(everywhere, buy).installed(problem)
    built = replace(links, capacity=capacity, always_open=everywhere, module_size=0 * links.module_size)
    return replace(problem, links=built)


def grown(problem, factor):
    bands = problem.uncertainty
    return replace(
        problem,
        nodes=replace(problem.nodes, supply=factor * problem.nodes.supply),
        demands=replace(problem.demands, volume=factor * problem.demands.volume),
        uncertainty=bands and replace(bands, deviation=factor * bands.deviation),
    )


@pytest.mark.parametrize("seed", range(12))
def test_verdict_cost_and_growth_agree_with_enumeration(seed):
    problem = as_built(ndc.loads(operations_spec(seed)), seed)
    found, best = evaluate(problem), optimum(problem)
    assert found.holds == (best < math.inf)
    if found.holds:
        assert found.cost_is_exact and found.cost == pytest.approx(best)
    assert (found.growth is None) == found.survey.lost.any()
    if found.growth is not None and 0 < found.growth < math.inf and not found.violations:
        assert found.growth == pytest.approx(found.growth_bound, rel=1e-5)
        assert optimum(grown(problem, 0.999 * found.growth)) < math.inf
        assert optimum(grown(problem, 1.001 * found.growth)) == math.inf


@pytest.mark.parametrize("seed", range(24, 30))
def test_without_the_exact_model_the_bounds_still_enclose_the_truth(seed, monkeypatch):
    problem = as_built(
        ndc.loads(operations_spec(seed, routing=["splittable", "single_path", "next_hop"][seed % 3])), seed
    )
    exact = evaluate(problem)
    monkeypatch.setattr(balance, "is_affordable", lambda problem, seconds: False)
    monkeypatch.setattr(balance, "_PATIENCE", 3)
    monkeypatch.setattr(lowest_peak, "_MOST_KEPT", 0)
    rough = evaluate(problem)
    assert rough.holds in (None, exact.holds)
    assert (rough.bounds.strain_bound <= exact.bounds.strain * (1 + 1e-6)).all()
    assert (rough.bounds.peak_bound <= exact.survey.peak * (1 + 1e-6)).all()


TWO_WAYS = """link upper: A -- B { capacity: 10 }
link lower: A -- B { capacity: 30 }
demand D1: A -> B { volume: 12 }
demand D2: A -> B { volume: 8 }
"""


@pytest.mark.parametrize(
    ("more", "peak", "growth"),
    [
        ("", 0.5, 2),
        ("routing single_path", 2 / 3, 1.5),
        ("routing next_hop", 2 / 3, 1.5),
        ("routing ecmp", 1, 1),
        ("uncertainty multiband { band +50% { at_most: 2 } }", 0.75, 4 / 3),
        ('require load <= 60% * installed for links where name == "lower"', 0.5, 28 / 20),
        ('require load <= 40% * installed for links where name == "lower"', 20 / 22, 22 / 20),
        ("require sum(load for links) <= 25", 0.5, 1.25),
    ],
)
def test_the_peak_is_the_lowest_that_the_routing_rule_allows(more, peak, growth):
    found = evaluate(ndc.loads(TWO_WAYS + more))
    assert found.holds and found.growth == pytest.approx(growth)
    assert found.peak_bound <= found.peak_utilization
    assert found.peak_utilization == pytest.approx(peak)


def test_without_time_nothing_is_claimed():
    found = evaluate(ndc.loads(TWO_WAYS.replace("30", "11")), time_limit=0)
    assert found.holds is None and found.peak_bound <= 20 / 21 < 1 < found.peak_utilization


def test_supplies_that_cannot_reach_a_sink_are_lost():
    found = evaluate(
        ndc.loads(
            "link A -> B { capacity: 9 }\nlink B -> C { modules: [5 at 1] }\n"
            "node A { supply: 7 }\nnode B { supply: -4 }\nnode C { supply: -3 }"
        )
    )
    (situation,) = found.situations
    assert (found.holds, situation["lost"]) == (False, pytest.approx(3))
    assert situation["peak_utilization"] == pytest.approx(4 / 9)


@pytest.mark.parametrize("routing", ["ecmp", "splittable", "next_hop"])
def test_a_path_limit_that_cannot_be_kept_names_its_demand(routing):
    line = "link A -- B\nlink B -- C\nlinks { capacity: 9 }\ndemand A -> C { volume: 1 }\n"
    found = evaluate(ndc.loads(f"{line}require length(1) <= 1 for demands\nrouting {routing}"))
    assert found.holds is False and "A->C" in found.violations[0]
