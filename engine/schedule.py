"""Shares a worker's time among its methods.

Each method gets a short first turn, and a second if it has gained or could still take the lead. Then the next turn goes
to the one that promises to close the gap fastest, judged by its last turn. A method goes on where it stopped, each time
for three times as long. When none promises anything, the reserve comes in; and then a search starts again from scratch,
to get out of the best design's valley.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from ndc.heuristics.method import Method, Role
from ndc.heuristics.search import Incumbent, Search, Turn, Turns

_FIRST_TURN_SHARE, _LONGEST_FIRST_TURN = 0.05, 3.0
_GROWTH = 3
"""An annealing or a branching that is cut short loses its work, so turns are few and the last is most of the time."""
_STALLED = 0.01
"""A turn that promises less than this share of the gap promises nothing."""
_MOST_EXPECTED = 0.1
"""The most that a saving promises, as a share of the gap. A larger one only shows that the design was poor."""


@dataclass
class Entrant:
    """A method in a worker's lane, and what its turns have shown."""

    method: Method
    search: Search
    is_reserve: bool = False
    steps: Turns | None = None
    turn_count: int = 0
    began: float = 0.0
    """When its last turn did."""
    seconds: float = 0.0
    """That its last turn was given."""
    expected_bound: float = 0.0
    """Its own bound, if that rises in the next turn as it did in the last."""

    @property
    def is_annealing(self) -> bool:
        """Whether it is a search that can make designs of its own, and not only solve parts of the best one."""
        return self.method.role is Role.SEARCH and not self.method.builds_whole_model

    @property
    def _gap(self) -> float:
        """Between the best design and the best bound of any method."""
        return self.search.board.objective - self.search.board.bound

    def promise(self) -> float:
        """By how much its next turn may narrow the gap."""
        board, turn = self.search.board, self.search.turn
        saving = self._gap if turn.is_preparing else turn.saved
        rise = min(self.expected_bound, board.objective) - board.bound
        return min(saving, _MOST_EXPECTED * self._gap) + max(rise, 0)

    def has_stalled(self) -> bool:
        return not self.promise() > _STALLED * self._gap

    def is_due_a_second_turn(self) -> bool:
        """A first turn gains more the earlier it comes, and may be too short for any design. Second turns can be compared."""
        return self.turn_count == 1 and (not self.has_stalled() or self._could_take_the_lead())

    def _could_take_the_lead(self) -> bool:
        """True of an annealing, and of a bound that leaves at most twice the gap; never of the reserve or a whole model."""
        if self.is_reserve or self.method.builds_whole_model:
            return False
        return self.is_annealing or self.search.board.objective - self.search.turn.bound <= 2 * self._gap

    def last_turn(self) -> str:
        """For the log, as soon as the turn is over."""
        turn, money = self.search.turn, self.search.board.scale.units.money
        seconds, saved, bound = time.monotonic() - self.began, turn.saved * money, turn.bound * money
        return f"{self.method.name} ran for {seconds:.1f} s, saved {saved:.7g} and has a bound of {bound:.7g}"

    def start_again(self) -> None:
        """On designs of its own, which count for the others only once they are the best."""
        self.search, self.steps = replace(self.search, own_best=Incumbent()), None

    def take_turn(self, seconds: float) -> bool:
        """False if the method has nothing more to give."""
        turn, is_first = self.search.turn, not self.turn_count
        self.turn_count += 1
        self.began, self.seconds, before = time.monotonic(), seconds, turn.bound
        turn.end, turn.saved, turn.is_preparing = self.began + seconds, 0.0, False
        self.steps = self.steps or self.method.turns(self.search)
        goes_on = next(self.steps, False) is None
        # Most of a first bound comes at once, and tells nothing of how it will go on.
        before = turn.bound_at((self.began + time.monotonic()) / 2) if is_first else before
        self.expected_bound = 2 * turn.bound - before
        return goes_on


def share_time(search: Search, entrants: list[Entrant], guarded: Callable[[Entrant, float], bool]) -> None:
    """Until the search ends or all methods have. `guarded` lets an entrant take a turn of so many seconds."""
    first_turn = min(_FIRST_TURN_SHARE * search.remaining, _LONGEST_FIRST_TURN)
    for entrant in entrants:
        entrant.search = replace(entrant.search, turn=Turn())
    while entrants and search.running:
        entrant = _next_in_turn(entrants)
        seconds = _GROWTH * entrant.seconds or first_turn
        if search.remaining < 2 * seconds or (len(entrants) == 1 and entrant.method.role is Role.BOUND):
            seconds = search.remaining
        if not guarded(entrant, math.inf if entrant.search.repeatable else seconds):
            entrants = [other for other in entrants if other is not entrant]


def _next_in_turn(entrants: list[Entrant]) -> Entrant:
    if untried := [entrant for entrant in entrants if not (entrant.turn_count or entrant.is_reserve)]:
        return untried[0]
    if due := [entrant for entrant in entrants if entrant.is_due_a_second_turn()]:
        return min(due, key=Entrant.has_stalled)
    if gaining := [entrant for entrant in entrants if entrant.turn_count and not entrant.has_stalled()]:
        # What a method gained long ago says less about today's gap.
        now = time.monotonic()
        return max(gaining, key=lambda entrant: entrant.promise() / (now - entrant.began))
    # The reserve has its first turns after the others' second ones.
    entrant = min(entrants, key=lambda entrant: entrant.turn_count + 1.5 * entrant.is_reserve)
    if entrant.is_annealing and entrant.turn_count:
        entrant.start_again()
    return entrant
