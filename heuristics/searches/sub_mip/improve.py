"""The general improver: free a part of the best design, hold the rest, and solve the small MILP."""

import math
from functools import partial

from ndc.compiler.size import ModelTooLarge
from ndc.heuristics.limits import too_large_to_improve
from ndc.heuristics.milp.growing_model import GrowingModel
from ndc.heuristics.milp.lazy_loop import LazyLoop
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.sub_mip.driver import Neighbourhood, SubMip
from ndc.heuristics.searches.sub_mip.layout import SMALL, Layout
from ndc.heuristics.searches.sub_mip.neighbourhoods.detours import detours
from ndc.heuristics.searches.sub_mip.neighbourhoods.region import region, two_regions
from ndc.heuristics.searches.sub_mip.neighbourhoods.relaxation import unlike_relaxation
from ndc.heuristics.searches.sub_mip.neighbourhoods.users import users_of_a_link
from ndc.heuristics.searches.sub_mip.neighbourhoods.window import window

_MOST_COEFFICIENTS = 1_500_000
"""With more failures in the model fewer of its solutions are refuted, but each takes longer and more memory."""


def run(search: Search) -> Turns:
    if reason := too_large_to_improve(search.problem):
        raise ModelTooLarge(reason)
    model = GrowingModel(search, _MOST_COEFFICIENTS)
    _find_any(search, model)
    while search.best is None:
        if search.running:
            return
        yield
        _find_any(search, model)
    layout = Layout(search, model.formulation)
    size = min(0.3, math.sqrt(SMALL / 60 / max(model.formulation.program.matrix.nnz, 1)))
    mip = SubMip(
        model.formulation,
        _neighbourhoods(layout),
        seconds=search.options["seconds"],
        size=size,
        offer=model.refutes,
    )
    mip.solve(search, model.formulation.start(search.best), ~layout.is_routing)
    while True:
        for _ in search.rounds():
            is_exhausted = mip.step(search)
            if model.grow(search):
                layout = Layout(search, model.formulation)
                mip.formulation, mip.program = model.formulation, model.formulation.program
                mip.neighbourhoods = _neighbourhoods(layout)
            elif is_exhausted:
                return
        yield


def _neighbourhoods(layout: Layout) -> list[Neighbourhood]:
    kinds = [detours, users_of_a_link, region, two_regions, unlike_relaxation] + [window] * (
        len(layout.all_periods) > 1
    )
    return [partial(kind, layout) for kind in kinds]


def _find_any(search: Search, model: GrowingModel) -> None:
    """With nothing to improve yet, look for any solution, until one comes from here or from another worker."""
    loop = LazyLoop(
        partial(model.program, search),
        partial(model.refutes, search),
        search.prove,
        options={"mip_heuristic_effort": 0.8},
        is_done=lambda: search.best is not None,
    )
    loop.run(search)
