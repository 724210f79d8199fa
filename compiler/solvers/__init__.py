"""Solver back ends: each solves a `Program` as a `Request` asks."""

import importlib
import time
from dataclasses import replace

from ndc.compiler.program import Program
from ndc.compiler.solvers.catalogue import solver_named
from ndc.compiler.solvers.interface import Outcome, Request
from ndc.dsl.diagnostics import NdcError


def require_solver(name: str) -> None:
    """Raise an error that says how to get the solver, unless it is usable here."""
    if remedy := solver_named(name).missing():
        raise NdcError(f"the solver '{name}' is not installed: {remedy}")


def solve_program(program: Program, request: Request, solver: str = "highs") -> Outcome:
    began = time.monotonic()
    require_solver(solver)
    found = solver_named(solver)
    back_end = importlib.import_module(f"ndc.compiler.solvers.{found.back_end}")
    # A first import may take seconds.
    request = replace(request, time_limit=request.time_limit - (time.monotonic() - began))
    return back_end.solve(program, request, *found.arguments)
