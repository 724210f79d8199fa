"""A design's loads against its limits, taken in block by block: what is full, overloaded or lost, and when."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ndc.analysis.evaluation.limits import Limits, ratio
from ndc.base.arrays import Floats, Ints
from ndc.heuristics.ecmp.loads import LoadBlock
from ndc.plan.peaks import TIE, Peaks, raise_to
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import INTACT, Problem, Situation

MOST_FINDINGS = 100_000
"""The most rows in one list of findings. Millions of failures would otherwise fill the memory."""


@dataclass
class Findings:
    """Rows that each start with a situation, and the number that did not fit."""

    rows: list[tuple[Any, ...]] = field(default_factory=list)
    omitted: int = 0

    def add(self, situation: Situation, *columns: Any) -> None:
        room = MOST_FINDINGS - len(self.rows)
        self.rows += [(situation, *row) for row in zip(*(column[:room].tolist() for column in columns))]
        self.omitted += max(len(columns[0]) - room, 0)


class Survey:
    """The findings so far. Arrays by situation are S×T×(F+1), so that INTACT indexes the last.

    *Strain* is load over what is allowed, where utilization is load over what is installed.
    """

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        cells = len(problem.scenarios), len(problem.periods)
        by_situation, by_channel = (*cells, len(problem.failures) + 1), (*cells, problem.arcs.channel_count)
        self.peak, self.strain, self.lost, self.excused = np.zeros((4, *by_situation))
        self.peak_channel, self.over_count = np.zeros((2, *by_situation), np.int64)
        self.channels = Peaks(problem)
        """The highest loads of each channel, as a solution reports them too."""
        self.channel_strain, self.strained_load = np.zeros((2, *by_channel))
        """S×T×C: the highest strain of each channel, and its load then."""
        self.strain_failure = np.full(by_channel, INTACT)
        self.overloads = Findings()
        """Rows of situation, channel, load and ceiling. A failure that makes an overload no worse doesn't repeat it."""
        self.lost_demands, self.excused_demands = Findings(), Findings()
        """Rows of situation, demand and volume."""

    def add(self, block: LoadBlock) -> None:
        """Enters a block of loads. A cell's intact block must come before its others."""
        cell, failures, first = block.cell, block.failures, block.situation(0)
        self._add_unrouted(block)
        if not block.worst.size:
            return
        where, ceiling = (*cell, failures), self.limits.ceiling(first)
        utilization, strain = ratio(block.worst, self.limits.capacity[cell[1]]), ratio(block.worst, ceiling)
        is_over = strain > 1 + TOLERANCE
        self.peak[where], self.peak_channel[where] = utilization.max(axis=1), utilization.argmax(axis=1)
        self.strain[where], self.over_count[where] = strain.max(axis=1), is_over.sum(axis=1)
        top, row = _highest(strain)
        is_higher = raise_to(self.channel_strain[cell], self.strain_failure[cell], top, failures[row])
        self.strained_load[cell][is_higher] = block.worst[row[is_higher], is_higher]
        if first.failure == INTACT:
            self.channels.add_intact(cell, block.nominal[0], block.worst[0])
        else:
            self._add_failures(block)
            before = self.channels.intact_worst[cell]
            was_over = ratio(before, self.limits.ceiling(first.intact)) > 1 + TOLERANCE
            is_over &= ~was_over | (block.worst > before * (1 + TIE))
        for position in np.flatnonzero(is_over.any(axis=1)).tolist():
            over = np.flatnonzero(is_over[position])
            self.overloads.add(block.situation(position), over, block.worst[position, over], ceiling[over])

    def _add_failures(self, block: LoadBlock) -> None:
        load, row = _highest(block.worst)
        allowed = self.problem.allowed_utilization(block.situation(0))[self.problem.arcs.channel_link]
        self.channels.add_failures(
            block.cell, load, block.failures[row], allowed, (block.nominal > 0).any(axis=0)
        )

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


def _highest(values: Floats) -> tuple[Floats, Ints]:
    """The maximum of each column, and the first row that reaches it."""
    top = values.max(axis=0)
    return top, (values >= top * (1 - TIE)).argmax(axis=0)
