"""The verifier's entry points, and the order of its checks: design, intact situations, failures, the spec's rules."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.cost import Cost, cost_of
from ndc.plan.plan import BATCH_ENTRIES, Design, Plan, Routing, stored_in_batches
from ndc.plan.tolerances import TOLERANCE
from ndc.plan.verify.design import QUANTITIES, design_violations, rule_violations
from ndc.plan.verify.ecmp import EcmpRoutes
from ndc.plan.verify.failures import IntactRoutes, LoadsUnderFailures, Rerouting
from ndc.plan.verify.loads import Crossings, SituationLoads
from ndc.plan.verify.routing import (
    imbalances,
    length_faults,
    longest_paths,
    routing_faults,
    stranded_faults,
    suspect_failures,
)
from ndc.plan.verify.routing_rules import RULE_CHECKS
from ndc.plan.verify.worst_case import WORST_CASES
from ndc.problem.problem import Problem, Situation

MOST_VIOLATIONS = 1000
_MEASURES = ("expected", "worst", "cvar", "semideviation")


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a design, if anything, and its recomputed cost."""

    violations: tuple[str, ...]
    cost: Cost | None
    """None where the routing is too broken to be priced."""
    warnings: tuple[str, ...] = ()
    """About what a solution file claims beyond its design."""

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def objective(self) -> float | None:
        return None if self.cost is None else self.cost.total

    def __bool__(self) -> bool:
        return self.ok


def verify(problem: Problem, plan: Plan) -> Verdict:
    if unknown := _unknown_features(problem):
        return Verdict(tuple(f"the verifier cannot check {feature}" for feature in unknown), None)
    return _Verification(problem, plan).verdict()


def violations_of_design(problem: Problem, design: Design) -> Iterator[str]:
    """What is wrong with a design whatever the traffic: against what the links offer, and the rules without load."""
    yield from design_violations(problem, design)
    for rule in problem.rules:
        if "load" not in rule.terms:
            yield from rule_violations(problem, rule, design, {})


def violations_of_routing(
    problem: Problem, design: Design, situation: Situation, routing: Routing
) -> Iterator[str]:
    """What is wrong with one situation's complete routing on a design, apart from path limits and the spec's rules."""
    loads = SituationLoads(problem, situation, Crossings.of(routing), routing.flow)
    yield from _overloads(problem, design, situation, loads.nominal, loads.worst)
    yield from routing_faults(problem, situation, routing)


def _unknown_features(problem: Problem) -> list[str]:
    known = {
        f"'routing {problem.routing}'": problem.routing in RULE_CHECKS,
        "this kind of uncertainty": type(problem.uncertainty) in WORST_CASES,
        f"the objective '{problem.objective.measure}'": problem.objective.measure in _MEASURES,
        **{f"a rule on '{name}'": name in QUANTITIES for rule in problem.rules for name in rule.terms},
    }
    return [feature for feature, is_known in known.items() if not is_known]


