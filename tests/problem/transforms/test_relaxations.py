import math

import pytest

import ndc
from ndc.problem.traits import Trait, traits_of
from ndc.problem.transforms.relaxations import RELAXATIONS, relaxed
from support.oracle import optimum
from support.random_specs import random_spec

FEATURES = {
    Trait.RISK: {"scenarios": True, "risk": True, "unit_costs": True},
    Trait.ECMP: {"routing": "ecmp"},
    Trait.NEXT_HOP: {"routing": "next_hop"},
    Trait.SINGLE_PATH: {"routing": "single_path"},
    Trait.PATH_LIMITS: {"path_limits": True},
    Trait.FAILURES: {"link_failures": True, "drop_cut_off": True},
    Trait.FAILURE_TERMS: {"link_failures": True, "node_failures": True, "utilization": True},
    Trait.DESIGN_RULES: {"budget": True},
    Trait.LOAD_RULES: {"rules": True},
    Trait.HEADROOM: {"rules": True},
    Trait.BANDS: {"bands": True},
    Trait.LOAD_COSTS: {"congestion": True, "discount": True, "routing": "single_path"},
    Trait.SUPPLIES: {"supplies": True},
}


@pytest.mark.parametrize("trait", RELAXATIONS)
def test_a_relaxation_drops_its_trait_and_never_raises_the_optimum(trait):
    feasible = 0
    for seed in range(200):
        problem = ndc.loads(random_spec(seed, periods=False, module_types=False, **FEATURES[trait]))
        if trait in traits_of(problem) and (best := optimum(problem)) < math.inf:
            relaxation = relaxed(problem, set(Trait) - {trait})
            assert trait not in traits_of(relaxation)
            assert optimum(relaxation) <= best + 1e-7, seed
            if (feasible := feasible + 1) == 3:
                return
    pytest.fail("too few feasible specs have the trait")


def test_a_band_that_demands_must_fall_into_lowers_the_volumes():
    problem = ndc.loads("""
        link A -- B { modules: [1 at 1] }
        demand A -> B { volume: 10 }
        uncertainty multiband { band -30% { at_least: 1 } }
    """)
    assert optimum(relaxed(problem, set(Trait) - {Trait.BANDS})) == optimum(problem) == 7


@pytest.mark.parametrize("relaxation", RELAXATIONS.values(), ids=RELAXATIONS)
def test_a_relaxation_brings_in_only_what_it_says_and_comes_before_the_relaxations_of_that(relaxation):
    earlier = list(RELAXATIONS)[: list(RELAXATIONS).index(relaxation.takes_out)]
    assert relaxation.because and not set(relaxation.may_bring_in) & set(earlier)
    for seed in range(10):
        problem = ndc.loads(random_spec(seed, **FEATURES[relaxation.takes_out]))
        if relaxation.takes_out in traits_of(problem):
            assert traits_of(relaxation.applied_to(problem)) - traits_of(problem) <= set(
                relaxation.may_bring_in
            )
