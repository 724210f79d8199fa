"""The traffic of all periods and scenarios, as multiples of a few profiles whose loads are worked out once."""

from dataclasses import dataclass

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.problem.bands import BandCounts, as_bands
from ndc.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Profile:
    """The traffic of one period and scenario, after `carry`."""

    cell: tuple[int, int]
    volume: Floats  # D
    deviation: Floats  # D×B
    counts: BandCounts | None  # C×B
    eligible: Ints  # C: the bands' n
    places: "Places | None"
    """None without bands, and where the worst case is a true assignment problem."""


@dataclass(frozen=True, eq=False)
class Places:
    """A demand gains `size × rate` in a band, so the worst case gives the largest users the highest rates."""

    size: Floats  # D
    rate: Floats  # B+1, falling; 0 is for the demands in no band
    end: Ints  # C×(B+1): the rank at which each rate's places end


def profiles(problem: Problem, carry: Floats) -> dict[tuple[int, int], tuple[Profile, float]]:
    """For each scenario and period, its profile and the factor on it. `carry` is S×T×D."""
    bands, found = as_bands(problem.uncertainty), {}
    known: dict[bytes, list[Profile]] = {}
    for scenario, period, _ in problem.intact_situations():
        cell = scenario, period
        present, volume = problem.demands.volume[cell] > 0, problem.demands.volume[cell] * carry[cell]
        deviation = (
            np.zeros((len(volume), 0)) if bands is None else bands.deviation[cell] * carry[cell][:, None]
        )
        counts = None if bands is None else bands.counts[cell]
        total = volume.sum() or 1.0
        # Rounded shares only sort the candidates; the comparison below decides.
        parts = [present, np.float32(volume / total), *([counts.at_least, counts.at_most] if counts else [])]
        alike = known.setdefault(b"".join(part.tobytes() for part in parts), [])
        for profile in alike:
            factor = total / (profile.volume.sum() or 1.0)
            pairs = (profile.volume, volume), (profile.deviation, deviation)
            if all(np.allclose(factor * old, new, rtol=1e-14, atol=0) for old, new in pairs):
                found[cell] = profile, float(factor)
                break
        else:
            eligible = np.full(problem.arcs.channel_count, np.count_nonzero(present))
            places = None if counts is None else _places(problem, volume, deviation, counts, eligible)
            alike.append(Profile(cell, volume, deviation, counts, eligible, places))
            found[cell] = alike[-1], 1.0
    return found


def _places(
    problem: Problem, volume: Floats, deviation: Floats, counts: BandCounts, eligible: Ints
) -> Places | None:
    bands = as_bands(problem.uncertainty)
    assert bands is not None
    taken = bands.places(counts, eligible)
    in_play = (counts.at_least.any(axis=0) & (bands.sign < 0)) | (
        counts.at_most.any(axis=0) & (bands.sign > 0)
    )
    if bands.shares is not None:
        size, rate = volume, bands.shares
    elif in_play.sum() <= 1:
        size, rate = np.abs(deviation[:, in_play]).sum(axis=1), (bands.sign * in_play).astype(float)
    else:
        return None
    rate = np.append(rate, 0.0)
    falling = np.argsort(-rate, kind="stable")
    taken = np.column_stack([taken, eligible - taken.sum(axis=1)])
    return Places(size, rate[falling], np.ascontiguousarray(taken[:, falling].cumsum(axis=1)))
