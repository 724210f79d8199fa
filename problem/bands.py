"""Multiband uncertainty (Büsing and D'Andreagiovanni): each demand deviates by one band's amount, or not at all.

A row's *counts* say how many of its eligible demands fall in each band. Its worst case puts exactly θ_b of them in
band b (the *profile*), so with x_d the weight of demand d and δ_db its deviation, it adds

    max Σ_db δ_db x_d y_db    subject to    Σ_d y_db = θ_b,   Σ_b y_db <= 1,   y >= 0

to the forecast. This is a transportation problem, so its optimum is integral and equals its dual's:

    min Σ_b θ_b w_b + Σ_d z_d    subject to    w_b + z_d >= δ_db x_d,   z >= 0.

A positive band may as well take fewer than θ_b demands and a negative one more, so w_b has its band's sign.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.base.wording import counted
from ndc.problem.fields import Part, Plain, TrafficAmount
from ndc.problem.uncertainty import Dual, DualFamily, DualVariables, Levels, Protection, Uncertainty, When

_NO_BAND = -1
_MOST_TO_SORT = 300_000
"""With more eligible pairs of a channel and a demand, `matrix_to_mix` leaves most unused demands at their forecast."""


@dataclass(frozen=True, eq=False)
class BandCounts(Protection):
    """How many of a row's eligible demands fall in each band. The least counts never add up to more than there are."""

    at_least: Annotated[Ints, Plain("B")]
    at_most: Annotated[Ints, Plain("B")]

    def __getitem__(self, rows: Any) -> "BandCounts":
        return BandCounts(self.at_least[rows], self.at_most[rows])

    def joined(self, others: Sequence["BandCounts"]) -> "BandCounts":
        parts = [self, *others]
        return BandCounts(np.vstack([e.at_least for e in parts]), np.vstack([e.at_most for e in parts]))

    def without_idle(self, idle: Ints) -> "BandCounts":
        """In the worst case, the demands that load nothing take the lowest of the places that must be filled."""
        left = np.maximum(self.at_least.cumsum(axis=-1) - np.asarray(idle)[..., None], 0)
        return BandCounts(np.diff(left, axis=-1, prepend=0), self.at_most)


