"""Where nodes, labels and links go on the map."""

from collections import defaultdict
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Floats
from ndc.problem.network import Kind
from ndc.problem.problem import Problem

WIDTH, HEIGHT = 900, 720
FONT = 12.0
_MARGIN = np.array([70, 30])
_ZOOMS = (1, 1.5, 2.2, 3.3, 5, 8, 12, 20)
_MOST_NODES_BY_DISTANCE = 800
_MOST_LABELS = 100
_BOW = 11.0, 22.0
"""The least and the most distance between neighbouring curves. The widest link fits into the least."""
_SPARE_LANES = 4
_SIDES = (("start", 0.65, 0.35), ("end", -0.65, 0.35), ("middle", 0, -0.75), ("middle", 0, 1.45))


class Label(NamedTuple):
    """A node's label. It is shown from `zoom` on, and moved from its node by `dx` and `dy` times the font's size."""

    zoom: float
    anchor: str
    dx: float
    dy: float


def positions(problem: Problem) -> Floats:
    """N×2: each node's position on the canvas. A node without coordinates goes among its neighbours."""
    nodes, links = problem.nodes, problem.links
    size = len(nodes.names)
    graph = sparse.csr_array((np.ones(len(links.names)), (links.source, links.target)), shape=(size, size))
    known = ~(np.isnan(nodes.lon) | np.isnan(nodes.lat))
    if 2 * known.sum() < size or not np.ptp(nodes.lon[known]) + np.ptp(nodes.lat[known]):
        return _on_canvas(_by_distances(graph))
    points = np.zeros((size, 2))
    points[known] = _on_canvas(_projected(nodes.lon[known], nodes.lat[known]))
    points[~known] = points[known].mean(axis=0)
    neighbours = graph + graph.T + sparse.eye_array(size)
    for _ in range(0 if known.all() else 50):
        points[~known] = (neighbours @ points / neighbours.sum(axis=1)[:, None])[~known]
    is_covered = np.ones(size, bool)
    is_covered[np.unique(points.round(1), axis=0, return_index=True)[1]] = False
    # Golden-angle steps keep nodes in one spot apart.
    angle = 2.4 * np.arange(size)
    return points + 12 * (is_covered | ~known)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def labels(problem: Problem, points: Floats) -> list[Label]:
    """Places the labels, those of nodes with more links first.

    Each appears at the least zoom at which its node has a free side, on the free side farthest from its links.
    """
    names, size = problem.nodes.names, len(points)
    width = FONT * np.array([sum(0.58 if char < "\u2e80" else 1 for char in name) for name in names])
    degree = np.bincount(np.concatenate([problem.links.source, problem.links.target]), minlength=size)
    half = np.column_stack([width / 2 + 2, np.full(size, FONT * 0.6)])
    crowding = _crowding(problem, points)
    placed, offset = np.zeros(size, bool), np.zeros((size, 2))
    chosen = [Label(_ZOOMS[-1], *_SIDES[0])] * size
    for zoom in _ZOOMS:
        for node in np.argsort(-degree, kind="stable")[: int(_MOST_LABELS * zoom**2)]:
            for side in () if placed[node] else np.argsort(crowding[node], kind="stable"):
                anchor, dx, dy = _SIDES[side]
                shift = np.array([FONT * dx + np.sign(dx) * width[node] / 2, FONT * (dy - 0.35)])
                away = zoom * (points - points[node]) - shift
                on_label = (np.abs(away + offset) < half + half[node]).all(axis=1) & placed
                on_node = (np.abs(away) < half[node] + 1).all(axis=1) & (np.arange(size) != node)
                overhang = abs(points[node, 0] + shift[0] - WIDTH / 2) + half[node, 0] > WIDTH / 2
                if not (on_label.any() or on_node.any() or (overhang and zoom == 1)):
                    placed[node], offset[node], chosen[node] = True, shift, Label(zoom, anchor, dx, dy)
                    break
    return chosen


def _crowding(problem: Problem, points: Floats) -> Floats:
    """N×4: for each side of a node, the cosine to its nearest link. Angles that clear a label count alike."""
    ends = np.array([problem.links.source, problem.links.target])
    way = points[ends[::-1].ravel()] - points[ends.ravel()]
    way /= np.linalg.norm(way, axis=1, keepdims=True) + 1e-9
    crowding = np.full((len(points), len(_SIDES)), 0.75)
    # A label above or below is wide, so it meets links at larger angles too.
    np.maximum.at(crowding, ends.ravel(), way @ np.array([[1, -1, 0, 0], [0, 0, -1.6, 1.6]]))
    return crowding


