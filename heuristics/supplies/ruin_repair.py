"""The method `ruin-repair`: simulated annealing over the moves of `moves`."""

import time
from collections.abc import Iterable

import numpy as np

from ndc.dsl.problem import Bools, Floats
from ndc.heuristics.kernels.graph import floats
from ndc.heuristics.search import Search
from ndc.heuristics.supplies.detour import STEP_COST, labels_for
from ndc.heuristics.supplies.moves import anneal, state_of
from ndc.heuristics.supplies.network import SupplyNetwork
from ndc.heuristics.supplies.pricing import tariff_of

MOVES = 250
"""In a round."""
_COLD = 0.025
_FIRST_COOLING = 20
"""Rounds. Each further cooling is twice as long."""


class Annealer:
    """A `guide`, the capacity that a relaxation installs, steers the moves. Only `wanted` links are taken into use."""

    def __init__(
        self, search: Search, network: SupplyNetwork, guide: Floats | None = None, wanted: Bools | None = None
    ) -> None:
        self._search, self._network = search, network
        self._tariff, self._labels = tariff_of(network.links), labels_for(network.graph)
        self._guide = np.full(network.link_count, -np.inf) if guide is None else floats(guide)
        self._wanted = np.ones(network.link_count, bool) if wanted is None else wanted

    def cool(self, flows: Floats, heat: float, schedule: Iterable[float]) -> Floats:
        """A round for each share of the way from `heat` down. Offers the best flows, and gives the last."""
        search, graph = self._search, self._network.graph
        kept = (self._wanted | flows.any(axis=0))[graph.leaving >> 1]
        graph = graph._replace(
            leaving=graph.leaving[kept], leaving_start=np.append(0, kept.cumsum())[graph.leaving_start]
        )
        state, best = state_of(self._network, self._tariff, flows, self._guide), flows.copy()
        cost, paying, offered_at = float(state.cost.sum()), state.cost > 0, time.monotonic()
        # What a link's next purchase costs stands for what its last one did.
        step = state.terms[:, paying, STEP_COST].max(axis=0).clip(max=state.cost[paying])
        unit = float(step.mean()) if step.any() else cost / max(paying.sum(), 1)
        for progress in schedule:
            if not (search.running and cost):
                break
            temperature = unit * heat * min(_COLD / heat, 1) ** progress
            cost = anneal(
                graph, state, self._tariff, self._labels, best, cost, MOVES, temperature, unit, search.rng
            )
            if time.monotonic() > offered_at + min(1, search.remaining / 2) and not search.repeatable:
                self._offer(best, cost)
                offered_at = time.monotonic()
        self._offer(best, cost)
        return state.flow

    def polish(self, flows: Floats, heat: float, moves_a_link: float) -> Floats:
        """Cool in so many moves for each link in use, or faster if time is short."""
        rounds = int(moves_a_link * flows.any(axis=0).sum() / MOVES) + 1
        search, span = self._search, self._search.remaining + 1e-9
        hurried = (
            max(done / rounds, (1 - search.remaining / span) * (not search.repeatable))
            for done in range(rounds)
        )
        return self.cool(flows, heat, hurried)

    def _offer(self, flows: Floats, cost: float) -> None:
        # With several module types the plan may come out cheaper than the estimate.
        if cost < self._search.objective * (1 - 1e-9 if self._tariff.size.shape[1] < 2 else 1.02):
            self._search.offer(self._network.plan(flows))


def run(search: Search) -> None:
    network = SupplyNetwork(search.problem)
    annealer, rounds = Annealer(search, network), search.rounds()
    if (flows := network.route(network.order(), network.links.capacity.copy(), network.rate)) is not None:
        search.offer(network.plan(flows))
    length = _FIRST_COOLING
    for begun in rounds:
        if search.best is None:
            return
        # A cooling ends after its rounds, or with the search.
        schedule = (
            max(done / length, (now - begun) / (1 - begun)) for done, now in zip(range(length), rounds)
        )
        annealer.cool(network.flows(search.best), search.options["heat"], schedule)
        length *= 2
