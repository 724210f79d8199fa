"""For many failures at once: which links are down, and which demands are *excused*, so that they need no routing."""

import numpy as np

from ndc.base.arrays import Bools, Ints
from ndc.base.ragged import Ragged
from ndc.problem.problem import Problem, Situation

_ARCS_AT_ONCE = 1_000_000


def working_links(problem: Problem, intact: Situation, failures: Ints) -> Bools:
    """F×L: the links that work under each of these failures."""
    links, nodes = problem.failures.links.take(failures), problem.failures.nodes.take(failures)
    working = np.tile(problem.working(intact), (len(failures), 1))
    working[links.row_of_value, links.values] = False
    if len(nodes.values):
        down = np.zeros((len(failures), len(problem.nodes.names)), bool)
        down[nodes.row_of_value, nodes.values] = True
        working &= ~(down[:, problem.links.source] | down[:, problem.links.target])
    return working


class Excuses:
    """The demands that each failure excuses. Periods and scenarios with the same working links share them."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._known: dict[bytes, Ragged] = {}

    def __getitem__(self, intact: Situation) -> Ragged:
        """The excused demands in a scenario and period, with a row for each failure."""
        key = self._problem.working(intact).tobytes()
        if key not in self._known:
            self._known[key] = self._excused(intact)
        return self._known[key]

    def _excused(self, intact: Situation) -> Ragged:
        problem, failures = self._problem, self._problem.failures
        may_excuse = failures.nodes.lengths > 0
        drops = np.array([terms.drop_cut_off for terms in failures.statements], bool)[failures.statement]
        doubtful = np.flatnonzero(drops & ~may_excuse)
        step = _ARCS_AT_ONCE // (len(problem.arcs) + len(problem.nodes.names) + 1) + 1
        for first in range(0, len(doubtful), step):
            some = doubtful[first : first + step]
            may_excuse[some] = problem.paths is not None or self._splits(working_links(problem, intact, some))
        excusing = np.flatnonzero(may_excuse)
        rows = [np.flatnonzero(problem.excused(intact._replace(failure=each))) for each in excusing.tolist()]
        lengths = np.zeros(len(failures), np.int64)
        lengths[excusing] = [len(row) for row in rows]
        return Ragged.with_lengths(lengths, np.concatenate([np.zeros(0, np.int64), *rows]))

    def _splits(self, working: Bools) -> Bools:
        """F: whether a failure may cut a demand off, in that not all the demands' ends still reach each other.

        One graph holds a copy of the network for each failure.
        """
        from scipy.sparse import csgraph, csr_array

        arcs, demands, size = self._problem.arcs, self._problem.demands, len(self._problem.nodes.names)
        copy, arc = np.nonzero(working[:, arcs.link])
        ends = (
            (copy * size + arcs.tail[arc]).astype(np.int32),
            (copy * size + arcs.head[arc]).astype(np.int32),
        )
        graph = csr_array((np.ones(len(arc)), ends), shape=(len(working) * size,) * 2)
        component = csgraph.connected_components(graph, connection="strong")[1].reshape(-1, size)
        of_ends = component[:, np.union1d(demands.source, demands.target)]
        return (of_ends != of_ends[:, :1]).any(axis=1)
