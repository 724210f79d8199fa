"""A design from the link relaxation: hold its most nearly open links open, let it adapt, and repeat."""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Bools
from ndc.heuristics.annealing import cooling
from ndc.heuristics.bounds.links.relaxation import BATCH, LinkRelaxation
from ndc.heuristics.search import Search
from ndc.heuristics.searches.trees.coarse import coarsened

_STEPS = np.geomspace(0.12, 5e-3, 64 // BATCH)
_WHOLE = 0.1
_NOISE = 0.04


class Ascent:
    """The link relaxation of the mean period, near its maximum. `mean_open` (1×L) says how far it opens each link."""

    def __init__(self, search: Search, moves: int, share: float) -> None:
        problem, periods = coarsened(search.problem, 1).problem, len(search.problem.periods)
        links = problem.links
        links = replace(links, open_cost=links.open_cost / periods, module_cost=links.module_cost / periods)
        self.relaxation = LinkRelaxation(replace(problem, links=links), search.rng)
        self.duals, self.always_open = self.relaxation.duals, links.always_open
        self.run(search, moves, share)

    def run(self, search: Search, moves: int, share: float) -> None:
        """It takes at most `share` of the time that is left."""
        relaxation = self.relaxation
        relaxation.choices.required[:], relaxation.choices.barred[:] = self.always_open[0], False
        relaxation.restart(self.duals)
        for step in cooling(search, moves // BATCH, 0.5, 2e-3, share):
            relaxation.ascend(step)
        self.duals, self.mean_open = relaxation.duals, relaxation.mean_open[None]


def dive(search: Search, ascent: Ascent, held_open: Bools, held_closed: Bools, share: float) -> Bools:
    """1×L: the open links. Each round settles `share` of the undecided ones. The traffic may not fit."""
    relaxation, required = ascent.relaxation, ascent.relaxation.choices.required
    required[:] = (ascent.always_open | held_open)[0]
    relaxation.choices.barred[:] = held_closed[0] & ~required

    def adapt() -> None:
        for step in _STEPS:
            relaxation.ascend(step)

    relaxation.restart(ascent.duals)
    adapt()
    while search.running:
        relaxation.restart()
        adapt()
        mean_open = relaxation.mean_open
        required |= mean_open >= 1 - _WHOLE
        undecided = np.flatnonzero(~required & (mean_open > _WHOLE))
        if not len(undecided):
            break
        liking = mean_open[undecided] + _NOISE * search.rng.standard_normal(len(undecided))
        required[undecided[np.argsort(-liking)[: 1 + int(share * len(undecided))]]] = True
    return (required | (relaxation.mean_open > _WHOLE))[None]
