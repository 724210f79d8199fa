"""Random draws for compiled loops."""

import numpy as np

from ndc.heuristics.kernels.compiled import inlined


@inlined
def below(count: int) -> int:
    return int(np.random.random() * count)


@inlined
def allowance(heat: float) -> float:
    """The rise in cost that an annealing accepts this time."""
    return -heat * np.log(1 - np.random.random())
