"""One driver for all neighbourhoods of a MILP: it sets their sizes, solves them, and learns which of them pay."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.compiler.formulation import Formulation
from ndc.compiler.repair import repaired_plan
from ndc.compiler.solvers.interface import Outcome
from ndc.heuristics.milp.part import solve_part
from ndc.heuristics.search import Search


class Box(NamedTuple):
    """A range for each variable. It is cut down to the variable's own."""

    lower: Floats
    upper: Floats


Neighbourhood = Callable[[Floats, float], Bools | Box | None]
"""For the best solution and a size from 0 to 1: the variables to free, or their ranges. None if it has nothing."""

_MEMORY = 0.8
"""The weight of a neighbourhood's past in its score. More is steadier, and slower to see that it has run dry."""
_CURIOSITY = 0.4
"""The share of the tries that go to any neighbourhood, whatever its score."""


@dataclass
class _Score:
    """How a neighbourhood has fared."""

    size: float  # that it is asked for next
    tries: int = 0
    gain: float = 0.0  # in cost, the older the less it counts
    effort: float = 0.0  # in seconds, likewise

    def note(self, gain: float, effort: float, was_easy: bool) -> None:
        """The size settles where half of the MILPs are solved in time, in steps that shrink as in CP-SAT."""
        self.tries += 1
        self.gain, self.effort = _MEMORY * self.gain + gain, _MEMORY * self.effort + effort
        step = 1.15 + 0.5 / self.tries
        self.size = min(self.size * step, 1) if was_easy else self.size / step**1.3


class SubMip:
    """`program` may be replaced by one with more rows, if no design breaks them."""

    def __init__(
        self,
        formulation: Formulation,
        neighbourhoods: Sequence[Neighbourhood] = (),
        *,
        seconds: float = 2.0,
        size: float = 0.3,
        nodes: int = 200,
        offer: Callable[[Search, Floats], object] | None = None,
    ) -> None:
        """A MILP should take `seconds`, or in a repeatable search `nodes`. `offer` makes a plan of a solution."""
        self.formulation, self.program = formulation, formulation.program
        self.neighbourhoods = list(neighbourhoods)
        self._scores = [_Score(size) for _ in neighbourhoods]
        self._seconds, self._nodes, self._offer = seconds, nodes, offer or self._offer_repaired
        self._known: tuple[object, Floats] = None, np.zeros(0)

    def step(self, search: Search) -> bool:
        """One neighbourhood of the best design. True if it held nothing and was solved, so that no other can gain."""
        if search.best is None:
            return False
        if self._known[0] != (search.best, self.formulation):
            self._known = (search.best, self.formulation), self.formulation.start(search.best)
        chosen, values = self._choose(search), self._known[1]
        score, began, before = self._scores[chosen], time.monotonic(), search.objective
        part = self.neighbourhoods[chosen](values, score.size)
        outcome = Outcome("optimal") if part is None else self.solve(search, values, part)
        effort = 1.0 if search.repeatable else time.monotonic() - began + 1e-3
        is_solved = outcome.status == "optimal"
        # Another worker's design may come in meanwhile, and is not this neighbourhood's gain.
        found = math.inf if outcome.values is None else float(self.program.cost @ outcome.values)
        gain = max(before - max(found, search.objective), 0)
        score.note(gain, effort, was_easy=is_solved and (search.repeatable or effort < self._seconds))
        return is_solved and isinstance(part, np.ndarray) and bool(part.all())

    def solve(self, search: Search, values: Floats, part: Bools | Box) -> Outcome:
        """Around any solution. Better ones are offered as they come, and the bound is proven if nothing is held."""
        program, offered = self.program, [float(self.program.cost @ values) * (1 - 1e-9)]
        if isinstance(part, Box):
            lower, upper = (np.clip(limit, program.lower, program.upper) for limit in part)
            program, values = replace(program, lower=lower, upper=upper), np.clip(values, lower, upper)

        def on_solution(found: Floats) -> None:
            if (cost := float(program.cost @ found)) < offered[0]:
                offered[0] = cost * (1 - 1e-9)
                self._offer(search, found)

        request = search.request(
            math.inf if search.repeatable else 1.5 * self._seconds,
            gap=search.gap / 4,
            options={"mip_max_nodes": self._nodes} if search.repeatable else {},
            on_solution=on_solution,
        )
        free = np.ones(len(values), bool) if isinstance(part, Box) else part
        outcome = solve_part(program, values, free, request)
        if outcome.values is not None:
            on_solution(outcome.values)
        if not isinstance(part, Box) and part.all() and self.formulation.problem is search.problem:
            search.prove(min(outcome.bound, search.objective))
        return outcome

    def _choose(self, search: Search) -> int:
        """Each is tried once. After that, the chances grow with the recent gain for the effort."""
        tries = [score.tries for score in self._scores]
        rates = np.sqrt([score.gain / (score.effort or 1) for score in self._scores])
        if not min(tries) or not rates.any():
            return tries.index(min(tries))
        chances = _CURIOSITY / len(rates) + (1 - _CURIOSITY) * rates / rates.sum()
        return int(search.rng.choice(len(rates), p=chances))

    def _offer_repaired(self, search: Search, values: Floats) -> None:
        search.offer(repaired_plan(self.formulation, values, search.remaining / 4))
