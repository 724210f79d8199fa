"""How a rounding turns each link's cost from a line into its ladder, while the consensus follows.

On the links' envelopes the problem is convex. First each cost bends through the corners of its ladder, which draws the
capacities to the steps of good value. Then the risers steepen, so that a link either pushes its excess onto others or
takes the whole step. All the while the penalties stiffen. No link is ever fixed, and none jumps.
"""

from dataclasses import dataclass

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.consensus.capacities import Curves
from ndc.heuristics.consensus.consensus import Consensus, Rigour
from ndc.heuristics.searches.admm.topology import can_choose_links
from ndc.heuristics.searches.sweep import Task
from ndc.problem.problem import Problem

_BENDING_ENDS, _STEEPENING_ENDS = 0.35, 0.9
"""As shares of a rounding. The rest is for the last needs to come within their capacities."""
_FIRST_MIX, _LAST_RISER, _LAST_STIFFNESS = 0.3, 0.02, 1.5
_MARGIN_OF_CAPACITY, _MARGIN_OF_TYPICAL_NEED = 0.001, 0.0007
"""The needs approach their target from above, so it lies below the capacity by these shares."""
_DRAINED_SHARE = 0.2
"""A link's fixed cost is spread over this share of a typical need."""
_AMPLE_PASSES, _PASSES_AT_LEAST_EFFORT = 400, 150


def effort_for(passes: float) -> float:
    """With time for so many passes of effort 1. Spare time is better split between more passes and fuller ones."""
    return float(np.clip(np.sqrt(passes / _PASSES_AT_LEAST_EFFORT), 1, 4))


def curves_of(problem: Problem, task: Task, typical_need: float) -> Curves:
    """The smooth cost spreads what a link costs at any load over its first capacity, and so drains the lightest links.

    Without opening costs, that doesn't pay under failures: detours need nearly every link. Nor does it where
    the links are chosen beforehand.
    """
    ladders, (fixed, free, rate, _, later, surcharge) = task.ladders, task.envelopes
    link, room = np.repeat(np.arange(len(rate)), np.diff(ladders.first)), ladders.room
    gap = np.diff(room, append=0)
    gap = np.where(gap > 0, gap, 1)
    middle = room + gap / 2
    smooth = (middle > free[link]) * rate[link] + (middle > later[link]) * surcharge[link]
    if (problem.has_opening_costs or not problem.survive) and not can_choose_links(problem):
        is_first = room < np.minimum(_DRAINED_SHARE * typical_need, room[ladders.highest])[link]
        width = np.bincount(link, gap * is_first)[link]
        smooth = smooth + np.divide(fixed[link], width, out=np.zeros(len(room)), where=is_first)
    return Curves(ladders.first, room, smooth, np.diff(ladders.price, append=0) / gap)


@dataclass(frozen=True)
class Rounding:
    curves: Curves
    passes: float
    """How many of effort 1 there is time for."""

    def stage(self, state: Consensus, progress: float) -> tuple[Curves, Floats, Rigour]:
        """The arguments for the pass at this `progress`, from 0 to 1. With few passes, it gets strict sooner."""
        haste = min(max(_AMPLE_PASSES / self.passes, 1), 4)
        end = _STEEPENING_ENDS - 0.05 * (haste - 1)
        bent, firm = min(progress / _BENDING_ENDS, 1), min(progress / end, 1)
        steep = min(max((progress - _BENDING_ENDS) / (end - _BENDING_ENDS), 0), 1)
        curves = self.curves._replace(mix=_FIRST_MIX ** (1 - bent), riser=0.999 * _LAST_RISER**steep)
        margin = _MARGIN_OF_CAPACITY * state.capacity + _MARGIN_OF_TYPICAL_NEED * state.typical_need
        soft = state.suitable_stiffness * (2 if state.problem.survive else 1)
        stiffness = soft * (_LAST_STIFFNESS * haste / soft) ** (progress / end)
        rigour = Rigour(stiffness, effort_for(self.passes), step=0.7 + 0.3 * firm)
        return curves, firm * haste**0.5 * margin, rigour

    @staticmethod
    def has_steps(progress: float) -> bool:
        """Whether the capacities have begun to settle on steps, so that a state may be worth keeping."""
        return progress > _BENDING_ENDS
