"""A problem in numbers that solvers can be trusted with, and what their bounds then prove.

Solvers' tolerances are absolute. So costs that mean "never" are capped, and units are changed. Where the
numbers still span too much, the smallest are noise to a solver, and its bound is discounted.
"""

import math
from dataclasses import dataclass

import numpy as np

from ndc.problem.problem import Problem
from ndc.problem.transforms.costs import (
    Ceiling,
    cost_sizes,
    faintest_share,
    most_spent,
    rewards_spending,
    smallest_traffic,
    total_traffic,
    typical_traffic,
)
from ndc.problem.transforms.units import Units

_FAINTEST_COST = 1e-5
"""The smallest cost that solvers notice, in working units. CBC takes designs that differ by less for equal."""
_WIDEST_TRAFFIC = 1e9
"""The largest trusted ratio of all traffic to the smallest capacity, module or volume. HiGHS drops smaller shares of a row."""
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Scale:
    """The units and the cap on costs under which methods see a problem."""

    units: Units
    ceiling: Ceiling
    is_avoidable: bool
    """A design is known that pays no capped cost, so the ceiling changes nothing."""
    noise: float
    """What the costs that are too faint for a solver could add up to, in the spec's money."""
    most_proven: float
    """The highest bound that is believed, in the spec's money."""
    reason: str | None
    """Why a bound may be discounted."""

    @staticmethod
    def of(problem: Problem, ceiling: Ceiling, is_avoidable: bool = False) -> "Scale":
        capped = ceiling.applied_to(problem)
        units, sizes = Units.suiting(capped, ceiling.cost), cost_sizes(capped)
        noise, most_proven, reason = 0.0, math.inf, None
        if ceiling != Ceiling() and not is_avoidable and any(map(rewards_spending, problem.rules)):
            most_proven, reason = ceiling.cost, f"costs above {ceiling.cost:g} stand in a rule"
        if len(sizes) and sizes[0] < (faintest := _FAINTEST_COST * units.money):
            noise, reason = (
                most_spent(capped, faintest),
                f"the costs range from {sizes[0]:g} to {sizes[-1]:g}",
            )
            if any(map(rewards_spending, problem.rules)):
                most_proven = 0.0
        if span := traffic_span(problem):
            most_proven, reason = 0.0, span
        return Scale(units, ceiling, is_avoidable, noise, most_proven, reason)

    def applied_to(self, problem: Problem) -> Problem:
        return self.units.applied_to(self.ceiling.applied_to(problem))

    def log_note(self) -> str | None:
        """A sentence on how the numbers in a solver's log differ from the spec's, or None if they don't."""
        notes = [f"1 stands for {self.units.money:.10g} of the spec's money"] * (self.units.money != 1)
        notes += [f"costs above {self.ceiling.cost:g} are lowered"] * (self.ceiling != Ceiling())
        return f"In the solver's log, {' and '.join(notes)}." if notes else None

    def proven(self, working_bound: float) -> float:
        """What a method's bound on the scaled problem proves of the spec, in the spec's money."""
        bound = working_bound * self.units.money
        if bound == math.inf:
            return bound if self.most_proven == math.inf else 0.0
        return max(min(bound - self.noise, self.most_proven), 0.0)

    def doubt(self, working_bound: float) -> str | None:
        """A warning if `proven` takes more than rounding error off this bound, otherwise None."""
        if self.proven(working_bound) >= working_bound * self.units.money * (1 - _NEGLIGIBLE):
            return None
        return (
            self.reason
            and f"{self.reason}, which is too wide to trust a solver's proof: the bound is lowered"
        )


def traffic_span(problem: Problem) -> str | None:
    """The words for a warning, if some capacity or volume is too small for a solver beside the total traffic."""
    if faintest_share(problem) * _WIDEST_TRAFFIC < 1:
        return f"the traffic ranges from {smallest_traffic(problem):g} to {total_traffic(problem):g}"
    links = problem.links
    steps = np.append(links.module_size, problem.items.size[~problem.items.continuous])
    smallest = min(each[each > 0].min(initial=np.inf) for each in (steps, links.capacity))
    # A token capacity beside ordinary traffic decides nothing, unless there is traffic as small.
    matters = smallest_traffic(problem) < smallest / _NEGLIGIBLE or (steps == smallest).any()
    if (
        not matters
        or (most := max(total_traffic(problem), typical_traffic(problem))) <= _WIDEST_TRAFFIC * smallest
    ):
        return None
    return f"capacities and traffic range from {smallest:g} to {most:g}"
