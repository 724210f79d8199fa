"""A plan's loads in all its situations, for the methods and the reports. Situations that are routed alike share work."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from ndc.base.arrays import Bools, Ints
from ndc.plan.detours import Baseline, Batch, Detours, Pairs
from ndc.plan.ecmp import Ecmp
from ndc.plan.excuses import Excuses, working_links
from ndc.plan.failure_loads import FailureLoads
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan, Routing
from ndc.problem.problem import Problem, Situation

_BATCH_ENTRIES = 400_000
"""The size of the arrays for one batch of failures. Larger ones save Python's overhead, smaller ones cache misses."""

_Differences = list[Routing | None]


class Traffic:
    def __init__(
        self, problem: Problem, routings: Mapping[Situation, Routing], is_open: Bools | None
    ) -> None:
        """Intact situations without a routing are left out.

        `is_open` (T×L) matters only where the design decides the routing. None means that all links are open.
        """
        self.problem, self._routings = problem, routings
        self._open = np.ones(problem.links.capacity.shape, bool) if is_open is None else is_open
        self._is_ecmp = problem.routing.decided_by_design
        self._ecmps: dict[Hashable, Ecmp] = {}
        self._excuses = Excuses(problem)

    @staticmethod
    def of(problem: Problem, plan: Plan) -> "Traffic":
        return Traffic(problem, plan.routings, plan.design.open)

    @cached_property
    def intact(self) -> dict[Situation, Loads]:
        problem = self.problem
        return {
            each: Loads(problem, each, self.ecmp(each).steps if self._is_ecmp else self._routings[each])
            for each in problem.intact_situations()
            if self._is_ecmp or each in self._routings
        }

    def ecmp(self, intact: Situation) -> Ecmp:
        problem = self.problem
        assert problem.metric is not None
        is_up = self._open[intact.period] & problem.working(intact)
        given = is_up, problem.metric[intact[:2]], problem.demands.volume[intact[:2]] > 0
        if (key := tuple(array.tobytes() for array in given)) not in self._ecmps:
            self._ecmps[key] = Ecmp(problem, self._open, intact)
        return self._ecmps[key]

    def under_failures(self, intact: Iterable[Situation] | None = None) -> Iterator[FailureLoads]:
        """The loads under every failure, in batches, for the `intact` situations or else for all.

        Batches that share their `Detours` follow each other.
        """
        situations = list(self.intact if intact is None else intact)
        for statement in np.unique(self.problem.failures.statement).tolist():
            failures = np.flatnonzero(self.problem.failures.statement == statement)
            alike: dict[Hashable, list[Situation]] = defaultdict(list)
            differences: dict[Hashable, _Differences] = {}
            for each in situations:
                own = self._differences(each, failures)
                routed = self.ecmp(each) if self._is_ecmp else self._routings[each]
                wanted, working = self._wanted(each, statement), self.problem.working(each)
                key = routed, tuple(own), wanted.tobytes(), working.tobytes()
                alike[key].append(each)
                differences[key] = own
            for shared, group in alike.items():
                yield from self._batches(group, statement, failures, differences[shared])

    def _differences(self, intact: Situation, failures: Ints) -> _Differences:
        # A plain tuple is equal to a Situation, and quicker to make.
        scenario, period, _ = intact
        find = self._routings.get
        return [find((scenario, period, failure)) for failure in failures.tolist()]  # type: ignore[call-overload]

    def _wanted(self, intact: Situation, statement: int) -> Bools:
        carry = self.problem.failures.statements[statement].carry[intact[:2]]
        return (carry > 0) & (self.problem.demands.volume[intact[:2]] > 0)

    def _batches(
        self, group: list[Situation], statement: int, failures: Ints, differences: _Differences
    ) -> Iterator[FailureLoads]:
        problem, first = self.problem, group[0]
        baseline = Baseline(problem, self.intact[first].steps, self._wanted(first, statement))
        size = self._batch_size(baseline, differences)
        for start in range(0, len(failures), size):
            some, own = failures[start : start + size], differences[start : start + size]
            excused = self._excuses[first].take(some)
            pairs = Pairs(excused.row_of_value, excused.values)
            batch = Batch(baseline, some, working_links(problem, first, some), pairs)
            if self._is_ecmp:
                detours, flows = Detours.of_ecmp(batch, self.ecmp(first)), {}
            else:
                detours = Detours.of_differences(batch, own)
                flows = {at: each.flow for at, each in enumerate(own) if each and each.flow is not None}
            for each in group:
                yield FailureLoads(detours, each, self.intact[each], flows)

    def _batch_size(self, baseline: Baseline, differences: _Differences) -> int:
        problem = self.problem
        if self._is_ecmp:
            # The steps of the demands on an average link.
            steps = float((baseline.of_demand.lengths**2).sum()) / max(len(problem.links.names), 1)
        else:
            steps = sum(len(each.paths.values) for each in differences if each) / len(differences)
        return int(_BATCH_ENTRIES / (steps + len(problem.arcs) + len(baseline.wanted) / 16 + 1)) + 1
