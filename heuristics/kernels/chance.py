"""Random draws for compiled loops, and the rule by which all annealers accept a move."""

import numpy as np

from ndc.base.jit.compiled import inlined, tight


@inlined
def below(count: int) -> int:
    """A whole number from 0 to `count` - 1."""
    return int(np.random.random() * count)


@inlined
def allowance(heat: float) -> float:
    """The rise in cost that is accepted this time: a rise of d passes with the chance exp(-d / heat)."""
    return -heat * np.log(1 - np.random.random())


@tight
def seed(value: int) -> None:
    """Compiled loops draw from a generator of their own, which only compiled code can set."""
    np.random.seed(value)
