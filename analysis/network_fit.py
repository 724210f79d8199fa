"""Two bands for the loads that a network's links will see, calibrated to a rate of overloads.

With x[k,d] the measured traffic, m[d] its mean, and a[c,d] the share of demand d on channel c:

    band 1, for all demands:  busy[d] = θ · (the busy quantile of x[·,d] − m[d])
    band 2, for one a link:   busy[d] + burst[d],  burst[d] = size + min(own[d], reach · size)
    so a link holds           Σ_d a[c,d] (m[d] + busy[d]) + max_d a[c,d] burst[d].

Demands don't peak together, so θ is what makes the first sum, over all channels, equal the sum of the
channels' own busy quantiles. Bursts move, so every pair gets `size`, whether or not it has had one. They also
return, so it gets own[d] too, its highest rise above the first band, but a freak only up to a multiple of `size`.

`size` is a conformal quantile. Each part of the history is held out in turn, the rest is fitted, and each
held-out matrix is scored by the least size at which it overloads no link. The parts are runs of time,
because neighbouring matrices are nearly copies of each other.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ndc.analysis.bands import Bands
from ndc.base.arrays import Floats, Ints
from ndc.base.wording import counted

PARTS = 5
"""How many parts of the history are held out in turn. More leave more to fit on, but hold out less that is new."""
_ENOUGH_EVENTS = 3
"""The fewest separate overloads that a rate should rest on. With fewer it may be wrong by a large factor."""


class Tuning(NamedTuple):
    """The fit's constants. The defaults lie between the best on Abilene and on GÉANT, by benchmarks/backtest.py."""

    busy: float = 0.9
    """The quantile of a link's load that the first band covers. A higher one starts to pay for past bursts."""
    reach: float = 4.0
    """How many times the common burst a pair's own may be. More helps where bursts return, and costs where not."""


@dataclass(frozen=True, eq=False)
class BandShape:
    volume: Floats  # P
    busy: Floats  # P
    own: Floats  # P
    reach: float

    @staticmethod
    def of(traffic: Floats, shares: sparse.csr_array, tuning: Tuning) -> "BandShape":
        """Fits the bands to traffic without gaps (K×P), given each pair's share on each channel (C×P)."""
        volume = traffic.mean(axis=0)
        rise = np.maximum(np.quantile(traffic, tuning.busy, axis=0) - volume, 0)
        link_rise = np.maximum(np.quantile(shares @ traffic.T, tuning.busy, axis=1) - shares @ volume, 0)
        together = (shares @ rise).sum()
        busy = rise * (link_rise.sum() / together if together > 0 else 0)
        return BandShape(volume, busy, np.maximum(traffic.max(axis=0) - volume - busy, 0), tuning.reach)

    def bands(self, size: float) -> Bands:
        deviation = np.column_stack([self.busy, self.busy + self._burst(size)])
        kept = np.array([self.busy.any(), size > 0])
        return Bands(self.volume, deviation[:, kept], np.array([len(self.volume), 1])[kept])

    def loads(self, shares: sparse.csr_array, size: float) -> Floats:
        """C: each channel's worst-case load under the bands, in closed form."""
        highest = np.zeros(shares.shape[0])
        channel = np.repeat(np.arange(len(highest)), np.diff(shares.indptr))
        np.maximum.at(highest, channel, shares.data * self._burst(size)[shares.indices])
        return shares @ (self.volume + self.busy) + highest

    def least_sizes(self, shares: sparse.csr_array, load: Floats) -> Floats:
        """C×K: the least burst size at which each channel holds each load. Infinite for a load that no pair explains."""
        lacking = np.maximum(load * (1 - 1e-12) - self.loads(shares, 0)[:, None], 0)
        size = np.where(lacking > 0, np.inf, 0)
        for channel, (first, last) in enumerate(pairwise(shares.indptr)):
            if last > first:
                burst = lacking[channel] / shares.data[first:last, None]
                own = self.own[shares.indices[first:last], None]
                size[channel] = np.maximum(burst - own, burst / (1 + self.reach)).min(axis=0)
        return size

    def _burst(self, size: float) -> Floats:
        return size + np.minimum(self.own, self.reach * size)


@dataclass(frozen=True, eq=False)
class Calibration:
    scores: Floats  # K: the least size of a burst that holds each matrix, under a fit without its part
    parts: list[Ints]

    @staticmethod
    def of(traffic: Floats, shares: sparse.csr_array, link: Ints, tuning: Tuning) -> "Calibration":
        """Scores the held-out matrices. `link` is each channel's: both directions get what the busier one needs."""
        parts = np.array_split(np.arange(len(traffic)), PARTS)
        first_channels = np.flatnonzero(np.diff(link, prepend=-1))
        scores = []
        for part in parts:
            shape = BandShape.of(np.delete(traffic, part, axis=0), shares, tuning)
            size = shape.least_sizes(
                shares, np.maximum.reduceat(shares @ traffic[part].T, first_channels)[link]
            )
            scores.append(np.minimum.reduceat(size, first_channels).max(axis=0))
        return Calibration(np.concatenate(scores), parts)

    def size(self, rate: float) -> float:
        rank = math.ceil((len(self.scores) + 1) * (1 - rate) - 1e-9)
        return float(np.sort(self.scores)[min(rank, len(self.scores)) - 1])

    def doubt(self, rate: float) -> str | None:
        """The warning to give if the history is too short to support this overload rate."""
        count, short = len(self.scores), f"the history is too short for an overload rate of {100 * rate:g}%"
        if (count + 1) * rate < _ENOUGH_EVENTS:
            return (
                f"{short}: that takes at least {math.ceil(_ENOUGH_EVENTS / rate) - 1:,} matrices, and it has "
                f"{count:,}; expect more overloads than that"
            )
        over = np.flatnonzero(self.scores > self.size(rate))
        # Overloads within a hundredth of the history count as one event.
        events = int((np.diff(over, prepend=-count) > max(count // 100, 1)).sum())
        if len(over) >= _ENOUGH_EVENTS > events:
            return (
                f"{short}: the {len(over):,} held-out matrices that set it come from {counted(events, 'event')}, "
                "so the real rate may be far off"
            )
        return None
