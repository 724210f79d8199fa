"""What the routing variables put on the channels, however the routing is formulated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints
from ndc.base.ragged import Ragged
from ndc.compiler.model import Model, UncertainRows
from ndc.compiler.program import Axis
from ndc.problem.uncertainty import Protection


@dataclass(frozen=True, eq=False)
class Carriers:
    """V routing variables, each of which carries a share of one commodity over some arcs."""

    name: str
    column: Ints  # V
    situation: Ints  # V
    commodity_axes: tuple[Axis, ...]  # none for the supplies, which are one commodity
    commodity: Ints  # V
    amount: Floats  # V: the traffic when the variable is 1
    whole: Floats  # V: the variable's value when it carries all of its commodity
    arcs: Ragged
    by_demand: bool
    prefix: str = ""  # of the names of its families, where another part has such families too


@dataclass(frozen=True, eq=False)
class SettledTraffic:
    """The traffic of the situations whose routing is known beforehand."""

    column: Ints  # Q: a variable that is held at 1; ABSENT in the other situations
    shares: sparse.csr_array  # Q·C × D


class ChannelLoads:
    """The channels' loads as linear expressions in the routing variables, for other parts to put in their rows."""

    def __init__(
        self, model: Model, carriers: Sequence[Carriers], settled: SettledTraffic | None = None
    ) -> None:
        self._model, self._settled = model, settled
        self.carriers = carriers
        problem = model.problem
        width = max((int(part.column.max(initial=-1)) + 1 for part in carriers), default=0)
        self.is_settled = np.zeros(len(model.situations), bool) if settled is None else settled.column >= 0
        self._amount, self._demand = np.zeros(width), np.full(width, -1)
        cells, columns = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        for part in carriers:
            owner, arc = part.arcs.row_of_value, part.arcs.values
            situation = part.situation[owner]
            self._amount[part.column] = part.amount
            cells.append(situation * problem.arcs.channel_count + problem.arcs.channel[arc])
            columns.append(part.column[owner])
            when = model.scenario[situation], model.period[situation]
            if part.by_demand:
                self._demand[part.column] = part.commodity
                price = problem.unit_costs_by_demand()[*when, part.commodity[owner], arc]
            else:
                price = problem.unit_cost[*when, arc]
            model.charge_operating(
                part.situation, part.column, part.amount * np.bincount(owner, price, len(part.column))
            )
        cell, column = np.concatenate(cells), np.concatenate(columns)
        shape = (len(model.situations), problem.arcs.channel_count)
        self._crossing = sparse.csr_array(
            (np.ones(len(cell)), (cell, column)), shape=(shape[0] * shape[1], width)
        )
        self.is_loaded = (np.diff(self._crossing.indptr) > 0).reshape(shape)  # Q×C
        self._settled_load = np.zeros(shape)
        if settled is not None:
            entries = settled.shares.tocoo()
            amounts = entries.data * model.volume[entries.row // shape[1], entries.col]
            self._settled_load += np.bincount(entries.row, amounts, shape[0] * shape[1]).reshape(shape)
            self.is_loaded |= self._settled_load > 0

    def loads(self, values: Floats) -> Floats:
        """Q×C: the forecast loads in a solution."""
        routed = self._crossing @ (self._amount * values[: len(self._amount)])
        return routed.reshape(self.is_loaded.shape) + self._settled_load

    def settled_worst_loads(self) -> Floats:
        """Q×C: the worst-case loads of the situations whose routing is known beforehand, and 0 in the others."""
        model, uncertainty = self._model, self._model.problem.uncertainty
        if uncertainty is None or self._settled is None:
            return self._settled_load
        situation, channel = np.divmod(np.arange(self._settled_load.size), self._settled_load.shape[1])
        protection = uncertainty.protection(model.scenario[situation], model.period[situation], channel)
        eligible = np.count_nonzero(model.problem.demands.volume[model.scenario, model.period], axis=1)
        worst = self._worst_sums(self._settled.shares, situation, protection, eligible[situation])
        return worst.reshape(self._settled_load.shape)

    def add_load(self, rows: Ints, factor: Any = 1.0) -> None:
        """Add `factor` times the forecast load to Q×C rows."""
        entries = self._crossing.tocoo()
        factors = np.broadcast_to(factor, rows.shape).ravel()[entries.row]
        self._model.add(rows.ravel()[entries.row], entries.col, factors * self._amount[entries.col])
        if self._settled is not None:
            self._model.add(rows, self._settled.column[:, None], factor * self._settled_load)

    def add_uncertain_load(
        self,
        name: str,
        axes: tuple[Axis, ...],
        index: tuple[Ints, ...],
        rows: Ints,
        situation: Ints,
        weights: sparse.csr_array,
        protection: Protection | None,
    ) -> None:
        """Add Σ_c weights[r,c] · load to R upper-bounded rows, which must hold for every deviation."""
        model, listed = self._model, weights.tocoo()
        cells = situation[listed.row] * weights.shape[1] + listed.col
        selection = sparse.csr_array(
            (listed.data, (listed.row, cells)), shape=(len(rows), self._crossing.shape[0])
        )
        terms = (selection @ self._crossing).tocoo()
        model.add(rows[terms.row], terms.col, terms.data * self._amount[terms.col])
        # A demand stays eligible under a failure, whether it is carried or not.
        eligible = np.zeros((len(rows), 0), bool)
        if protection is not None:
            volume = model.problem.demands.volume[model.scenario[situation], model.period[situation]]
            eligible = ((weights != 0) @ model.problem.may_use) & (volume > 0)
        if self._settled is not None:
            worst = self._worst_sums(
                selection @ self._settled.shares, situation, protection, eligible.sum(axis=1)
            )
            model.add(rows, self._settled.column[situation], worst)
        if protection is not None and not self.is_settled.all():
            # The rows of settled situations already hold their worst case, as a constant.
            is_open = ~self.is_settled[situation]
            deviates = (self._demand[terms.col] >= 0) & is_open[terms.row]
            row, column = terms.row[deviates], terms.col[deviates]
            demand, kept = self._demand[column], np.flatnonzero(is_open)
            weight = terms.data[deviates] * model.carried[situation[row], demand]
            shares = sparse.coo_array(
                (weight, (np.searchsorted(kept, row), column)), (len(kept), terms.shape[1])
            )
            index = tuple(positions[kept] for positions in index)
            model.uncertain.append(
                UncertainRows(
                    name,
                    axes,
                    index,
                    rows[kept],
                    situation[kept],
                    eligible[kept],
                    protection[kept],
                    shares,
                    demand,
                )
            )

    def _worst_sums(
        self, shares: sparse.csr_array, situation: Ints, protection: Protection | None, eligible: Ints
    ) -> Floats:
        """R: the worst case of rows in which the demands have constant weights, `shares` (R×D)."""
        model, uncertainty = self._model, self._model.problem.uncertainty
        worst, by_situation = np.zeros(len(situation)), Ragged.grouping(situation, len(model.situations))
        for position in np.flatnonzero(self.is_settled & (by_situation.lengths > 0)).tolist():
            rows = by_situation[position]
            own = shares[rows]
            worst[rows] = own @ model.volume[position]
            if uncertainty is not None and protection is not None:
                users = Ragged(own.indptr, own.indices)
                weight = own.data * model.carried[position, own.indices]
                when = model.situations[position].when
                deviation = uncertainty.worst_case(when, users, weight, protection[rows], eligible[rows])
                worst[rows] += np.bincount(users.row_of_value, weight * deviation, len(rows))
        return worst
