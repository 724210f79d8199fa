"""The robust counterpart, as one pass over all rows with uncertain coefficients.

A row must hold in its worst case, which is a linear program over the deviations. By duality, the most that deviations
can add to the row is the least value of the dual, which the uncertainty states (see `Dual`). So the dual's objective
goes into the row, and the dual's constraints beside it.
"""

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.compiler.model import Model, UncertainRows, plain_axis
from ndc.compiler.program import Axis
from ndc.plan.plan import Plan
from ndc.problem.uncertainty import DualFamily


def dualise(model: Model) -> None:
    for uncertain in model.uncertain:
        _protect(model, uncertain)


def _protect(model: Model, uncertain: UncertainRows) -> None:
    assert model.problem.uncertainty is not None
    when = model.scenario[uncertain.situation], model.period[uncertain.situation]
    dual = model.problem.uncertainty.dual(*when, uncertain.protection, uncertain.eligible)
    axes = {name: plain_axis(name, range(1, size + 1)) for name, size in dual.axes.items()}
    axes["demand"] = model.axes.demand

    def named(family: DualFamily) -> tuple[str, str, tuple[Axis, ...], tuple[Ints, ...]]:
        return (
            f"{uncertain.name}_{family.name}",
            family.meaning.format(rows=uncertain.name),
            (*uncertain.axes, *(axes[name] for name in family.positions)),
            (*(positions[family.row] for positions in uncertain.index), *family.positions.values()),
        )

    columns = []
    for family, cost, lower, upper in dual.variables:
        columns.append(model.variables(*named(family), lower=lower, upper=upper))
        model.add(uncertain.rows[family.row], columns[-1], cost)
    variables = np.concatenate(columns)

    constraints = model.rows(*named(dual.constraints), lower=0)
    constraint, variable, coefficient = dual.matrix
    model.add(constraints[constraint], variables[variable], coefficient)
    # Each routing variable goes into every constraint about its row and its demand.
    shares, width = uncertain.shares, uncertain.eligible.shape[1]
    term, own = _matches(
        shares.row.astype(np.int64) * width + uncertain.demand,
        dual.constraints.row * width + dual.constraints.positions["demand"],
    )
    column, weight, optimum = shares.col[term], shares.data[term], dual.optimum
    model.add(constraints[own], column, -weight * dual.deviation[own])

    def start(plan: Plan, values: Floats) -> None:
        values[variables] = optimum(np.bincount(own, weight * values[column], len(constraints)).astype(float))

    model.starters.append(start)


def _matches(keys: Ints, sorted_keys: Ints) -> tuple[Ints, Ints]:
    """All pairs of a position in `keys` and one in `sorted_keys` at which the two are equal."""
    first = np.searchsorted(sorted_keys, keys)
    count = np.searchsorted(sorted_keys, keys, "right") - first
    position = np.repeat(np.arange(len(keys)), count)
    return position, np.arange(len(position)) + (first + count - count.cumsum())[position]
