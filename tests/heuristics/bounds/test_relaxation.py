"""The method `lp`."""

import pytest

import ndc
from ndc.compiler.solvers import highs
from ndc.compiler.solvers.interface import SolverFailure
from ndc.heuristics.bounds import mip
from support.running import run_method


def test_the_simplex_method_takes_over_where_the_interior_point_method_fails(monkeypatch):
    solve, failed = highs.solve, []

    def failing(program, request):
        if request.options.get("solver") == "ipm":
            failed.append(request)
            raise SolverFailure("HiGHS failed: Unknown")
        return solve(program, request)

    monkeypatch.setattr(highs, "solve", failing)
    monkeypatch.setattr(mip, "_INTERIOR_POINT_FROM", 0)
    problem = ndc.loads("link A -- B { modules: [10 at 4] }\ndemand A -> B { volume: 30 }")
    assert run_method(problem, "lp").bound == pytest.approx(12)
    assert failed
