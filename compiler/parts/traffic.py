"""What the routing variables put on the channels, however the routing is formulated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ndc.compiler.model import Model, UncertainRows
from ndc.compiler.program import Axis
from ndc.dsl.problem import BandCounts, Floats, Ints
from ndc.dsl.ragged import Ragged


@dataclass(frozen=True, eq=False)
class Carriers:
    """V variables that each carry a share of one commodity over some arcs."""

    name: str
    column: Ints  # V
    situation: Ints  # V
    commodity_axes: tuple[Axis, ...]  # none for the supplies, which are one commodity
    commodity: Ints  # V
    amount: Floats  # V: the traffic when the variable is 1
    whole: Floats  # V: the variable's value when it carries all of its commodity
    arcs: Ragged
    by_demand: bool


class Traffic:
    def __init__(self, model: Model, carriers: Sequence[Carriers]) -> None:
        self._model = model
        self.carriers = carriers
        problem = model.problem
        width = max((int(part.column.max(initial=-1)) + 1 for part in carriers), default=0)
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

    def loads(self, values: Floats) -> Floats:
        """Q×C: the forecast loads in a solution."""
        return (self._crossing @ (self._amount * values[: len(self._amount)])).reshape(self.is_loaded.shape)

    def add_load(self, rows: Ints, factor: Any = 1.0) -> None:
        """Add `factor` times the forecast load to Q×C rows."""
        entries = self._crossing.tocoo()
        factors = np.broadcast_to(factor, rows.shape).ravel()[entries.row]
        self._model.add(rows.ravel()[entries.row], entries.col, factors * self._amount[entries.col])

    def add_uncertain_load(
        self,
        name: str,
        axes: tuple[Axis, ...],
        index: tuple[Ints, ...],
        rows: Ints,
        situation: Ints,
        weights: sparse.csr_array,
        counts: BandCounts | None,
    ) -> None:
        """Add Σ_c weights[r,c] · load to R upper-bounded rows, which must hold for every deviation."""
        model, listed = self._model, weights.tocoo()
        cells = situation[listed.row] * weights.shape[1] + listed.col
        selection = sparse.csr_array(
            (listed.data, (listed.row, cells)), shape=(len(rows), self._crossing.shape[0])
        )
        terms = (selection @ self._crossing).tocoo()
        model.add(rows[terms.row], terms.col, terms.data * self._amount[terms.col])
        if counts is not None:
            deviates = self._demand[terms.col] >= 0
            shares = sparse.coo_array(
                (terms.data[deviates], (terms.row[deviates], terms.col[deviates])), terms.shape
            )
            eligible = ((weights != 0) @ model.problem.may_use) & (model.volume[situation] > 0)
            uncertain = UncertainRows(
                name, axes, index, rows, situation, eligible, counts, shares, self._demand[shares.col]
            )
            model.uncertain.append(uncertain)
