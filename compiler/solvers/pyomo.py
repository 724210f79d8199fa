"""Any solver that Pyomo drives."""

import contextlib
import io
import logging
import math
import re
import time
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError
from ndc.compiler.fingerprint import fingerprinted
from ndc.compiler.program import Program
from ndc.compiler.solution_faults import faults
from ndc.compiler.solvers.external import Clock, log_shown, needs_search, scratch_folder
from ndc.compiler.solvers.interface import Outcome, Request, SolverFailure
from ndc.compiler.solvers.pyomo_dialects import Dialect, Report, dialect_of
from ndc.compiler.writers.pyomo import concrete_model, values_of, variables_of

_Ending = pyo.TerminationCondition
# Costs are at least 0, so a Program is never unbounded.
# Gurobi ends with `minFunctionValue` if there is nothing below a cutoff.
_INFEASIBLE = (_Ending.infeasible, _Ending.infeasibleOrUnbounded, _Ending.minFunctionValue)
_LIMITS = (
    _Ending.maxTimeLimit,
    _Ending.maxIterations,
    _Ending.maxEvaluations,
    _Ending.intermediateNonInteger,
)


def is_known(name: str) -> bool:
    """Whether Pyomo has an interface of this name. It would take any other name for a command to run."""
    return not name.startswith("_") and name in list(pyo.SolverFactory)


def is_available(name: str) -> bool:
    with _quiet(Request()), contextlib.suppress(Exception):
        return bool(pyo.SolverFactory(name).available(exception_flag=False))
    return False


def solve(program: Program, request: Request, name: str) -> Outcome:
    dialect = dialect_of(name)
    clock = Clock(request)
    interface = next(filter(is_available, dialect.interfaces), None)
    if interface is None:
        raise SolverFailure(f"{name} is installed, but Pyomo cannot start it; is its licence in place?")
    program = fingerprinted(program)
    model = concrete_model(program)
    # Pyomo takes about as long to write a model and read its solution as to build it.
    if (seconds := clock.left_for_solver(1.2) / (1 + dialect.overrun)) <= 0:
        return Outcome("unknown")
    if dialect.whole_seconds and seconds < 1e9:
        seconds = max(math.floor(seconds), 1)

    began = time.monotonic()
    with _quiet(request):
        results, log = _run(pyo.SolverFactory(interface), model, program, request, name, dialect, seconds)
        values = _solution(model, results, program)
    is_late = time.monotonic() - began >= seconds
    ending = results.solver.termination_condition
    is_stopped = is_late or ending in _LIMITS or _says(log, dialect.stopped) is not None
    is_mip = needs_search(program)

    if values is None:
        # A solver that is cut short may call the model infeasible: CBC does, in its preprocessing.
        if is_stopped:
            bound = dialect.bound(Report(results, log, math.inf, is_stopped)) if is_mip else -math.inf
            return Outcome("unknown", None, bound if math.isfinite(bound) else -math.inf)
        if _says(log, dialect.infeasible) if dialect.infeasible else ending in _INFEASIBLE:
            return Outcome("infeasible")
        raise SolverFailure(f"{name} failed: it ended as '{ending}', without a solution")
    objective = float(program.cost @ values)
    is_finished = ending == _Ending.optimal and not is_stopped
    if is_mip:
        bound = min(dialect.bound(Report(results, log, objective, is_stopped)), objective)
    else:
        bound = objective if is_finished else -math.inf
    is_optimal = is_finished or objective - bound <= request.gap * objective
    return Outcome("optimal" if is_optimal else "feasible", values[:-1], bound)


def _run(
    solver: Any, model: Any, program: Program, request: Request, name: str, dialect: Dialect, seconds: float
) -> tuple[Any, str]:
    """Pyomo's results, and the solver's log where the dialect reads it."""
    settings = {
        dialect.time_limit: seconds if seconds < 1e9 else None,
        dialect.gap: request.gap,
        dialect.threads: request.threads if dialect.takes_threads(request.threads) else None,
        # CBC takes a seed of 0 to mean the time of day.
        dialect.seed: request.seed % 10**9 + 1,
    }
    options = {key: value for key, value in settings.items() if key and value is not None}
    arguments: dict[str, Any] = {"load_solutions": False, "tee": request.verbose}
    if dialect.time_limit is None and seconds < 1e9:
        arguments["timelimit"] = seconds
    if request.start is not None and needs_search(program) and _takes_start(solver):
        for variable, value in zip(variables_of(model, program), [*request.start.tolist(), 1.0]):
            variable.set_value(value, skip_validation=True)
        arguments["warmstart"] = True

    # When a solver exits with an error, Pyomo logs what it printed instead of saving it.
    complaints = io.StringIO()
    with scratch_folder() as folder, TempfileManager, LoggingIntercept(complaints, "pyomo", logging.ERROR):
        log_path, failure = folder / "solver.log", None
        if dialect.stopped:
            arguments["logfile"] = str(log_path)
        try:
            given = {key: _typed(value) for key, value in request.options.items()}
            if isinstance(solver, PersistentSolver):
                solver.set_instance(model)
            results = solver.solve(model, options={**dialect.fixed, **options, **given}, **arguments)
        except MemoryError:
            raise
        except Exception as error:  # Each solver has errors of its own.
            failure = f"{name} failed: {str(error).strip() or type(error).__name__}"
        log = log_path.read_text(errors="replace") if log_path.exists() else complaints.getvalue()
    if complaint := _says(f"{log}\n{failure or ''}", dialect.bad_option):
        is_named = any(key.lower() in complaint.lower() for key in request.options)
        given_keys = "" if is_named or not request.options else f" (given: {', '.join(request.options)})"
        raise NdcError(f"{name} doesn't accept an option: {' '.join(complaint.split())}{given_keys}")
    if failure:
        raise SolverFailure("; ".join([failure, *log.strip().splitlines()[-2:]]))
    return results, log


def _solution(model: Any, results: Any, program: Program) -> Floats | None:
    """The variables' values. None if there are none, or if they are no solution, such as the relaxation's at a time-out."""
    if not len(results.solution) or not len(results.solution(0).variable):
        return None
    # Pyomo refuses to load after a stop that it doesn't know, so the numbers are left to speak.
    results.solver.status = pyo.SolverStatus.ok
    for variable in variables_of(model, program):
        variable.set_value(None)
    model.solutions.load_from(results)
    values = values_of(model, program)
    return None if faults(program, values) else values


def _takes_start(solver: Any) -> bool:
    return hasattr(solver, "warm_start_capable") and solver.warm_start_capable()


def _typed(value: Any) -> Any:
    """An option's value as a number if it is one: the command line gives text, and solvers' interfaces want numbers."""
    for kind in (int, float) if isinstance(value, str) else ():
        with contextlib.suppress(ValueError):
            return kind(value)
    return value


def _says(log: str, pattern: str | None) -> str | None:
    match = re.search(pattern, log, re.MULTILINE) if pattern else None
    return match[0] if match else None


@contextlib.contextmanager
def _quiet(request: Request) -> Iterator[None]:
    with log_shown(request), LoggingIntercept(io.StringIO(), "pyomo"):
        yield
