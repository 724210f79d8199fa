"""Any solver that AMPL drives, through amplpy. AMPL reads the same files that `ndc export` writes."""

import contextlib
import io
import math
from typing import Any

import amplpy
import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.fingerprint import fingerprinted
from ndc.compiler.program import Label, Program
from ndc.compiler.solution_faults import faults
from ndc.compiler.solvers.external import Clock, log_shown, needs_search, scratch_folder
from ndc.compiler.solvers.interface import Outcome, Request, SolverFailure
from ndc.compiler.writers import ampl as writer

# Drivers built on AMPL's MP library share the names of their options, but not all have all of them.
_TAKES_THREADS = {"copt", "cplex", "gurobi", "highs", "mosek", "xpress"}
_GIVES_BOUND = _TAKES_THREADS | {"scip"}
_TAKES_TIME = _GIVES_BOUND | {"cbc", "gcg"}
# Only the newer drivers of HiGHS and SCIP know `mip:gap`, and CBC's has no such name.
_GAP = dict.fromkeys(_TAKES_THREADS, "mip:gap") | {
    "highs": "mip_rel_gap",
    "scip": "lim:gap",
    "cbc": "ratioGap",
}
# The hundreds of `solve_result_num`.
_SOLVED, _INFEASIBLE, _LIMIT = 0, 2, 4
_INFEASIBLE_OR_UNBOUNDED = range(450, 470)
# amplpy raises a SystemError for a licence that is not valid.
_ERRORS = (RuntimeError, OSError, SystemError, amplpy.AMPLException)


def solve(program: Program, request: Request, driver: str) -> Outcome:
    clock, program = Clock(request), fingerprinted(program)
    try:
        with log_shown(request) as log, scratch_folder() as folder, contextlib.closing(amplpy.AMPL()) as ampl:
            writer.write(program, folder / "model.mod", folder / "model.dat")
            ampl.read(str(folder / "model.mod"))
            ampl.read_data(str(folder / "model.dat"))
            try:
                return _solve(ampl, program, request, driver, clock)
            except SolverFailure as failure:
                # A driver that refuses its licence or an option says so only in what it prints.
                said = log.getvalue().split() if isinstance(log, io.StringIO) else []
                raise SolverFailure(" ".join([str(failure), *said[-60:]])) from None
    except _ERRORS as error:
        raise SolverFailure(f"AMPL failed: {' '.join(str(error).split())}") from None


def driver_options(driver: str, request: Request, seconds: float) -> str:
    options: dict[str, Any] = {}
    if driver in _TAKES_TIME and math.isfinite(seconds):
        options["lim:time"] = seconds
    if driver in _GAP:
        options[_GAP[driver]] = request.gap
    if driver in _GIVES_BOUND:
        options |= {"mip:bestbound": 1, "tech:outlev": int(request.verbose)}
    if driver in _TAKES_THREADS and request.threads:
        options["tech:threads"] = request.threads
    options |= request.options
    return " ".join(f"{key}={value}" if value != "" else key for key, value in options.items())


def _solve(ampl: Any, program: Program, request: Request, driver: str, clock: Clock) -> Outcome:
    spellings = writer.spellings_of(program)
    members = [writer.members(family, spellings) for family in program.variables]
    if request.start is not None:
        _set_values(ampl, program, members, np.append(request.start, 1.0))
    if (seconds := clock.left_for_solver(1)) <= 0:
        return Outcome("unknown")
    ampl.set_option("solver", driver)
    ampl.set_option(f"{driver}_options", driver_options(driver, request, seconds))
    try:
        ampl.solve()
    except _ERRORS:
        # AMPL's presolve reports infeasibility as an error.
        if ampl.get_value("solve_result") != "infeasible":
            raise

    code = int(ampl.get_value("solve_result_num"))
    if code // 100 == _INFEASIBLE or code in _INFEASIBLE_OR_UNBOUNDED:
        return Outcome("infeasible")
    if code < 0:
        raise SolverFailure(f"{driver} did not run.")
    values = _values(ampl, program, members)
    objective, is_solution = float(program.cost @ values), not faults(program, values)
    if code // 100 == _SOLVED and is_solution:
        # Without a bound from the driver, an answer is proven only if no search was needed.
        is_exact = not needs_search(program) or code == 99
        return Outcome("optimal", values[:-1], objective if is_exact else min(_bound(ampl), objective))
    if code // 100 != _LIMIT:
        raise SolverFailure(f"{driver} failed: {' '.join(str(ampl.get_value('solve_message')).split())}")
    if is_solution:
        return Outcome("feasible", values[:-1], min(_bound(ampl), objective))
    return Outcome("unknown", None, _bound(ampl))


def _set_values(ampl: Any, program: Program, members: list[list[Label]], values: Floats) -> None:
    for family, labels in zip(program.variables, members):
        variable, own = ampl.get_variable(family.name), values[family.span].tolist()
        if family.axes:
            variable.set_values({key if len(key) > 1 else key[0]: value for key, value in zip(labels, own)})
        else:
            variable.set_value(own[0])


def _values(ampl: Any, program: Program, members: list[list[Label]]) -> Floats:
    values = []
    for family, labels in zip(program.variables, members):
        variable = ampl.get_variable(family.name)
        rows = variable.get_values().to_list() if family.axes else [(variable.value(),)]
        by_label = {tuple(row[:-1]): row[-1] for row in rows}
        values += [by_label[label] for label in labels]
    # A variable that no row uses never reaches the solver, and may be left outside its bounds.
    return np.clip(np.array(values, float), program.lower, program.upper)


def _bound(ampl: Any) -> float:
    with contextlib.suppress(*_ERRORS, TypeError):
        if abs(bound := float(ampl.get_value("cost.bestbound"))) < 1e20:
            return bound
    return -math.inf
