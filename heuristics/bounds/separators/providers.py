"""Cut-set inequalities that are rounded in the items that provide a resource, such as cards, chassis or fibre pairs.

Across a cut,  Σ_k u_k · size_k · x_k >= r  over the links' modules and items. Those that use a resource with
Σ_k use_k · x_k <= free + per · y  give at most ρ · (free + per · y), with ρ the most of u_k · size_k / use_k. With that in
their place, the row is rounded as any other. Around one node, it says how many cards the node's own traffic takes.
"""

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.builder import ABSENT, get
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.separators.rounding import LEAST_VIOLATION, VERIFIER_SLACK, roundings
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.milp.variables import capacity_terms
from ndc.plan.purchasing.resources import resources_of


class ProviderCuts:
    """For one period of a formulation."""

    def __init__(self, formulation: Formulation, period: int) -> None:
        problem, design = formulation.problem, formulation.design
        use, _, providers = resources_of(problem, period)
        is_whole = ~problem.items.continuous[providers.item]
        self._column = design.items.in_service[period, providers.item[is_whole]]
        self._free, self._per = providers.free[is_whole], providers.per[is_whole]
        self._use = use[providers.resource[is_whole]].tocsc()
        """Providers × I."""
        self._formulation, self._period, self.applies = formulation, period, bool(is_whole.any())
        self._item_of = np.full(len(formulation.program.cost) + 1, -1)
        self._item_of[design.items.in_service[period]] = np.arange(len(problem.items))

    def violated(self, values: Floats, usable: Floats, requirement: float) -> list[Cut]:
        """`usable` is u, by link."""
        if not self.applies or requirement <= 0:
            return []
        link, items = np.flatnonzero(usable), self._formulation.problem.items
        columns, sizes = capacity_terms(
            self._formulation, self._period, link, most=requirement / usable[link].min(initial=1)
        )
        sizes = sizes * usable[link, None]
        columns, sizes = columns[(columns != ABSENT) & (sizes > 0)], sizes[(columns != ABSENT) & (sizes > 0)]
        item, given = self._item_of[columns], sizes * get(values, columns)
        use = self._use[:, item].tocsr()
        near = np.flatnonzero(np.diff(use.indptr))
        use, column, per = use[near].toarray() * (item >= 0), self._column[near], self._per[near]
        yields = np.divide(sizes, use, out=np.zeros(use.shape), where=use > 0).max(axis=1, initial=0)
        step, free = yields * per, yields * self._free[near]
        slack = free + step * values[column] - (use > 0) @ given
        is_whole, spare = (item < 0) | ~items.continuous[item], given.sum() - requirement
        cuts = []
        for divisor in np.unique(step[slack + spare < step]):
            # The providers with the least to spare come first, and each link's units give way to one of them at most.
            is_left, chosen = np.ones(len(columns), bool), list[int]()
            for provider in np.argsort(slack, kind="stable"):
                covered = use[provider] > 0
                if (
                    step[provider] == divisor
                    and is_left[covered].all()
                    and (not chosen or slack[provider] < divisor / 4)
                ):
                    chosen.append(provider)
                    is_left &= ~covered
            rest = requirement * (1 - VERIFIER_SLACK) - free[chosen].sum()
            if chosen and rest > 0:
                own = np.append(columns[is_left], column[chosen])
                whole = np.append(is_whole[is_left], np.ones(len(chosen), bool))
                row, least = roundings(
                    np.append(sizes[is_left], step[chosen]), whole, rest, np.array(divisor)
                )
                own, position = np.unique(own, return_inverse=True)
                row = np.bincount(position, row).astype(float)
                if row @ values[own] < least - LEAST_VIOLATION:
                    cuts.append(Cut(own, row, float(least)))
        return cuts
