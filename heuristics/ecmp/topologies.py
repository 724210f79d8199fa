"""The loads that follow from a topology, which is the set of open links. Under ECMP that decides the routing."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.heuristics.ecmp.loads import EcmpLoads
from ndc.plan.loads import Loads
from ndc.plan.tolerances import LENGTH_TOLERANCE, TOLERANCE
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.problem.transforms.headroom import intact_ceilings, without_headroom

_REMEMBERED_NUMBERS = 20_000_000


class PeriodLoads(NamedTuple):
    """What the traffic of one period does to a topology."""

    need: Floats  # L: the most of worst-case load over allowed utilization, in all scenarios and failures
    load: Floats  # S×C: in the intact network, as forecast
    unit_cost: Floats  # S: what the traffic pays
    excess_length: float  # the shares by which paths pass their limits, added up
    rule_loads: list[Floats]  # for each of `Topologies.rules`, R: the load terms of this period's rows

    def is_within_limits(self, problem: Problem, period: int) -> bool:
        """No path is too long, and each link can have the capacity that it needs."""
        most = problem.most_installed[period] * (1 + TOLERANCE)
        return not self.excess_length and bool((self.need <= most).all())


class Topologies:
    """Remembers the loads of recent topologies."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._ecmp = problem, EcmpLoads(problem)
        self.rules, self._ceiling = without_headroom(problem).rules, intact_ceilings(problem)
        assert problem.metric is not None
        keys = [
            (problem.metric[:, t].tobytes(), problem.links.failed[:, t].tobytes())
            for t in range(len(problem.periods))
        ]
        self._first_alike = [keys.index(key) for key in keys]
        """For each period, the first with the same metric and failed links, and so with the same routes."""
        size = 200 + len(keys) * (len(problem.scenarios) + 1) * problem.arcs.channel_count
        self._remembered = lru_cache(_REMEMBERED_NUMBERS // size + len(keys))(self._routed)

    def loads(self, is_open: Bools) -> list[PeriodLoads] | None:
        """Of T×L open links. None if traffic is lost."""
        found = []
        for period, row in enumerate(is_open):
            if (each := self.period_loads(row, period)) is None:
                return None
            found.append(each)
        return found

    def period_loads(self, is_open: Bools, period: int) -> PeriodLoads | None:
        """Of L open links. None if traffic is lost, as it then is with any more links closed."""
        return self._remembered(is_open.tobytes(), self._first_alike[period]).get(period)

    def _routed(self, topology: bytes, first: int) -> dict[int, PeriodLoads]:
        """The loads of all periods that route like period `first`, but for those that lose traffic."""
        problem, link = self.problem, self.problem.arcs.channel_link
        is_open = np.broadcast_to(np.frombuffer(topology, bool), problem.links.capacity.shape)
        periods = [period for period, each in enumerate(self._first_alike) if each == first]
        cells = [(scenario, period) for scenario in range(len(problem.scenarios)) for period in periods]
        need, (load, worst) = np.zeros((len(is_open), len(link))), np.zeros((2, *self._ceiling.shape))
        for block in self._ecmp.blocks(is_open, cells):
            situation = block.situation(0)
            if situation.period in periods and self._ecmp.lost(block).any():
                periods.remove(situation.period)
            if not periods:
                return {}
            if situation.failure == INTACT:
                load[block.cell], worst[block.cell] = block.nominal[0], block.worst[0]
                allowed = self._ceiling[block.cell]
            else:
                allowed = problem.allowed_utilization(situation)[link]
            need[situation.period] = np.maximum(need[situation.period], block.worst.max(axis=0) / allowed)
        by_link = np.maximum.reduceat(need, np.searchsorted(link, np.arange(is_open.shape[1])), axis=1)
        return {
            t: PeriodLoads(by_link[t], load[:, t], *self._path_terms(is_open, t, worst[:, t]))
            for t in periods
        }

    def _path_terms(self, is_open: Bools, period: int, worst: Floats) -> tuple[Floats, float, list[Floats]]:
        """The last three fields of `PeriodLoads`, which take each demand's paths. `worst` is the S×C intact loads."""
        problem = self.problem
        unit_cost, excess_length = np.zeros(len(problem.scenarios)), 0.0
        rule_loads: list[Floats] = [np.zeros(len(rule.period)) for rule in self.rules]
        if not (problem.has_operating_costs or problem.path_limits or self.rules):
            return unit_cost, excess_length, rule_loads
        for scenario in range(len(problem.scenarios)):
            cell, routes = (scenario, period), self._ecmp.routes(is_open, (scenario, period))
            loads = Loads(problem, Situation(*cell), routes.steps())
            unit_cost[scenario] = loads.unit_cost()
            for limit in problem.path_limits:
                longest = routes.longest(limit.length[cell][problem.arcs.link])
                beyond = longest > limit.limit[cell] * (1 + LENGTH_TOLERANCE)
                beyond &= problem.demands.volume[cell] > 0
                excess_length += float((1 - limit.limit[cell][beyond] / longest[beyond]).sum())
            for rule, total in zip(self.rules, rule_loads):
                if (terms := rule.terms.get("load")) is not None:
                    own = (rule.scenario == scenario) & (rule.period == period)
                    total += own * np.bincount(
                        terms.row, terms.coefficient * worst[scenario, terms.subject], len(own)
                    )
                    # The worst case of a sum of loads is less than the sum of their worst cases.
                    for row in np.flatnonzero(own & (np.bincount(terms.row, minlength=len(own)) > 1)):
                        weight = np.bincount(
                            terms.subject, terms.coefficient * (terms.row == row), worst.shape[1]
                        )
                        total[row] = loads.worst_sum(
                            weight.astype(float), rule.protection and rule.protection[row]
                        )
        return unit_cost, excess_length, rule_loads
