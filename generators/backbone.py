"""An operator's backbone: towns of very different sizes, a sparse planar network, and a full gravity matrix."""

import numpy as np
from scipy import sparse, spatial
from scipy.sparse import csgraph

from ndc.base import limits
from ndc.base.arrays import Floats, Ints
from ndc.base.option import Option
from ndc.generators.generator import Generator, Statements, Table
from ndc.problem.routing import ROUTING_RULES

_KM_BETWEEN_TOWNS, _KM_A_DEGREE = 120, 111.2
_MEAN_LOAD = 1200
"""Of a link in the first period, on shortest paths: three of the larger modules."""
_SMALLER_MODULE = 100


def make(
    rng: np.random.Generator,
    nodes: int,
    degree: float,
    kind: str,
    periods: int,
    survive: str,
    routing: str,
    deviation: float,
    opening: float,
    utilization: float,
) -> Statements:
    place = _towns(rng, nodes)
    apart = spatial.distance_matrix(place, place).clip(min=1)
    ends, names = (
        _links(place, apart, round(degree * nodes / 2)),
        np.char.add("n", np.arange(nodes).astype(str)),
    )
    km = np.ceil(1.2 * apart[ends[:, 0], ends[:, 1]]).astype(np.int64)
    people = rng.lognormal(0, 1, nodes)
    volume = np.outer(people, people) / np.sqrt(apart + _KM_BETWEEN_TOWNS) * (1 - np.eye(nodes))
    volume = np.triu(volume) if kind == "undirected" else volume
    load = _loads(ends, km, volume) / (1 if kind == "undirected" else 2)
    volume, load = (each * _MEAN_LOAD / load.mean() for each in (volume, load))
    source, target = np.nonzero(volume)
    links = {"source": names[ends[:, 0]], "target": names[ends[:, 1]], "kind": [kind] * len(km), "km": km}
    if utilization:
        links["capacity"] = _SMALLER_MODULE * np.maximum(
            np.ceil(load / utilization / _SMALLER_MODULE), 1
        ).astype(int)
    lon, lat = ((place - place.mean(axis=0)) / _KM_A_DEGREE).round(3).T
    # Three digits keep the file small, and even the smallest demand above 0.
    rounded = np.char.mod("%.3g", volume[source, target])
    statements: list[str | Table] = [
        Table("nodes", {"name": names, "lon": lon, "lat": lat}),
        Table("links", links),
        Table("demands", {"source": names[source], "target": names[target], "volume": rounded}),
        "links { modules: [100 at 2000 + 10 * km, 400 at 5000 + 25 * km] }",
        f"routing {routing}" + " { metric: km }" * ROUTING_RULES[routing].decided_by_design,
    ]
    if utilization:
        statements.append("links { always_open: true }")
    if periods > 1:
        statements += [f"periods {periods}", "demands { volume: volume * 1.3 ^ t }"]
        statements.append("links { module_cost_factor: 0.9 ^ t }")
    if opening:
        statements.append(f"links {{ open_cost: {opening:g} * km, keep_cost: {opening / 4:g} * km }}")
    if deviation:
        half, whole = (f"band +{share * deviation:g}%" for share in (50, 100))
        statements.append(
            f"uncertainty multiband {{\n  {half} {{ at_most: 15% * n }}\n  {whole} {{ at_most: 5% * n }}\n}}"
        )
    return statements + [f"survive any {survive} {{ drop_cut_off: true }}"] * (survive != "none")


def _towns(rng: np.random.Generator, count: int) -> Floats:
    """N×2, in km. Half of the towns gather round a few centres."""
    side = _KM_BETWEEN_TOWNS * np.sqrt(count)
    place, centres = rng.uniform(0, side, (count, 2)), rng.uniform(0, side, (count // 25 + 1, 2))
    place[::2] = rng.normal(rng.choice(centres, len(place[::2])), 1.5 * _KM_BETWEEN_TOWNS)
    return place


def _links(place: Floats, apart: Floats, count: int) -> Ints:
    """The shortest tree, and then again and again the side of the triangulation that cuts the longest detour short."""
    triangles = spatial.Delaunay(place).simplices
    sides = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    length = apart[sides[:, 0], sides[:, 1]]
    tree = csgraph.minimum_spanning_tree(sparse.csr_array((length, tuple(sides.T)), shape=apart.shape))
    links, distance = np.transpose(tree.nonzero()).tolist(), csgraph.dijkstra(tree, directed=False)
    is_unused = tree.toarray()[sides[:, 0], sides[:, 1]] == 0
    for _ in range(min(count, len(sides)) - len(links)):
        best = int(np.argmax(is_unused * distance[sides[:, 0], sides[:, 1]] / length))
        links.append(ends := sides[best].tolist())
        is_unused[best] = False
        for near, far in (ends, ends[::-1]):
            gains = np.flatnonzero(distance[near] + length[best] < distance[far])
            distance[gains] = np.minimum(
                distance[gains], distance[gains, near, None] + length[best] + distance[far]
            )
    return np.unique(np.sort(links), axis=0)


def _loads(ends: Ints, km: Ints, volume: Floats) -> Floats:
    """L: both directions together, on shortest paths."""
    graph = sparse.csr_array((km.astype(float), tuple(ends.T.astype(np.int32))), shape=volume.shape)
    distance, before = csgraph.dijkstra(graph, directed=False, return_predecessors=True)
    sources, flow, load = np.arange(len(volume)), volume.copy(), np.zeros(volume.shape)
    for node in np.argsort(-distance, axis=1).T[:-1]:
        parent = before[sources, node]
        flow[sources, parent] += flow[sources, node]
        np.add.at(load, (parent, node), flow[sources, node])
    return (load + load.T)[ends[:, 0], ends[:, 1]]


GENERATOR = Generator(
    "An operator's backbone with a full traffic matrix, modules of 100 and 400, and failures.",
    (
        Option("nodes", 100, "How many towns.", 4, 2000),
        Option("degree", 3.2, "The mean number of links at a node.", 2, 6),
        Option(
            "kind",
            "undirected",
            "Of the links. Bidirected ones get a demand for each direction of a pair.",
            choices=("undirected", "bidirected"),
        ),
        Option("periods", 1, "Traffic grows by 30% a period, and prices fall by 10%.", 1, limits.PERIODS),
        Option("survive", "link", "What may fail, one at a time.", choices=("link", "node", "none")),
        Option(
            "routing",
            "splittable",
            "The routing rule. Under ecmp the metric is km.",
            choices=tuple(ROUTING_RULES),
        ),
        Option(
            "deviation",
            0.0,
            "5% of the demands may be this share above their forecast, and 15% half as much.",
            0,
            10,
        ),
        Option("opening", 0.0, "What opening a link costs for each km. Keeping it costs a quarter.", 0, 1e6),
        Option(
            "utilization",
            0.0,
            "Gives each link the capacity that shortest paths fill to this share (0: none).",
            0,
            10,
        ),
    ),
    make,
)
