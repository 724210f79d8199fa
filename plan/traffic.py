"""A plan's loads in all its situations, for the methods and the reports. Situations that are routed alike share work."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from ndc.base.arrays import Bools, Ints
from ndc.plan.detours import Baseline, Batch, Detours, Pairs
from ndc.plan.ecmp import Ecmp
from ndc.plan.excuses import Excuses, working_links
from ndc.plan.failure_loads import BatchLoads, FailureLoads
from ndc.plan.loads import Loads
from ndc.plan.plan import BATCH_ENTRIES, Plan, Routing, stored_in_batches
from ndc.problem.problem import Problem, Situation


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
        self.excuses = Excuses(problem)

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

    def under_failures(
        self, intact: Sequence[Situation] | None = None, chosen: Ints | None = None
    ) -> Iterator[BatchLoads]:
        """The loads in batches, for all `intact` situations and failures, or for the given and the `chosen` ones."""
        chosen = np.arange(len(self.problem.failures)) if chosen is None else chosen
        for statement in np.unique(self.problem.failures.statement[chosen]).tolist():
            failures = chosen[self.problem.failures.statement[chosen] == statement]
            alike: dict[Hashable, list[Situation]] = defaultdict(list)
            for each in self.intact if intact is None else intact:
                routed = self.ecmp(each) if self._is_ecmp else self._routings[each]
                wanted, working = self._wanted(each, statement), self.problem.working(each)
                alike[routed, *self._entries(each, failures), wanted.tobytes(), working.tobytes()].append(
                    each
                )
            for group in alike.values():
                yield from self._on_trees(group, failures) or self._on_paths(group, statement, failures)

    def _entries(self, intact: Situation, failures: Ints) -> list[Routing | None]:
        # A plain tuple is equal to a Situation, and quicker to make.
        scenario, period, _ = intact
        find = self._routings.get
        return [find((scenario, period, failure)) for failure in failures.tolist()]  # type: ignore[call-overload]

    def _wanted(self, intact: Situation, statement: int) -> Bools:
        carry = self.problem.failures.statements[statement].carry[intact[:2]]
        return (carry > 0) & (self.problem.demands.volume[intact[:2]] > 0)

    def _on_trees(self, group: list[Situation], failures: Ints) -> Iterator[BatchLoads] | None:
        """None unless trees route these failures, and give their loads without a list of paths."""
        trees = None if self._is_ecmp else self._routings[group[0]].trees
        if trees is None or self.problem.has_supplies or any(self._entries(group[0], failures)):
            return None
        from ndc.plan.tree_loads import loads_on_trees

        return loads_on_trees(self.problem, trees, group, failures, self.excuses[group[0]])

    def _on_paths(self, group: list[Situation], statement: int, failures: Ints) -> Iterator[FailureLoads]:
        problem, first = self.problem, group[0]
        ecmp = self.ecmp(first) if self._is_ecmp else None
        baseline = Baseline(problem, self.intact[first].steps, self._wanted(first, statement))
        for some, differences in self._batches(baseline, first, failures):
            excused = self.excuses[first].take(some)
            pairs = Pairs(excused.row_of_value, excused.values)
            batch = Batch(baseline, some, working_links(problem, first, some), pairs)
            detours = Detours.of_ecmp(batch, ecmp) if ecmp else Detours.of_differences(batch, differences)
            flows = {at: each.flow for at, each in enumerate(differences) if each and each.flow is not None}
            for each in group:
                yield FailureLoads(detours, each, self.intact[each], flows)

    def _batches(
        self, baseline: Baseline, intact: Situation, failures: Ints
    ) -> Iterator[tuple[Ints, list[Routing | None]]]:
        problem = self.problem
        overhead = len(problem.arcs) + len(baseline.wanted) / 16 + 1
        if not self._is_ecmp:
            return stored_in_batches(problem, self._routings, intact, failures, overhead)
        # The steps of the demands on an average link.
        steps = float((baseline.of_demand.lengths**2).sum()) / max(len(problem.links.names), 1)
        size = int(BATCH_ENTRIES / (steps + overhead)) + 1
        return ((failures[start : start + size], []) for start in range(0, len(failures), size))
