"""A plan as forwarding tables, under the routing rules that have them."""

import numpy as np

from ndc.base.diagnostics import NdcError, did_you_mean
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan
from ndc.plan.records import Record, situation_labels
from ndc.problem.problem import INTACT, Problem

MOST_ENTRIES = 5_000_000


def require_forwarding(problem: Problem) -> None:
    if not problem.routing.by_destination:
        raise NdcError(
            f"forwarding tables need 'routing next_hop' or 'routing ecmp': under 'routing {problem.routing}' "
            "the way on depends on more than the destination"
        )


def forwarding_columns(problem: Problem) -> list[str]:
    situation = ["period", "scenario", *["failure"] * problem.survive]
    return ["node", "destination", *situation, "next_hop", "link", *["share"] * problem.routing.splits]


def forwarding_records(
    problem: Problem, plan: Plan | None, node: str | None, failure: str | None, intact: bool
) -> list[Record]:
    """The tables' entries, sorted by node, then destination, then situation. There is an entry only where traffic passes.

    Under `ecmp` an entry has its `share` of what the node has for the destination.
    """
    require_forwarding(problem)
    arcs, nodes, tables = problem.arcs, problem.nodes.names, []
    only = None if node is None else _position("node", node, nodes)
    chosen = [INTACT] * intact
    chosen += [] if failure is None else [_position("failure", failure, problem.failures.names)]
    situations = [each for each in problem.situations() if not chosen or each.failure in chosen]
    if plan is None:
        return []
    for position, situation in enumerate(situations):
        demand, arc, share, _ = Loads.of(problem, plan, situation).steps
        listed = problem.demands.volume[situation[:2]][demand] * share > 0
        if only is not None:
            listed &= arcs.tail[arc] == only
        hops = np.unique(problem.demands.target[demand[listed]] * len(arcs) + arc[listed])
        target, arc = np.divmod(hops, len(arcs))
        _, entry, ways = np.unique(
            target * len(nodes) + arcs.tail[arc], return_inverse=True, return_counts=True
        )
        tables.append(np.stack([arcs.tail[arc], target, np.full(len(arc), position), arc, ways[entry]]))
        if not position and (expected := len(arc) * len(situations)) > MOST_ENTRIES:
            raise NdcError(
                f"the tables would have about {expected:,} entries, and the limit is {MOST_ENTRIES:,}; "
                "'ndc forwarding' takes --node, --intact and --failure, and so does Solution.forwarding_of"
            )
    entries = np.concatenate(tables, axis=1)
    labels = [situation_labels(problem, situation) for situation in situations]
    return [
        {
            "node": nodes[tail],
            "destination": nodes[destination],
            **labels[position],
            "next_hop": nodes[arcs.head[arc]],
            "link": problem.links.names[arcs.link[arc]],
            **({"share": 1 / ways} if problem.routing.splits else {}),
        }
        for tail, destination, position, arc, ways in entries.T[np.lexsort(entries[::-1])].tolist()
    ]


def _position(noun: str, name: str, names: tuple[str, ...]) -> int:
    if name not in names:
        raise NdcError(f"there is no {noun} '{name}'{did_you_mean(name, names)}")
    return names.index(name)
