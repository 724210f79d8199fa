"""The method `dive`: round the strengthened relaxation up a few links at a time, with new cuts after each step.

Then anneal, with the relaxation as a guide.
"""

import time

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.bounds.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.bounds.supplies.strengthening import Strengthener
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.supplies.ruin_repair import Annealer

_ROOT_ROUNDS = 30
_STEPS = 80
"""Of the relaxation's solver, in a round of cuts."""
_WHOLE = 0.03
"""A count within this of a whole number is taken to be whole."""
_ROUNDED_SHARE = 0.015
_HEATS = 0.08, 0.25
"""The range of a cooling's first temperature."""
_MOVES_A_LINK, _GROWTH = 40, 1.3
"""The length of a turn's first cooling, and the factor by which each further one is longer."""
_PROMISING = 0.98
"""The annealing opens only links that would earn this share of their price in the relaxation."""


def run(search: Search) -> Turns:
    """Each turn goes on with the root's cuts and dives anew, since a dive that has more time takes smaller steps."""
    network = SupplyNetwork(search.problem)
    root, strengthener, root_rounds = FlowRelaxation(network), Strengthener(network, search.rng), 0
    while True:
        phase = search.phase(search.remaining / 6)
        while root_rounds < _ROOT_ROUNDS and phase.running:
            strengthener.strengthen(root, _STEPS)
            root_rounds += 1
        search.prove(root.bound())
        if (flows := _dive(search.phase(search.remaining / 2), strengthener, root.copy())) is None:
            return
        annealer = Annealer(search, network, root.installed(root.modules), root.promising(_PROMISING))
        annealer.polish(flows, _HEATS[0], _MOVES_A_LINK)
        for number, _ in enumerate(search.rounds()):
            if search.best is None:
                break
            heat, moves_a_link = search.rng.uniform(*_HEATS), _MOVES_A_LINK * _GROWTH ** min(number, 50)
            annealer.polish(network.flows(search.best), heat, moves_a_link)
        yield


def _dive(search: Search, strengthener: Strengthener, relaxation: FlowRelaxation) -> Floats | None:
    """Each step rounds up a share of the fractional counts, the highest fractions first, or more if time presses."""
    network, seconds = relaxation.network, 0.0
    while search.running:
        fraction, began = relaxation.modules % 1, time.monotonic()
        candidates = np.flatnonzero((fraction > _WHOLE) & (fraction < 1 - _WHOLE))
        if not len(candidates):
            break
        hurry = 0 if search.repeatable else min(seconds / (search.remaining + 1e-9), 1) * 0.8
        order = np.argsort(-fraction[candidates] - 0.02 * search.rng.random(len(candidates)))
        chosen = candidates[order[: int(max(_ROUNDED_SHARE, hurry) * len(order)) + 1]]
        relaxation.fewest[chosen] = np.ceil(relaxation.modules[chosen])
        relaxation.iterate(_STEPS)
        strengthener.strengthen(relaxation, _STEPS)
        seconds = time.monotonic() - began
    whole = np.floor(relaxation.modules + 0.5)
    # What the relaxation has bought of a further module is let off its price.
    rate = network.rate * (1 - (relaxation.modules - whole).clip(min=0))
    return network.route(relaxation.installed(whole)[None], rate)
