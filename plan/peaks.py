"""The survey of a design's loads: the most that each channel carries over all failures and deviations.

A search fills it from a routing, with `Peaks.of`. An evaluation fills it with the loads that it has worked out.
"""

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.plan import Plan
from ndc.plan.traffic import Traffic
from ndc.problem.problem import INTACT, Problem

TIE = 1e-9
"""Values that differ by less than this share are equal, so that rounding errors name no failure."""

Cell = tuple[int, int]
"""A scenario and a period."""


class Peaks:
    """The highest loads so far. Each array is S×T×C, and a failure is INTACT where none makes things worse."""

    def __init__(self, problem: Problem) -> None:
        shape = len(problem.scenarios), len(problem.periods), problem.arcs.channel_count
        self.nominal: Floats = np.zeros(shape)
        """The load in the intact network, as forecast."""
        self.intact_worst: Floats = np.zeros(shape)
        """The load in the intact network, under the worst deviations."""
        self.worst: Floats = np.zeros(shape)
        """The highest load under any failure and deviations."""
        self.worst_failure: Ints = np.full(shape, INTACT)
        self.need: Floats = np.zeros(shape)
        """The capacity that it takes: the highest worst-case load over the utilization that its failure allows."""
        self.need_failure: Ints = np.full(shape, INTACT)
        self.used: Bools = np.zeros(shape, bool)
        """Whether the channel carries any traffic, intact or under a failure."""

    @staticmethod
    def of(traffic: Traffic) -> "Peaks":
        """Works out a worst case under a failure only where it may set a new peak."""
        found = Peaks(traffic.problem)
        for situation, loads in traffic.intact.items():
            found.add_intact(situation[:2], loads.nominal, loads.worst)
        for batch in traffic.under_failures():
            cell, allowed = batch.intact[:2], batch.allowed_utilization
            load, failure = batch.highest(np.minimum(found.worst[cell], found.need[cell] * allowed))
            found.add_failures(
                cell, load, failure, allowed, ((batch.nominal > 0) & batch.working).any(axis=0)
            )
        return found

    def add_intact(self, cell: Cell, nominal: Floats, worst: Floats) -> None:
        """Enters each channel's loads in the intact network. This must come before the cell's failures."""
        self.nominal[cell], self.used[cell] = nominal, nominal > 0
        self.intact_worst[cell] = self.worst[cell] = self.need[cell] = worst

    def add_failures(
        self, cell: Cell, load: Floats, failure: Ints, allowed: Floats, used: Bools | np.bool_
    ) -> None:
        """Enters each channel's highest load under some failures of one `survive` statement, and its failure."""
        raise_to(self.worst[cell], self.worst_failure[cell], load, failure)
        raise_to(self.need[cell], self.need_failure[cell], load / allowed, failure)
        self.used[cell] |= used


def raise_to(most: Floats, cause: Ints, value: Floats, failure: Ints) -> Bools:
    """Raises `most` to `value` in place, and notes the `failure` as its `cause`. Returns where it is a new cause."""
    is_higher = value > most * (1 + TIE)
    cause[is_higher] = failure[is_higher]
    np.maximum(most, value, out=most)
    return is_higher


def peaks(problem: Problem, plan: Plan) -> Peaks:
    return Peaks.of(Traffic.of(problem, plan))


def by_link(problem: Problem, values: Floats | Bools) -> Floats:
    """T×L: the maximum of S×T×C values, over the scenarios and over each link's channels."""
    most = np.zeros(problem.links.capacity.shape)
    np.maximum.at(most.T, problem.arcs.channel_link, values.max(axis=0).T)
    return most
