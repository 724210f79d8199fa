"""A network that `import` reads, with traffic, as the basis of a generated spec."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints
from ndc.base.diagnostics import NdcError, printable
from ndc.base.option import Option
from ndc.base.text import Source
from ndc.dsl.readers import topohub
from ndc.dsl.reading import Request
from ndc.problem.problem import Problem

NETWORK = Option("network", None, "A file that 'import' reads, or topohub:NAME.")

_MOST_PAIRS = 5000


@dataclass(frozen=True, eq=False)
class ImportedNetwork:
    """An imported network with its D demands, which are those that have a path."""

    problem: Problem
    names: np.ndarray  # N, plain words
    source: Ints  # D
    target: Ints  # D
    volume: Floats  # D
    fewest_hops: sparse.csr_array  # A×D: the arcs of each demand, on a tree towards each destination

    @staticmethod
    def read(network: str, rng: np.random.Generator) -> "ImportedNetwork":
        name = network if network.startswith(topohub.PREFIX) else Path(network).as_posix()
        if printable(name) != name or {'"', "\\"} & set(name):
            raise NdcError(f"a spec cannot import '{printable(name)}'; give the file a plainer name")
        # Only the graph and its traffic are taken, so what else the file has is in no doubt.
        problem, _ = Request(Source("--network", f'import "{name}"\n'), Path(), {}, {}).read_with_doubts()
        source, target, volume = _traffic(rng, problem)
        routes = _fewest_hops(problem, source, target)
        routed = np.flatnonzero(routes.sum(axis=0))
        if not len(routed):
            raise NdcError(f"no demand of '{network}' has a path")
        names = _plain(problem.nodes.names)
        return ImportedNetwork(
            problem, names, source[routed], target[routed], volume[routed], routes[:, routed]
        )

    def lengths(self, rng: np.random.Generator) -> Floats:
        """L: each link's length in the plane of the coordinates, or at random if some node has none."""
        nodes, links = self.problem.nodes, self.problem.links
        length = np.hypot(*(axis[links.source] - axis[links.target] for axis in (nodes.lon, nodes.lat)))
        return length if length.sum() > 0 else rng.uniform(0.2, 1.8, len(length))

    def demand_columns(self) -> dict[str, Any]:
        return {
            "name": [f"D{demand + 1}" for demand in range(len(self.volume))],
            "source": self.names[self.source],
            "target": self.names[self.target],
            "volume": self.volume,
        }


def _plain(names: tuple[str, ...]) -> np.ndarray:
    """The names as words, which no spreadsheet takes for a formula. If two then clash, all are numbered."""
    words = [re.sub(r"\W+", "_", name) for name in names]
    if len({word.casefold() for word in words}) < len(words):
        words = [f"{word}_{number}" for number, word in enumerate(words, 1)]
    return np.array(words)


def _traffic(rng: np.random.Generator, problem: Problem) -> tuple[Ints, Ints, Floats]:
    """The network's own demands, or else a gravity model with log-normal masses."""
    demands, count = problem.demands, len(problem.nodes.names)
    if (present := demands.volume[0, 0] > 0).any():
        return demands.source[present], demands.target[present], demands.volume[0, 0, present]
    pairs = count * (count - 1)
    source, other = np.divmod(np.sort(rng.choice(pairs, min(pairs, _MOST_PAIRS), replace=False)), count - 1)
    target, mass = other + (other >= source), rng.lognormal(0, 0.7, count)
    return source, target, np.ceil(10 * mass[source] * mass[target])


def _fewest_hops(problem: Problem, source: Ints, target: Ints) -> sparse.csr_array:
    import networkx as nx

    arc_between = {
        pair: arc for arc, pair in enumerate(zip(problem.arcs.tail.tolist(), problem.arcs.head.tolist()))
    }
    graph = nx.empty_graph(len(problem.nodes.names), nx.DiGraph)
    graph.add_edges_from(arc_between)
    steps = []
    for destination in np.unique(target).tolist():
        paths = nx.single_target_shortest_path(graph, destination)
        for demand in np.flatnonzero(target == destination):
            steps += [(arc_between[pair], demand) for pair in pairwise(paths.get(source[demand], ()))]
    arcs, demands = np.array(steps, np.int64).reshape(-1, 2).T
    return sparse.csr_array((np.ones(len(arcs)), (arcs, demands)), shape=(len(problem.arcs), len(source)))