class _Verification:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan, self._design = problem, plan, plan.design
        self._installed = plan.design.installed(problem)[:, problem.arcs.channel_link]
        self._violations = list(design_violations(problem, plan.design))
        self._is_routed = True
        self._routes: dict[Situation, Routing | EcmpRoutes] = {}
        """Of the intact situations in which all traffic is routed."""
        self._loads: dict[Situation, SituationLoads] = {}
        self._derived: dict[Hashable, EcmpRoutes] = {}

    def verdict(self) -> Verdict:
        problem = self._problem
        for situation in problem.intact_situations():
            self._check_intact(situation)
        # A failure's routing builds on the intact one. Where that is broken, it would only repeat the faults.
        for statement in np.unique(problem.failures.statement).tolist():
            failures = np.flatnonzero(problem.failures.statement == statement)
            for group in self._routed_alike(failures):
                self._check_failures(group, failures)
        if not self._is_routed:
            return Verdict(tuple(self._violations), None)
        for rule in problem.rules:
            self._violations += rule_violations(problem, rule, self._design, self._loads)
        return Verdict(tuple(self._violations), cost_of(problem, self._design, self._loads))

    def _check_intact(self, situation: Situation) -> None:
        problem, routes = self._problem, self._intact_routes(situation)
        if routes is None:
            self._report_routing(situation, ["there is no routing"])
            return
        if isinstance(routes, Routing):
            faults = list(islice(routing_faults(problem, situation, routes), MOST_VIOLATIONS))
        else:
            faults = [*stranded_faults(problem, routes.stranded), *imbalances(problem, situation, None)]
        if self._report_routing(situation, faults):
            self._routes[situation] = routes
            longest = (
                partial(longest_paths, problem, routes) if isinstance(routes, Routing) else routes.longest
            )
            self._report(situation, length_faults(problem, situation, longest))
            loads = self._loads[situation] = SituationLoads(
                problem, situation, _crossings(routes), _flow(routes)
            )
            self._report(situation, _overloads(problem, self._design, situation, loads.nominal, loads.worst))

    def _intact_routes(self, situation: Situation) -> Routing | EcmpRoutes | None:
        """As the plan stores them, or as the design decides them."""
        problem, when = self._problem, situation.when
        if (derive := RULE_CHECKS[problem.routing].derived_by) is None:
            return self._plan.routings.get(situation)
        assert problem.metric is not None
        is_up = self._design.open[situation.period] & problem.working(situation)
        key = is_up.tobytes(), problem.metric[when].tobytes(), (problem.demands.volume[when] > 0).tobytes()
        if key not in self._derived:
            self._derived[key] = derive(problem, is_up, when)
        return self._derived[key]

    def _routed_alike(self, failures: Ints) -> Iterable[list[Situation]]:
        """The intact situations, in groups that have the same routes under all these failures of one statement."""
        groups = defaultdict(list)
        for each, routes in self._routes.items():
            wanted, working = self._wanted(each, failures), self._problem.working(each)
            entries = self._entries(each, failures)
            groups[routes, *entries, wanted.tobytes(), working.tobytes()].append(each)
        return groups.values()

    def _wanted(self, intact: Situation, failures: Ints) -> Bools:
        """D: the demands of which the failures' statement wants some traffic carried."""
        carry = self._problem.failures.terms(failures[0]).carry[intact.when]
        return (carry > 0) & (self._problem.demands.volume[intact.when] > 0)

    def _entries(self, intact: Situation, failures: Ints) -> list[Routing | None]:
        """What the plan lists for these failures."""
        # A plain tuple is equal to a Situation, and quicker to make.
        (scenario, period), find = intact.when, self._plan.routings.get
        return [find((scenario, period, failure)) for failure in failures.tolist()]  # type: ignore[call-overload]

    def _check_failures(self, group: list[Situation], failures: Ints) -> None:
        problem, routes, terms = (
            self._problem,
            self._routes[group[0]],
            self._problem.failures.terms(failures[0]),
        )
        if isinstance(routes, Routing) and routes.trees and not any(self._entries(group[0], failures)):
            from ndc.plan.verify.trees import uncleared_failures

            worst_cases = [self._loads[each].worst_case for each in group]
            if not len(
                failures := uncleared_failures(problem, self._design, routes.trees, worst_cases, failures)
            ):
                return
        intact = IntactRoutes(problem, group[0], _crossings(routes), self._wanted(group[0], failures))
        loads = {
            each: LoadsUnderFailures(intact, terms, self._loads[each].worst_case, _flow(routes))
            for each in group
        }
        for rerouting in self._reroutings(intact, failures):
            suspects = suspect_failures(rerouting).tolist()
            for each in group:
                if len(self._violations) >= MOST_VIOLATIONS:
                    return
                self._check_batch(each, rerouting, suspects, loads[each])

    def _reroutings(self, intact: IntactRoutes, failures: Ints) -> Iterator[Rerouting]:
        problem, routes = self._problem, self._routes[intact.situation]
        overhead = len(problem.arcs) + len(intact.wanted) / 16
        if not isinstance(routes, Routing):
            size = int(BATCH_ENTRIES / (routes.entries_per_failure(intact) + overhead)) + 1
            for first in range(0, len(failures), size):
                yield routes.rerouting(intact, failures[first : first + size])
            return
        for some, differences in stored_in_batches(
            problem, self._plan.routings, intact.situation, failures, overhead
        ):
            yield Rerouting.as_stored(intact, some, differences)

    def _check_batch(
        self, intact: Situation, rerouting: Rerouting, suspects: list[int], loads: LoadsUnderFailures
    ) -> None:
        problem, link = self._problem, self._problem.arcs.channel_link

        def situation(position: int) -> Situation:
            return intact._replace(failure=int(rerouting.failures[position]))

        flows = rerouting.flows.items()
        unbalanced = [at for at, flow in flows if next(imbalances(problem, situation(at), flow), None)]
        singled_out = sorted({*suspects, *unbalanced, *rerouting.stranded})
        for position in singled_out:
            if len(self._violations) < MOST_VIOLATIONS:
                self._check_alone(situation(position), rerouting.stranded.get(position))

        is_up = (rerouting.working & self._design.open[intact.period])[:, link]
        allowed = self._installed[intact.period] * problem.allowed_utilization(situation(0))[link]
        limit = np.where(is_up, allowed, 0)
        limit[singled_out] = np.inf
        nominal, worst = loads.beyond(rerouting, limit * (1 + TOLERANCE))
        is_wrong = ((nominal > 0) & ~is_up) | _exceeds(worst, limit)
        for position in np.flatnonzero(is_wrong.any(axis=1))[:MOST_VIOLATIONS].tolist():
            faults = _overloads(
                problem, self._design, situation(position), nominal[position], worst[position]
            )
            self._report(situation(position), faults)

    def _check_alone(self, situation: Situation, stranded: Ints | None) -> None:
        """A failure whose routing is in doubt, checked without the shortcuts for batches."""
        problem = self._problem
        if stranded is not None:
            self._report_routing(situation, list(islice(stranded_faults(problem, stranded), MOST_VIOLATIONS)))
            return
        routing = self._plan.routing(problem, situation)
        if self._report_routing(
            situation, list(islice(routing_faults(problem, situation, routing), MOST_VIOLATIONS))
        ):
            loads = SituationLoads(problem, situation, Crossings.of(routing), routing.flow)
            self._report(situation, _overloads(problem, self._design, situation, loads.nominal, loads.worst))

    def _report_routing(self, situation: Situation, faults: list[str]) -> bool:
        """Reports faults that leave traffic unrouted, and tells whether there are none."""
        self._report(situation, faults)
        self._is_routed &= not faults
        return not faults

    def _report(self, situation: Situation, faults: Iterable[str]) -> None:
        room = max(MOST_VIOLATIONS - len(self._violations), 0)
        self._violations += [
            f"{fault} in {self._problem.describe(situation)}" for fault in islice(faults, room)
        ]


