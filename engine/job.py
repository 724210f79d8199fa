"""One lane of methods, run to its end in whichever process holds it."""

import contextlib
import math
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ndc.base.diagnostics import NdcError
from ndc.compiler.size import ModelTooLarge
from ndc.compiler.solvers.interface import SolverFailure
from ndc.engine.ledger import Disrupted
from ndc.engine.portfolio import Lane, options_of
from ndc.engine.schedule import Entrant, share_time
from ndc.engine.settings import Settings
from ndc.heuristics.board import Board
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.construction import construct
from ndc.heuristics.method import Role
from ndc.heuristics.search import Search, SolverChoice
from ndc.plan.plan import Plan
from ndc.problem.problem import Problem
from ndc.problem.transforms.scale import Scale

FALLBACK = "construct (fallback)"
"""The finder of a design that stands in where a paper's method has found none."""
COMPILING = "compiling"
"""A worker's message that it has met a search loop that is not compiled yet."""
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
    scale: Scale | None = None
    """If the supervisor has found it already, which can take a trial solve."""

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
        search = Search(
            board, "construct", self.deadline, rng, settings.gap, solver=choice, threads=self.lane.threads
        )
        if settings.verbose and self.number == 0 and (note := board.scale.log_note()):
            print(note, file=sys.stderr)
        first = self.lane.first
        if first.finds_designs and (start := self.start) is not None:
            self._guarded(
                lambda phase: construct.resume(phase, board.working_plan(start)),
                replace(search, method="start"),
            )
        constructs = self.lane.constructs and first.finds_designs and first.role is not Role.PAPER
        if constructs and board.best is None and (self.number == 0 or first.role is Role.SEARCH):
            self._guarded(construct.run, search.within(search.remaining / 2))
        entrants = [self._entrant(search, name) for name in self.lane.names]
        if settings.method == "auto":
            share_time(search, entrants, self._turn_of)
        else:
            self._guarded(first.run, entrants[0].search)
        if first.role is Role.PAPER and board.best is None:
            self._guarded(construct.run, replace(search, method=FALLBACK))
        is_infeasible = board.bound == math.inf
        if board.best is None and (is_infeasible or first.finds_designs):
            self._explain(replace(search, method="diagnosis").within(_SECONDS_TO_EXPLAIN), is_infeasible)

    def _entrant(self, search: Search, name: str) -> Entrant:
        own = replace(search, method=name, options=options_of(METHODS[name], self.settings.options))
        return Entrant(METHODS[name], own, name in self.lane.reserve)

    def _turn_of(self, entrant: Entrant, seconds: float) -> bool:
        goes_on = self._guarded(lambda _: entrant.take_turn(seconds), entrant.search.overtime)
        if self.settings.verbose:
            print(
                f"worker {self.number + 1}: {entrant.last_turn()}{'' if goes_on else '; it has ended'}",
                file=sys.stderr,
            )
        return bool(goes_on)

    def _explain(self, search: Search, is_infeasible: bool) -> None:
        """Where the methods merely found nothing, an overloaded cut may still settle it."""
        from ndc.engine.diagnosis.explain import explain, overloaded_cut

        reason = None
        with contextlib.suppress(ModelTooLarge, SolverFailure, MemoryError):
            reason = (explain if is_infeasible else overloaded_cut)(self.problem, search)
        if reason is not None:
            search.prove_infeasible(reason)

    def _guarded(self, step: Callable[[Search], object], search: Search) -> object:
        """A method that breaks down costs a warning. Only the user's own mistakes end the run."""
        try:
            return search.running and step(search)
        except (ModelTooLarge, SolverFailure) as error:
            search.warn(f"{search.method}: {error}")
        except NdcError:
            raise
        except MemoryError:
            search.board.publish(Disrupted(f"{search.method} ran out of memory"))
        except Exception as error:
            if self.settings.verbose:
                traceback.print_exc()
            cause = f"{type(error).__name__}: {error}"
            search.board.publish(Disrupted(f"{search.method} broke down ({cause}); --verbose shows where"))
        return None
