"""A MIP neighbourhood: hold what some good designs agree on, and let the solver choose the rest."""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Ints
from ndc.compiler.builder import ABSENT
from ndc.compiler.formulation import Formulation
from ndc.compiler.size import situation_count
from ndc.heuristics.bounds.cut_and_branch import formulation_for
from ndc.heuristics.search import Search
from ndc.heuristics.searches.sub_mip.driver import SubMip
from ndc.plan.purchasing.ladders import Ladders

_SECONDS = 2.7
_MOST_FLOWS = 12_000
"""Beyond this many flow variables, the solver does less in a few seconds than the annealing."""


def recombine(search: Search, ladders: Ladders, designs: list[Ints]) -> None:
    problem, best = search.problem, search.best
    if best is None or not search.running:
        return
    stack, links = np.array(designs), problem.links
    has_room = (best.design.open * best.design.installed(problem) > 0).any(axis=0)
    in_play = (stack > ladders.first[:-1]).any(axis=0) | has_room
    form, flows = formulation_for(problem)
    if flows * in_play.mean() * situation_count(problem) > _MOST_FLOWS:
        return
    narrowed = replace(problem, links=replace(links, failed=links.failed | ~in_play))
    formulation = Formulation(narrowed, None, form)
    values, design = formulation.start(best), formulation.design
    installed = ladders.room[stack[0]]
    is_agreed = (stack == stack[0]).all(axis=0)
    is_agreed &= np.isclose(
        installed, np.minimum(best.design.open * best.design.installed(problem), ladders.room.max())
    ).all(axis=0)
    free = np.ones(len(values), bool)
    for columns in (design.open, design.kept, design.buy, design.owned):
        held = columns[:, is_agreed]
        free[held[held != ABSENT]] = False
    SubMip(formulation, seconds=min(search.remaining / 3, _SECONDS), nodes=500).solve(search, values, free)
