"""Solver back ends: each solves a `Program` as a `Request` asks."""

from ndc.compiler.program import Program
from ndc.compiler.solvers.interface import Outcome, Request
from ndc.dsl.diagnostics import NdcError


def require_solver(name: str) -> None:
    """Raise an error that says how to get the solver, unless it is usable here."""
    if name != "highs":
        raise NdcError(f"there is no solver '{name}'")


def solve_program(program: Program, request: Request, solver: str = "highs") -> Outcome:
    from ndc.compiler.solvers import highs

    require_solver(solver)
    return highs.solve(program, request)
