"""Maximises the link relaxation: like the volume algorithm, along a running mean of the supergradients.

That mean is what the running mean of the relaxation's flows lacks of conservation, so the mean of its designs
approaches an optimum of the LP. Steps shrink on a fixed schedule, and none is ever taken back.
"""

import numpy as np

from ndc.dsl.problem import Floats
from ndc.heuristics.lagrange.coarse import coarsened
from ndc.heuristics.lagrange.link_relaxation import LinkRelaxation
from ndc.heuristics.lagrange.pacing import cooling
from ndc.heuristics.search import Search

_MEMORY = 0.9
LAST_STEP = 3e-4


class Ascent:
    def __init__(self, relaxation: LinkRelaxation, potential: Floats) -> None:
        self.relaxation, self.potential = relaxation, potential
        self.opening: Floats = np.full(relaxation.is_open.shape, 0.5)
        """T×L: the mean design."""
        self._direction = np.zeros_like(potential)
        volume = relaxation.network.volume
        # A small demand must bid more for each unit to open a link.
        smallness = np.divide(volume.mean(), volume, out=np.zeros_like(volume), where=volume > 0) ** 0.3
        self._stride = (np.median(relaxation.arc_lengths()) * smallness).astype(np.float32)

    def run(
        self, search: Search, count: int, first: float, last: float = LAST_STEP, share: float = 1.0
    ) -> float:
        """Steps are in units of a typical arc's length. Gives the estimate at the last potentials."""
        relaxation, freshness = self.relaxation, min(10 / count, 0.1)
        for step in cooling(search, count, first, last, share):
            relaxation.estimate(self.potential)
            relaxation.climb(self.potential, self._direction, _MEMORY, self._stride, step)
            self.opening += freshness * (relaxation.is_open - self.opening)
        return relaxation.estimate(self.potential)

    def refined(self, count: int, search: Search) -> "Ascent":
        """From one period, go on with `count` of them."""
        relaxation = LinkRelaxation(coarsened(search.problem, count))
        return Ascent(relaxation, self.potential[relaxation.scenario])


def rough_ascent(search: Search, count: int, share: float) -> Ascent:
    """On all periods merged into one, where steps are cheapest."""
    relaxation = LinkRelaxation(coarsened(search.problem, 1))
    ascent = Ascent(relaxation, relaxation.distances())
    # The first call may compile, which should not count as time spent on steps.
    ascent.run(search, 1, LAST_STEP)
    ascent.run(search, count, 0.5, 2e-3, share)
    return ascent