@dataclass(frozen=True, eq=False)
class Multiband(Uncertainty):
    trait: ClassVar[str] = "bands"

    deviation: Annotated[Floats, TrafficAmount("STDB")]
    """Rises from band to band. It is 0 where the volume is 0."""
    sign: Annotated[Ints, Plain("B")]
    counts: Annotated[BandCounts, Part("STC")]
    shares: Annotated[Floats | None, Plain("B")]
    """Each band's deviation as a share of the volume, if that is the same for all demands."""

    @property
    def summary(self) -> str:
        return counted(len(self.sign), "band")

    @cached_property
    def rise(self) -> Floats:
        return np.maximum(self.deviation[..., -1], 0)

    @cached_property
    def fall(self) -> Floats:
        return np.minimum(self.deviation[..., 0], 0)

    @property
    def dual_rows_per_demand(self) -> int:
        return len(self.sign)

    def protection(self, scenario: Any, period: Any, channel: Any = slice(None)) -> BandCounts:
        return self.counts[scenario, period, channel]

    def places(self, counts: BandCounts, eligible: Ints) -> Ints:
        """The demands in each band in the worst case: its least count, then the positive bands filled from the top."""
        room = np.where(self.sign > 0, counts.at_most - counts.at_least, 0)
        room_above = np.cumsum(room[..., ::-1], axis=-1)[..., ::-1] - room
        free = (eligible - counts.at_least.sum(axis=-1))[..., None]
        return counts.at_least + np.clip(free - room_above, 0, room)

    def profile(self, counts: BandCounts, eligible: Ints) -> Ints:
        """θ: the `places`, without those in bands of no deviation."""
        return self.places(counts, eligible) * (self.sign != 0)

    def levels(self, when: When, eligible: Ints) -> Levels:
        """A step leads from one band to the next, and being in no band counts as one."""
        theta, falling = self.profile(self.counts[when], eligible), np.count_nonzero(self.sign < 0)
        theta = np.insert(theta, falling, eligible - theta.sum(axis=1), axis=1)
        deviation = np.insert(self.deviation[when], falling, 0, axis=1)
        places = theta[:, ::-1].cumsum(axis=1)[:, -2::-1]
        return Levels(
            deviation[:, 0], np.diff(deviation), places, self.shares is not None or len(self.sign) == 1
        )

    def worst_case(
        self, when: When, users: Ragged, weight: Floats, protection: Protection, eligible: Ints
    ) -> Floats:
        band = self._worst_bands(when, users, weight, _counts(protection), eligible)
        return np.where(band == _NO_BAND, 0, self.deviation[when][users.values, band])

    def _worst_bands(
        self, when: When, users: Ragged, weight: Floats, counts: BandCounts, eligible: Ints
    ) -> Ints:
        """Each user's band in its row's worst case."""
        gain = weight[:, None] * self.deviation[when][users.values]
        in_play = counts.at_least.any(axis=0) | ((self.sign > 0) & counts.at_most.any(axis=0))
        in_play &= self.sign != 0
        if self.shares is not None or np.count_nonzero(in_play) <= 1:
            size = np.abs(gain[:, in_play]).sum(axis=1)
            return _bands_by_sorting(size, users, self.sign, self.places(counts, eligible), eligible)
        band = np.full(len(weight), _NO_BAND)
        for row in np.flatnonzero(users.lengths).tolist():
            own = slice(users.start[row], users.start[row + 1])
            band[own] = _bands_by_assignment(gain[own], self.sign, counts[row], eligible[row])
        return band

    def dual(self, scenario: Ints, period: Ints, protection: Protection, eligible: Bools) -> Dual:
        theta = self.profile(_counts(protection), eligible.sum(axis=1))
        priced_row, priced_band = np.nonzero(theta)
        meaning = "the dual price of a place in a band, in the worst case of {rows}"
        is_rising = self.sign[priced_band] > 0
        prices = DualVariables(
            DualFamily("band", meaning, priced_row, {"band": priced_band}),
            cost=theta[priced_row, priced_band].astype(float),
            lower=np.where(is_rising, 0, -np.inf),
            upper=np.where(is_rising, np.inf, 0),
        )
        # A member is a demand that may deviate in a row.
        row, demand = np.nonzero(eligible & theta.any(axis=1, keepdims=True))
        meaning = "what a demand adds beyond its band's price, in the worst case of {rows}"
        surpluses = DualVariables(DualFamily("surplus", meaning, row, {"demand": demand}), np.ones(len(row)))
        member, band = np.nonzero(theta[row])
        meaning = "the band's price and the demand's surplus cover its deviation"
        constraints = DualFamily("deviation", meaning, row[member], {"demand": demand[member], "band": band})
        price_number = np.cumsum(theta != 0).reshape(theta.shape) - 1
        variable = np.concatenate([price_number[row[member], band], len(priced_row) + member])
        deviation = self.deviation[scenario[row], period[row], demand]

        def optimum(weight_by_constraint: Floats) -> Floats:
            weight, chosen = np.zeros(len(row)), np.zeros(len(row), np.int64)
            weight[member] = weight_by_constraint
            sizes, cell = np.bincount(row, minlength=len(theta)), scenario * self.deviation.shape[1] + period
            for each in np.unique(cell[row]).tolist():
                rows, own = np.flatnonzero(cell == each), cell[row] == each
                users, exact = Ragged.with_lengths(sizes[rows], demand[own]), BandCounts(theta, theta)[rows]
                when = divmod(each, self.deviation.shape[1])
                chosen[own] = self._worst_bands(when, users, weight[own], exact, sizes[rows])
            gain = weight[:, None] * deviation
            price = np.where(theta > 0, _band_prices(row, chosen, gain, len(theta)), 0)
            surplus = np.where(theta[row] > 0, gain - price[row], 0).max(axis=1, initial=0)
            return np.concatenate([price[priced_row, priced_band], surplus])

        matrix = np.tile(np.arange(len(member)), 2), variable, np.ones(len(variable))
        axes = {"band": len(self.sign)}
        return Dual(axes, (prices, surpluses), constraints, matrix, deviation[member, band], optimum)

    def sample(self, when: When, eligible: Bools, uniform: Floats) -> Floats:
        """A rising band is as likely as `at_most / n` over all channels, and any other as `at_least / n`."""
        counts = self.counts[when]
        places = np.where(self.sign > 0, counts.at_most, counts.at_least).sum(axis=0)
        chance = places / max(np.count_nonzero(eligible), places.sum(), 1)
        falling = np.count_nonzero(self.sign < 0)
        deviation = np.insert(self.deviation[when], falling, 0, axis=1)
        ends = np.insert(chance, falling, max(1 - chance.sum(), 0)).cumsum()[:-1]
        return deviation[np.arange(len(deviation)), np.searchsorted(ends, uniform, side="right")]

    def of_carried(self, when: When, share: Floats, idle: Ints) -> Self:
        counts, shape = self.counts[when].without_idle(idle), self.counts.at_most.shape
        return replace(
            self,
            deviation=np.broadcast_to(self.deviation[when] * share[:, None], self.deviation.shape),
            counts=BandCounts(
                np.broadcast_to(counts.at_least, shape), np.broadcast_to(counts.at_most, shape)
            ),
        )

    def matrix_to_mix(self, when: When, eligible: Bools, share: Floats, volume: Floats) -> Floats:
        deviating = eligible
        if np.count_nonzero(eligible) > _MOST_TO_SORT:
            # Of the unused demands, only as many of the smallest as the least counts may call for.
            order, deviating = np.argsort(volume), eligible & (share > 0)
            unused, required = (eligible & ~deviating)[:, order], self.counts.at_least[when].sum(axis=1)
            deviating[:, order] |= unused & (unused.cumsum(axis=1, dtype=np.int32) <= required[:, None])
        return self._worst_matrices(when, deviating, share, volume)

    def is_proportional_to(self, when: When, other: Uncertainty, other_when: When) -> bool:
        if not isinstance(other, Multiband) or self.shares is None or other.shares is None:
            return False
        mine, theirs = self.counts[when], other.counts[other_when]
        pairs = (self.shares, other.shares), (mine.at_least, theirs.at_least), (mine.at_most, theirs.at_most)
        return all(np.array_equal(*pair) for pair in pairs)

    def forced_fall(self, rules: Sequence[Protection] = ()) -> Floats:
        """A worst case is below the forecast only where some demands must be in a falling band."""
        is_forced = np.asarray(self.counts.at_least.any(axis=2))
        for each in rules:
            is_forced = is_forced | _counts(each).at_least.any(axis=0)
        return np.where(is_forced[:, :, None], self.deviation, 0).min(axis=3, initial=0)

    def assured_deviation(self, when: When, eligible: Ints) -> Floats:
        """The worst assignment to bands is at least the mean of those that fill the same places at random."""
        chance = self.places(self.counts[when], eligible)[eligible > 0] / eligible[eligible > 0, None]
        return (self.deviation[when] @ np.unique(chance, axis=0).T).min(axis=1)

    def most_added(self, scenario: Ints, period: Ints, carried: Floats, may_use: Bools) -> Floats:
        """At most what each positive band adds if the demands that gain most in it fill it."""
        gain = np.maximum(self.deviation[scenario, period], 0) * carried[:, :, None]
        largest_first = np.sort(gain, axis=1)[:, ::-1]
        top_sums = np.concatenate([np.zeros_like(gain[:, :1]), largest_first.cumsum(axis=1)], axis=1)
        by_band = np.take_along_axis(top_sums, self.counts.at_most[scenario, period], axis=1)
        return np.minimum(by_band.sum(axis=2), super().most_added(scenario, period, carried, may_use))

    def added_across_cut(
        self, when: When, channels: Ints, eligible: Bools, crossing: Ints, carried: Floats, volume: Floats
    ) -> float:
        """The assignment keeps to the smallest `at_most` of the channels, and fills their `at_least` with other demands.

        Where those are too few, the smallest crossing demands are set aside for it, and counted at their lowest.
        """
        counts, free = self.counts[when][channels], np.isin(np.arange(len(volume)), crossing)
        for required, own in zip(counts.at_least.sum(axis=1), eligible):
            lacking = max(required - np.count_nonzero(own & ~free), 0)
            candidates = np.flatnonzero(own & free)
            free[candidates[np.argsort(volume[candidates])[:lacking]]] = False
        may_fall, set_aside = counts.at_least[:, self.sign < 0].any(), crossing[~free[crossing]]
        lowest = self.fall[when][set_aside] @ carried[set_aside] if may_fall else 0.0
        at_most, users = counts.at_most.min(axis=0, keepdims=True), Ragged.of([np.flatnonzero(free).tolist()])
        common, weight = BandCounts(np.zeros_like(at_most), at_most), carried[users.values]
        return float(weight @ self.worst_case(when, users, weight, common, users.lengths) + lowest)


