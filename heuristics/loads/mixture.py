"""A mixture of assignments of demands to bands on each channel, which moves towards the worst for given shares.

With z_dj the chance that demand d is in one of the j highest bands, a channel must hold  Σ_d share_d · a_d,  where

    a_d = base_d + Σ_j z_dj · step_dj,        0 <= z_dj <= z_d,j-1 <= 1,        Σ_d z_dj <= places_j

in the terms of `table`. So any such z turns the uncertain loads into linear ones that bound them from below.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, floats
from ndc.base.jit.compiled import tight
from ndc.heuristics.loads.table import empty_table
from ndc.problem.problem import Problem, Situation

_NEWTON_STEPS = 3


class Mixture(NamedTuple):
    base: Floats  # D
    step: Floats  # J×D
    pull: Floats  # J×D: a level's step and those above it, which it lets through
    places: Floats  # C×J
    chance: Floats  # C×J×D, single
    traffic: Floats  # C×D: a


def mixture_for(problem: Problem, situation: Situation) -> Mixture:
    """At first every demand that may use a channel is as likely as any other to be in a band."""
    table = empty_table(problem, [situation])
    step = np.take_along_axis(table.step_at[0], table.rank[0].T, axis=1)
    eligible = problem.may_use & (problem.demands.volume[situation[:2]] > 0)
    places = floats(table.places[0])
    chance = (
        (places / eligible.sum(axis=1, keepdims=True).clip(min=1))[:, :, None]
        * eligible[:, None]
        * (1 - 1e-6)
    )
    traffic = table.base[0] + np.einsum("cjd,jd->cd", chance, step)
    return Mixture(
        floats(table.base[0]),
        floats(step),
        floats(step[::-1].cumsum(axis=0)[::-1]),
        places,
        np.array(chance, np.float32, order="C"),
        floats(traffic),
    )


@tight
def worsen(mixture: Mixture, share: Floats, weight: Floats, rate: float) -> None:
    """A projected gradient step on each channel whose `weight` is not 0. `share` is C×D."""
    base, step, pull, places, chance, traffic = mixture
    zero, one = np.float32(0), np.float32(1)
    for channel in range(len(places)):
        if weight[channel] == 0:
            continue
        own, brought = share[channel], traffic[channel]
        for demand in range(len(base)):
            brought[demand] = base[demand]
        for level in range(len(step)):
            within, steps, room = chance[channel, level], step[level], places[channel, level]
            total = count = 0.0
            for demand in range(len(base)):
                total, count = total + own[demand] * pull[level, demand], count + own[demand]
            scale = rate * count / total if total > 0 else 0.0
            for demand in range(len(base)):
                within[demand] += np.float32(scale * own[demand] * pull[level, demand])
            threshold = zero
            for _ in range(_NEWTON_STEPS):
                held = moving = zero
                for demand in range(len(base)):
                    left = within[demand] - threshold
                    held += min(max(left, zero), one)
                    moving += np.float32((left > zero) & (left < one))
                threshold = max(threshold + np.float32((held - room) / max(moving, one + one)), zero)
            total = 0.0
            for demand in range(len(base)):
                within[demand] = min(max(within[demand] - threshold, zero), one)
            wider = chance[channel, max(level - 1, 0)]
            for demand in range(len(base) if level else 0):
                within[demand] = min(within[demand], wider[demand])
            for demand in range(len(base)):
                total += within[demand]
            shrink = np.float32(min(room / total, 1.0) * (1 - 1e-6) if total > 0 else 0.0)
            for demand in range(len(base)):
                within[demand] *= shrink
                brought[demand] += within[demand] * steps[demand]
