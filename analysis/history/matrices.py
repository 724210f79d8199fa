"""The `History`: measured volumes by time and pair of nodes."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ndc.analysis.history.times import time_order
from ndc.base import limits
from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError, Place
from ndc.dsl.tables.units import Unit, unit_of

Pair = tuple[str, str]


@dataclass(frozen=True, eq=False)
class History:
    """K matrices over P pairs of nodes. Times are labels, of which only the order matters."""

    times: tuple[str, ...]
    pairs: tuple[Pair, ...]
    volume: Floats  # K×P, NaN where nothing was measured
    warnings: tuple[str, ...] = ()
    inputs: tuple[Path, ...] = ()
    units: tuple[Unit, ...] = ()
    """The units of traffic that the history's files state."""

    def in_unit(self, spelling: str) -> "History":
        """The history, converted to a problem's unit of traffic if both state theirs."""
        wanted = unit_of(spelling)
        if wanted is None or not self.units:
            return self
        own = self.units[0]
        if (own.dimension, own.per) != (wanted.dimension, wanted.per):
            raise NdcError(
                f"the history is in {own.spelling}, but the spec's traffic is in {spelling}; convert one"
            )
        return replace(self, volume=self.volume * (own.scale / wanted.scale), units=(wanted,))

    def in_time_order(self) -> "History":
        order = time_order(self.times)
        return replace(self, times=tuple(self.times[row] for row in order), volume=self.volume[order])


def pair_name(pair: Pair) -> str:
    return "->".join(pair)


def unmeasured(times: int, pairs: int, place: Place) -> Floats:
    """K×P volumes that are all missing."""
    limits.require_at_most(times * pairs, limits.ARRAY_CELLS, "values (times by pairs)", place)
    return np.full((times, pairs), np.nan)
