"""Finds the costs that mean "never": those that dwarf all others, and that some design does without."""

import contextlib
import math
import time
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Bools
from ndc.compiler.formulation import Formulation, is_aggregated
from ndc.compiler.repair import repaired_plan
from ndc.compiler.size import ModelTooLarge, coefficient_count, situation_count
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request, SolverFailure
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Problem
from ndc.problem.transforms.costs import Ceiling, total_traffic
from ndc.problem.transforms.scale import Scale

_LARGEST_TRIAL = 50_000
"""The most coefficients of a model on which a cap is tried. A larger one would keep the methods waiting."""
_TRIAL = Request(time_limit=10, gap=0.4, options={"mip_max_nodes": 200})
"""The limits of a trial solve. Its node limit ends it long before the clock does, so that exports are repeatable."""


def scale_of(problem: Problem, seconds: float = math.inf) -> Scale:
    """The trial solves take at most so many `seconds` in all."""
    deadline = time.monotonic() + seconds
    for ceiling in Ceiling.candidates(problem):
        room = ceiling.room_below(problem)
        if not _connects(problem, room > 0):
            continue
        least, found = _trial(problem, Scale.of(problem, ceiling), deadline - time.monotonic())
        if found < ceiling.cost:
            return Scale.of(problem, ceiling, is_avoidable=True)
        # Without a design to show it, ample capacity is only a good sign. Bounds hold either way.
        is_likely = least < ceiling.cost / 2 and _connects(problem, room >= total_traffic(problem))
        if least == math.inf or is_likely:
            return Scale.of(problem, ceiling)
    return Scale.of(problem, Ceiling())


def _trial(problem: Problem, scale: Scale, seconds: float) -> tuple[float, float]:
    """Solves the problem with its costs capped. Gives a bound on that, and the uncapped cost of the design found."""
    count = situation_count(problem)
    if (
        seconds > 0
        and coefficient_count(problem, count, is_aggregated(problem, None, count)) <= _LARGEST_TRIAL
    ):
        with contextlib.suppress(ModelTooLarge, SolverFailure):
            formulation = Formulation(scale.applied_to(problem))
            outcome = solve_program(
                formulation.program, replace(_TRIAL, time_limit=min(_TRIAL.time_limit, seconds))
            )
            if outcome.status == "infeasible":
                return math.inf, math.inf
            found = None
            if outcome.values is not None:
                plan = repaired_plan(formulation, outcome.values).in_spec_units(scale.units)
                found = verdict.objective if (verdict := verify(problem, plan)) else None
            return outcome.bound * scale.units.money, math.inf if found is None else found
    return 0.0, math.inf


def _connects(problem: Problem, usable: Bools) -> bool:
    """Whether the usable links, S×T×L, join all that has traffic, whatever their directions."""
    links, demands, size = problem.links, problem.demands, len(problem.nodes.names)
    for scenario, period, _ in problem.intact_situations():
        own, supply = usable[scenario, period], problem.nodes.supply[scenario, period]
        ends = links.source[own].astype(np.int32), links.target[own].astype(np.int32)
        graph = sparse.csr_array((np.ones(own.sum()), ends), shape=(size, size))
        part = csgraph.connected_components(graph, directed=False)[1]
        apart = (part[demands.source] != part[demands.target]) & (demands.volume[scenario, period] > 0)
        if apart.any() or np.abs(np.bincount(part, supply)).max() > 1e-9 * np.abs(supply).sum():
            return False
    return True
