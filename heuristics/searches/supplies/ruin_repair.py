"""The method `ruin-repair`: simulated annealing over the moves of `moves`."""

import math
import time

import numpy as np

from ndc.base.arrays import Bools, Floats, floats
from ndc.heuristics.annealing import cooling
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.routers.supplies.operating import operating_costs_of
from ndc.heuristics.search import Search
from ndc.heuristics.searches.supplies.detour import STEP_COST, State, labels_for
from ndc.heuristics.searches.supplies.moves import MOVES, Prices, anneal, state_of
from ndc.heuristics.searches.supplies.tariff import tariff_of
from ndc.plan.cost import cost_of, risk_measure
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan
from ndc.problem.problem import Links
from ndc.problem.traits import Trait, traits_of

_COLD = 0.025
_FIRST_COOLING = 20
"""Rounds. Each further cooling is twice as long."""
_RISK_STEP = 0.4
"""How far the scenarios' weights move towards the risk measure's gradient in a cooling. More makes them swing."""


class Annealer:
    """A `guide`, the capacity that a relaxation installs, steers the moves. Only `wanted` links are taken into use."""

    def __init__(
        self, search: Search, network: SupplyNetwork, guide: Floats | None = None, wanted: Bools | None = None
    ) -> None:
        self._search, self._network, self._labels = search, network, labels_for(network.graph)
        operating, mean = operating_costs_of(network), float(search.problem.unit_cost.mean())
        self._prices = Prices(tariff_of(network.links), operating, floats(network.rate), mean)
        self._guide = np.full(network.link_count, -np.inf) if guide is None else floats(guide)
        self._wanted = np.ones(network.link_count, bool) if wanted is None else wanted
        self._traits = traits_of(search.problem)

    def cool(self, flows: Floats, heat: float, rounds: int) -> Floats:
        """From `heat` down, and faster if time is short. Offers the best flows, and gives the last."""
        search, graph, prices = self._search, self._network.graph, self._prices
        kept = (self._wanted | flows.any(axis=0))[graph.leaving >> 1]
        graph = graph._replace(
            leaving=graph.leaving[kept], leaving_start=np.append(0, kept.cumsum())[graph.leaving_start]
        )
        if Trait.RISK in self._traits:
            self._weigh_scenarios(self._network.plan(flows))
        state, best = state_of(self._network, prices, flows, self._guide), flows.copy()
        cost, unit, offered_at = (
            float(state.cost.sum() + state.operating.sum()),
            _typical_step(state, self._network.links),
            time.monotonic(),
        )
        for share in cooling(search, rounds if cost else 0, heat, min(_COLD, heat)):
            cost = anneal(graph, state, prices, self._labels, best, cost, share * unit, unit, search.rng)
            if time.monotonic() > offered_at + min(1, search.remaining / 2) and not search.repeatable:
                self._offer(best, cost)
                offered_at = time.monotonic()
        self._offer(best, cost)
        return state.flow

    def polish(self, flows: Floats, heat: float, moves_a_link: float) -> Floats:
        """Cool in so many moves for each link in use."""
        return self.cool(flows, heat, int(moves_a_link * flows.any(axis=0).sum() / MOVES) + 1)

    def _weigh_scenarios(self, plan: Plan) -> None:
        """The moves minimise a weighted sum of the scenarios' costs, which follows the risk measure's gradient."""
        problem, weight = self._search.problem, self._prices.operating.weight
        loads = {each: Loads.of(problem, plan, each) for each in problem.intact_situations()}
        costs = cost_of(problem, plan.design, loads).operating
        step = 0.02 * (costs.mean() or 1.0)
        raised = [
            risk_measure(problem.objective, each, problem.probability)
            for each in costs + step * np.eye(len(costs))
        ]
        gradient = np.maximum(
            np.array(raised) - risk_measure(problem.objective, costs, problem.probability), 0
        )
        weight += _RISK_STEP * (np.repeat(gradient / (gradient.sum() or 1), len(problem.periods)) - weight)

    def _offer(self, flows: Floats, cost: float) -> None:
        # With several module types, or once the flows are the cheapest, the plan may cost less than the estimate.
        is_rough = self._traits & {Trait.MODULE_TYPES, Trait.UNIT_COSTS, Trait.LOAD_COSTS}
        if (
            cost >= self._search.objective * (1.02 if is_rough else 1 - 1e-9)
            and Trait.RISK not in self._traits
        ):
            return
        network, plan = self._network, self._network.plan(flows)
        self._search.offer(plan)
        if Trait.UNIT_COSTS in self._traits and Trait.RISK not in self._traits:
            installed = plan.design.installed(network.problem) * plan.design.open
            if (
                cheapest := network.route(network.order(), installed, 0 * network.rate, installed.copy())
            ) is not None:
                self._search.offer(network.plan(cheapest))


def _typical_step(state: State, links: Links) -> float:
    """The mean of a link's opening and its last purchase, for which its next one stands. Or a part of its operation."""
    paying, operated = state.cost > 0, state.operating > 0
    if not paying.any():
        return float(state.operating.sum() / max(operated.sum(), 1) / 10)
    opening = np.maximum(links.open_cost, links.keep_cost).max(axis=0, initial=0, where=~links.always_open)
    step = (state.terms[..., STEP_COST].max(axis=0) + opening).clip(max=state.cost)[paying]
    return float(np.where(step > 0, step, state.cost[paying]).mean())


def run(search: Search) -> None:
    network = SupplyNetwork(search.problem)
    annealer = Annealer(search, network)
    if (flows := network.route(network.order(), network.links.capacity.copy(), network.rate)) is not None:
        search.offer(network.plan(flows))
    rounds, left = _FIRST_COOLING, search.options["iterations"] or math.inf
    while search.running and search.best is not None and left > 0:
        annealer.cool(network.flows(search.best), search.options["heat"], int(min(rounds, left)))
        rounds, left = 2 * rounds, left - rounds
