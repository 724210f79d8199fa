from dataclasses import replace

import pytest

import ndc
from ndc.heuristics.method import Method, Role
from ndc.problem.routing import SINGLE_PATH
from ndc.problem.traits import Trait, traits_of

PLAIN = "link A -- B { capacity: 9 }\nlink A -- C { capacity: 9 }\nlink C -- B { capacity: 9 }\ndemand A -> B { volume: 1 }\n"
ADDED = {
    "node A { supply: 1 }\nnode B { supply: -1 }": {Trait.SUPPLIES},
    "periods 2": {Trait.PERIODS},
    "scenario a { }\nscenario b { }\nminimize worst cost": {Trait.SCENARIOS},
    "scenario a { }\nscenario b { }\nminimize worst cost\nlinks { unit_cost: 1 }": {
        Trait.SCENARIOS,
        Trait.RISK,
        Trait.UNIT_COSTS,
    },
    "uncertainty multiband { band +20% { at_most: 1 } }": {Trait.BANDS},
    "links { modules: [1 at 1, 3 at 2] }": {Trait.MODULES, Trait.MODULE_TYPES},
    "item wave for links { size: 1 }": {Trait.ITEMS},
    "links { keep_cost: 1 }": {Trait.OPENING_COSTS},
    "function f = slopes by load { 0: 2, 1: 1 }\nlinks { load_cost: f }": {
        Trait.LOAD_COSTS,
        Trait.FALLING_SLOPES,
    },
    "routing single_path { paths: 2 shortest }": {Trait.SINGLE_PATH, Trait.CANDIDATE_PATHS},
    "routing next_hop": {Trait.NEXT_HOP},
    "routing ecmp": {Trait.ECMP},
    "survive any link": {Trait.FAILURES},
    "survive any link { carry: 50% }": {Trait.FAILURES, Trait.FAILURE_TERMS},
    "require load <= 80% * installed for links": {Trait.HEADROOM},
    "require sum(load for links) <= 5": {Trait.LOAD_RULES},
    "require sum(open for links) <= 2": {Trait.DESIGN_RULES},
    "require length(1) <= 1 for demands": {Trait.PATH_LIMITS},
}


def method(role, handles):
    return Method("new", "", "", role, frozenset(handles))


def test_every_trait_has_a_case():
    assert {Trait.DEMANDS}.union(*ADDED.values()) == set(Trait)


@pytest.mark.parametrize("statements", ADDED)
def test_a_method_is_refused_what_it_does_not_list(statements):
    problem = ndc.loads(PLAIN + statements)
    assert traits_of(problem) == {Trait.DEMANDS, *ADDED[statements]}
    assert method(Role.PAPER, traits_of(problem)).obstacle(problem) is None
    for trait in ADDED[statements]:
        assert trait in method(Role.PAPER, set(Trait) - {trait}).obstacle(problem)


def test_only_a_bound_may_work_on_a_relaxed_routing():
    problem = ndc.loads(PLAIN + "routing next_hop")
    assert method(Role.BOUND, {Trait.DEMANDS}).obstacle(problem) is None
    assert "next_hop" in method(Role.SEARCH, {Trait.DEMANDS}).obstacle(problem)


def test_a_new_routing_rule_is_not_taken_for_splittable():
    with pytest.raises(ValueError, match="has no trait"):
        traits_of(replace(ndc.loads(PLAIN), routing=replace(SINGLE_PATH, name="segments")))
