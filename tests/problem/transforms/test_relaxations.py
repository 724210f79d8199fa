import math

import pytest

import ndc
from ndc.problem.traits import Trait, traits_of
from ndc.problem.transforms.relaxations import RELAXATIONS, relaxed
from support.item_specs import item_spec, known_optimum, read
from support.oracle import optimum
from support.path_model import modelled_optimum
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
    Trait.ITEMS: {"listable": True},
}


def spec_with(trait, seed, **forced):
    return read((item_spec if trait is Trait.ITEMS else random_spec)(seed, **forced, **FEATURES[trait]))


@pytest.mark.parametrize("trait", RELAXATIONS)
def test_a_relaxation_drops_its_trait_and_never_raises_the_optimum(trait):
    feasible = 0
    for seed in range(200):
        problem = spec_with(trait, seed, periods=False, module_types=False)
        if trait in traits_of(problem) and (best := optimum(problem)) < math.inf:
            relaxation = relaxed(problem, set(Trait) - {trait})
            assert trait not in traits_of(relaxation)
            assert optimum(relaxation) <= best + 1e-7, seed
            if (feasible := feasible + 1) == 3:
                return
    pytest.fail("too few feasible specs have the trait")


@pytest.mark.parametrize("seed", range(15))
def test_modules_in_place_of_items_never_raise_the_optimum(seed):
    text = item_spec(seed, listable=False)
    assert modelled_optimum(relaxed(read(text), set(Trait) - {Trait.ITEMS})) <= known_optimum(text) + 1e-5


@pytest.mark.parametrize(
    ("text", "best", "bound"),
    [
        ("item w for links { size: 10, cost: 5, rent: 1, existing: 1 }", 7, 6),
        ("item w for links { size: 10, cost: 5 }\nrequire load <= 50% * installed for links", 15, 15),
        # A closed link has its existing items installed, but not a capacity of its own.
        ("item w for links { size: 10, cost: 5, existing: 2 }\nrequire installed >= 20 for links", 0, 0),
    ],
)
def test_what_the_modules_keep_of_the_items(text, best, bound):
    problem = ndc.loads(
        f"link A -- B\nlink B -- C {{ open_cost: 7 }}\ndemand A -> B {{ volume: 15 }}\n{text}"
    )
    assert modelled_optimum(problem) == best
    assert modelled_optimum(relaxed(problem, set(Trait) - {Trait.ITEMS})) == bound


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
        problem = spec_with(relaxation.takes_out, seed)
        if relaxation.takes_out in traits_of(problem):
            assert traits_of(relaxation.applied_to(problem)) - traits_of(problem) <= set(
                relaxation.may_bring_in
            )