def as_bands(uncertainty: Uncertainty | None) -> Multiband | None:
    """For code that is specialised to bands, and that the trait `BANDS` keeps from every other uncertainty."""
    if uncertainty is not None and not isinstance(uncertainty, Multiband):
        raise TypeError(f"this code handles bands, not {uncertainty.trait}")
    return uncertainty


def _counts(protection: Protection) -> BandCounts:
    assert isinstance(protection, BandCounts)
    return protection


def _bands_by_sorting(size: Floats, users: Ragged, sign: Ints, places: Ints, eligible: Ints) -> Ints:
    """Where each gain is the user's size times the band's share, the largest users take the highest places."""
    negative = np.count_nonzero(sign < 0)
    highest_first = np.insert(np.arange(len(sign)), negative, _NO_BAND)[::-1]
    ends = np.insert(places, negative, eligible - places.sum(axis=1), axis=1)[:, ::-1].cumsum(axis=1)
    row = users.row_of_value
    rank = np.empty(len(row), np.int64)
    rank[np.lexsort((-size, row))] = np.arange(len(row)) - users.start[row]
    return highest_first[(rank[:, None] >= ends[row, :-1]).sum(axis=1)]


def _bands_by_assignment(gain: Floats, sign: Ints, counts: BandCounts, eligible: int) -> Ints:
    """One row's worst case for any gains (users × B), as an assignment of demands to places in bands."""
    from scipy.optimize import linear_sum_assignment

    users, required = len(gain), int(counts.at_least.sum())
    idle = min(eligible - users, required)
    optional = np.where(sign > 0, np.minimum(counts.at_most - counts.at_least, users), 0)
    bands = np.arange(len(sign))
    band_of_place = np.concatenate([np.repeat(bands, counts.at_least), np.repeat(bands, optional)])
    value = np.vstack([gain, np.zeros((idle, len(sign)))])[:, band_of_place]
    # A bonus above any difference of gains fills the required places first. Optional ones never lose.
    value[:, :required] += 4 * np.abs(gain).max() or 1
    who, place = linear_sum_assignment(value, maximize=True)
    band = np.full(users + idle, _NO_BAND)
    band[who] = band_of_place[place]
    return band[:users]


def _band_prices(row: Ints, chosen: Ints, gain: Floats, row_count: int) -> Floats:
    """The largest w at which no demand would rather leave its `chosen` band: shortest paths over the bands.

    One more band, at which _NO_BAND points, is that of no deviation. Its price is 0.
    """
    gain = np.column_stack([gain, np.zeros(len(gain))])
    band_count = gain.shape[1]
    regret = np.full((row_count, band_count, band_count), np.inf)
    np.minimum.at(regret, (row, chosen), gain[np.arange(len(gain)), chosen][:, None] - gain)
    price = regret[:, :, -1].copy()
    for _ in range(band_count):
        price[:, -1] = 0
        price = np.minimum(price, (regret + price[:, None, :]).min(axis=2))
    return price[:, :-1]
