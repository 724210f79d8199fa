"""Runs a solve: starts the workers, passes news between them, and keeps the deadline."""

import contextlib
import math
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ndc.base.audience import note
from ndc.base.diagnostics import NdcError
from ndc.compiler.formulation import is_aggregated
from ndc.compiler.scaling import scale_of
from ndc.compiler.size import coefficient_count, situation_count
from ndc.compiler.solvers import require_solver
from ndc.engine.crew import Ended, Worker, dismiss
from ndc.engine.diagnosis.reach import unreachable_demand
from ndc.engine.job import COMPILING, FALLBACK, Job
from ndc.engine.ledger import Disrupted, Ledger
from ndc.engine.no_traffic import require_traffic
from ndc.engine.portfolio import SMALL_MODEL, Lane, plan_lanes
from ndc.engine.settings import Settings
from ndc.engine.warm_up import compile_loops
from ndc.heuristics.board import Board, News, Proved
from ndc.heuristics.construction import construct
from ndc.heuristics.method import Role
from ndc.heuristics.search import Search
from ndc.plan.plan import Plan
from ndc.plan.saving import Destination, seconds_for_loads, seconds_to_save
from ndc.plan.solution import Progress, Solution
from ndc.problem.problem import Problem

_SMALL_SECONDS = 1.5
"""How long a small model is tried in this process, before workers are started."""
_POLL_SECONDS = 0.05
_COMPILING_NOTICE = (
    "Compiling the search loops for this kind of spec, once. The time limit does not count this."
)


