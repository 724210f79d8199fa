"""`design-search`: sweeps over the periods, in each of which it anneals the design."""

import math

from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.designs.guided import GuidedSearch
from ndc.heuristics.searches.designs.period import DesignSearch
from ndc.heuristics.searches.sweep import Sweep
from ndc.problem.traits import Trait, traits_of

_LONGEST_SWEEP_SECONDS = 15
"""For one period without failures, where several coolings give more than one very long one."""


def run(search: Search) -> Turns:
    traits = traits_of(search.problem)
    if Trait.SINGLE_PATH in traits:
        return Sweep(search, GuidedSearch).turns(search.remaining / 8, math.inf)
    longest = math.inf if traits & {Trait.PERIODS, Trait.FAILURES} else _LONGEST_SWEEP_SECONDS
    return Sweep(search, DesignSearch).turns(min(search.remaining / 15, longest), longest)
