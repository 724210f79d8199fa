"""Mixed-integer rounding of a row  Σ_l u_l · installed_l >= r,  as `cut_sets` derives it."""

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.compiler.builder import ABSENT, get
from ndc.compiler.formulation import Formulation
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.milp.variables import capacity_terms

LEAST_VIOLATION = 1e-3
VERIFIER_SLACK = 2e-6
"""The share of a requirement that the verifier forgives, and that must stay feasible."""


def rounded_coefficients(coefficients: Floats, rhs: Floats) -> Floats:
    """Whole x >= 0 with coefficients·x >= rhs also have result·x >= ⌈rhs⌉."""
    fraction = 1 - (np.ceil(rhs) - rhs)
    return np.floor(coefficients) + np.minimum(coefficients % 1 / fraction, 1)


def roundings(sizes: Floats, is_whole: Bools, requirement: float, divisors: Floats) -> tuple[Floats, Floats]:
    """For each divisor, the coefficients and the right side that  sizes · x >= requirement  is rounded to."""
    whole = np.ceil(requirement / divisors)
    of_whole = rounded_coefficients(np.minimum(sizes, requirement) / divisors, requirement / divisors)
    return np.where(is_whole, of_whole, sizes / (requirement - (whole - 1) * divisors)), whole


def rounded(
    formulation: Formulation, values: Floats, period: int, usable: Floats, requirement: float
) -> list[Cut]:
    """The most violated rounding, over the sizes that the solution uses. `usable` is u, by link."""
    link = np.flatnonzero(usable)
    columns, sizes = capacity_terms(formulation, period, link)
    sizes, stays_open = sizes * usable[link, None], ~formulation.design.may_close[period, link]
    requirement = requirement * (1 - VERIFIER_SLACK) - sizes[stays_open, 0].sum()
    sizes[stays_open, 0] = 0
    if requirement <= 0 or not sizes.any():
        return []
    is_whole = np.column_stack([np.ones(len(link), bool), formulation.design.units.is_whole[link]])
    sizes, built = np.where(is_whole, np.minimum(sizes, requirement), sizes), get(values, columns)
    steps = sizes * is_whole
    divisors = np.unique(np.append(steps[(built > 1e-6) & (steps > 0)], steps.max() or requirement))[
        :, None, None
    ]
    coefficients, whole = roundings(sizes, is_whole, requirement, divisors)
    by_opening = whole * np.eye(sizes.shape[1])[0]
    is_tighter = ((by_opening - coefficients) * built).sum(axis=2) < -1e-9
    coefficients = np.where((is_tighter & ~stays_open)[:, :, None], by_opening, coefficients)
    violation = whole.ravel() - (coefficients * built).sum(axis=(1, 2))
    best = int(np.argmax(violation / np.linalg.norm(coefficients, axis=(1, 2))))
    if violation[best] <= LEAST_VIOLATION:
        return []
    counted = (coefficients[best] > 0) & (columns != ABSENT)
    return [Cut(columns[counted], coefficients[best][counted], float(whole.ravel()[best]))]
