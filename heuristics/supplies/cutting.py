"""Solves a covering program whose rows are too many to list: solve, separate, add, and solve again."""

import math
from typing import Protocol

import numpy as np

from ndc.compiler.solvers import solve_program
from ndc.dsl.problem import Floats
from ndc.heuristics.search import Search
from ndc.heuristics.supplies.covering import CoveringProgram, Rows
from ndc.heuristics.supplies.zero_half import zero_half_cuts

_ROWS_A_ROUND = 500
_ZERO_HALF_A_ROUND = 50
_OFFER_EVERY = 5


class Separated(Protocol):
    """A relaxation of the spec whose optimum, plus `fixed_cost`, is a lower bound."""

    fixed_cost: float

    def separate(self, values: Floats) -> Rows:
        """Some violated rows, if there are any."""

    def offer(self, values: Floats) -> None:
        """Make a design of a solution, which may be fractional and may violate rows."""

    def start(self) -> Floats | None:
        """The best design, as a solution."""


def tighten(search: Search, program: CoveringProgram, model: Separated, zero_half: bool) -> None:
    """Add rows to the linear relaxation until none is violated, or the bound stalls."""
    bounds: list[float] = []
    while search.running:
        solved = program.solve(search.remaining)
        _prove(search, program.bound + model.fixed_cost)
        if not solved or not search.running:
            return
        bounds.append(program.bound)
        program.keep_only_below(search.objective - model.fixed_cost)
        values = program.values
        rows = (
            Rows.joined([program.recalled(), model.separate(values)])
            .distinct()
            .deepest(values, _ROWS_A_ROUND)
        )
        if len(bounds) % _OFFER_EVERY == 1 or not len(rows.rhs):
            model.offer(values)
        if zero_half and len(rows.rhs) < _ZERO_HALF_A_ROUND:
            known = Rows.joined([program.rows, program.pool])
            rows = Rows.joined([rows, zero_half_cuts(known, values, _ZERO_HALF_A_ROUND, search.rng)])
        if not len(rows.rhs) or (len(bounds) > 20 and bounds[-1] <= bounds[-20] * 1.0002):
            return
        program.add(rows)


def branch(search: Search, program: CoveringProgram, model: Separated) -> None:
    """Solve the rows so far in whole numbers, and add those that the solutions on the way violate.

    A MILP that has met such rows is stopped after a while, which grows from round to round.
    """
    rows, patience = program.rows, 1.0
    while search.running and program.bound < math.inf:
        found: list[Rows] = []
        hurried = search.within(patience)

        def check(values: Floats, found: list[Rows] = found) -> None:
            values = np.round(values)
            if len((violated := model.separate(values)).rhs):
                found += [violated, program.pool.violated(values)]
            model.offer(values)

        request = search.request(
            start=model.start(),
            on_solution=check,
            on_bound=lambda bound: _prove(search, bound + model.fixed_cost),
            should_stop=lambda found=found, hurried=hurried: not (hurried if found else search).running,
        )
        outcome = solve_program(program.program(rows), request)
        _prove(search, math.inf if outcome.status == "infeasible" else outcome.bound + model.fixed_cost)
        if outcome.values is not None:
            check(outcome.values)
        if not found:
            return
        rows, patience = Rows.joined([rows, *found]).distinct(), patience * 1.2


def _prove(search: Search, bound: float) -> None:
    if bound < math.inf:
        search.prove(min(bound, search.objective))
    elif search.best is None:
        search.prove_infeasible()
