"""A dive: round up the design variable that is nearest above, solve the relaxation again, and so on."""

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.program import Program
from ndc.heuristics.milp.cut_loop import CuttingPlanes, Separator
from ndc.heuristics.search import Search

_NEARLY_WHOLE = 0.9


def dive(search: Search, program: Program, separator: Separator) -> Floats | None:
    """A whole solution, unless time runs out or the relaxation passes the best design."""
    planes, columns = CuttingPlanes(search, program, [separator]), np.flatnonzero(program.integer)
    while search.running and (values := planes.solve(search)) is not None and planes.bound < search.objective:
        whole = np.ceil(values[columns] - 1e-6)
        fraction = np.where(whole > values[columns] + 1e-6, values[columns] % 1, 0)
        if not fraction.any():
            return values
        planes.separate(values)
        chosen = fraction >= min(fraction.max(), _NEARLY_WHOLE)
        planes.confine(columns[chosen], lower=whole[chosen])
    return None
