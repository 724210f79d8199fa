"""Checks a solver's values against the model, allowing for its tolerances and for digits lost in a file."""

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.compiler.program import Family, Program

TOLERANCE = 2e-5
"""Twice the loosest default of the common solvers. It also covers a file with six significant digits."""
_MOST_OF_A_KIND = 10


def faults(program: Program, values: Floats) -> list[str]:
    """The rows, bounds and integer variables that the values miss by more than tolerances and rounding explain."""
    slack = TOLERANCE * np.maximum(np.abs(values), 1)
    fractional = program.integer & (np.abs(values - np.round(values)) > TOLERANCE)
    outside = (values < program.lower - slack) | (values > program.upper + slack)
    activity = program.matrix @ values
    miss = np.maximum(program.row_lower - activity, activity - program.row_upper)
    broken = miss > TOLERANCE * np.maximum(abs(program.matrix) @ np.abs(values), 1)
    return [
        *_listed(program.variables, fractional, values, "{} is {:.10g}, which is not a whole number"),
        *_listed(program.variables, outside, values, "{} is {:.10g}, which is outside its bounds"),
        *_listed(program.rows, broken, miss, "the row {} is missed by {:.6g}"),
    ]


def _listed(families: tuple[Family, ...], at_fault: Bools, amounts: Floats, template: str) -> list[str]:
    lines = []
    for member in np.flatnonzero(at_fault)[:_MOST_OF_A_KIND]:
        family = next(family for family in families if member < family.span.stop)
        labels = (axis.labels[index[member - family.first]] for axis, index in zip(family.axes, family.index))
        parts = ", ".join(str(part) for label in labels for part in label)
        lines.append(template.format(f"{family.name}({parts})" if parts else family.name, amounts[member]))
    return lines
