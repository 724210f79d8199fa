"""The routing rule, and the candidate paths that it allows."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Bools, Floats
from ndc.base.diagnostics import NdcError, did_you_mean, listing
from ndc.base.ragged import Ragged
from ndc.dsl.evaluate.expressions import finite_numbers, whole_constant
from ndc.dsl.lower.shortest_paths import Path, k_shortest_paths
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax
from ndc.problem.network import Arcs, Paths
from ndc.problem.routing import ROUTING_RULES, SPLITTABLE, RoutingRule

_METRICS = ("metric", "reverse")
_ISIS_NEVER = 2**24 - 1
"""The largest wide metric, which takes a link out of the shortest-path computation (RFC 5305)."""


def read_routing(
    statement: syntax.Routing | None, network: Network, arcs: Arcs, has_supplies: bool
) -> tuple[RoutingRule, Paths | None]:
    listed = _listed_paths(network, arcs)
    if statement is None:
        return SPLITTABLE, None
    name, names = statement.rule.text, list(ROUTING_RULES)
    if (rule := ROUTING_RULES.get(name)) is None:
        raise NdcError(f"routing is {listing(names, 'or')}{did_you_mean(name, names)}", statement.rule.place)
    takes_any_path = statement.paths in (None, "all")
    if has_supplies and not (rule.is_free and takes_any_path):
        raise NdcError("supplies need 'routing splittable' over all paths", statement.rule.place)
    if statement.options and not rule.decided_by_design:
        key = statement.options[0].key
        is_metric = key.text in _METRICS
        hint = f"; '{key.text}' belongs to 'routing ecmp'" if is_metric else did_you_mean(key.text, ["paths"])
        raise NdcError(f"routing {rule} has no option '{key.text}'{hint}", key.place)
    if takes_any_path:
        return rule, None
    if rule.by_destination:
        raise NdcError(
            f"{rule} routing chooses among all paths, so it takes no 'paths'", statement.rule.place
        )
    by_demand = (
        listed if statement.count is None else _shortest(statement.count, statement.length, network, arcs)
    )
    demand = np.repeat(np.arange(len(by_demand)), [len(paths) for paths in by_demand])
    return rule, Paths(demand, Ragged.of([path for paths in by_demand for path in paths]))


def read_metric(statement: syntax.Routing | None, network: Network, arcs: Arcs) -> Floats | None:
    """S×T×A, under a rule that routes on shortest paths. `read_routing` has checked the rule's name."""
    if statement is None or not ROUTING_RULES[statement.rule.text].decided_by_design:
        return None
    stated = syntax.settings(statement.options, _METRICS, f"routing {statement.rule.text}")
    scope = network.scope.about(network.links)
    by_direction = np.ones((*scope.shape, 2))
    exists = arcs.of_link >= 0
    for direction, key in enumerate(_METRICS):
        if expr := stated.get(key):
            active = exists[None, None, :, direction]
            if not active.any():
                cause = (
                    "all links are directed, so 'reverse' changes nothing; make them bidirected, or remove it"
                )
                network.doubt(cause, expr.place)
            metric = finite_numbers(expr, scope, active)
            scope.refuse(active & (metric <= 0), expr.place, "a metric must be above 0, but is not")
            if (is_largest := active & (metric == _ISIS_NEVER)).any():
                cause = (
                    f"the metric is {_ISIS_NEVER}{scope.locate(is_largest)}, and IS-IS never uses such a link"
                )
                remedy = f"set {{ failed: true }} on it and lower the metric or, for a last resort, write {_ISIS_NEVER - 1}"
                network.doubt(f"{cause}; {remedy}", expr.place)
            by_direction[..., direction:] = metric[..., None]
    return np.ascontiguousarray(by_direction[:, :, exists])


def demands_that_may_use(paths: Paths | None, arcs: Arcs, demand_count: int) -> Bools:
    if paths is None:
        return np.broadcast_to(True, (arcs.channel_count, demand_count))
    may_use = np.zeros((arcs.channel_count, demand_count), bool)
    may_use[arcs.channel[paths.arcs.values], paths.demand[paths.arcs.row_of_value]] = True
    return may_use


