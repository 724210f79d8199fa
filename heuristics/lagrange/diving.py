"""A design from the link relaxation: hold its most nearly open links open, let it adapt, and repeat."""

import numpy as np

from ndc.dsl.problem import Floats
from ndc.heuristics.lagrange.ascent import Ascent
from ndc.heuristics.search import Search

_STEPS = np.geomspace(0.12, 5e-3, 60)
_UNWANTED = 0.1


def dive(search: Search, ascent: Ascent, share: float, noise: float) -> Floats:
    """T×L: the mean design, whole unless the time runs out. Each round settles `share` of the undecided links."""
    relaxation, potential, mean_open = ascent.relaxation, ascent.potential.copy(), ascent.mean_open.copy()
    required, direction = relaxation.opening.required, np.zeros_like(potential)
    before = required.copy()
    while search.running and (wanted := ~required & (mean_open > _UNWANTED)).any():
        undecided = np.flatnonzero(wanted & (mean_open < 1 - _UNWANTED))
        liking = mean_open.flat[undecided] + noise * search.rng.standard_normal(len(undecided))
        required |= mean_open >= 1 - _UNWANTED
        required.flat[undecided[np.argsort(-liking)[: 1 + int(share * len(undecided))]]] = True
        relaxation.ascend(potential, direction, _STEPS, mean_open, 4 / len(_STEPS))
    required[:] = before
    return mean_open
