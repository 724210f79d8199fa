"""Mixed-integer rounding of a row  Σ_l u_l · installed_l >= r,  as `cut_sets` derives it."""

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.builder import ABSENT, get
from ndc.compiler.formulation import Formulation
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.milp.variables import capacity_terms

_LEAST_VIOLATION = 1e-3


def rounded_coefficients(coefficients: Floats, rhs: Floats) -> Floats:
    """Whole x >= 0 with coefficients·x >= rhs also have result·x >= ⌈rhs⌉."""
    fraction = 1 - (np.ceil(rhs) - rhs)
    return np.floor(coefficients) + np.minimum(coefficients % 1 / fraction, 1)


def rounded(
    formulation: Formulation, values: Floats, period: int, usable: Floats, requirement: float
) -> list[Cut]:
    """The most violated rounding, over the sizes that the solution uses. `usable` is u, by link."""
    link = np.flatnonzero(usable)
    columns, sizes = capacity_terms(formulation, period, link)
    sizes, stays_open = sizes * usable[link, None], ~formulation.design.may_close[period, link]
    # What the verifier forgives must stay feasible.
    requirement = requirement * (1 - 2e-6) - sizes[stays_open, 0].sum()
    sizes[stays_open, 0] = 0
    if requirement <= 0 or not sizes.any():
        return []
    is_whole = np.column_stack([np.ones(len(link), bool), formulation.design.units.is_whole[link]])
    sizes, built = np.where(is_whole, np.minimum(sizes, requirement), sizes), get(values, columns)
    steps = sizes * is_whole
    divisors = np.unique(np.append(steps[(built > 1e-6) & (steps > 0)], steps.max() or requirement))[
        :, None, None
    ]
    whole = np.ceil(requirement / divisors)
    by_amount = sizes / (requirement - (whole - 1) * divisors)
    coefficients = np.where(
        is_whole, rounded_coefficients(sizes / divisors, requirement / divisors), by_amount
    )
    by_opening = whole * np.eye(sizes.shape[1])[0]
    is_tighter = ((by_opening - coefficients) * built).sum(axis=2) < -1e-9
    coefficients = np.where((is_tighter & ~stays_open)[:, :, None], by_opening, coefficients)
    violation = whole.ravel() - (coefficients * built).sum(axis=(1, 2))
    best = int(np.argmax(violation / np.linalg.norm(coefficients, axis=(1, 2))))
    if violation[best] <= _LEAST_VIOLATION:
        return []
    counted = (coefficients[best] > 0) & (columns != ABSENT)
    return [Cut(columns[counted], coefficients[best][counted], float(whole.ravel()[best]))]
