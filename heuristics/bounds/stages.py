"""Lets one stage of a bounding method, such as the cut loop at a root, last over several turns."""

from collections.abc import Callable

from ndc.heuristics.search import Search, Turns


def stage(search: Search, share: float, work: Callable[[Search], bool]) -> Turns:
    """Call `work` once in each turn, until it returns True to say that it is finished.

    The end of a turn only interrupts the stage. It is given up unfinished once a single turn has let it have `share`
    of the time that the whole job had left, so that the stages after it get the rest.
    """
    while True:
        allowed = share * search.overtime.remaining
        is_last_call = allowed <= search.remaining
        if work(search.within(allowed)) or is_last_call:
            break
        yield
    if not search.running:
        yield
