"""To and from networkx."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from ndc.api import FilePath
from ndc.dsl.diagnostics import NdcError, listing
from ndc.dsl.problem import Kind, Problem
from ndc.dsl.reading import read_graph_problem
from ndc.dsl.text import Source, normalised
from ndc.plan.provision import needs
from ndc.plan.solution import Solution


def from_networkx(
    graph: Any, spec: str = "", params: Mapping[str, Any] | None = None, *, folder: FilePath = "."
) -> Problem:
    """A problem whose nodes and links, with their attributes, are the graph's. `spec` adds all else."""
    return read_graph_problem(graph, Source("<spec>", normalised(spec)), Path(folder), params or {})


def to_networkx(solution: Solution, period: int | None = None) -> Any:
    """The network as built in a period, the last by default: a multigraph with the links' names as keys.

    It holds the links that are open and have capacity, each from its source to its target. It is directed
    unless all links are undirected.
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
    installed, load = plan.design.installed(problem)[now], needs(problem, plan.routings)[0][now]
    for link in np.flatnonzero(plan.design.open[now] & (installed > 0)):
        ends = nodes.names[links.source[link]], nodes.names[links.target[link]]
        kind = Kind(links.kind[link]).name.lower()
        graph.add_edge(
            *ends, key=links.names[link], kind=kind, capacity=float(installed[link]), load=float(load[link])
        )
    return graph
