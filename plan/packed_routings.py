"""The key `packed` of a solution file: routings that would be too large as records, in compressed arrays.

The arrays hold positions in the file's own lists of nodes, arcs, demands and failures. These have the names, so a
packed routing follows a reordered spec as records do. `docs/commands.md` describes the layout.
"""

import base64
import zlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ndc.base.arrays import Ints
from ndc.base.ragged import Ragged
from ndc.plan.plan import Plan, Routing, stored_routing
from ndc.plan.records import Record, situation_labels
from ndc.plan.trees import MOST_ARCS, Changes, Members, Trees
from ndc.problem.problem import INTACT, Problem, Situation

MISSING = -1
_TYPES = {name: np.dtype(name).newbyteorder("<") for name in ("uint8", "uint16", "uint32", "float64")}
_MOST_BYTES = 2**32
"""Of one array, unpacked."""


class Damaged(Exception):
    pass


def packed(problem: Problem, plan: Plan) -> Record:
    """Periods and scenarios that are routed alike share a record."""
    alike: dict[Hashable, list[Situation]] = defaultdict(list)
    for intact in problem.intact_situations():
        alike[tuple(plan.routings.get(each) for each in _with_failures(problem, intact))].append(intact)
    records = []
    for group in alike.values():
        routing, *listed = (plan.routings.get(each) for each in _with_failures(problem, group[0]))
        assert routing is not None
        if routing.trees is not None and routing.flow is None and not any(listed):
            arrays = _of_trees(problem, routing.trees)
        else:
            arrays = _of_routes(
                [stored_routing(problem, plan.routings, s) for s in _with_failures(problem, group[0])]
            )
        situations = [situation_labels(problem, each) for each in group]
        records.append({"situations": situations, **{key: _text(array) for key, array in arrays.items()}})
    nodes, links = (np.array(each.names, object) for each in (problem.nodes, problem.links))
    return {
        "nodes": nodes.tolist(),
        "arc_links": links[problem.arcs.link].tolist(),
        "arc_tails": nodes[problem.arcs.tail].tolist(),
        "demands": problem.demands.names,
        "routings": records,
    }


def _with_failures(problem: Problem, intact: Situation) -> list[Situation]:
    return [Situation(*intact.when, failure) for failure in range(INTACT, len(problem.failures))]


def _of_trees(problem: Problem, trees: Trees) -> dict[str, NDArray[Any]]:
    none, changes = len(problem.arcs), (trees.changes[INTACT], *trees.changes[:INTACT])
    node, arc = (np.concatenate([each[part] for each in changes]) for part in (1, 2))
    hop, has_none = arc.astype(np.min_scalar_type(none + trees.base.shape[1])), arc == none
    hop[has_none] += node[has_none]
    counts = np.concatenate([np.diff(each.start) for each in changes])
    return {"root": trees.root, **trees.members._asdict(), "base": trees.base, "changes": counts, "hop": hop}


def _of_routes(routings: Sequence[Routing | None]) -> dict[str, NDArray[Any]]:
    parts = [Routing.of_flow(None) if each is None else each for each in routings]
    whole, flows = Routing.joined(parts), [each.flow for each in parts if each.flow is not None]
    return {
        "routes": np.array([len(each.demand) for each in parts]),
        "demand": whole.demand,
        "share": whole.share.astype(float),
        "hops": whole.paths.lengths,
        "arc": whole.paths.values,
        "has_flow": np.array([each.flow is not None for each in parts], int),
        "flow": np.array(flows, float),
    }


def _text(array: NDArray[Any]) -> str:
    kind = "float64" if array.dtype.kind == "f" else np.min_scalar_type(array.max(initial=0)).name
    data = zlib.compress(np.ascontiguousarray(array, _TYPES[kind]).tobytes(), 1)
    return f"{kind}:{base64.b64encode(data).decode()}"


class Positions(NamedTuple):
    """For each entry of the file's lists, the spec's own number, or MISSING."""

    node: Ints
    arc: Ints
    arc_tail: Ints
    demand: Ints
    failure_rows: Ints
    """For each of the spec's failures, the situation of the file that routes it: 0 is the intact one."""
    situation_count: int


def unpacked(
    problem: Problem, record: Record, positions: Positions
) -> Callable[[Situation], dict[Situation, Routing]]:
    """One record of `packed`. Gives its routings for each intact situation that it is listed for.

    What the spec doesn't have is left out.
    """
    if "root" in record:
        routing = Routing.of_trees(problem, _trees(problem, record, positions))
        return lambda intact: {intact: routing}
    first, *_ = routings = _routes(problem, record, positions)
    moved = {failure: routings[row] for failure, row in enumerate(positions.failure_rows.tolist()) if row}
    return lambda intact: {intact: first} | {Situation(*intact.when, at): each for at, each in moved.items()}


