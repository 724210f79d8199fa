"""A MIP neighbourhood: hold what some good designs agree on, and let the solver choose the rest."""

from dataclasses import replace

import numpy as np

from ndc.compiler.builder import ABSENT
from ndc.compiler.formulation import Formulation
from ndc.compiler.repair import repaired_plan
from ndc.dsl.problem import Ints
from ndc.heuristics.general.neighbourhood import solve_part
from ndc.heuristics.search import Search
from ndc.heuristics.splittable.cut_and_branch import formulation_for
from ndc.heuristics.splittable.ladders import Ladders

_SECONDS = 4.0
_MOST_FLOWS = 12_000
"""Beyond this many flow variables, the solver does less in a few seconds than the annealing."""


def recombine(search: Search, ladders: Ladders, designs: list[Ints]) -> None:
    problem, best = search.problem, search.best
    if best is None or not search.running:
        return
    stack, links = np.array(designs), problem.links
    has_room = (best.design.open * best.design.installed(problem) > 0).any(axis=0)
    in_play = (stack > ladders.first[:-1]).any(axis=(0, 1)) | has_room
    form, flows = formulation_for(problem)
    if flows * in_play.mean() * len(problem.situations()) > _MOST_FLOWS:
        return
    narrowed = replace(problem, links=replace(links, failed=links.failed | ~in_play))
    formulation = Formulation(narrowed, None, form)
    values, design = formulation.start(best), formulation.design
    installed = np.take_along_axis(ladders.room, stack[0], axis=1)
    is_agreed = (stack == stack[0]).all(axis=(0, 1))
    is_agreed &= np.isclose(
        installed, np.minimum(best.design.open * best.design.installed(problem), ladders.room.max())
    ).all(axis=0)
    free = np.ones(len(values), bool)
    for columns in (design.open, design.kept, design.buy, design.owned):
        held = columns[:, is_agreed]
        free[held[held != ABSENT]] = False
    limits = {"mip_max_nodes": 500} if search.repeatable else {}
    request = search.request(
        np.inf if search.repeatable else min(search.remaining / 2, _SECONDS),
        gap=search.gap / 4,
        options=limits,
    )
    outcome = solve_part(formulation.program, values, free, request)
    if (
        outcome.values is not None
        and formulation.program.cost @ (outcome.values - values) < -1e-9 * search.objective
    ):
        search.offer(repaired_plan(formulation, outcome.values, search.remaining / 4))
