"""The loads of all situations, summed up as they come: for each situation, and for each channel."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ndc.analysis.evaluation.limits import Limits, ratio
from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.ecmp.loads import LoadBlock
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import INTACT, Problem, Situation

MOST_FINDINGS = 100_000
"""Of each kind that is listed one by one. Millions of failures would otherwise fill the memory."""
_NOISE = 1e-11


class Highest(NamedTuple):
    """S×T×C: the highest value so far, and the first failure that gave it."""

    value: Floats
    failure: Ints

    def add(self, block: LoadBlock, values: Floats) -> tuple[Bools, Ints]:
        """Gives the channels with a new failure, and each channel's highest row."""
        top = values.max(axis=0)
        first = (values >= top * (1 - _NOISE)).argmax(axis=0)
        is_higher = top > self.value[block.cell] * (1 + _NOISE)
        self.failure[block.cell][is_higher] = block.failures[first[is_higher]]
        self.value[block.cell] = np.maximum(self.value[block.cell], top)
        return is_higher, first


@dataclass
class Findings:
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    omitted: int = 0

    def add(self, situation: Situation, *columns: Any) -> None:
        room = MOST_FINDINGS - len(self.rows)
        self.rows += [(situation, *row) for row in zip(*(column[:room].tolist() for column in columns))]
        self.omitted += max(len(columns[0]) - room, 0)


class Survey:
    """Arrays by situation are S×T×(F+1), so that INTACT indexes the last.

    *Strain* is load over what is allowed, where utilization is load over what is installed.
    """

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        cells = len(problem.scenarios), len(problem.periods)
        by_situation, by_channel = (*cells, len(problem.failures) + 1), (*cells, problem.arcs.channel_count)
        self.peak, self.strain, self.lost, self.excused = np.zeros((4, *by_situation))
        self.peak_channel, self.over_count = np.zeros((2, *by_situation), np.int64)
        self.intact_load, self.intact_worst, self.strained_load = np.zeros((3, *by_channel))
        self.channel_load = Highest(np.zeros(by_channel), np.full(by_channel, INTACT))
        self.channel_strain = Highest(np.zeros(by_channel), np.full(by_channel, INTACT))
        self.overloads = Findings()
        """Situation, channel, load and ceiling. A failure that makes an overload no worse doesn't repeat it."""
        self.lost_demands, self.excused_demands = Findings(), Findings()
        """Situation, demand and volume."""

    def add(self, block: LoadBlock) -> None:
        """A cell's intact block must come before its others."""
        cell, failures, first = block.cell, block.failures, block.situation(0)
        self._add_unrouted(block)
        if not block.worst.size:
            return
        where, ceiling = (*cell, failures), self.limits.ceiling(first)
        utilization, strain = ratio(block.worst, self.limits.capacity[cell[1]]), ratio(block.worst, ceiling)
        is_over = strain > 1 + TOLERANCE
        self.peak[where], self.peak_channel[where] = utilization.max(axis=1), utilization.argmax(axis=1)
        self.strain[where], self.over_count[where] = strain.max(axis=1), is_over.sum(axis=1)
        self.channel_load.add(block, block.worst)
        is_higher, row = self.channel_strain.add(block, strain)
        self.strained_load[cell][is_higher] = block.worst[row[is_higher], is_higher]
        if first.failure == INTACT:
            self.intact_load[cell], self.intact_worst[cell] = block.nominal[0], block.worst[0]
        else:
            before = self.intact_worst[cell]
            was_over = ratio(before, self.limits.ceiling(first.intact)) > 1 + TOLERANCE
            is_over &= ~was_over | (block.worst > before * (1 + _NOISE))
        for position in np.flatnonzero(is_over.any(axis=1)).tolist():
            over = np.flatnonzero(is_over[position])
            self.overloads.add(block.situation(position), over, block.worst[position, over], ceiling[over])

    def _add_unrouted(self, block: LoadBlock) -> None:
        problem, volume = self.problem, self.problem.demands.volume[block.cell]
        for position in np.flatnonzero(block.unrouted.lengths).tolist():
            situation, demands = block.situation(position), np.sort(block.unrouted[position])
            amounts = (
                (self.lost, self.lost_demands, problem.carried(situation)),
                (self.excused, self.excused_demands, problem.excused(situation)),
            )
            for total, findings, share in amounts:
                amount = volume[demands] * share[demands]
                total[situation] = amount.sum()
                findings.add(situation, demands[amount > 0], amount[amount > 0])