def _trees(problem: Problem, record: Record, positions: Positions) -> Trees:
    nodes, none, stored_arcs = len(problem.nodes.names), len(problem.arcs), len(positions.arc)
    if max(nodes, none) > MOST_ARCS:
        raise Damaged(f"trees serve only networks of up to {MOST_ARCS:,} arcs")
    root = positions.node[_numbers(record, "root", len(positions.node))].clip(min=0)
    demand = positions.demand[_numbers(record, "demand", len(positions.demand))]
    tree, share = _numbers(record, "tree", len(root), len(demand)), _amounts(record, "share", len(demand))
    order = np.flatnonzero(demand != MISSING)
    order = order[np.argsort(demand[order], kind="stable")]
    members = Members(demand[order], tree[order].astype(np.int64), share[order])
    arc_of = np.append(
        np.where(positions.arc == MISSING, none, positions.arc), np.full(len(positions.node) + 1, none)
    )
    stored = _numbers(record, "base", stored_arcs + 1, len(root) * len(positions.node))
    base, is_known = np.full((len(root), nodes), none, np.uint16), positions.node != MISSING
    base[:, positions.node[is_known]] = arc_of[stored].reshape(len(root), len(is_known))[:, is_known]
    counts = _numbers(record, "changes", len(positions.node) + 1, positions.situation_count * len(root))
    hop = _numbers(record, "hop", stored_arcs + len(positions.node), int(counts.sum()))
    node_of, start = (
        np.append(positions.arc_tail, positions.node),
        np.append(0, np.cumsum(counts, dtype=np.int64)),
    )
    if (node_of == MISSING).any():
        is_kept = node_of[hop] != MISSING
        hop, start = hop[is_kept], np.append(0, np.cumsum(is_kept))[start]
    every = Changes(start, node_of.astype(np.uint16)[hop], arc_of.astype(np.uint16)[hop])
    rows = (*positions.failure_rows.tolist(), 0)
    return Trees(root, members, base, tuple(every.of_situation(row, len(root)) for row in rows))


def _routes(problem: Problem, record: Record, positions: Positions) -> list[Routing]:
    counts = _numbers(record, "routes", 2**32, positions.situation_count).astype(np.int64)
    demand = positions.demand[_numbers(record, "demand", len(positions.demand), int(counts.sum()))]
    hops = _numbers(record, "hops", 2**32, len(demand))
    arcs = positions.arc[_numbers(record, "arc", len(positions.arc), int(hops.sum()))]
    paths, share = Ragged.with_lengths(hops, arcs), _amounts(record, "share", len(demand))
    is_kept = demand != MISSING
    is_kept[np.searchsorted(paths.start, np.flatnonzero(arcs == MISSING), "right") - 1] = False
    has_flow = _numbers(record, "has_flow", 2, len(counts))
    stored = _amounts(record, "flow", int(has_flow.sum()) * len(positions.arc)).reshape(
        -1, len(positions.arc)
    )
    flows, is_known = np.zeros((len(stored), len(problem.arcs))), positions.arc != MISSING
    flows[:, positions.arc[is_known]] = stored[:, is_known]
    start, flow_of, routings = np.append(0, counts.cumsum()), iter(flows), []
    for row in range(len(counts)):
        first, end = start[row], start[row + 1]
        own = Ragged(
            paths.start[first : end + 1] - paths.start[first], arcs[paths.start[first] : paths.start[end]]
        )
        routing = Routing(demand[first:end], share[first:end], own, next(flow_of) if has_flow[row] else None)
        routings.append(
            routing if is_kept[first:end].all() else routing.take(np.flatnonzero(is_kept[first:end]))
        )
    return routings


def _numbers(record: Record, key: str, below: int, length: int | None = None) -> NDArray[Any]:
    array = _array(record, key, length)
    if array.dtype.kind != "u" or (len(array) and int(array.max()) >= below):
        raise Damaged(f'"{key}" must hold whole numbers below {below}')
    return array


def _amounts(record: Record, key: str, length: int) -> NDArray[Any]:
    array = _array(record, key, length).astype(float)
    if not np.isfinite(array).all():
        raise Damaged(f'"{key}" must hold finite numbers')
    return array


def _array(record: Record, key: str, length: int | None) -> NDArray[Any]:
    try:
        kind, text = record[key].split(":")
        most = _MOST_BYTES if length is None else min(8 * length + 1, _MOST_BYTES)
        stream = zlib.decompressobj()
        array = np.frombuffer(stream.decompress(base64.b64decode(text, validate=True), most), _TYPES[kind])
    except (KeyError, AttributeError, ValueError, zlib.error):
        raise Damaged(f'"{key}" is missing, or is no packed array') from None
    if not stream.eof or length not in (None, len(array)):
        raise Damaged(f'"{key}" is cut short, or has not the length that the other arrays call for')
    return array
