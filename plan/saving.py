"""Where a run keeps its result, and how much of the time limit that takes."""

import contextlib
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from ndc.base.arrays import Floats
from ndc.base.checksums import locked
from ndc.base.diagnostics import NdcError
from ndc.base.outputs import Guard, OutputFile
from ndc.plan.ecmp import Ecmp
from ndc.plan.saved_file import SavedFile, solution_output
from ndc.plan.solution import Solution
from ndc.problem.problem import Problem, Situation

# A little more than benchmarks/verify_speed.py measures: an overrun is worse than a moment less of search.
_SECONDS_PER_ROUTE, _SECONDS_PER_PACKED_ROUTE = 2.2e-6, 2e-8
_SECONDS_PER_RECORD = 1e-5
_SECONDS_PER_DETOUR, _SECONDS_PER_INTACT_ROUTE = 1.5e-6, 3e-6
_SECONDS_PER_ECMP_STEP = 3e-7
_TYPICAL_HOPS = 8
_MOVED_SHARE = 0.4
"""Of the demands, by a failure in a design that is full everywhere."""
_MOST_LISTED_ROUTES = 700_000
"""About as many as have records before the routing is packed."""
_SAMPLED_DEMANDS = 3000


class Destination:
    """The file to which a run saves, again and again. Making it checks the file, before the work begins.

    Another run, or the user, may write to it meanwhile, so each save first looks at what is there.
    """

    def __init__(
        self, problem: Problem, path: Path, force: bool = False, start_cost: float | None = None
    ) -> None:
        """`start_cost` is the verified cost of the design in the file, if the run is to improve it in place."""
        self._problem, self.path, self._cost_to_beat = problem, path, start_cost
        guard = Guard(problem.inputs, force)
        if start_cost is None:
            self._file = solution_output(problem, path, guard)
        else:
            self._file = OutputFile(path, guard, lambda _: None, is_listed=False)
            # Another run may have improved the file since this one read it.
            if (saved := SavedFile.at(path)).solves(problem) and not saved.flaw:
                self._cost_to_beat = saved.objective
        self._file.objection = self._objection_to_change

    def save(self, solution: Solution) -> str | None:
        """Writes the solution, unless the file has a better design. Returns the reason if it is left alone."""
        with locked(self.path.resolve().parent):
            if self._file.check() and not self._file.guard.force:
                self._cost_to_beat = SavedFile.at(self.path).objective
            if solution.objective is None:
                if SavedFile.at(self.path).links:
                    return "it holds a design, and this run has none to replace it"
            elif self._cost_to_beat is not None and solution.objective > self._cost_to_beat * (1 + 1e-9):
                return f"it holds a cheaper design, at {self._cost_to_beat:.10g}"
            self._file.write(solution.to_bytes())
        return None

    def save_finally(self, solution: Solution) -> Solution:
        """The last save. Adds a warning to the solution if the file is left alone. If it fails, the error names a copy."""
        try:
            reason = self.save(solution)
        except NdcError as error:
            copy = self._rescue(solution) if solution.plan else None
            raise NdcError(error.cause + f"; the design is saved in '{copy}' instead" * bool(copy)) from None
        left_alone = [f"'{self.path}' is left as it was: {reason}"] if reason else []
        return replace(solution, warnings=(*solution.warnings, *left_alone))

    def _objection_to_change(self, path: Path) -> str | None:
        """Objects to a file that has changed since this run began, unless it is a solution of this very problem."""
        saved = SavedFile.at(path)
        is_other = saved.links and not saved.solves(self._problem)
        return saved.flaw or ("another run has saved a different problem there" if is_other else None)

    def _rescue(self, solution: Solution) -> str | None:
        """Saves a private copy under a new name: beside the file, or else here, or else in the temporary folder."""
        beside = [self.path.parent] * (self.path.is_file() or not self.path.exists())
        for folder in (*beside, Path(), None):
            with contextlib.suppress(OSError):
                handle, name = tempfile.mkstemp(".json", f"{self.path.stem[:40]}-", folder)
                os.close(handle)
                with contextlib.suppress(NdcError):
                    solution.save(name)
                    return name
                os.unlink(name)
        return None


def seconds_to_save(problem: Problem) -> float:
    """An estimate for writing the solution file once."""
    cells, failures = len(problem.intact_situations()), len(problem.failures)
    routes = (
        0
        if problem.routing.decided_by_design
        else problem.demands.volume.size * (1 + _MOVED_SHARE * failures)
    )
    # Finding out that far too many routes have to be packed takes little time.
    listed = min(routes, _MOST_LISTED_ROUTES) if routes < 4 * _MOST_LISTED_ROUTES else _MOST_LISTED_ROUTES / 4
    flows = (
        problem.has_supplies * cells * (failures + 1) * min(len(problem.arcs), len(problem.nodes.names)) / 2
    )
    records = problem.links.capacity.size + (cells + 1) * (failures + 1)
    packing = routes * _SECONDS_PER_PACKED_ROUTE
    return (listed + flows) * _SECONDS_PER_ROUTE + packing + records * _SECONDS_PER_RECORD


def seconds_for_loads(problem: Problem) -> float:
    """An estimate for one pass over the loads of all situations, as a verification or a summary makes."""
    intact = problem.demands.volume.size * _SECONDS_PER_INTACT_ROUTE
    if not problem.routing.decided_by_design or not problem.survive:
        return intact + _detours(problem) * _SECONDS_PER_DETOUR
    # Equal-cost paths can be few or, on a grid, cover half the network: only routing some of the traffic tells.
    demands, last = problem.demands, Situation(0, len(problem.periods) - 1)
    every = len(demands.names) // _SAMPLED_DEMANDS + 1
    is_sampled = np.isin(demands.target, np.unique(demands.target)[::every])
    sample = replace(problem, demands=replace(demands, volume=demands.volume * is_sampled))
    steps = np.bincount(Ecmp(sample, np.ones(problem.links.capacity.shape, bool), last).steps.demand)
    topologies = len(problem.periods) if problem.has_opening_costs else 1
    passes = every * (topologies + len(problem.intact_situations()) / 10)
    return intact + float(steps @ steps * _shares_hit(problem, 1).sum() * passes * _SECONDS_PER_ECMP_STEP)


def _detours(problem: Problem) -> float:
    """About how many demands have to move, over all situations."""
    hit = zip(_shares_hit(problem, _TYPICAL_HOPS), problem.failures.statements)
    return float(sum(share * np.count_nonzero(problem.demands.volume * terms.carry) for share, terms in hit))


def _shares_hit(problem: Problem, hops: int) -> Floats:
    """For each `survive` statement: the share of paths of `hops` links that its failures hit, added up."""
    failures, link_count = problem.failures, max(len(problem.links.names), 1)
    degree = link_count / max(len(problem.nodes.names), 1)
    links_down = failures.links.lengths + degree * failures.nodes.lengths
    return np.bincount(failures.statement, np.minimum(hops * links_down / link_count, 1)).astype(float)
