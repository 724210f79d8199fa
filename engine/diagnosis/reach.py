"""Traffic that cannot get through on any design, found before a solver runs."""

import time
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Bools, Ints
from ndc.base.diagnostics import listing
from ndc.engine.diagnosis.lengths import unkept_path_limit
from ndc.engine.diagnosis.wording import under_failure
from ndc.heuristics.routers.shortest import shortest_routes
from ndc.plan.excuses import working_links
from ndc.problem.problem import INTACT, Problem, Situation

_ENTRIES_AT_ONCE = 500_000


def unreachable_demand(problem: Problem, seconds: float = 1.0) -> str | None:
    """A proof that the spec is infeasible. Failures that are not reached within `seconds` are left to the methods."""
    deadline, distinct = time.monotonic() + seconds, dict[bytes, Situation]()
    for intact in problem.intact_situations():
        carries = [terms.carry[intact[:2]] > 0 for terms in problem.failures.statements]
        given = (
            problem.working(intact),
            _usable(problem, intact),
            problem.demands.volume[intact[:2]] > 0,
            *carries,
        )
        distinct.setdefault(np.concatenate(given).tobytes(), intact)
    for intact in distinct.values():
        if reason := _stranded(problem, intact):
            return reason
    for intact in distinct.values():
        for failure in _suspects(problem, intact, deadline):
            if reason := _stranded(problem, intact._replace(failure=failure)):
                return reason
    return unkept_path_limit(problem)


def _usable(problem: Problem, situation: Situation) -> Bools:
    return problem.working(situation) & (problem.most_installed[situation.period] > 0)


def _suspects(problem: Problem, intact: Situation, deadline: float) -> Iterator[int]:
    """The failures that may strand a demand which they don't excuse."""
    failures, usable = problem.failures, _usable(problem, intact)
    all_hold_traffic = (usable == problem.working(intact)).all()
    is_harmless = np.array([terms.drop_cut_off and all_hold_traffic for terms in failures.statements], bool)
    doubtful = np.flatnonzero(~is_harmless[failures.statement])
    size = len(problem.arcs) + len(problem.nodes.names) + (0 if problem.paths is None else len(problem.paths))
    for some in np.array_split(doubtful, len(doubtful) * size // _ENTRIES_AT_ONCE + 1):
        if not len(some) or time.monotonic() > deadline:
            return
        working = working_links(problem, intact, some) & usable
        splits = _splits(problem, some, working) if problem.paths is None else _breaks_paths(problem, working)
        yield from (int(failure) for failure in some[splits] if time.monotonic() < deadline)


def _splits(problem: Problem, failures: Ints, working: Bools) -> Bools:
    """F: some end of a demand that is still up cannot reach some other. One graph holds a network for each failure."""
    arcs, size, down = problem.arcs, len(problem.nodes.names), problem.failures.nodes.take(failures)
    copy, arc = np.nonzero(working[:, arcs.link])
    ends = (copy * size + arcs.tail[arc]).astype(np.int32), (copy * size + arcs.head[arc]).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(arc)), ends), shape=(len(working) * size,) * 2)
    component = csgraph.connected_components(graph, connection="strong")[1].reshape(-1, size)
    counts = np.zeros(component.shape, bool)
    counts[:, problem.demands.source] = counts[:, problem.demands.target] = True
    counts[down.row_of_value, down.values] = False
    return component.max(axis=1, where=counts, initial=0) > component.min(
        axis=1, where=counts, initial=component.size
    )


def _breaks_paths(problem: Problem, working: Bools) -> Bools:
    """F: some demand loses all its candidate paths."""
    paths = problem.paths
    assert paths is not None
    entries = np.ones(len(paths.arcs.values)), problem.arcs.link[paths.arcs.values], paths.arcs.start
    is_whole = sparse.csr_array(entries, shape=(len(paths), working.shape[1])) @ ~working.T == 0
    is_routable = np.logical_or.reduceat(is_whole, np.unique(paths.demand, return_index=True)[1])
    return np.asarray(~is_routable.all(axis=0))


def _lack(problem: Problem, link: int) -> str:
    if problem.items.give_capacity_to(link):
        return "has no capacity then, since at_most or lead_time keeps its items out of service"
    return "has neither capacity nor modules"


def _stranded(problem: Problem, situation: Situation) -> str | None:
    demands, nodes = problem.demands, problem.nodes.names
    wanted = demands.volume[situation[:2]] * problem.carried(situation) > 0
    stranded = np.flatnonzero(wanted & problem.cut_off(_usable(problem, situation)))
    if not len(stranded):
        return None
    first, kind = stranded[0], "path" if problem.paths is None else "candidate path"
    text = f"demand {demands.names[first]} has no {kind} from {nodes[demands.source[first]]} to {nodes[demands.target[first]]}"
    # Of the paths that the failure leaves, one over working links shows best what is lacking.
    weight = np.where(problem.working(situation), 1, len(nodes) if situation.failure == INTACT else np.inf)
    arcs = shortest_routes(problem, weight[problem.arcs.link].astype(float), stranded[:1]).paths.values
    if len(arcs):
        blocked = problem.arcs.link[arcs[~problem.usable_arcs(situation)[arcs]][0]]
        state = _lack(problem, blocked) if problem.working(situation)[blocked] else "has failed"
        text += f" in {problem.describe(situation.intact)}: link {problem.links.names[blocked]} {state}"
    if others := listing((demands.names[demand] for demand in stranded[1:]), most=4):
        text += f"; the same goes for {others}"
    if situation.failure != INTACT and not len(arcs) and not problem.has_supplies:
        text += f"\n  'drop_cut_off: true' at {problem.failures.terms(situation.failure).place} would excuse such traffic"
    return under_failure(problem, situation.failure, text)
