"""Time-dependent design with next-hop routing, on any network that can be imported.

The model is that of Fortz, Gorgone and Papadimitriou (2016). The traffic pattern and the costs are ours.
"""

import re
from pathlib import Path

import numpy as np

from ndc.dsl.diagnostics import NdcError, printable
from ndc.dsl.generators.generator import Generator, Statements, Table
from ndc.dsl.option import Option
from ndc.dsl.problem import Floats, Ints, Problem
from ndc.dsl.reading import read_problem
from ndc.dsl.text import Source

_SEASONS = np.array([0.7, 1, 1.3, 1])
_MOST_PAIRS = 5000


def make(
    rng: np.random.Generator,
    network: str,
    periods: int,
    growth: float,
    utilization: float,
    fixed_ratio: float,
) -> Statements:
    problem = _imported(network)
    names, arcs = _plain(problem.nodes.names), problem.arcs
    source, target, volume = _traffic(rng, problem)
    phase = rng.integers(len(_SEASONS), size=len(volume))
    by_season = volume[:, None] * _SEASONS[(phase[:, None] + np.arange(len(_SEASONS))) % len(_SEASONS)]
    load, is_routed = _shortest_path_loads(problem, source, target, by_season)
    if not is_routed.any():
        raise NdcError(f"no demand of '{network}' has a path")
    source, target, volume, phase = (column[is_routed] for column in (source, target, volume, phase))
    capacity = load.max() * (1 + growth) / utilization
    length = _lengths(rng, problem)
    open_cost = fixed_ratio * load.mean() * (0.5 + 0.5 * length / length.mean())
    links = {
        "name": [f"L{arc + 1}" for arc in range(len(arcs))],
        "source": names[arcs.tail],
        "target": names[arcs.head],
        "kind": ["directed"] * len(arcs),
        "open_cost": [f"{cost:.5g}" for cost in open_cost],
    }
    demands = {
        "name": [f"D{demand + 1}" for demand in range(len(volume))],
        "source": names[source],
        "target": names[target],
        "volume": volume,
        "phase": phase,
    }
    return [
        f"param horizon = {periods}",
        f"param growth = {growth}",
        "periods horizon",
        "function congestion = slopes by utilization { 0: 1, 30%: 3, 60%: 10, 70%: 100, 80%: 500, 90%: 5000 }",
        Table("links", links),
        Table("demands", demands),
        f"links {{ capacity: {capacity * (1 + 1e-5):.6g}, keep_cost: 20% * open_cost, load_cost: congestion }}",
        "demands { volume: volume * (1 + growth * t / max(horizon - 1, 1)) }",
        f"demands {{ volume: volume * {_SEASONS.tolist()}[t + phase - 4 * floor((t + phase) / 4)] }}",
        "routing next_hop",
    ]


def _imported(network: str) -> Problem:
    name = network if network.startswith("topohub:") else Path(network).as_posix()
    if printable(name) != name or {'"', "\\"} & set(name):
        raise NdcError(f"a spec cannot import '{printable(name)}'; give the file a plainer name")
    return read_problem(Source("--network", f'import "{name}"\n'), Path(), {})


def _plain(names: tuple[str, ...]) -> np.ndarray:
    """The names as words, which no spreadsheet takes for a formula. If two then clash, all are numbered."""
    words = [re.sub(r"\W+", "_", name) for name in names]
    if len(set(words)) < len(words):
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


def _lengths(rng: np.random.Generator, problem: Problem) -> Floats:
    """A: in the plane of the coordinates, or drawn if some node has none."""
    nodes, links = problem.nodes, problem.links
    length = np.hypot(*(axis[links.source] - axis[links.target] for axis in (nodes.lon, nodes.lat)))
    return (length if length.sum() > 0 else rng.uniform(0.2, 1.8, len(length)))[problem.arcs.link]


def _shortest_path_loads(
    problem: Problem, source: Ints, target: Ints, volume: Floats
) -> tuple[Floats, np.ndarray]:
    """Each arc's load in each season on trees of fewest hops, and which demands have a path."""
    import networkx as nx

    arc_between = {
        pair: arc for arc, pair in enumerate(zip(problem.arcs.tail.tolist(), problem.arcs.head.tolist()))
    }
    graph = nx.empty_graph(len(problem.nodes.names), nx.DiGraph)
    graph.add_edges_from(arc_between)
    load, is_routed = np.zeros((len(problem.arcs), volume.shape[1])), np.zeros(len(source), bool)
    for destination in np.unique(target).tolist():
        paths = nx.single_target_shortest_path(graph, destination)
        for demand in np.flatnonzero(target == destination):
            if path := paths.get(source[demand]):
                is_routed[demand] = True
                load[[arc_between[pair] for pair in nx.utils.pairwise(path)]] += volume[demand]
    return load, is_routed


GENERATOR = Generator(
    "Links to open and keep on an imported network, with seasonal traffic and next-hop routing.",
    (
        Option("network", None, "A file that 'import' reads, or topohub:NAME."),
        Option("periods", 5, "The spec's param 'horizon'.", 1, 1000),
        Option("growth", 0.3, "By how much the traffic grows from the first period to the last.", 0, 100),
        Option("utilization", 0.9, "Of the busiest link at the peak, under shortest paths.", 0.01, 1),
        Option("fixed_ratio", 3.0, "The mean opening cost over the mean load of a link.", 0, 1e6),
    ),
    make,
)
