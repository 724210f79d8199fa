"""`design-search`: slope scaling for starts, cycles of annealing over designs, and a MIP among the best of them."""

import math
import time

from ndc.base.arrays import Ints
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.designs.annealer import COLD, Annealer
from ndc.heuristics.searches.designs.judge import Judge
from ndc.heuristics.searches.designs.periods import PeriodSearch
from ndc.heuristics.searches.designs.recombine import recombine
from ndc.heuristics.searches.designs.slope_scaling import scaled_design
from ndc.heuristics.searches.sweep import Sweep
from ndc.problem.traits import Trait, traits_of

_HOT, _MILD, _COOL = 0.25, 0.08, 0.05
"""Temperatures, in prices of a typical step."""
_FIRST_MOVES_PER_LINK = 30
_FEWEST_MOVES_PER_LINK = 5
_FIRST_END, _LAST_START, _LONG_END = 0.1, 0.7, 0.85
"""Shares of the run: the first cycle is short, and the last is a mild one from the best design."""
_FRESH_STARTS_UNTIL = 0.3
_NOISE = 0.3
_ELITE = 4
_ROUNDS_ON_ONE_BASIS = 25
_SECONDS_BETWEEN_OFFERS = 1.0


def run(search: Search) -> Turns:
    traits = traits_of(search.problem)
    if Trait.SINGLE_PATH in traits:
        # Late, since no other spec needs its compiled loops.
        from ndc.heuristics.searches.guided import GuidedSearch

        yield from Sweep(search, GuidedSearch).turns(search.remaining / 8, math.inf)
        return
    if traits & {Trait.PERIODS, Trait.FAILURES, Trait.DESIGN_RULES, Trait.BANDS}:
        yield from Sweep(search, PeriodSearch).turns(search.remaining / 15, math.inf)
        return
    judge = Judge(search)
    if (start := scaled_design(search, judge, 0)) is not None:
        judge.offer(start)
        cycles = _Cycles(search, judge)
        while True:
            cycles.run()
            yield


class _Cycles:
    """A cycle cools over a number of moves that doubles each time, or faster if its share of the run ends first."""

    def __init__(self, search: Search, judge: Judge) -> None:
        self._search, self._judge = search, judge
        self._annealer = Annealer(search, judge)
        # The first call may compile, which must not count as time spent cooling.
        self._annealer.go_to(judge.ladders.highest)
        self._annealer.walk_on(0.0, effort=0)
        self._rounds, self._progress = search.rounds(), 0.0
        self._offered, self._next_offer = math.inf, 0.0
        self._known = search.objective
        self._moves = _FIRST_MOVES_PER_LINK * self._annealer.walk.steps.size
        self._results: list[tuple[float, Ints]] = []

    def run(self) -> None:
        search, judge, walk = self._search, self._judge, self._annealer.walk
        moves, results = self._moves, self._results
        self._rounds, self._progress = search.rounds(), 0.0
        while self._progress < 1 and search.running:
            is_fresh = (
                len(results) % 2 == 1
                and self._progress < _FRESH_STARTS_UNTIL
                and self._annealer.moves_tried > moves / 4
            )
            start = scaled_design(search, judge, _NOISE) if is_fresh else None
            if start is None:
                start = judge.ladders.highest if search.best is None else judge.steps_of(search.best)
            if self._progress < _LAST_START:
                # Where moves are slow, there is no time to come down from a high temperature.
                is_slow = self._annealer.moves_tried < _FEWEST_MOVES_PER_LINK * walk.steps.size
                seen = self._cool(
                    start, moves, _MILD if is_slow else _HOT, _LONG_END if results else _FIRST_END
                )
            else:
                seen = self._cool(start, moves, _MILD, 1.0)
            results = sorted([*results, (walk.best[0], walk.best_steps.copy())], key=lambda result: result[0])
            if len(results) > 1 and self._progress < 1:
                recombine(search, judge.ladders, [steps for _, steps in results[:_ELITE]] + seen)
            moves *= 2
            self._moves, self._results = moves, results

    def _cool(self, start: Ints, moves: int, heat: float, end: float) -> list[Ints]:
        """Until `moves` are tried or the run's progress is `end`. Gives a few of the designs on the way."""
        search, annealer, walk = self._search, self._annealer, self._annealer.walk
        walk.best[0], self._known = math.inf, search.objective
        self._go_to(start)
        price, first_move, seen = annealer.step_price(), annealer.moves_tried, []
        began, cooled = None, 0.0
        while cooled < 1:
            self._progress = next(self._rounds, 1.0)
            if self._progress >= end:
                break
            began = self._progress if began is None else began
            cooled = max(
                (annealer.moves_tried - first_move) / moves, (self._progress - began) / (end - began)
            )
            heat = _COOL if annealer.is_slow else heat
            annealer.walk_on(price * heat * (COLD / heat) ** min(cooled, 1))
            seen.append(walk.steps.copy())
            is_due = len(seen) % _ROUNDS_ON_ONE_BASIS == 0
            if search.best is not None and search.objective < min(self._known, walk.best[0]) * (1 - 1e-6):
                # Another worker is ahead.
                self._known = search.objective
                self._go_to(self._judge.steps_of(search.best))
            elif (
                (is_due if search.repeatable else time.monotonic() > self._next_offer) and self._offer()
            ) or is_due:
                self._go_to(walk.steps.copy())
        self._offer()
        return seen[len(seen) // 4 :: max(len(seen) // 12, 1)]

    def _go_to(self, steps: Ints) -> None:
        if (
            self._annealer.go_to(steps) == math.inf
            and self._annealer.go_to(self._annealer.walk.best_steps.copy()) == math.inf
        ):
            self._annealer.go_to(self._judge.ladders.highest)

    def _offer(self) -> bool:
        """Offer the cycle's best design if it is the best so far. True if the LPs were used for that."""
        walk, began = self._annealer.walk, time.monotonic()
        if not walk.best[0] < self._offered * (1 - 1e-9):
            return False
        if self._judge.offer(walk.best_steps) < math.inf:
            self._offered = walk.best[0]
        else:
            walk.best[0] = math.inf
        self._known = self._search.objective
        self._next_offer = time.monotonic() + max(_SECONDS_BETWEEN_OFFERS, 10 * (time.monotonic() - began))
        return True
