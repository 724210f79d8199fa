"""The method `dive`: round the strengthened relaxation up a few links at a time, with new cuts after each step."""

import time

import numpy as np

from ndc.dsl.problem import Floats
from ndc.heuristics.search import Search
from ndc.heuristics.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.supplies.network import SupplyNetwork
from ndc.heuristics.supplies.ruin_repair import Annealer
from ndc.heuristics.supplies.strengthening import Strengthener

_ROOT_ROUNDS = 30
_STEPS = 100
_WHOLE = 0.03
"""A count within this of a whole number is taken to be whole."""
_HEAT = 0.06
_FIRST_SHARE, _LATER_SHARE = 0.015, 0.02
_REGION = 70
_POLISHING_MOVES = 15


def run(search: Search) -> None:
    network = SupplyNetwork(search.problem)
    strengthener, annealer = Strengthener(network, search.rng), Annealer(search, network)
    root, opening = strengthener.root, search.within(search.remaining / 8)
    for _ in range(_ROOT_ROUNDS):
        if (search if search.repeatable else opening).running:
            strengthener.round(root, _STEPS)
    for number, _ in enumerate(search.rounds()):
        relaxation = root.copy()
        if number and search.best is not None:
            outside = ~network.region(int(_REGION * search.rng.uniform(0.5, 1.5)), search.rng)
            relaxation.lower = root.modules_for(network.flows(search.best)) * outside
            relaxation.iterate(2 * _STEPS)
        if (
            flows := _dive(search, strengthener, relaxation, _LATER_SHARE if number else _FIRST_SHARE)
        ) is not None:
            annealer.polish(flows, _HEAT, _POLISHING_MOVES)


def _dive(
    search: Search, strengthener: Strengthener, relaxation: FlowRelaxation, share: float
) -> Floats | None:
    """Each step rounds up that share of the fractional counts, the highest fractions first, or more if time presses."""
    network, seconds = relaxation.network, 0.0
    phase = search if search.repeatable else search.within(0.7 * search.remaining)
    while phase.running:
        fraction, began = relaxation.modules % 1, time.monotonic()
        candidates = np.flatnonzero((fraction > _WHOLE) & (fraction < 1 - _WHOLE))
        if not len(candidates):
            break
        hurry = 0 if search.repeatable else min(seconds / (phase.remaining + 1e-9), 1) * 0.8
        order = np.argsort(-fraction[candidates] - 0.02 * search.rng.random(len(candidates)))
        chosen = candidates[order[: int(max(share, hurry) * len(order)) + 1]]
        relaxation.lower[chosen] = np.ceil(relaxation.modules[chosen])
        relaxation.iterate(_STEPS)
        strengthener.round(relaxation, _STEPS)
        seconds = time.monotonic() - began
    whole = np.floor(relaxation.modules + 0.5)
    installed = network.links.capacity + network.links.module_size[:, 0] * whole
    return network.route(
        network.order(), installed, network.rate * (1 - (relaxation.modules - whole).clip(min=0))
    )
