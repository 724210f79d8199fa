"""Designs for planning rules, from past traffic alone.

A solver finds routings, for a few settings of each rule. Every rule may then size any routing that has been
found, and gets the cheapest design that the verifier accepts. So a rule that the language cannot state is
optimised too, and no rule loses by its luck in a search.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ndc.analysis.bands import Bands, filled
from ndc.analysis.evaluation.link_shares import link_shares, shortest_shares
from ndc.analysis.measured_spec import MeasuredSpec
from ndc.analysis.network_fit import Tuning
from ndc.analysis.planning_rules import Needs, PastTraffic, PlanningRule, equivalent_volumes
from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError, Place
from ndc.engine.settings import Settings
from ndc.engine.supervisor import Supervisor
from ndc.plan.cost import cost_of
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan
from ndc.plan.purchasing.cheapest import design_for
from ndc.plan.purchasing.tariff import Tariff
from ndc.plan.solution import Solution
from ndc.plan.tolerances import TOLERANCE
from ndc.plan.verify.verifier import verify
from ndc.problem.bands import Multiband
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.headroom import with_headroom_folded_in

_FIRST = Situation(0, 0)


@dataclass(frozen=True, eq=False)
class _LinearPlan:
    """A solver's plan, as the linear maps from measured traffic to its loads."""

    plan: Plan
    loads: dict[Situation, Loads]
    shares: dict[Situation, sparse.csr_array]  # C×P, with the growth in them
    unmeasured: dict[Situation, Floats]  # C: the load of all other traffic
    needs: dict[str, list[Needs]] = field(default_factory=dict)  # by rule, for each situation


@dataclass(frozen=True, eq=False)
class SizedDesign:
    cost: float
    plan: Plan
    shares: sparse.csr_array  # C×P, in the first period and scenario
    room: Floats  # C: for the measured traffic, there

    def overloaded(self, traffic: Floats) -> float:
        """The share of K×P matrices that overload some link."""
        return float((self.shares @ traffic.T > self.room[:, None]).any(axis=0).mean())


