"""Matches the failures in a solution file with those of a spec, by the links and nodes that are down, not by name."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

from ndc.plan.records import failure_records
from ndc.problem.problem import Problem


class Declared(NamedTuple):
    """A failure as a solution file lists it."""

    name: str
    statement: float | None
    links: frozenset[str]
    nodes: frozenset[str]


_BEST_MATCH_FIRST: tuple[Callable[[Declared], Hashable], ...] = (
    lambda failure: failure,
    lambda failure: failure[1:],
    lambda failure: failure[2:],
)


class FailureMatcher:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._named = {name: [index] for index, name in enumerate(problem.failures.names)}

    def match(self, declared: list[Declared]) -> None:
        """Pairs the failures that a file declares with the spec's. One that the spec doesn't have is ignored."""
        if not declared:
            return
        unmatched = {
            index: Declared(
                each["failure"], each["statement"], frozenset(each["links"]), frozenset(each["nodes"])
            )
            for index, each in enumerate(failure_records(self._problem))
        }
        found: dict[str, list[int]] = {failure.name: [] for failure in declared}
        for key in _BEST_MATCH_FIRST:
            alike = defaultdict(list)
            for index, failure in reversed(unmatched.items()):
                alike[key(failure)].append(index)
            for failure in declared:
                if not found[failure.name] and alike.get(key(failure)):
                    found[failure.name] = [index := alike[key(failure)].pop()]
                    del unmatched[index]
        # A failure that names no statement stands for its links and nodes under every statement.
        of_any_statement = {failure[2:]: failure.name for failure in declared if failure.statement is None}
        for index, failure in list(unmatched.items()):
            if (name := of_any_statement.get(failure[2:])) is not None:
                found[name].append(index)
                del unmatched[index]
        self._named = {failure.name: [index] for index, failure in unmatched.items()} | found

    def named(self, name: str) -> list[int] | None:
        """The spec's failures that a name in the file stands for. None if the name is unknown."""
        return self._named.get(name)
