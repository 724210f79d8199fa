"""Maximises the link relaxation: like the volume algorithm, along a running mean of the supergradients.

That mean is what the running mean of the relaxation's flows lacks of conservation, so the mean of its designs
approaches an optimum of the LP. Steps shrink on a fixed schedule, and none is ever taken back.
"""

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.annealing import cooling
from ndc.heuristics.bounds.links.coarse import coarsened
from ndc.heuristics.bounds.links.relaxation import LinkRelaxation
from ndc.heuristics.search import Search

_BATCH = 10


class Ascent:
    def __init__(self, relaxation: LinkRelaxation, potential: Floats) -> None:
        self.relaxation, self.potential = relaxation, potential
        self.mean_open: Floats = np.full(relaxation.opening.required.shape, 0.5)
        self._direction = np.zeros_like(potential)
        # This may compile, which should not count as time spent on steps.
        relaxation.ascend(potential, self._direction, np.zeros(0), self.mean_open, 0.0)

    def run(self, search: Search, count: int, first: float, last: float, share: float) -> None:
        for step in cooling(search, count // _BATCH, first, last, share):
            steps = np.full(_BATCH, step)
            self.relaxation.ascend(self.potential, self._direction, steps, self.mean_open, 10 / count)

    def refined(self, search: Search) -> "Ascent":
        """From one period, go on with all."""
        relaxation = LinkRelaxation(coarsened(search.problem, len(search.problem.periods)))
        return Ascent(relaxation, self.potential[relaxation.scenario])


def rough_ascent(search: Search, count: int, share: float) -> Ascent:
    """On all periods merged into one, where steps are cheapest."""
    relaxation = LinkRelaxation(coarsened(search.problem, 1))
    ascent = Ascent(relaxation, relaxation.distances())
    ascent.run(search, count, 0.5, 2e-3, share)
    return ascent
