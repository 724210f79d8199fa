"""Sets of traits that several methods handle. A new trait joins none of them unless every such method honours it."""

from ndc.problem.traits import Trait

DEMANDS = frozenset({Trait.DEMANDS})
SUPPLIES = frozenset({Trait.SUPPLIES})

BASICS = DEMANDS | {
    *(Trait.PERIODS, Trait.SCENARIOS, Trait.RISK),
    *(Trait.MODULES, Trait.MODULE_TYPES, Trait.ITEMS, Trait.OPENING_COSTS, Trait.UNIT_COSTS),
}
"""Splittable demands in the intact network, with linear costs."""
COST_FUNCTIONS = frozenset({Trait.LOAD_COSTS, Trait.FALLING_SLOPES})
FAILURES = frozenset({Trait.FAILURES, Trait.FAILURE_TERMS})
RULES = frozenset({Trait.HEADROOM, Trait.DESIGN_RULES})
"""The rules that need no model of the loads: ceilings on utilization, and limits on what is built."""
CHOSEN_PATHS = frozenset({Trait.CANDIDATE_PATHS, Trait.SINGLE_PATH, Trait.NEXT_HOP})

ONE_MODULE = SUPPLIES | {Trait.SCENARIOS, Trait.MODULES, Trait.FAILURES, Trait.BANDS}
"""The model of the papers on supplies, but for the modules' sizes, existing capacity, directions and failures."""
ONLY_MODULES = ONE_MODULE | {Trait.PERIODS, Trait.MODULE_TYPES}
ONLY_BUILD_COSTS = ONLY_MODULES | {Trait.OPENING_COSTS}
CEILINGS = frozenset({Trait.HEADROOM, Trait.FAILURE_TERMS})
