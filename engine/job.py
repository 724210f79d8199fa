"""One lane of methods, run to its end in whichever process holds it."""

import contextlib
import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ndc.compiler.size import ModelTooLarge
from ndc.compiler.solvers.interface import SolverFailure
from ndc.dsl.diagnostics import NdcError
from ndc.dsl.problem import Problem
from ndc.engine.lanes import Lane
from ndc.engine.settings import Settings
from ndc.heuristics.board import Board
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.general import construct
from ndc.heuristics.search import Search, SolverChoice
from ndc.plan.plan import Plan

_SECONDS_TO_EXPLAIN = 20.0


@dataclass(frozen=True)
class Job:
    problem: Problem
    settings: Settings
    lane: Lane
    number: int
    deadline: float
    solver_threads: int | None
    start: Plan | None = None

    def run(self, board: Board) -> None:
        settings = self.settings
        choice = SolverChoice(
            settings.solver,
            settings.solver_options,
            settings.formulation,
            self.solver_threads,
            settings.verbose,
        )
        rng = np.random.default_rng([settings.seed, self.number])
        search = Search(board, "construct", self.deadline, rng, settings.gap, solver=choice)
        if METHODS[self.lane[0].method].finds_designs:
            if (start := self.start) is not None:
                self._guarded(
                    lambda phase: construct.resume(phase, board.working_plan(start)),
                    replace(search, method="start"),
                )
            if self.number == 0 or self.lane[0].method != "mip":
                self._guarded(construct.run, search.within(search.remaining / 2))
        for stage in self.lane:
            method = METHODS[stage.method]
            phase = replace(search, method=method.name, options=method.settings(stage.options))
            self._guarded(
                lambda phase: METHODS[phase.method].load()(phase),
                phase.within(stage.share * search.remaining),
            )
        is_infeasible = board.bound == math.inf
        if board.best is None and (is_infeasible or METHODS[self.lane[0].method].finds_designs):
            self._explain(replace(search, method="diagnosis").within(_SECONDS_TO_EXPLAIN), is_infeasible)

    def _explain(self, search: Search, is_infeasible: bool) -> None:
        """Where the methods merely found nothing, an overloaded cut may still settle it."""
        from ndc.heuristics.diagnosis.explain import explain, overloaded_cut

        reason = None
        with contextlib.suppress(ModelTooLarge, SolverFailure, MemoryError):
            reason = (explain if is_infeasible else overloaded_cut)(self.problem, search)
        if reason is not None:
            search.prove_infeasible(reason)

    def _guarded(self, step: Callable[[Search], None], search: Search) -> None:
        """A method that breaks down costs a warning. Only the user's own mistakes end the run."""
        try:
            if search.running:
                step(search)
        except (ModelTooLarge, SolverFailure) as error:
            search.warn(f"{search.method}: {error}")
        except NdcError:
            raise
        except MemoryError:
            search.warn(f"{search.method} ran out of memory")
        except Exception as error:
            if self.settings.verbose:
                traceback.print_exc()
            search.warn(
                f"{search.method} broke down ({type(error).__name__}: {error}); --verbose shows where"
            )
