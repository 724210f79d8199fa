"""The general improver: free a part of the best design, hold the rest, and solve the small MILP."""

import math
from functools import partial

from ndc.compiler.size import ModelTooLarge
from ndc.heuristics.limits import too_large_to_improve
from ndc.heuristics.milp.growing_model import GrowingModel
from ndc.heuristics.milp.lazy_loop import LazyLoop
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.sub_mip.driver import Neighbourhood, SubMip
from ndc.heuristics.searches.sub_mip.layout import Layout
from ndc.heuristics.searches.sub_mip.neighbourhoods import detours, region, users_of_a_link, window

_MOST_COEFFICIENTS = 1_500_000
"""With more failures in the model fewer of its solutions are refuted, but each takes longer and more memory."""


def run(search: Search) -> Turns:
    if reason := too_large_to_improve(search.problem):
        raise ModelTooLarge(reason)
    model = GrowingModel(search, _MOST_COEFFICIENTS)
    yield from _search_for_any(search, model).in_turns(search)
    if search.best is None:
        return
    layout = Layout(search, model.formulation)
    size = min(0.3, math.sqrt(1000 / max(model.formulation.program.matrix.nnz, 1)))
    seconds = search.options["seconds"]
    mip = SubMip(model.formulation, _neighbourhoods(layout), seconds=seconds, size=size, offer=model.refutes)
    # First the best purchases for the routings as they are.
    mip.solve(search, model.formulation.start(search.best), ~layout.is_routing)
    while True:
        for _ in search.rounds():
            is_exhausted = mip.step(search)
            if model.grow(search):
                mip.formulation, mip.program = model.formulation, model.formulation.program
                mip.neighbourhoods = _neighbourhoods(Layout(search, model.formulation))
            elif is_exhausted:
                return
        yield


def _neighbourhoods(layout: Layout) -> list[Neighbourhood]:
    kinds = [detours, users_of_a_link, region] + [window] * (len(layout.all_periods) > 1)
    return [partial(kind, layout) for kind in kinds]


def _search_for_any(search: Search, model: GrowingModel) -> LazyLoop:
    """With nothing to improve yet, look for any solution, until one comes from here or from another method."""
    return LazyLoop(
        partial(model.program, search),
        partial(model.refutes, search),
        search.prove,
        options={"mip_heuristic_effort": 0.8},
        is_done=lambda: search.best is not None,
    )
