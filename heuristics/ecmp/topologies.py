"""What follows from the links that are open in one period. Under ECMP that is all there is to choose."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Bools, Floats
from ndc.heuristics.ecmp.loads import EcmpLoads
from ndc.plan.loads import Loads
from ndc.plan.tolerances import LENGTH_TOLERANCE
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.problem.transforms.headroom import intact_ceilings, without_headroom

_REMEMBERED_NUMBERS = 20_000_000


class Consequences(NamedTuple):
    need: Floats  # L: the most of worst-case load over allowed utilization, in all scenarios and failures
    load: Floats  # S×C, intact and as forecast
    unit_cost: Floats  # S
    too_long: float  # by what shares the path limits are passed, added up
    rule_loads: list[Floats]  # for each of `Topologies.rules`, R: the load terms of this period's rows


class Topologies:
    def __init__(self, problem: Problem) -> None:
        self.problem, self._ecmp = problem, EcmpLoads(problem)
        self.rules, self._ceiling = without_headroom(problem).rules, intact_ceilings(problem)
        assert problem.metric is not None
        keys = [
            (problem.metric[:, t].tobytes(), problem.links.failed[:, t].tobytes())
            for t in range(len(problem.periods))
        ]
        self._first_alike = [keys.index(key) for key in keys]
        self._cuts: list[list[int]] = [[] for _ in keys]
        """For each period, sets of links that may not all be closed, as bits."""
        size = 200 + len(keys) * (len(problem.scenarios) + 1) * problem.arcs.channel_count
        self._of = lru_cache(_REMEMBERED_NUMBERS // size + len(keys))(self._worked_out)

    def consequences(self, is_open: Bools, period: int) -> Consequences | None:
        """Of L open links. None if traffic is lost, as it then is with any more links closed."""
        closed = _bits(~is_open)
        if any(cut & closed == cut for cut in self._cuts[period]):
            return None
        return self._of(is_open.tobytes(), self._first_alike[period]).get(period)

    def _worked_out(self, topology: bytes, first: int) -> dict[int, Consequences]:
        """For all periods with the same metric, since they share their routes."""
        problem, link = self.problem, self.problem.arcs.channel_link
        is_open = np.broadcast_to(np.frombuffer(topology, bool), problem.links.capacity.shape)
        periods = [period for period, each in enumerate(self._first_alike) if each == first]
        cells = [(scenario, period) for scenario in range(len(problem.scenarios)) for period in periods]
        need, (load, worst) = np.zeros((len(is_open), len(link))), np.zeros((2, *self._ceiling.shape))
        for block in self._ecmp.blocks(is_open, cells):
            situation = block.situation(0)
            if situation.period in periods and (lost := self._ecmp.lost(block)).any():
                periods.remove(situation.period)
                self._learn_cut(is_open[0], block.situation(int(lost.argmax())))
            if situation.failure == INTACT:
                load[block.cell], worst[block.cell], allowed = (
                    block.nominal[0],
                    block.worst[0],
                    self._ceiling[block.cell],
                )
            else:
                allowed = problem.allowed_utilization(situation)[link]
            need[situation.period] = np.maximum(need[situation.period], block.worst.max(axis=0) / allowed)
        by_link = np.maximum.reduceat(need, np.searchsorted(link, np.arange(is_open.shape[1])), axis=1)
        return {
            t: Consequences(by_link[t], load[:, t], *self._of_routes(is_open, t, worst[:, t]))
            for t in periods
        }

    def _of_routes(self, is_open: Bools, period: int, worst: Floats) -> tuple[Floats, float, list[Floats]]:
        problem = self.problem
        unit_cost, too_long = np.zeros(len(problem.scenarios)), 0.0
        rule_loads: list[Floats] = [np.zeros(len(rule.period)) for rule in self.rules]
        if not (problem.has_operating_costs or problem.path_limits or self.rules):
            return unit_cost, too_long, rule_loads
        for scenario in range(len(problem.scenarios)):
            cell, routes = (scenario, period), self._ecmp.routes(is_open, (scenario, period))
            loads = Loads(problem, Situation(*cell), routes.steps())
            unit_cost[scenario] = loads.unit_cost()
            for limit in problem.path_limits:
                longest = routes.longest(limit.length[cell][problem.arcs.link])
                beyond = (longest > limit.limit[cell] * (1 + LENGTH_TOLERANCE)) & (
                    problem.demands.volume[cell] > 0
                )
                too_long += float((1 - limit.limit[cell][beyond] / longest[beyond]).sum())
            for rule, total in zip(self.rules, rule_loads):
                if (terms := rule.terms.get("load")) is not None:
                    own = (rule.scenario == scenario) & (rule.period == period)
                    total += own * np.bincount(
                        terms.row, terms.coefficient * worst[scenario, terms.subject], len(own)
                    )
                    for row in np.flatnonzero(own & (np.bincount(terms.row, minlength=len(own)) > 1)):
                        weight = np.bincount(
                            terms.subject, terms.coefficient * (terms.row == row), worst.shape[1]
                        )
                        total[row] = loads.worst_sum(
                            weight.astype(float), rule.protection and rule.protection[row]
                        )
        return unit_cost, too_long, rule_loads

    def _learn_cut(self, is_open: Bools, situation: Situation) -> None:
        """A lost demand needs one of the closed links that leave what its source reaches, or that enter the rest."""
        problem, arcs, size = self.problem, self.problem.arcs, len(self.problem.nodes.names)
        working, demands = problem.working(situation), problem.demands
        wanted = demands.volume[situation[:2]] * problem.carried(situation) > 0
        demand, usable = (
            np.argmax(wanted & problem.cut_off(working & is_open)),
            (working & is_open)[arcs.link],
        )
        for tail, head, end in (arcs.tail, arcs.head, demands.source), (arcs.head, arcs.tail, demands.target):
            graph = sparse.csr_array(
                (np.ones(usable.sum()), (tail[usable], head[usable])), shape=(size, size)
            )
            inside = np.isin(np.arange(size), csgraph.breadth_first_order(graph, end[demand], True, False))
            crossing = np.bincount(arcs.link, inside[tail] & ~inside[head]) > 0
            self._cuts[situation.period].append(_bits(crossing & working))


def _bits(members: Bools) -> int:
    return int.from_bytes(np.packbits(members).tobytes())
