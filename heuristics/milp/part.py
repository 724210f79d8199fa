"""Solves a Program with most of its variables held where a known solution has them."""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.compiler.program import Program
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Outcome, Request


def solve_part(program: Program, values: Floats, free: Bools, request: Request) -> Outcome:
    """The held variables are taken out here, which is much faster than a solver's presolve.

    The gap is that of the whole objective. The outcome's bound holds only for this part.
    """
    free = free & (program.lower < program.upper)
    held = np.where(free, 0, values)
    matrix = program.matrix[:, np.flatnonzero(free)]
    rows = np.flatnonzero(np.diff(matrix.indptr))
    constant, offset = float(program.cost @ held), (program.matrix @ held)[rows]
    if not free.any():
        return Outcome("optimal", values, constant)
    part = Program(
        variables=(),
        rows=(),
        cost=program.cost[free],
        lower=program.lower[free],
        upper=program.upper[free],
        integer=program.integer[free],
        matrix=matrix[rows],
        row_lower=program.row_lower[rows] - offset,
        row_upper=program.row_upper[rows] - offset,
    )

    def whole(part_values: Floats) -> Floats:
        result = held.copy()
        result[free] = part_values
        return result

    report = request.on_solution
    outcome = solve_program(
        part,
        replace(
            request,
            start=values[free],
            options={"mip_abs_gap": request.gap * abs(constant), **request.options},
            on_solution=report and (lambda found: report(whole(found))),
        ),
    )
    return Outcome(
        outcome.status, None if outcome.values is None else whole(outcome.values), outcome.bound + constant
    )
