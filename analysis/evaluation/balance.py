"""The search for a task's routing of least strain (load over limit): shortest paths first, then a solver if there is time."""

import contextlib
import time
from dataclasses import replace

import numpy as np

from ndc.analysis.evaluation.detours import arc_weights, congestion_prices, detoured, metric_bound, rerouted
from ndc.analysis.evaluation.limits import ratio
from ndc.analysis.evaluation.peak_model import is_affordable, least_strain
from ndc.analysis.evaluation.task import Task
from ndc.compiler.size import ModelTooLarge
from ndc.compiler.solvers.interface import SolverFailure
from ndc.plan.plan import Routing
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.routing import SPLITTABLE

_STEEPNESS = 12.0
"""The steepness of the soft maximum of the strains. A steeper one is nearer the peak, but blind to links below it."""
_PATIENCE = 40
"""After this many moves in a row without a gain, the local search ends."""


class StrainSearch:
    """The best routing so far, and a proven bound on the strain of any that keeps the path limits."""

    def __init__(self, task: Task, *starts: Routing) -> None:
        self.task, self.bound = task, 0.0
        self.strain, self.too_long = np.inf, np.arange(len(task.volume) + 1)
        self.breaks_path_limits = False
        """Whether it is proven that no routing keeps the path limits. The search then goes on without them."""
        self.beyond_limits = np.zeros(0, np.int64)
        for start in starts or [Routing.of_flow(None)]:
            self._offer(detoured(task, start))
        self._shorten()

    @property
    def is_proven(self) -> bool:
        return self.strain <= self.bound * (1 + TOLERANCE) and not len(self.too_long)

    @property
    def fits(self) -> bool:
        return self.strain <= 1 + TOLERANCE and not len(self.too_long)

    @property
    def is_decided(self) -> bool:
        return self.fits or self.bound > 1 + TOLERANCE or self.breaks_path_limits

    def improve(self, seconds: float, rng: np.random.Generator) -> None:
        deadline, problem = time.monotonic() + seconds, self.task.problem
        if seconds <= 0 or self.is_proven:
            return
        is_linear = problem.routing.is_free and problem.uncertainty is None and not problem.path_limits
        if not is_affordable(problem, seconds / (2 if is_linear else 20)):
            self._move_demands(
                deadline - seconds / 2 * is_affordable(self._relaxed().problem, seconds / 2), rng
            )
            if not is_linear:
                self._solve(self._relaxed(), deadline)
        self._solve(self.task, deadline)

    def _offer(self, routing: Routing) -> None:
        loads, too_long = self.task.loads(routing), self.task.too_long(routing)
        strain = self.task.strain(loads)
        # A solver's routing replaces one that is as good, since it is also tidy.
        if (len(too_long), strain) <= (len(self.too_long), self.strain * (1 + 1e-8)):
            self.routing, self.strain, self.too_long = routing, strain, too_long
            self.nominal, self.worst = loads.nominal, loads.worst

    def _shorten(self) -> None:
        task, cell = self.task, self.task.situation[:2]
        for limit in task.problem.path_limits:
            own = replace(task, problem=replace(task.problem, path_limits=(limit,)))
            if len(demands := own.too_long(self.routing)):
                weight = np.where(task.usable, limit.length[cell][task.problem.arcs.link], np.inf)
                shortest = rerouted(task, self.routing, demands, weight)
                self._offer(shortest)
                if len(beyond := own.too_long(shortest)):
                    self._give_up_path_limits(beyond)
                    return

    def _give_up_path_limits(self, demands: np.ndarray) -> None:
        self.beyond_limits, self.breaks_path_limits, self.too_long = demands, True, demands[:0]
        self.task = replace(self.task, problem=replace(self.task.problem, path_limits=()))

    def _move_demands(self, deadline: float, rng: np.random.Generator) -> None:
        """Local search: moves some demands of a full link to their cheapest paths, while that lowers the soft maximum."""
        task, routing, worst = self.task, self.routing, self.worst
        channel, share, failed = task.problem.arcs.channel, 0.2, 0
        while failed < _PATIENCE and time.monotonic() < deadline and routing.paths.values.size:
            prices = congestion_prices(task, worst, _STEEPNESS)
            if failed % 10 == 0:
                self.bound = max(self.bound, metric_bound(task, prices))
            pull = prices * np.maximum(worst, 0)
            if self.is_proven or not pull.any():
                return
            full = rng.choice(len(pull), p=pull / pull.sum())
            users = np.unique(routing.demand[routing.paths.sums(channel == full) > 0])
            chosen = rng.permutation(users)[: int(share * len(users)) + 1]
            trial = rerouted(task, routing, chosen, arc_weights(task, prices))
            load = task.loads(trial).worst
            before, after = ratio(worst, task.ceiling), ratio(load, task.ceiling)
            scale = min(max(before.max(), after.max()), 1e300) / _STEEPNESS
            is_lower = np.exp(after / scale).sum() < np.exp(before / scale).sum() * (1 - 1e-9)
            if is_lower and len(task.too_long(trial)) <= len(self.too_long):
                routing, worst, share, failed = trial, load, min(1.3 * share, 0.5), 0
                self._offer(trial)
            else:
                share, failed = 0.7 * share, failed + 1

    def _relaxed(self) -> Task:
        """The task with splittable routing and no bands. It is a linear program, whose least strain is a lower bound."""
        problem, volume = self.task.problem, self.task.assured_volume
        demands = replace(problem.demands, volume=np.broadcast_to(volume, problem.demands.volume.shape))
        problem = replace(problem, routing=SPLITTABLE, uncertainty=None, demands=demands, path_limits=())
        return replace(self.task, problem=problem, sums=())

    def _solve(self, task: Task, deadline: float) -> None:
        if self.is_proven or not is_affordable(task.problem, deadline - time.monotonic()):
            return
        with contextlib.suppress(ModelTooLarge, SolverFailure):
            routing, bound = least_strain(task, self.strain if 0 < self.strain < np.inf else 1.0, deadline)
            # Any load fits a limit above 0 at some strain, so then only the path limits can be at fault.
            rooms = [
                *task.ceiling[task.problem.arcs.channel[task.usable]],
                *(each.room for each in task.sums),
            ]
            if bound == np.inf and task.problem.path_limits and min(rooms, default=1) > 0:
                self._give_up_path_limits(self.too_long)
                self._solve(self.task, deadline)
                return
            if routing is not None and task.problem.routing == self.task.problem.routing:
                self._offer(detoured(self.task, routing))
            self.bound = max(self.bound, bound)