def _crossings(routes: Routing | EcmpRoutes) -> Crossings:
    return Crossings.of(routes) if isinstance(routes, Routing) else routes.crossings


def _flow(routes: Routing | EcmpRoutes) -> Floats | None:
    return routes.flow if isinstance(routes, Routing) else None


def _overloads(
    problem: Problem, design: Design, situation: Situation, nominal: Floats, worst: Floats
) -> Iterator[str]:
    link = problem.arcs.channel_link
    capacity = design.installed(problem)[situation.period, link]
    working, allowed = problem.working(situation)[link], problem.allowed_utilization(situation)[link]
    blocked = (nominal > 0) & ~(working & design.open[situation.period, link])
    for channel in np.flatnonzero(blocked).tolist():
        state = "is closed" if working[channel] else "has failed"
        yield f"link {problem.channel_name(channel)} {state} but carries {nominal[channel]:.10g}"
    kind = "a load" if problem.uncertainty is None else "a worst-case load"
    for channel in np.flatnonzero(~blocked & _exceeds(worst, capacity * allowed)).tolist():
        amounts = f"{kind} of {worst[channel]:.10g} on a capacity of {capacity[channel]:.10g}"
        ceiling = f", of which it may use {100 * allowed[channel]:.6g}%," if allowed[channel] < 1 else ""
        yield f"link {problem.channel_name(channel)} has {amounts}{ceiling}"


def _exceeds(load: Floats, limit: Floats) -> Bools:
    return ~(load <= limit * (1 + TOLERANCE))