def _shortest(
    count_expr: syntax.Expr, by: syntax.Expr | None, network: Network, arcs: Arcs
) -> list[list[Path]]:
    count, place = whole_constant(count_expr, network.scope, "the number of paths"), count_expr.place
    if count < 1:
        raise NdcError(f"the number of paths must be at least 1, but is {count}", place)
    limits.require_at_most(count, limits.PATHS_PER_DEMAND, "paths for a demand", place)
    limits.require_at_most(count * len(network.demands), limits.PATHS, "paths", place)
    length = np.ones(len(network.links))
    if by is not None and len(length):
        scope = network.scope.about(network.links)
        lengths = finite_numbers(by, scope, scope.at_start)[:1, :1]
        scope.refuse(lengths < 0, by.place, "a length must be at least 0, but is negative")
        length *= lengths[0, 0]
    return k_shortest_paths(arcs, len(network.nodes), length, *network.demands.end_arrays(), count)


def _listed_paths(network: Network, arcs: Arcs) -> list[list[Path]]:
    """Paths are checked even where the routing rule doesn't use them."""
    by_demand: list[dict[Path, None]] = [{} for _ in range(len(network.demands))]
    arc_from = {key: arc for arc, key in enumerate(zip(arcs.tail.tolist(), arcs.link.tolist()))}
    heads = arcs.head.tolist()
    arcs_between = defaultdict(list)
    for arc, ends in enumerate(zip(arcs.tail.tolist(), heads)):
        arcs_between[ends].append(arc)
    for statement in network.paths:
        if isinstance(statement, syntax.NodePath):
            demands, path = _by_nodes(statement, network, arcs, arcs_between)
        else:
            demands, path = _by_links(statement, network, arc_from, heads)
        nodes = [network.demands.ends[demands[0]][0], *(heads[arc] for arc in path)]
        if len(set(nodes)) < len(nodes):
            twice = next(node for node in nodes if nodes.count(node) > 1)
            raise NdcError(f"this path passes {network.nodes.names[twice]} twice", statement.place)
        for demand in demands:
            by_demand[demand][path] = None
    return [list(paths) for paths in by_demand]


def _by_nodes(
    statement: syntax.NodePath, network: Network, arcs: Arcs, arcs_between: dict[tuple[int, int], list[int]]
) -> tuple[list[int], Path]:
    nodes = [network.nodes.find(name.text, name.place) for name in statement.nodes]
    path = []
    for (tail, head), (left, right) in zip(pairwise(nodes), pairwise(statement.nodes)):
        between = arcs_between[tail, head]
        if len(between) == 0:
            raise NdcError(f"no link leads from {left.text} to {right.text}", right.place)
        if len(between) > 1:
            names = listing(network.links.names[link] for link in arcs.link[between])
            cause = (
                f"{names} all lead from {left.text} to {right.text}; choose with: path DEMAND via LINK, ..."
            )
            raise NdcError(cause, right.place)
        path.append(between[0])
    if not (demands := network.demands_between.get((nodes[0], nodes[-1]))):
        raise NdcError(
            f"no demand goes from {statement.nodes[0].text} to {statement.nodes[-1].text}", statement.place
        )
    return demands, tuple(path)


def _by_links(
    statement: syntax.LinkPath, network: Network, arc_from: dict[tuple[int, int], int], heads: list[int]
) -> tuple[list[int], Path]:
    demand = network.demands.find(statement.demand.text, statement.demand.place)
    node, target = network.demands.ends[demand]
    path = []
    for name in statement.links:
        arc = arc_from.get((node, network.links.find(name.text, name.place)))
        if arc is None:
            raise NdcError(
                f"the path is at {network.nodes.names[node]}, and link {name.text} doesn't leave it",
                name.place,
            )
        path.append(arc)
        node = heads[arc]
    if node != target:
        names = network.nodes.names
        ends = f"{names[node]}, but demand {statement.demand.text} goes to {names[target]}"
        raise NdcError(f"the path ends at {ends}", statement.place)
    return [demand], tuple(path)
