"""The embedded solver. HiGHS gets the Program's arrays in one call."""

import math
import os
import sys
import traceback
from typing import Any

import highspy
import numpy as np

from ndc.base.diagnostics import NdcError, did_you_mean
from ndc.compiler.program import Program
from ndc.compiler.solvers.interface import Outcome, Request, SolverFailure

_Status: Any = highspy.HighsModelStatus
_LIMITS = (
    _Status.kTimeLimit,
    _Status.kIterationLimit,
    _Status.kSolutionLimit,
    _Status.kInterrupt,
    _Status.kHighsInterrupt,
    _Status.kObjectiveBound,
    _Status.kObjectiveTarget,
)
# Costs are at least 0, so a Program is never unbounded.
INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_PROCESS: dict[str, int] = {}


def solve(program: Program, request: Request) -> Outcome:
    highs = loaded(program, request)
    is_mip = bool(program.integer.any())
    if request.start is not None and is_mip:
        # HiGHS completes a start whose whole variables are not all settled by solving a smaller MILP, and would report
        # the bounds of that one to `on_bound`.
        whole = np.clip(np.round(request.start), np.ceil(program.lower), np.floor(program.upper))
        start = np.where(program.integer, whole, request.start)
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    _listen(highs, request)
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status in INFEASIBLE:
        return Outcome("infeasible")
    if status != _Status.kOptimal and status not in _LIMITS:
        raise SolverFailure(f"HiGHS failed: {highs.modelStatusToString(status)}")
    found = status == _Status.kOptimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    if status == _Status.kOptimal:
        return Outcome("optimal", values, info.mip_dual_bound if is_mip else info.objective_function_value)
    bound = info.mip_dual_bound if is_mip and math.isfinite(info.mip_dual_bound) else -math.inf
    return Outcome("feasible" if found else "unknown", values, bound)


def loaded(program: Program, request: Request) -> Any:
    """A HiGHS instance that holds the Program and the request's settings."""
    highs = configured(request)
    matrix = program.matrix
    status = highs.passModel(
        len(program.cost),
        len(program.row_lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        program.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverFailure("HiGHS refuses the model: its numbers are too large or too far apart")
    return highs


def _end_threads() -> None:
    """A forked process inherits HiGHS's list of threads but not the threads, and would wait for them for ever.

    HiGHS starts new ones at its next solve. Those of a solve that is under way, and has called back, must stay.
    """
    if not any(frame.f_code is solve.__code__ for frame, _ in traceback.walk_stack(None)):
        highspy.Highs.resetGlobalScheduler(True)
        # SciPy has a HiGHS of its own, which the verifier uses.
        if in_scipy := getattr(sys.modules.get("scipy.optimize._highspy._core"), "_Highs", None):
            in_scipy.resetGlobalScheduler(True)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_end_threads)


def keep_thread_count(wanted: int | None) -> int:
    """The thread count to ask for: the first one wanted in this process, since HiGHS fails on any other after that."""
    return _PROCESS.setdefault("threads", wanted or 0)


def configured(request: Request) -> Any:
    highs = highspy.Highs()
    settings = {
        "output_flag": request.verbose,
        "log_to_console": False,
        "time_limit": max(float(request.time_limit), 1e-3),
        "mip_rel_gap": float(request.gap),
        "mip_abs_gap": 0.0,
        "random_seed": request.seed % 2**31,
        "threads": keep_thread_count(request.threads),
    }
    for key, value in {**settings, **request.options}.items():
        if highs.setOptionValue(key, value) == highspy.HighsStatus.kError:
            if highs.getOptionType(key)[0] == highspy.HighsStatus.kOk:
                raise NdcError(f"HiGHS doesn't accept '{value}' for its option '{key}'")
            raise NdcError(f"HiGHS has no option '{key}'{did_you_mean(key, dir(highspy.HighsOptions))}")
    if request.verbose:
        # Older versions of HiGHS call back only while the log also goes somewhere else.
        highs.setOptionValue("log_file", request.options.get("log_file", os.devnull))
        highs.cbLogging += lambda event: print(event.message, end="", file=sys.stderr, flush=True)
    return highs


def _listen(highs: Any, request: Request) -> None:
    def on_solution(event: Any) -> None:
        if request.on_solution:
            request.on_solution(np.array(event.data_out.mip_solution))

    def on_poll(event: Any) -> None:
        if request.on_bound and math.isfinite(event.data_out.mip_dual_bound):
            request.on_bound(event.data_out.mip_dual_bound)
        # This is the one callback from which HiGHS may be stopped.
        if request.should_stop and request.should_stop():
            event.interrupt()

    if request.on_solution:
        highs.cbMipImprovingSolution += on_solution
    if request.on_bound or request.should_stop:
        highs.cbMipInterrupt += on_poll
