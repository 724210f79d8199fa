"""Small specs that a method accepts, with their optima. They follow from what it says that it handles and needs."""

import itertools
import random
from functools import cache

import ndc
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.method import Role
from ndc.problem.traits import Trait
from support.item_specs import item_spec, known_optimum, read
from support.oracle import optimum
from support.random_specs import OPERATIONS, operations_spec, random_spec
from support.supply_specs import VARIANTS, solved_spec, supply_spec

_FEATURES = {
    Trait.SUPPLIES: ["supplies"],
    Trait.PERIODS: ["periods"],
    Trait.BANDS: ["bands"],
    Trait.MODULES: ["modules"],
    Trait.MODULE_TYPES: ["module_types"],
    Trait.OPENING_COSTS: ["opening"],
    Trait.UNIT_COSTS: ["unit_costs"],
    Trait.LOAD_COSTS: ["congestion"],
    Trait.FALLING_SLOPES: ["discount"],
    Trait.CANDIDATE_PATHS: ["paths"],
    Trait.FAILURES: ["survive", *(name for name in OPERATIONS if name.endswith("_failures"))],
    Trait.PATH_LIMITS: ["path_limits"],
    Trait.DESIGN_RULES: ["rules", "budget"],
}
"""The features of a random spec that bring a trait. The first is enough."""
_ROUTINGS = {Trait.SINGLE_PATH: "single_path", Trait.NEXT_HOP: "next_hop", Trait.ECMP: "ecmp"}


@cache
def solved_specs(name, count=10):
    """Pairs of a problem and its optimum: enumerated, and for supplies also of larger ones by the compact MILP."""
    method = METHODS[name]
    drawn = (_solved(text) for text in _texts(method) if _accepts(method, text))
    larger = (
        solved_spec(seed, variant)
        for seed, variant in itertools.product(range(2), VARIANTS)
        if Trait.SUPPLIES in method.needs and _accepts(method, supply_spec(seed, variant))
    )
    return [*itertools.islice(drawn, count), *itertools.islice(larger, 5)]


@cache
def solved_item_specs(name, count=3):
    """Likewise with items. There are none for a method that neither handles them nor relaxes them."""
    method = METHODS[name]
    if Trait.ITEMS not in method.handles and method.role is not Role.BOUND:
        return []
    texts = (text for text in _texts(method, [item_spec]) if method.obstacle(read(text)) is None)
    return [(read(text), known_optimum(text)) for text in itertools.islice(texts, count)]


def _texts(method, draws=(random_spec, operations_spec)):
    """Every other spec of a bound may have any feature, since a bound serves whatever relaxes to what it handles."""
    for seed in range(120):
        allowed = set(Trait) if method.role is Role.BOUND and seed % 4 > 1 else method.handles
        forced = {name: False for trait, names in _FEATURES.items() if trait not in allowed for name in names}
        forced |= {names[0]: True for trait, names in _FEATURES.items() if trait in method.needs}
        needed, possible = (
            [word for trait, word in _ROUTINGS.items() if trait in each] for each in (method.needs, allowed)
        )
        has_demands = Trait.DEMANDS in method.handles
        routing = random.Random(seed).choice(needed or ["splittable", *possible * has_demands])
        yield draws[seed % len(draws)](seed, routing, has_demands, **forced)


def _accepts(method, text):
    problem = _read(text)
    return problem is not None and method.obstacle(problem) is None


@cache
def _read(text):
    """None if the drawn statements don't go together."""
    try:
        return ndc.loads(text)
    except ndc.NdcError:
        return None


@cache
def _solved(text):
    return _read(text), optimum(_read(text))
