"""What a design lets its links carry: their capacities, cut down by `utilization` and by the rules on load."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ndc.base.arrays import Floats
from ndc.base.diagnostics import Place
from ndc.plan.plan import Design, usable_capacity
from ndc.plan.rule_values import built_part
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.problem.rules import Rule
from ndc.problem.uncertainty import Protection


@dataclass(frozen=True, eq=False)
class SumLimit:
    """Σ weight · load <= room, in the worst case: a row of a rule that is not just one channel's ceiling."""

    place: Place
    weight: Floats  # C
    room: float
    protection: Protection | None
    site: str = ""
    """The node or group that the row is about, such as `node Bonn`."""


class Limits:
    def __init__(self, problem: Problem, design: Design) -> None:
        self._problem = problem
        self.capacity = usable_capacity(problem, design)[:, problem.arcs.channel_link]  # T×C
        self._intact = np.repeat(self.capacity[None], len(problem.scenarios), axis=0)
        self._sums: dict[Situation, list[SumLimit]] = defaultdict(list)
        for rule in problem.rules:
            if "load" in rule.terms:
                self._add(rule, rule.upper - built_part(problem, rule, design)[0])

    def ceiling(self, situation: Situation) -> Floats:
        """C: the most that each channel may carry."""
        if situation.failure == INTACT:
            return self._intact[situation.scenario, situation.period]
        allowed = self._problem.allowed_utilization(situation)[self._problem.arcs.channel_link]
        return allowed * self.capacity[situation.period]

    def sums(self, situation: Situation) -> list[SumLimit]:
        return self._sums.get(situation, [])

    def _add(self, rule: Rule, room: Floats) -> None:
        load = rule.terms["load"]
        is_ceiling = (np.bincount(load.row, minlength=len(room)) == 1) & (room >= 0)
        # What a node with a single link lacks is the node's equipment, so it is not reported as that link's limit.
        is_ceiling &= rule.site is None
        own = is_ceiling[load.row]
        row = load.row[own]
        cells = rule.scenario[row], rule.period[row], load.subject[own]
        np.minimum.at(self._intact, cells, room[row] / load.coefficient[own])
        for each in np.flatnonzero(~is_ceiling).tolist():
            terms = load.row == each
            weight = np.bincount(load.subject[terms], load.coefficient[terms], self.capacity.shape[1])
            site = "" if rule.site is None else f"{rule.site_noun} {rule.site[each]}"
            protection = rule.protection and rule.protection[each]
            limit = SumLimit(rule.place, weight.astype(float), room[each], protection, site)
            self._sums[Situation(int(rule.scenario[each]), int(rule.period[each]))].append(limit)


def ratio(load: Floats | float, limit: Floats | float) -> Floats:
    """Load over limit: 0 for no load, and infinite where a limit of 0 or less is passed."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.greater(limit, 0), np.divide(load, limit), np.where(load > limit, np.inf, 0.0))
