"""To and from networkx."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from ndc.api import FilePath, logged
from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError, listing
from ndc.base.text import Source, normalised
from ndc.dsl.reading import read_graph_problem
from ndc.plan.peaks import by_link, peaks
from ndc.plan.records import item_number
from ndc.plan.solution import Solution
from ndc.problem.network import Kind
from ndc.problem.problem import Problem


def from_networkx(
    graph: Any,
    spec: str = "",
    params: Mapping[str, Any] | None = None,
    *,
    folder: FilePath = ".",
    tables: Mapping[str, Any] | None = None,
) -> Problem:
    """A problem whose nodes and links, with their attributes, are the graph's. `spec` adds all else."""
    source = Source("<spec>", normalised(spec))
    return logged(read_graph_problem(graph, source, Path(folder), params or {}, tables))


def to_networkx(solution: Solution, period: int | None = None) -> Any:
    """The network as built in a period, the last by default: a multigraph with the links' names as keys.

    It holds the links that are open and have capacity, each from its source to its target. It is directed
    unless all links are undirected. The number in service of an item `card` is the attribute `item_card` of its
    edge or node, or of the graph; for an item of groups, the graph's attribute is a dictionary by group.
    """
    problem, plan = solution.problem, solution.plan
    if plan is None:
        raise NdcError(f"the solution has no design: its status is {solution.status}")
    if period is not None and period not in problem.periods:
        raise NdcError(f"there is no period {period}, only {listing(map(str, problem.periods))}")
    now = -1 if period is None else problem.periods.index(period)
    nodes, links = problem.nodes, problem.links
    graph = nx.MultiGraph() if (links.kind == Kind.UNDIRECTED).all() else nx.MultiDiGraph()
    for name, lon, lat in zip(nodes.names, nodes.lon.tolist(), nodes.lat.tolist()):
        graph.add_node(name, **({} if np.isnan(lon + lat) else {"lon": lon, "lat": lat}))
    installed, load = plan.design.installed(problem)[now], by_link(problem, peaks(problem, plan).worst)[now]
    for link in np.flatnonzero(plan.design.open[now] & (installed > 0)):
        ends = nodes.names[links.source[link]], nodes.names[links.target[link]]
        kind = Kind(links.kind[link]).name.lower()
        graph.add_edge(
            *ends, key=links.names[link], kind=kind, capacity=float(installed[link]), load=float(load[link])
        )
    _add_items(graph, problem, plan.design.equipment(problem).in_service[now])
    return graph


def _add_items(graph: Any, problem: Problem, in_service: Floats) -> None:
    items = problem.items
    edges = {name: attributes for *_, name, attributes in graph.edges(keys=True, data=True)}
    for kind, site, number in zip(items.kind.tolist(), items.sites, map(item_number, in_service)):
        attribute = f"item_{items.kinds[kind]}"
        match items.nouns[kind]:
            case "link" if site in edges:
                edges[site][attribute] = number
            case "node":
                graph.nodes[site][attribute] = number
            case "group":
                graph.graph.setdefault(attribute, {})[site] = number
            case "network":
                graph.graph[attribute] = number
