"""One lane of methods, run to its end in whichever process holds it."""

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
        if board.bound == math.inf and board.best is None:
            self._explain(search)

    def _explain(self, search: Search) -> None:
        search.prove_infeasible("no design can carry the traffic within the capacities and rules")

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
