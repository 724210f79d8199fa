"""The method `cut-bound`: the linear relaxation with rounding and zero-half cuts."""

from ndc.heuristics.bounds.supplies.cut_sets import CutSetProgram
from ndc.heuristics.bounds.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.bounds.supplies.opening import OpeningProgram
from ndc.heuristics.bounds.supplies.strengthening import Strengthener
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search, Turns
from ndc.problem.traits import Trait, traits_of

_STEPS = 150
"""Of the relaxation's solver, in a round of cuts."""
_ROUNDS_A_PROOF = 25
_LEAST_GROWTH, _PATIENCE = 1.0002, 60
"""The cuts have stalled when so many rounds raise the relaxation's value by less than this factor."""
_CUTTING_SHARE, _SETTLING_ROUNDS = 0.7, 13
"""Cuts get this share of a turn. Then up to so many rounds without new rows bring the bound near the LP's value."""


def run(search: Search) -> Turns:
    traits = traits_of(search.problem)
    # Each failure would bring flows of its own, where it brings only the cut-sets that bind.
    are_flows_idle = Trait.FAILURES in traits and not traits & {Trait.UNIT_COSTS, Trait.OPENING_COSTS}
    if are_flows_idle or traits & {Trait.PERIODS, Trait.MODULE_TYPES}:
        program = CutSetProgram(search, zero_half=True, nested=True, repair=True)
        while not program.solve():
            yield
    elif search.problem.links.open_cost.any():
        yield from _with_opening(search, SupplyNetwork(search.problem))
    else:
        flows = _FlowBound(search, SupplyNetwork(search.problem))
        while not flows.improve(search):
            yield


def _with_opening(search: Search, network: SupplyNetwork) -> Turns:
    """Each turn raises the bound on the other costs, and then the one on opening, which adds to it."""
    flows, opening, links = _FlowBound(search, network), OpeningProgram(search, network), network.links
    has_stalled = False
    while True:
        has_stalled = has_stalled or flows.improve(search.phase(search.remaining / 3))
        opening.fixed_cost = flows.bound + float(links.open_cost[0] @ links.always_open[0])
        if opening.solve() and has_stalled:
            return
        yield


class _FlowBound:
    """A bound on all costs but opening, from rounds of cuts on the flow relaxation."""

    def __init__(self, search: Search, network: SupplyNetwork) -> None:
        self._relaxation, self._strengthener = FlowRelaxation(network), Strengthener(network, search.rng)
        self._values: list[float] = []
        self.bound = 0.0

    def improve(self, search: Search) -> bool:
        """Add cuts for most of the time, and then let the dual values settle. True if more time would not help."""
        relaxation, values, is_flat = self._relaxation, self._values, False
        for progress in search.rounds():
            self._strengthener.strengthen(relaxation, _STEPS)
            values.append(relaxation.objective)
            if len(values) % _ROUNDS_A_PROOF == 1:
                self._prove(search)
            is_flat = sum(values[-10:]) <= _LEAST_GROWTH * sum(values[-10 - _PATIENCE : -_PATIENCE])
            if is_flat or progress > _CUTTING_SHARE:
                break
        for _ in range(_SETTLING_ROUNDS):
            self._prove(search)
            if not search.running or self.bound >= relaxation.objective * (1 - 2e-5):
                break
            relaxation.iterate(4 * _STEPS)
        return is_flat and search.running

    def _prove(self, search: Search) -> None:
        self.bound = self._relaxation.bound(known=self.bound)
        search.prove(self.bound)
