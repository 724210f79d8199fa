"""What the compiler, the methods and the analyses may ask of an uncertainty about the traffic.

An uncertainty is a set of *deviations* from the demands' forecast volumes. A *row* is a weighted sum of the demands'
traffic, such as a channel's load. The routing is fixed first, and each row must then hold for every deviation in the set.
A demand is *eligible* for a row if it has a volume and may use one of the row's channels, and is a *user* of the row if
it is routed there.

The abstract methods define a kind of uncertainty. The others have defaults that are right for any kind, and that a
kind may sharpen. The verifier calls none of them: it has its own worst case, in `plan/verify/worst_case.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.problem.fields import DeclaredFields

When = tuple[int, int]
"""A scenario and a period."""


@dataclass(frozen=True, eq=False)
class Protection(DeclaredFields):
    """For an array of rows: how much deviation each must withstand. Callers only select rows, and hand it back.

    This base class says nothing, which suits an uncertainty that has one set for all rows.
    """

    def __getitem__(self, rows: Any) -> Self:
        return self

    def joined(self, others: Sequence[Self]) -> Self:
        """These rows, followed by those of the others."""
        return self

    def without_idle(self, idle: Ints) -> Self:
        """The same worst case for the rest, once `idle` eligible demands of each row are taken out of the problem."""
        return self


class DualFamily(NamedTuple):
    """Variables or constraints of a dual. Each member belongs to one uncertain row."""

    name: str
    meaning: str
    """May hold `{rows}`, for the name of the uncertain rows."""
    row: Ints
    positions: Mapping[str, Ints]
    """The members' positions on the further axes: `demand`, or one of `Dual.axes`."""


class DualVariables(NamedTuple):
    family: DualFamily
    cost: Floats
    """The coefficients in the dual's objective."""
    lower: Floats | float = 0.0
    upper: Floats | float = np.inf


class Dual(NamedTuple):
    """The worst cases of some rows, as linear programs. With x[r,d] the weight of demand d in row r, a row adds

        min  Σ cost · v    subject to    (matrix · v)[k] >= deviation[k] · x[row of k, demand of k]    for each k

    to its forecast. The constraints have the axis `demand`, and are sorted by row and then by demand.
    """

    axes: Mapping[str, int]
    """The sizes of the uncertainty's own axes."""
    variables: tuple[DualVariables, ...]
    constraints: DualFamily
    matrix: tuple[Ints, Ints, Floats]
    """Entries of constraint, variable and coefficient. The variables are numbered through, family by family."""
    deviation: Floats
    optimum: Callable[[Floats], Floats]
    """From each constraint's x to optimal values of the variables."""


class Levels(NamedTuple):
    """A bound on the channels' worst cases that needs only a ranking of their users.

    Each user deviates by its `lowest`. Besides, for each j, the `places[c, j]` users of channel c whose step j is largest
    add that step.
    """

    lowest: Floats  # D
    steps: Floats  # D×J, at least 0
    places: Ints  # C×J, never more for a later step
    is_exact: bool
    """Whether the demands rank alike in all steps, and the bound is the worst case itself."""

    @staticmethod
    def flat(deviation: Floats, channels: int, is_exact: bool) -> "Levels":
        return Levels(deviation, np.zeros((len(deviation), 0)), np.zeros((channels, 0), np.int64), is_exact)


class Uncertainty(DeclaredFields, ABC):
    trait: ClassVar[str]
    """The value of the `Trait` that a method must list to handle this kind."""

    @property
    @abstractmethod
    def summary(self) -> str:
        """A few words for `ndc check`, such as "2 bands"."""

    @property
    @abstractmethod
    def rise(self) -> Floats:
        """S×T×D, at least 0: no demand deviates upwards by more."""

    @property
    @abstractmethod
    def fall(self) -> Floats:
        """S×T×D, at most 0: no demand deviates downwards by more."""

    @abstractmethod
    def worst_case(
        self, when: When, users: Ragged, weight: Floats, protection: Protection, eligible: Ints
    ) -> Floats:
        """For each entry of `users`, the demand's deviation in the case that makes its row largest.

        Row r of `users` lists distinct demands, whose traffic counts `weight` times. The row has `eligible[r]`
        eligible demands in all; those that are not listed weigh nothing.
        """

    @abstractmethod
    def dual(self, scenario: Ints, period: Ints, protection: Protection, eligible: Bools) -> Dual:
        """The dual of `worst_case` for R rows, each in its own scenario and period. `eligible` is R×D."""

    @abstractmethod
    def sample(self, when: When, eligible: Bools, uniform: Floats) -> Floats:
        """K×D random deviations, made from as many uniform numbers. `eligible` is C×D."""

    @abstractmethod
    def of_carried(self, when: When, share: Floats, idle: Ints) -> Self:
        """The uncertainty, at `when`, of the traffic that is left if `share` (D) of each demand is carried.

        `idle` (C) counts each channel's eligible demands whose share is 0.
        """

    def protection(self, scenario: Any, period: Any, channel: Any = slice(None)) -> Protection:
        """What the channels' capacity rows must withstand. The arguments index as in numpy."""
        return Protection()

    def levels(self, when: When, eligible: Ints) -> Levels:
        """`eligible` (C) counts demands."""
        return Levels.flat(self.rise[when], len(eligible), is_exact=False)

    def matrix_to_mix(self, when: When, eligible: Bools, share: Floats, volume: Floats) -> Floats:
        """C×D: for each channel, a traffic matrix that it must withstand, and that is worst for its `share` (C×D).

        A channel also withstands every convex combination of such matrices. So a method may mix them, and use the
        mixture as certain traffic that gives a lower bound.
        """
        return self._worst_matrices(when, eligible, share, volume)

    def _worst_matrices(self, when: When, deviating: Bools, share: Floats, volume: Floats) -> Floats:
        channel, demand = np.nonzero(deviating)
        users = Ragged.with_lengths(deviating.sum(axis=1), demand)
        # The small weight also puts unused demands at their worst, for when a routing turns to them.
        weight, traffic = share[channel, demand] + 1e-6, np.tile(volume, (len(share), 1))
        traffic[channel, demand] += self.worst_case(
            when, users, weight, self.protection(*when), users.lengths
        )
        return np.maximum(traffic, 0)

    def is_proportional_to(self, when: When, other: "Uncertainty", other_when: When) -> bool:
        """Whether both allow the same deviations as shares of the volumes, so that a mixture of one serves the other."""
        return False

    def forced_fall(self, rules: Sequence[Protection] = ()) -> Floats:
        """S×T×D, at most 0: with the volumes lowered by this, no channel's or rule's load is above its worst case."""
        return self.fall

    def assured_deviation(self, when: When, eligible: Ints) -> Floats:
        """D: one deviation under which no channel's load is above its worst case. `eligible` (C) counts demands."""
        return self.fall[when]

    def most_added(self, scenario: Ints, period: Ints, carried: Floats, may_use: Bools) -> Floats:
        """Q×C: an upper bound on what deviations add to a channel's load, under any routing. `carried` is Q×D."""
        return (self.rise[scenario, period] * carried) @ may_use.T

    def added_across_cut(
        self, when: When, channels: Ints, eligible: Bools, crossing: Ints, carried: Floats, volume: Floats
    ) -> float:
        """What the `crossing` demands add under one deviation that all the `channels` must withstand.

        `eligible` has a row for each of the channels, and `carried` is each demand's weight.
        """
        return float(self.fall[when][crossing] @ carried[crossing])

    @property
    def dual_rows_per_demand(self) -> int:
        """For estimates of a model's size."""
        return 1
