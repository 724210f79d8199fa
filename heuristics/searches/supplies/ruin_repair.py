"""The method `ruin-repair`: simulated annealing over the moves of `moves`."""

import math
import time

import numpy as np

from ndc.base.arrays import Bools, Floats, floats
from ndc.heuristics.annealing import cooling
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.supplies.detour import labels_for
from ndc.heuristics.searches.supplies.moves import MOVES, Schedule, anneal
from ndc.heuristics.searches.supplies.operating import operating_costs_of
from ndc.heuristics.searches.supplies.state import FlowState, state_of
from ndc.plan.cost import cost_of
from ndc.plan.loads import Loads
from ndc.problem.traits import Trait, traits_of
from ndc.problem.transforms.risk import supporting_weights

_COLD = 0.025
_FIRST_COOLING = 20
"""Rounds. Each further cooling is twice as long."""
_LOOKAHEAD = 2.0
"""In mean unit costs. More finds detours that cancel flow further on, and makes each search longer."""
_RISK_STEP = 0.4
"""How far the scenarios' weights move towards the risk measure's gradient in a cooling. More makes them swing."""


def run(search: Search) -> Turns:
    network = SupplyNetwork(search.problem)
    if (flows := network.route(network.links.capacity.copy())) is not None:
        search.offer(network.plan(flows))
    annealer = Annealer(search, network)
    rounds, left = _FIRST_COOLING, search.options["iterations"] or math.inf
    while search.best is not None and left > 0:
        annealer.cool(network.flows(search.best), search.options["heat"], int(min(rounds, left)))
        rounds, left = min(2 * rounds, 10**9), left - rounds
        if not search.running:
            yield


class Annealer:
    """A `guide`, the capacity that a relaxation installs, steers the moves. Only `wanted` links are taken into use."""

    def __init__(
        self, search: Search, network: SupplyNetwork, guide: Floats | None = None, wanted: Bools | bool = True
    ) -> None:
        self._search, self._network, self._wanted = search, network, wanted
        self._guide = np.full(network.link_count, -np.inf) if guide is None else floats(guide)
        self._costs, self._traits = operating_costs_of(network), traits_of(search.problem)

    def cool(self, flows: Floats, heat: float, rounds: int) -> Floats:
        """From `heat` down, and faster if time is short. Offers the best flows, and gives the last."""
        search, graph = self._search, self._network.graph
        kept = np.logical_or(self._wanted, np.abs(flows).sum(axis=0) > 0)[graph.leaving >> 1]
        start = np.append(0, kept.cumsum())[graph.leaving_start]
        labels = labels_for(graph._replace(leaving=graph.leaving[kept], leaving_start=start))
        if Trait.RISK in self._traits:
            self._weigh_scenarios(flows)
        state, best = state_of(self._network, self._costs, flows, self._guide), flows.copy()
        cost, price = float(state.build_cost.sum() + state.operating_cost.sum()), _typical_price(state)
        lookahead, offered_at = _LOOKAHEAD * float(search.problem.unit_cost.mean()), time.monotonic()
        for share in cooling(search, rounds if cost else 0, heat, min(_COLD, heat)):
            schedule = Schedule(share * price, price, lookahead, int(search.rng.integers(2**31)))
            cost = anneal(state, labels, schedule, best, cost)
            if time.monotonic() > offered_at + min(1, search.remaining / 2) and not search.repeatable:
                self._offer(best, cost)
                offered_at = time.monotonic()
        self._offer(best, cost)
        return state.flow

    def polish(self, flows: Floats, heat: float, moves_a_link: float) -> Floats:
        """Cool in so many moves for each link in use."""
        return self.cool(flows, heat, int(moves_a_link * flows.any(axis=0).sum() / MOVES) + 1)

    def _weigh_scenarios(self, flows: Floats) -> None:
        """The moves minimise a weighted sum of the scenarios' costs, which follows the risk measure's gradient."""
        problem, plan, weight = self._search.problem, self._network.plan(flows), self._costs.weight
        loads = {each: Loads.of(problem, plan, each) for each in problem.intact_situations()}
        costs = cost_of(problem, plan.design, loads).operating
        gradient = supporting_weights(problem.objective, costs, problem.probability)
        weight += _RISK_STEP * (np.repeat(gradient, len(problem.periods)) - weight)

    def _offer(self, flows: Floats, cost: float) -> None:
        search, network, has_risk = self._search, self._network, Trait.RISK in self._traits
        # With several module types, or once the flows are the cheapest, the plan may cost less than the estimate.
        is_rough = self._traits & {Trait.MODULE_TYPES, Trait.UNIT_COSTS, Trait.LOAD_COSTS}
        if cost >= search.objective * (1.02 if is_rough else 1 - 1e-9) and not has_risk:
            return
        search.offer(plan := network.plan(flows))
        if Trait.UNIT_COSTS in self._traits and not has_risk:
            cheapest = network.route_within(plan.design.installed(network.problem) * plan.design.open)
            if cheapest is not None:
                search.offer(network.plan(cheapest))


def _typical_price(state: FlowState) -> float:
    """The mean of a link's opening and its last step, for which its next one stands. Or a part of its operation."""
    paying, ladders = state.build_cost > 0, state.ladders
    if not paying.any():
        return float(state.operating_cost.sum() / max(np.count_nonzero(state.operating_cost), 1) / 10)
    opening = (np.maximum(ladders.open_cost, ladders.keep_cost) * ~ladders.always_open).max(axis=1)
    price = (state.purchase["next_price"].max(axis=1) + opening).clip(max=state.build_cost)
    return float(np.where(price > 0, price, state.build_cost)[paying].mean())
