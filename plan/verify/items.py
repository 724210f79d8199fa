"""Checks a design's items: whole numbers, limits, and that each one in service was there or was ordered in time."""

from collections.abc import Iterator

import numpy as np

from ndc.plan.plan import Design
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import Problem


def item_violations(problem: Problem, design: Design) -> Iterator[str]:
    items, (in_service, ordered) = problem.items, design.equipment(problem)
    slack = 1 + np.where(items.continuous, TOLERANCE, 0)
    before, every = items.existing, np.arange(len(items))
    for period, label in enumerate(problem.periods):
        now, placed = in_service[period], period - items.lead_time
        available = before + np.where(placed >= 0, ordered[placed.clip(min=0), every], 0)
        numbers = np.stack([now, ordered[period]])
        is_number = (np.isfinite(numbers) & (numbers >= 0)).all(axis=0)
        faults = {
            "has a negative or an infinite number": ~is_number,
            "has a number that is not whole": is_number
            & ~items.continuous
            & (numbers != np.floor(numbers)).any(axis=0),
            "has {now:.10g} in service, but may have at most {most:.10g},": now
            > items.at_most[period] * slack,
            "has {now:.10g} in service, but only {available:.10g} are there or have been delivered,": now
            > available * slack,
        }
        for fault, wrong in faults.items():
            for item in np.flatnonzero(wrong).tolist():
                details = fault.format(
                    now=now[item], most=items.at_most[period, item], available=available[item]
                )
                yield f"item {items.name(item)} {details} in period {label}"
        before = now
