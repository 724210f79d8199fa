"""What is merged, refused or left out once all parts of a history are read."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ndc.analysis.history.matrices import History, pair_name
from ndc.analysis.history.times import is_clock_change, is_instant, moment_of
from ndc.base.diagnostics import NdcError, Place, listing, warning
from ndc.dsl.lower.name_slips import twins

_SPIKE_GAP, _SPIKE_HEIGHT = 1000, 10
"""A spike is so many times its pair's next lower value, and so many times the largest of a typical matrix.

Real bursts come in all sizes: on Abilene and GÉANT, no large value is even 10 times the next lower one.
"""


def merged(history: History, repeats: Sequence[int], origins: Sequence[Place]) -> History:
    """The history with one matrix for each time, where files overlap or each has some of the pairs.

    `repeats` says of each matrix how often its time has come before in its own file.
    """
    volume, kept = history.volume.copy(), []
    row_of: dict[tuple[Any, int], int] = {}
    for row, (time, repeat) in enumerate(zip(history.times, repeats)):
        is_unique = is_instant(time) and not is_clock_change(time)
        key = moment_of(time) or time, 0 if is_unique else repeat
        if (earlier := row_of.get(key)) is not None:
            shared = ~np.isnan(volume[earlier] + volume[row])
            differing = np.flatnonzero(shared & (volume[earlier] != volume[row]))
            if not shared.any() or (moment_of(time) and not len(differing)):
                volume[earlier] = np.fmax(volume[earlier], volume[row])
                continue
            if is_unique:
                pair = differing[0]
                values = f"{volume[earlier, pair]:g} in {origins[earlier]}, and {volume[row, pair]:g} here"
                remedy = "keep the right one, or their sum if each is a part"
                raise NdcError(
                    f"{pair_name(history.pairs[pair])} at {time} is {values}; {remedy}", origins[row]
                )
        row_of[key] = row
        kept.append(row)
    return replace(history, times=tuple(history.times[row] for row in kept), volume=volume[kept])


def without_spikes(history: History, max_volume: float | None, place: Place) -> History:
    """Drops values above `max_volume`, or without that refuses a spike.

    A counter that wraps or is reset shows as one huge rate, which would set the mean and every band.
    """
    volume = np.nan_to_num(history.volume) * [source != target for source, target in history.pairs]
    if max_volume is not None:
        return replace(history, volume=np.where(volume > max_volume, np.nan, history.volume))
    if not volume.any():
        return history
    largest, rising = volume.max(axis=1), np.sort(volume, axis=0)
    typical = np.quantile(largest[largest > 0], 0.5, method="lower")
    below = np.where(rising[:-1] > 0, rising[:-1], typical)
    for rank, pair in np.argwhere((rising[1:] > _SPIKE_GAP * below) & (rising[1:] > _SPIKE_HEIGHT * typical)):
        spike = rising[rank + 1, pair]
        time = history.times[int((volume[:, pair] == spike).argmax())]
        limit = float(f"{math.sqrt(spike * max(below[rank, pair], typical)):.1g}")
        raise NdcError(
            f"{pair_name(history.pairs[pair])} at {time} is {spike:.15g}, but its next lower value is "
            f"{rising[rank, pair]:.15g}; if a counter has wrapped, leave such values out with --max-volume "
            f"{limit:.15g}; if the traffic is real, keep it with --max-volume inf (max_volume in Python)",
            place,
        )
    return history


def cleaned(history: History, place: Place) -> History:
    """The history without the matrices and pairs that hold no measured traffic. A warning names them."""
    times, names = np.array(history.times, object), np.array(list(map(pair_name, history.pairs)), object)
    is_loop = np.array([source == target for source, target in history.pairs], bool)
    # A matrix of nothing but zeros is how many collectors record their own outage.
    is_empty = ~(history.volume[:, ~is_loop] > 0).any(axis=1)
    if is_empty.all():
        raise NdcError("the history holds no traffic", place)
    nodes = dict.fromkeys(name for pair in history.pairs for name in pair)
    if alike := [f"'{first}'/'{second}'" for first, second in twins(nodes, marks=".,;:*")]:
        remedy = "spell each node in one way, and give different nodes names that differ by more"
        raise NdcError(f"these names may be one node or two: {listing(alike, most=4)}; {remedy}", place)
    is_unmeasured = np.isnan(history.volume[~is_empty]).all(axis=0) & ~is_loop
    kept = ~is_loop & ~is_unmeasured
    volume = history.volume[np.ix_(~is_empty, kept)]
    missing = np.isnan(volume).sum(axis=0)
    most = np.argsort(-missing, kind="stable")[: min(np.count_nonzero(missing), 3)]
    notes = {
        f"{is_empty.sum():,} of {len(times):,} matrices are empty or all zero, and are left out": times[
            is_empty
        ],
        "traffic from a node to itself is left out": names[is_loop],
        "pairs that were never measured are left out": names[is_unmeasured],
        f"{missing.sum():,} of {volume.size:,} values are missing, and are not taken for zeros; the most": [
            f"{names[kept][pair]} ({missing[pair]:,})" for pair in most
        ],
        "times that stand more than once count as separate matrices": [
            time for time, count in Counter(history.times).items() if count > 1 and not is_instant(time)
        ],
    }
    found = (
        warning(f"{note}: {listing(items, most=4)}", place) for note, items in notes.items() if len(items)
    )
    pairs = tuple(pair for pair, keep in zip(history.pairs, kept) if keep)
    return History(tuple(times[~is_empty]), pairs, volume, (*history.warnings, *found))