@dataclass
class Supervisor:
    problem: Problem
    settings: Settings
    start: Plan | None = None
    output: Destination | None = None
    """Is kept up to date during the search. The last save is the caller's."""
    on_progress: Callable[[Progress], object] | None = None
    began: float = field(default_factory=time.monotonic)
    """When the time limit started to run."""
    stop: threading.Event = field(default_factory=threading.Event)
    reserve: float = 0.0
    """Seconds of the time limit that the caller needs afterwards."""

    def solve(self) -> Solution:
        problem, settings = self.problem, self.settings
        require_solver(settings.solver)
        require_traffic(problem)
        situations = situation_count(problem)
        aggregated = is_aggregated(problem, settings.formulation, situations)
        size = coefficient_count(problem, situations, aggregated)
        lanes = plan_lanes(problem, settings, size)
        self._ledger = Ledger(problem, settings.gap, self.began)
        if not problem.has_supplies and not problem.demands.volume.any():
            self._ledger.warn("the spec has no traffic: every demand's volume is 0")
        self._saved_history, self._next_save = 0, 0.0
        self._fallbacks: list[News] = []
        # Writing the result must fit in the time limit too.
        reserve = 0.1 + self.reserve + (0 if self.output is None else seconds_to_save(problem))
        self._deadline = self.began + settings.time_limit - min(reserve, settings.time_limit / 3)

        try:
            self._scale = scale_of(problem, seconds=(self._deadline - time.monotonic()) / 4)
            if reason := unreachable_demand(problem, min(1.0, settings.time_limit / 4)):
                self._ledger.enter(Proved("check", math.inf, reason))
            is_small = size <= SMALL_MODEL
            if (
                self._goes_on()
                and is_small
                and settings.solver == "highs"
                and settings.method in ("auto", "mip")
            ):
                self._try_here()
            elif self._goes_on() and settings.method != "lp" and self._constructs_quickly(lanes[0]):
                self._construct_here(lanes[0].first.role is Role.PAPER or self.start is not None)
            if self._goes_on():
                self._search(lanes)
        except KeyboardInterrupt:
            self.stop.set()
        for news in self._fallbacks if self._ledger.best is None else ():
            self._enter(news)
        if self._ledger.best is not None and self._ledger.best.method == FALLBACK:
            self._ledger.warn(
                f"{settings.method} found no design of its own; this one is the constructed design"
            )
        self._ledger.is_disrupted |= self.stop.is_set()
        return self._ledger.solution(self._why_no_design())

    def _goes_on(self) -> bool:
        return not (self._ledger.is_settled or self.stop.is_set() or time.monotonic() >= self._deadline)

    def _why_no_design(self) -> str:
        if self._ledger.status == "infeasible":
            return "no design can carry the traffic within the capacities and rules"
        if self.stop.is_set():
            return "the search was stopped before it had a design"
        if self.settings.method == "lp" and self._ledger.bound is not None:
            return "the linear relaxation gives only a bound"
        in_time = time.monotonic() < self._deadline - 1
        return "the search ended without a design" if in_time else "no design was found within the time limit"

    def _board(self, publish: Callable[[News], None]) -> Board:
        return Board(self.problem, publish, self._scale)

    def _try_here(self) -> None:
        deadline = min(time.monotonic() + _SMALL_SECONDS, self._deadline)
        job = Job(self.problem, self.settings, Lane(("mip",)), 0, deadline, None, self.start)
        job.run(self._board(self._enter))

    def _constructs_quickly(self, lane: Lane) -> bool:
        """Nothing can stop a pass over the loads in this process, so a long one is left to the workers."""
        return lane.constructs and seconds_for_loads(self.problem) < _SMALL_SECONDS / 2

    def _construct_here(self, as_fallback: bool) -> None:
        """A short time limit may be over before a worker has started, or has repaired the start."""
        deadline = min(time.monotonic() + _SMALL_SECONDS, self._deadline)
        rng = np.random.default_rng([self.settings.seed, 0])
        if self.start is not None:
            board = self._board(self._enter)
            if Search(board, "start", deadline, rng).offer(board.working_plan(self.start)) < math.inf:
                self.start = None  # The workers hear of it as the best design, and need not verify it again.
                return
        board = self._board(self._fallbacks.append if as_fallback else self._enter)
        construct.run(Search(board, FALLBACK if as_fallback else "construct", deadline, rng), may_solve=False)

    def _search(self, lanes: list[Lane]) -> None:
        """If a worker meets a loop that is not compiled yet, compile what the lanes need, and set the clock back."""
        began, known = time.monotonic(), self._ledger.known()
        if self._run_workers(lanes, known, until_compiling=True) and self._goes_on():
            note(_COMPILING_NOTICE)
            names = {name for lane in lanes for name in lane.names}
            compile_loops(names, self.stop, supplies=self.problem.has_supplies)
            self._ledger.discount(lost := time.monotonic() - began)
            self._deadline += lost
            self._run_workers(lanes, known, until_compiling=False)

    def _run_workers(self, lanes: list[Lane], known: list[News], until_compiling: bool) -> bool:
        """True if they were stopped because one began to compile."""
        settings = self.settings
        threads = settings.thread_count if settings.method in ("mip", "lp") else 1
        # Methods end a little early, so that their last result is in before they are killed.
        deadline = self._deadline - min(0.02 * settings.time_limit, 0.4)
        inbox: queue.Queue[tuple[Worker, Any]] = queue.Queue()
        workers: list[Worker] = []
        try:
            for number, lane in enumerate(lanes):
                start = None if number else self.start
                job = Job(self.problem, settings, lane, number, deadline, threads, start, self._scale)
                workers.append(Worker(lane.first.name, "ndc.engine.worker", inbox, settings.verbose))
                workers[-1].tell((job, known))
            alive = set(workers)
            while alive and self._goes_on():
                with contextlib.suppress(queue.Empty):
                    sender, message = inbox.get(timeout=_POLL_SECONDS)
                    if message != COMPILING:
                        self._handle(sender, message, alive)
                    elif until_compiling:
                        return True
                self._checkpoint()
        finally:
            dismiss(workers)
        while not inbox.empty():
            if isinstance(message := inbox.get()[1], News):
                self._enter(message)
        return False

    def _handle(self, sender: Worker, message: Any, alive: set[Worker]) -> None:
        if isinstance(message, NdcError):
            raise message
        if isinstance(message, Ended):
            alive.remove(sender)
            if message.exit_status:
                self._enter(Disrupted(f"the worker that began with {sender.name} {message}"))
        elif (news := self._enter(message)) is not None:
            for worker in alive:
                if worker is not sender or isinstance(news, Proved):
                    worker.tell(news)

    def _enter(self, message: News) -> Any:
        news = self._ledger.enter(message)
        if news is not None and self.on_progress is not None and self._ledger.status != "infeasible":
            self.on_progress(self._ledger.history[-1])
        return news

    def _checkpoint(self) -> None:
        """Keep the output file up to date, in no more than a fiftieth of the time."""
        now, ledger = time.monotonic(), self._ledger
        is_due = self._next_save <= now < self._deadline - 1 and len(ledger.history) > self._saved_history
        if self.output is not None and ledger.best is not None and is_due:
            # If the last save fails too, it says so and rescues the design.
            with contextlib.suppress(NdcError):
                self.output.save(replace(ledger.solution(), interrupted=not ledger.is_settled))
            self._saved_history = len(ledger.history)
            self._next_save = now + max(1.0, 50 * (time.monotonic() - now))
