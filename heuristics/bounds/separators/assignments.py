"""Robust capacity rows as they are needed, and residual capacity inequalities on them.

A channel must hold its load under every assignment of demands to bands, and so under any mixture of them.
With a_d the carried traffic of demand d in one such, x_d its share on the channel and s its only module size:

    Σ_d a_d x_d <= installed          (all capacities at the share of them that may be used)
    Σ_{d in S} a_d (1 - x_d) >= r · (⌈a(S)/s⌉ - owned),     r = a(S) - s · (⌈a(S)/s⌉ - 1)

(Magnanti, Mirchandani and Vachani; the most violated S is found as by Atamtürk and Rajan.)
A demand on a link also needs a module of it, unless the link has a capacity of its own. Whole items count as modules.
"""

import math

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.ragged import Ragged
from ndc.compiler.builder import ABSENT, get
from ndc.compiler.formulation import Formulation
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.milp.variables import capacity_terms
from ndc.problem.transforms.headroom import intact_ceilings

_MOST_LINKING_CUTS = 300


class AssignmentCuts:
    """For a formulation without capacity rows, whose routing variables each belong to one demand.

    A *member* is a demand that may load a channel in a situation, and a *cell* is that channel and situation.
    """

    def __init__(self, formulation: Formulation) -> None:
        self._formulation, self._problem = formulation, formulation.problem
        problem, model, carriers = self._problem, formulation.model, formulation.traffic.carriers[0]
        self._channels, demands = problem.arcs.channel_count, len(problem.demands.names)
        owner = carriers.arcs.row_of_value
        cell = carriers.situation[owner] * self._channels + problem.arcs.channel[carriers.arcs.values]
        keys, member = np.unique(cell * demands + carriers.commodity[owner], return_inverse=True)
        self._cell, self._demand = np.divmod(keys, demands)
        by_member = Ragged.grouping(member, len(keys))
        self._columns = Ragged(by_member.start, carriers.column[owner][by_member.values])
        self._first = np.searchsorted(self._cell, np.arange(len(model.situations) * self._channels + 1))
        self._volume = model.volume[self._cell // self._channels, self._demand]
        link = np.tile(problem.arcs.channel_link, len(model.situations))
        period = np.repeat(model.period, self._channels)
        self._design, self._sizes = capacity_terms(formulation, period, link)
        headroom = intact_ceilings(problem)[model.scenario, model.period]
        ceiling = np.where(model.intact[:, None], headroom, model.utilization[:, problem.arcs.channel_link])
        is_whole = np.pad(formulation.design.units.is_whole[link], ((0, 0), (1, 0)), constant_values=True)
        useful = np.where(is_whole, model.most_worst_load.reshape(-1, 1), np.inf)
        self._sizes = np.minimum(self._sizes * ceiling.reshape(-1, 1), useful)
        self._is_whole = np.asarray(is_whole.all(axis=1))
        self._design[self._sizes == 0] = ABSENT

    def rows_for(self, traffic: Floats) -> list[Cut]:
        """Every capacity row, under a mixture of assignments in which Q×C×D `traffic` is what the demands bring."""
        amount = traffic.reshape(-1, traffic.shape[2])[self._cell, self._demand]
        return [self._capacity_row(cell, amount) for cell in np.unique(self._cell).tolist()]

    def violated(self, values: Floats) -> list[Cut]:
        share = np.minimum(self._columns.sums(values), 1)
        amount = self._worst_traffic(share)
        built = get(values, self._design)
        load = np.bincount(self._cell, amount * share, len(built))
        installed = (built * self._sizes).sum(axis=1)
        cuts = [
            self._capacity_row(cell, amount)
            for cell in np.flatnonzero(load > installed * (1 + 2e-4) + 1e-7).tolist()
        ]
        has_one_size = self._is_whole & (np.count_nonzero(self._sizes[:, 1:], axis=1) == 1)
        for cell in np.flatnonzero((load > 0) & has_one_size).tolist():
            cuts += self._residual_capacity(cell, amount, share, built[cell])
        shortfall = (share - built.sum(axis=1)[self._cell]) * (amount > 0) * self._is_whole[self._cell]
        # The noise spreads the linking cuts over the cells, where many members fall short by the same amount.
        noise = 1 + np.cos(np.arange(len(share)) * shortfall.sum()) / 2
        worst, each_once = np.argsort(-shortfall * noise)[:_MOST_LINKING_CUTS], np.ones(self._design.shape[1])
        for member in worst[shortfall[worst] > 0.02]:
            cuts.append(self._cut(self._cell[member], each_once, member[None], amounts=np.ones(1), lower=0))
        return cuts

    def _worst_traffic(self, share: Floats) -> Floats:
        uncertainty, model = self._problem.uncertainty, self._formulation.model
        if uncertainty is None:
            return self._volume
        amount = self._volume.copy()
        for position, situation in enumerate(model.situations):
            start = self._first[position * self._channels : (position + 1) * self._channels + 1]
            members = slice(start[0], start[-1])
            volume = self._problem.demands.volume[situation.when]
            eligible = np.count_nonzero(self._problem.may_use & (volume > 0), axis=1)
            # Idle demands are put in bands too, the largest highest, for when the solution turns to them.
            weight = share[members] + 1e-6
            users = Ragged(start - start[0], self._demand[members])
            carried, protection = (
                model.carried[position, users.values],
                uncertainty.protection(*situation.when),
            )
            deviation = uncertainty.worst_case(situation.when, users, weight * carried, protection, eligible)
            amount[members] += carried * deviation
        return np.maximum(amount, 0)

    def _capacity_row(self, cell: int, amount: Floats) -> Cut:
        members = np.arange(self._first[cell], self._first[cell + 1])
        return self._cut(cell, self._sizes[cell], members, amount[members], 0)

    def _residual_capacity(self, cell: int, amount: Floats, share: Floats, built: Floats) -> list[Cut]:
        owned = built[kind := 1 + self._sizes[cell, 1:].argmax()]
        members = np.arange(self._first[cell], self._first[cell + 1])
        members = members[share[members] > owned % 1 + 1e-6]
        size, total = self._sizes[cell, kind], amount[members].sum()
        beyond = total - self._sizes[cell, 0]
        modules = math.ceil(beyond / size)
        remainder = beyond - size * (modules - 1)
        spared = amount[members] @ (1 - share[members])
        if beyond <= 0 or remainder * (modules - owned) - spared < 0.01 * size or remainder < 1e-3 * size:
            return []
        on_modules = remainder * np.eye(self._design.shape[1])[kind]
        return [self._cut(cell, on_modules, members, amount[members], lower=remainder * modules - total)]

    def _cut(self, cell: int, on_design: Floats, members: Ints, amounts: Floats, lower: float) -> Cut:
        """Σ on_design · design - Σ amounts · share >= lower"""
        exists, routing = self._design[cell] != ABSENT, self._columns.take(members)
        columns = np.concatenate([self._design[cell, exists], routing.values])
        coefficients = np.concatenate([on_design[exists], -np.repeat(amounts, routing.lengths)])
        scale = max(np.abs(on_design[exists]).max(initial=0), 1e-9) if exists.any() else 1
        return Cut(columns, coefficients / scale, lower / scale)
