"""A dive: round up the design variable that is nearest above, solve the relaxation again, and so on."""

import highspy
import numpy as np

from ndc.compiler.program import Program
from ndc.compiler.solvers import highs
from ndc.dsl.problem import Floats
from ndc.heuristics.cuts.cutting_planes import Separator
from ndc.heuristics.search import Search

_NEARLY_WHOLE = 0.9


def dive(search: Search, program: Program, separator: Separator) -> Floats | None:
    """A whole solution, unless time runs out or the relaxation passes the best design."""
    solver, columns = highs.loaded(program.relaxed(), search.request()), np.flatnonzero(program.integer)
    while search.running:
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        if solver.getInfo().objective_function_value >= search.objective:
            return None
        values = np.array(solver.getSolution().col_value)
        whole = np.ceil(values[columns] - 1e-6)
        fraction = np.where(whole > values[columns] + 1e-6, values[columns] % 1, 0)
        if not fraction.any():
            return values
        for cut in separator(values):
            solver.addRow(cut.lower, np.inf, len(cut.columns), cut.columns.astype(np.int32), cut.coefficients)
        chosen = fraction >= min(fraction.max(), _NEARLY_WHOLE)
        raised = columns[chosen].astype(np.int32)
        solver.changeColsBounds(len(raised), raised, whole[chosen], program.upper[raised])
    return None
