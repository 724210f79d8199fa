"""Rows  A·z >= b  on the steps z that the links choose, which the link relaxation prices by multipliers μ >= 0.

They are the spec's limits on the number of open links, and the cut-sets that the mean of the links' choices violates.
"""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats
from ndc.compiler.builder import ABSENT
from ndc.heuristics.bounds.separators.cut_sets import CutSets
from ndc.heuristics.design_rules import design_model, open_counts
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.milp.variables import capacity_terms
from ndc.plan.purchasing.ladders import Ladders
from ndc.problem.problem import Problem

_MOST_ROWS = 1500
_PACE = 3.0
"""How fast the multipliers move beside the potentials. Faster ones take effect sooner, and settle worse."""


class PricedRows:
    def __init__(self, problem: Problem, ladders: Ladders, rng: np.random.Generator) -> None:
        """For a problem with one period, whose `ladders` leave out the opening costs."""
        model = design_model(problem)
        self._cut_sets = CutSets(model, rng, problem.intact_situations())
        link = np.repeat(np.arange(len(ladders.highest)), np.diff(ladders.first))
        columns = capacity_terms(model, 0, link).columns
        amounts = np.column_stack([np.arange(len(link)) > ladders.first[link], ladders.modules])
        step, kind = np.nonzero(amounts * (columns != ABSENT))
        entries = amounts[step, kind] * 1.0, (columns[step, kind], step)
        self._design_of = sparse.csr_array(entries, (len(model.program.cost), len(link)))
        """The design model's variables × the steps."""
        weights, limits = open_counts(problem, 0)
        self.rows = Rows(-sparse.csr_array(weights) @ self._design_of[model.design.open[0]], -limits)
        self._limit_count = len(limits)
        self.multipliers: Floats = np.zeros(len(limits))
        self.mean_violation: Floats = np.zeros(len(limits))
        with_a_module = ladders.price[np.minimum(ladders.first[:-1] + 2, ladders.highest)]
        self._usual_price = float(np.median(with_a_module + problem.links.open_cost[0]))

    def move_multipliers(self, chosen: Floats, step: float) -> None:
        """`chosen` (Z) is the share of the last rounds in which each step was taken."""
        self.mean_violation += 0.5 * (-self.rows.slack(chosen).clip(-1, 1) - self.mean_violation)
        move = _PACE * step * self._usual_price * self.mean_violation
        self.multipliers = np.maximum(self.multipliers + move, 0)

    def separate(self, chosen: Floats) -> None:
        """Add the cut-sets that a mean of choices violates, in place of those that have no price."""
        cuts = Rows.of(self._cut_sets.violated(self._design_of @ chosen), self._design_of.shape[0])
        stays = (self.multipliers > 0) | (np.arange(len(self.multipliers)) < self._limit_count)
        scale = 1 / cuts.matrix.max(axis=1).toarray().ravel().clip(min=1) if len(cuts.rhs) else np.zeros(0)
        on_steps = sparse.csr_array(sparse.diags_array(scale) @ cuts.matrix @ self._design_of)
        added = Rows(on_steps, scale * cuts.rhs).distinct()
        added = added.take(np.arange(len(added.rhs))[: max(_MOST_ROWS - np.count_nonzero(stays), 0)])
        self.rows = Rows.joined([self.rows.take(stays), added])
        self.multipliers = np.pad(self.multipliers[stays], (0, len(added.rhs)))
        self.mean_violation = np.pad(self.mean_violation[stays], (0, len(added.rhs)))
