"""The network in the form that compiled loops take."""

from typing import NamedTuple

from ndc.base.arrays import Ints, ints
from ndc.base.ragged import Ragged
from ndc.problem.problem import Problem


class Graph(NamedTuple):
    """The arcs that leave node i are `leaving[leaving_start[i] : leaving_start[i + 1]]`; likewise `entering`."""

    tail: Ints
    head: Ints
    leaving_start: Ints
    leaving: Ints
    entering_start: Ints
    entering: Ints

    def reversed(self) -> "Graph":
        """With every arc turned round and keeping its number: for trees towards a destination."""
        return Graph(
            self.head, self.tail, self.entering_start, self.entering, self.leaving_start, self.leaving
        )


def graph_of(problem: Problem) -> Graph:
    return graph_from(problem.arcs.tail, problem.arcs.head, len(problem.nodes.names))


def graph_from(tail: Ints, head: Ints, node_count: int) -> Graph:
    leaving, entering = Ragged.grouping(tail, node_count), Ragged.grouping(head, node_count)
    return Graph(*map(ints, (tail, head, leaving.start, leaving.values, entering.start, entering.values)))
