"""Strong linking rows, added as they are violated.

Each commodity has

    its traffic on a link <= (all of it) · open
    its traffic on a link <= (all of it) · (its number of modules and items)      where it has no other capacity
"""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats
from ndc.compiler.builder import ABSENT
from ndc.compiler.formulation import Formulation
from ndc.compiler.parts.traffic import Carriers
from ndc.heuristics.milp.cut_loop import Separator
from ndc.heuristics.milp.rows import Rows

_LEAST_VIOLATION = 1e-3
_MOST_AT_ONCE = 1500


def linking_rows(formulation: Formulation) -> Rows:
    """Scaled to shares. For a problem without uncertainty, where all traffic needs some capacity."""
    parts = (
        _rows(formulation, carriers) for carriers in formulation.traffic.carriers if len(carriers.column)
    )
    return Rows.joined([Rows.none(len(formulation.program.cost)), *parts])


def linking_separator(formulation: Formulation) -> Separator:
    rows = linking_rows(formulation)

    def violated(values: Floats) -> Rows:
        slack = rows.slack(values[: rows.matrix.shape[1]])
        return rows.take(np.argsort(slack)[: min(np.count_nonzero(slack < -_LEAST_VIOLATION), _MOST_AT_ONCE)])

    return violated


def _rows(formulation: Formulation, carriers: Carriers) -> Rows:
    problem, design = formulation.problem, formulation.design
    owner, link = carriers.arcs.row_of_value, problem.arcs.link[carriers.arcs.values]
    keys = np.stack([carriers.situation[owner], link, carriers.commodity[owner]])
    _, first, row = np.unique(np.ravel_multi_index(keys, keys.max(axis=1) + 1), True, True)
    shape = len(first), len(formulation.program.cost)
    carried = sparse.csr_array((1 / carriers.whole[owner], (row, carriers.column[owner])), shape=shape)
    cell = formulation.model.period[keys[0, first]], link[first]
    families = []
    for columns, applies in (
        (design.open[cell][:, None], design.may_close[cell]),
        (design.units.columns[cell], design.needs_a_whole_unit[cell]),
    ):
        row, kind = np.nonzero(columns != ABSENT)
        built = sparse.csr_array((np.ones(len(row)), (row, columns[row, kind])), shape=shape)
        families.append((built - carried)[np.flatnonzero(applies)])
    matrix = sparse.vstack(families, format="csr")
    return Rows(matrix, np.zeros(matrix.shape[0]))
