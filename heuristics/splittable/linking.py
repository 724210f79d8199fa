"""Strong linking rows, added as they are violated.

a commodity's traffic on a link <= (all of it) · open
a commodity's traffic on a link <= (all of it) · Σ_m owned_m        where the link has no capacity of its own
"""

import numpy as np
from scipy import sparse

from ndc.compiler.builder import ABSENT
from ndc.compiler.formulation import Formulation
from ndc.dsl.problem import Floats
from ndc.heuristics.cuts.cut_sets import Cut

_LEAST_VIOLATION = 1e-3
_MOST_AT_ONCE = 1500


def linking_rows(formulation: Formulation) -> sparse.csr_array:
    """Each row, scaled to shares, times the variables is at least 0."""
    problem, design, carriers = formulation.problem, formulation.design, formulation.traffic.carriers[0]
    owner, link = carriers.arcs.row_of_value, problem.arcs.link[carriers.arcs.values]
    keys = np.stack([carriers.situation[owner], link, carriers.commodity[owner]])
    _, first, row = np.unique(np.ravel_multi_index(keys, keys.max(axis=1) + 1), True, True)
    shape = len(first), len(formulation.program.cost)
    carried = sparse.csr_array((1 / carriers.whole[owner], (row, carriers.column[owner])), shape=shape)
    cell = formulation.model.period[keys[0, first]], link[first]
    families = []
    for columns, applies in (
        (design.open[cell][:, None], design.may_close[cell]),
        (design.owned[cell], problem.links.capacity[cell] == 0),
    ):
        row, kind = np.nonzero(columns != ABSENT)
        built = sparse.csr_array((np.ones(len(row)), (row, columns[row, kind])), shape=shape)
        families.append((built - carried)[np.flatnonzero(applies)])
    return sparse.vstack(families, format="csr")


class Linking:
    def __init__(self, formulation: Formulation) -> None:
        self._rows = linking_rows(formulation)

    def violated(self, values: Floats) -> list[Cut]:
        rows = self._rows
        slack = rows @ values[: rows.shape[1]]
        worst = np.argsort(slack)[: min(np.count_nonzero(slack < -_LEAST_VIOLATION), _MOST_AT_ONCE)]
        spans = (slice(rows.indptr[row], rows.indptr[row + 1]) for row in worst)
        return [Cut(rows.indices[span], rows.data[span], 0.0) for span in spans]