def curves(problem: Problem, points: Floats) -> list[tuple[str, str | None]]:
    """For each link an SVG path, and if it is directed the transform of its arrow."""
    links, parallel = problem.links, defaultdict(list)
    for link, ends in enumerate(zip(links.source.tolist(), links.target.tolist())):
        parallel[min(ends), max(ends)].append(link)
    asides = np.zeros((len(links.names), 2))
    for ends, group in parallel.items():
        asides[group] = _curve_offsets(points, ends, len(group))
    result = []
    for link, (start, end, aside) in enumerate(zip(points[links.source], points[links.target], asides)):
        dx, dy = end - start
        path = "M{:.2f} {:.2f}Q{:.2f} {:.2f} {:.2f} {:.2f}".format(
            *start, *((start + end) / 2 + 2 * aside), *end
        )
        arrow = "translate({:.2f} {:.2f}) rotate({:.0f})".format(
            *((start + end) / 2 + aside), np.degrees(np.arctan2(dy, dx))
        )
        result.append((path, arrow if links.kind[link] == Kind.DIRECTED else None))
    return result


def _curve_offsets(points: Floats, ends: tuple[int, int], count: int) -> Floats:
    """For `count` links between two nodes, how far the middle of each is moved from the straight line.

    Each takes a lane of its own: the straightest that passes through no other node, where it would hide that
    node's links and seem to end there.
    """
    start, end = points[list(ends)]
    length = max(float(np.linalg.norm(end - start)), 1e-9)
    along = (end - start) / length
    across = np.array([-along[1], along[0]])
    lanes = np.arange(count + 2 * _SPARE_LANES)
    bows = (lanes - lanes.mean()) * np.clip(length / 4, *_BOW)
    clearance = np.interp(len(points), [20, 60, 500], [11, 7, 2.5])
    x, y = (points - start) @ along, (points - start) @ across
    near = (x > clearance) & (x < length - clearance) & (np.abs(y) < bows[-1] + clearance)
    share = x[near] / length
    is_blocked = (np.abs(4 * share * (1 - share) * bows[:, None] - y[near]) < clearance).any(axis=1)
    return np.sort(bows[np.lexsort((np.abs(bows), is_blocked))[:count]])[:, None] * across


def _projected(lon: Floats, lat: Floats) -> Floats:
    """The equirectangular projection of the coordinates, unless they cannot be degrees."""
    if np.abs(lon).max() > 180 or np.abs(lat).max() > 90:
        return np.column_stack([lon, -lat])
    lon = lon % 360 if np.ptp(lon % 360) < np.ptp(lon) / 2 else lon
    return np.column_stack([lon * np.cos(np.radians(lat.mean())), -lat])


def _by_distances(graph: sparse.csr_array) -> Floats:
    """A layout whose distances follow numbers of hops: classical scaling, refined by Kamada and Kawai's method."""
    size = graph.shape[0]
    pivots = np.unique(np.linspace(0, size - 1, size if size <= _MOST_NODES_BY_DISTANCE else 100).astype(int))
    hops = csgraph.shortest_path(graph, directed=False, unweighted=True, indices=pivots)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 1
    squared = hops**2 - (hops**2).mean(axis=0)
    _, weight, axes = np.linalg.svd(squared - squared.mean(axis=1, keepdims=True), full_matrices=False)
    points = axes[:2].T * np.sqrt(weight[:2] / 2)
    points += np.random.default_rng(0).normal(0, 0.01 * np.ptp(points), points.shape)
    if len(pivots) == size:
        distance = {node: dict(enumerate(row)) for node, row in enumerate(hops.tolist())}
        points = np.array(
            list(nx.kamada_kawai_layout(nx.empty_graph(size), distance, dict(enumerate(points))).values())
        )
    return points


def _on_canvas(points: Floats) -> Floats:
    canvas = np.array([WIDTH, HEIGHT])
    scale = 1 / (np.ptp(points, axis=0) / (canvas - 2 * _MARGIN)).max()
    return (points - (points.min(axis=0) + points.max(axis=0)) / 2) * scale + canvas / 2