class Planner:
    def __init__(self, spec: MeasuredSpec, measured: Floats, settings: Settings, tuning: Tuning) -> None:
        """`measured` is the past traffic, K×P, with NaN for what was not measured."""
        self._settings, self._routed = settings, list[_LinearPlan]()
        mean = np.nansum(measured, axis=0) / np.maximum((~np.isnan(measured)).sum(axis=0), 1)
        # A pair that has been silent still needs a path, so it counts as the smallest of the others.
        self.mean = np.where(mean > 0, mean, mean[mean > 0].min())
        self.problem = spec.problem(self.mean)
        self._demands = spec.demands_in(self.problem)
        self._growth = self.problem.demands.volume[:, :, self._demands] / self.mean
        shares = shortest_shares(self.problem)[:, self._demands]
        traffic = np.where(mean > 0, filled(measured, self.mean), self.mean)
        self.past = PastTraffic(traffic, shares, self.problem.arcs.channel_link, tuning)
        self._tariff = Tariff.of(with_headroom_folded_in(self.problem))
        self.warnings: list[str] = []
        if (nominal := self._solve(self.problem)).plan is None:
            raise NdcError(
                f"there is no design even for the mean traffic: {nominal.message}", Place(self.problem.name)
            )

    @cached_property
    def has_choices(self) -> bool:
        """False where the paths are fixed, and sizing them is all that a solver could do."""
        problem = self.problem
        if problem.paths is None or len(problem.paths) > len(problem.demands.names) or len(problem.items):
            return True
        return bool(
            problem.rules or problem.links.module_size.shape[1] > 1 or (problem.links.load_cost >= 0).any()
        )

    def search(self, rule: PlanningRule, setting: float) -> None:
        """Look for a routing that suits the rule."""
        bands = (
            rule.bands(setting) if rule.bands else Bands.none(equivalent_volumes(rule, setting, self.past))
        )
        self._solve(self._problem_for(bands))

    def sized(self, rule: PlanningRule, setting: float, verified: bool = True) -> SizedDesign | None:
        """The cheapest design that holds what the rule asks for. Unless `verified`, only rules are checked."""
        designs = [
            (cost_of(self.problem, design, routed.loads).total, design, routed)
            for routed in self._routed
            for design in self._designs(routed, self._need(routed, rule, setting))
        ]
        for cost, design, routed in sorted(designs, key=lambda each: each[0]):
            plan = replace(routed.plan, design=design)
            if verified or self.problem.rules:
                problem = self._problem_for(rule.bands(setting)) if rule.bands else self.problem
                if not verify(problem, plan).ok:
                    continue
            capacity = design.installed(self.problem)[0, self.past.link] * (1 + TOLERANCE)
            return SizedDesign(cost, plan, routed.shares[_FIRST], capacity - routed.unmeasured[_FIRST])
        return None

    def _solve(self, problem: Problem) -> Solution:
        supervisor = Supervisor(problem, self._settings)
        solution = supervisor.solve()
        if supervisor.stop.is_set():
            raise KeyboardInterrupt
        self.warnings += solution.warnings
        if solution.plan is not None:
            self._routed.append(self._read(solution.plan))
        return solution

    def _read(self, plan: Plan) -> _LinearPlan:
        loads = {
            situation: Loads.of(self.problem, plan, situation) for situation in self.problem.situations()
        }
        shares, unmeasured = {}, {}
        for situation, own in loads.items():
            growth = sparse.diags_array(self._growth[situation[:2]])
            shares[situation] = (link_shares(self.problem, own.steps)[:, self._demands] @ growth).tocsr()
            unmeasured[situation] = np.maximum(own.nominal - shares[situation] @ self.mean, 0)
        return _LinearPlan(plan, loads, shares, unmeasured)

    def _need(self, routed: _LinearPlan, rule: PlanningRule, setting: float) -> Floats:
        """T×L: the capacity that a rule asks for on a routing.

        It is at least the mean load, on which costs are charged.
        """
        if rule.name not in routed.needs:
            routed.needs[rule.name] = [rule.needs(shares) for shares in routed.shares.values()]
        need, link = np.zeros(self.problem.links.capacity.shape), self.past.link
        for (situation, loads), needs in zip(routed.loads.items(), routed.needs[rule.name]):
            load = np.maximum(needs(setting) + routed.unmeasured[situation], loads.nominal)
            np.maximum.at(
                need[situation.period], link, load / self.problem.allowed_utilization(situation)[link]
            )
        return need

    def _designs(self, routed: _LinearPlan, need: Floats) -> Iterator[Design]:
        """The designs that meet `need`: the solver's, and one that buys just enough.

        Open links stay, as they steer ECMP.
        """
        solved, derated = routed.plan.design, self._tariff.problem
        for design in solved, design_for(self._tariff, need, solved.open, solved.open):
            if (need <= design.installed(derated) * (1 + TOLERANCE)).all():
                yield design

    def _problem_for(self, bands: Bands) -> Problem:
        problem, volume = self.problem, self.problem.demands.volume.copy()
        volume[:, :, self._demands] = self._growth * bands.volume
        problem = replace(problem, demands=replace(problem.demands, volume=volume))
        if not len(bands.at_most):
            return problem
        deviation = np.zeros((*volume.shape, len(bands.at_most)))
        deviation[:, :, self._demands] = self._growth[..., None] * bands.deviation
        eligible = problem.sums_by_channel(volume > 0).astype(np.int64)
        sign = np.array(deviation.any(axis=(0, 1, 2)), np.int64)
        rules = tuple(
            replace(rule, protection=bands.counts(np.full(len(rule.period), volume.shape[2])))
            if "load" in rule.terms
            else rule
            for rule in problem.rules
        )
        return replace(
            problem, uncertainty=Multiband(deviation, sign, bands.counts(eligible), None), rules=rules
        )
