"""The k shortest simple paths of many demands, with the language's rule for ties.

Lawler's scheme: the paths not yet listed fall into classes, each with a fixed beginning and some arcs
forbidden next. A class waits in the queue under the length of its best way on along the target's
shortest-path tree. That way is nearly always simple; only if not is the class searched. networkx
has no such routine for parallel links.
"""

import math
from collections import defaultdict
from fractions import Fraction
from heapq import heappop, heappush

from ndc.base.arrays import Floats, Ints
from ndc.problem.network import Arcs

Path = tuple[int, ...]


def k_shortest_paths(
    arcs: Arcs, node_count: int, link_length: Floats, sources: Ints, targets: Ints, count: int
) -> list[list[Path]]:
    """For each pair, up to `count` paths as arcs: by length, then number of links, then earlier links."""
    graph = _Graph(arcs, node_count, link_length)
    pairs = list(zip(sources.tolist(), targets.tolist()))
    sources_of = defaultdict(set)
    for source, target in pairs:
        sources_of[target].add(source)
    found = {}
    for target, starts in sources_of.items():
        tree = _TreeTo(graph, target)
        found.update({(source, target): tree.paths_from(source, count) for source in starts})
    return [found[pair] for pair in pairs]


class _Graph:
    def __init__(self, arcs: Arcs, node_count: int, link_length: Floats) -> None:
        # Exact sums of twelve-digit lengths make 0.1 + 0.2 tie with 0.3. The lowest digits count links.
        lengths = [Fraction(f"{length:.12g}") for length in link_length]
        scale = math.lcm(*(length.denominator for length in lengths)) * node_count
        self.length = [int(lengths[link] * scale) + 1 for link in arcs.link]
        self.tail: list[int] = arcs.tail.tolist()
        self.head: list[int] = arcs.head.tolist()
        self.leaving: list[list[int]] = [[] for _ in range(node_count)]
        self.entering: list[list[int]] = [[] for _ in range(node_count)]
        for arc, (tail, head) in enumerate(zip(self.tail, self.head)):
            self.leaving[tail].append(arc)
            self.entering[head].append(arc)
        self.exits = [{self.head[arc] for arc in leaving} for leaving in self.leaving]


class _TreeTo:
    def __init__(self, graph: _Graph, target: int) -> None:
        self.graph, self.target = graph, target
        self.distance: dict[int, int] = {}
        self.way_on: dict[int, Path] = {}
        queue: list[tuple[int, Path, int]] = [(0, (), target)]
        while queue:
            distance, path, node = heappop(queue)
            if node not in self.distance:
                self.distance[node], self.way_on[node] = distance, path
                for arc in graph.entering[node]:
                    if graph.tail[arc] not in self.distance:
                        heappush(queue, (distance + graph.length[arc], (arc, *path), graph.tail[arc]))
        # The arcs worth taking from each node, best first. One into a dead end is in no simple path.
        self.options = [
            sorted(
                (graph.length[arc] + self.distance[head], arc, head)
                for arc in leaving
                if (head := graph.head[arc]) == target
                or (head in self.distance and graph.exits[head] != {node})
            )
            for node, leaving in enumerate(graph.leaving)
        ]

    def paths_from(self, source: int, count: int) -> list[Path]:
        if source not in self.distance:
            return []
        head, length = self.graph.head, self.graph.length
        found: list[Path] = []
        queue: list[tuple[int, Path, int, Path]] = [(self.distance[source], self.way_on[source], 0, ())]
        while queue and len(found) < count:
            _, path, fixed, forbidden = heappop(queue)
            nodes = [source, *(head[arc] for arc in path)]
            if len(set(nodes)) < len(nodes):
                if best := self._search(path[:fixed], nodes[: fixed + 1], forbidden):
                    heappush(queue, (*best, fixed, forbidden))
                continue
            found.append(path)
            behind = sum(length[arc] for arc in path[:fixed])
            for position in range(fixed, len(path) if len(found) < count else 0):
                banned = (*forbidden, path[position]) if position == fixed else (path[position],)
                for ahead, arc, node in self.options[nodes[position]]:
                    if arc not in banned and node not in nodes[:position]:
                        heappush(
                            queue,
                            (behind + ahead, (*path[:position], arc, *self.way_on[node]), position, banned),
                        )
                        break
                behind += length[path[position]]
        return found

    def _search(self, beginning: Path, nodes: list[int], forbidden: Path) -> tuple[int, Path] | None:
        """A* for the best path of a class, guided by the tree's distances."""
        visited = set(nodes[:-1])
        start = sum(self.graph.length[arc] for arc in beginning) + self.distance[nodes[-1]]
        queue = [(start, beginning, nodes[-1])]
        while queue:
            estimate, path, node = heappop(queue)
            if node == self.target:
                return estimate, path
            if node not in visited:
                visited.add(node)
                for ahead, arc, head in self.options[node]:
                    if head not in visited and arc not in forbidden:
                        heappush(queue, (estimate - self.distance[node] + ahead, (*path, arc), head))
        return None
