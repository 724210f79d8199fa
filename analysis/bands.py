"""Volumes and rising bands for P pairs of nodes: what a fit gives, and what a backtest plans for."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints
from ndc.base.ragged import Ragged
from ndc.problem.bands import BandCounts, Multiband

_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Bands:
    volume: Floats  # P
    deviation: Floats  # P×B
    at_most: Ints  # B, all above 0

    @staticmethod
    def none(volume: Floats) -> "Bands":
        return Bands(volume, np.zeros((len(volume), 0)), np.zeros(0, np.int64))

    def counts(self, eligible: Ints) -> BandCounts:
        """The band counts of rows, given how many demands are `eligible` to load each."""
        at_most = np.minimum(eligible[..., None], self.at_most)
        return BandCounts(np.zeros_like(at_most), at_most)

    def worst_loads(self, shares: sparse.csr_array) -> Floats:
        """C: each channel's worst-case load, given each pair's share on it (C×P)."""
        users = Ragged.with_lengths(np.diff(shares.indptr), shares.indices.astype(np.int64))
        counts = self.counts(users.lengths)
        bands = Multiband(self.deviation[None, None], np.ones_like(self.at_most), counts, None)
        if not len(self.at_most):
            return shares @ self.volume
        gain = shares.data * bands.worst_case((0, 0), users, shares.data, counts, users.lengths)
        return shares @ self.volume + np.bincount(users.row_of_value, gain, len(users))


def rounded_up(values: Floats) -> Floats:
    """The values, rounded up to six digits, so that the table holds the very numbers that the fit used."""
    step = 10 ** (np.floor(np.log10(np.where(values > 0, values, 1))) + 1 - _DIGITS)
    nearest = np.round(values / step) * step
    rounded = np.where(nearest < values * (1 - 1e-13), nearest + step, nearest)
    return np.maximum(rounded, values)


def filled(measured: Floats, volume: Floats) -> Floats:
    """K×P: the measured traffic, with each gap filled by that pair's volume."""
    return np.where(np.isnan(measured), volume, measured)
