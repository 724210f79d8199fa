import random
from fractions import Fraction

import numpy as np
import pytest

from ndc.dsl.lower.shortest_paths import k_shortest_paths
from ndc.problem.network import Arcs

TRIANGLE = """
link L1: A -- B { km: 1 }
link L2: C -- B { km: 1 }
link L3: A -> C { km: 5 }
demand D: A -> C { volume: 1 }
"""


def links_of_paths(problem):
    return [
        [problem.links.names[problem.arcs.link[arc]] for arc in path] for path in problem.paths.arcs.lists()
    ]


def simple_paths(arcs, visited, target):
    if visited[-1] == target:
        yield ()
        return
    for arc in range(len(arcs)):
        if arcs.tail[arc] == visited[-1] and arcs.head[arc] not in visited:
            yield from ((arc, *rest) for rest in simple_paths(arcs, [*visited, arcs.head[arc]], target))


@pytest.mark.parametrize("seed", range(60))
def test_k_shortest_paths_equal_enumeration_with_ties_and_parallel_links(seed):
    rng = random.Random(seed)
    node_count, count = rng.randint(2, 6), rng.choice([1, 3, 8, 1000])
    ends = np.array([rng.sample(range(node_count), 2) for _ in range(rng.randint(1, 11))])
    arcs = Arcs.of(*ends.T, np.array([rng.randrange(3) for _ in ends]))
    lengths = [rng.choice(["0", "0.1", "0.2", "0.3", "0.3", "1e15"]) for _ in ends]
    pairs = [(a, b) for a in range(node_count) for b in range(node_count) if a != b]

    def rank(path):
        links = [arcs.link[arc] for arc in path]
        return sum(Fraction(lengths[link]) for link in links), len(links), links

    found = k_shortest_paths(arcs, node_count, np.array(lengths, float), *np.array(pairs).T, count)
    assert found == [sorted(simple_paths(arcs, [a], b), key=rank)[:count] for a, b in pairs]


@pytest.mark.parametrize(
    ("text", "paths"),
    [
        ("routing single_path { paths: 1 shortest }", [["L3"]]),
        ("routing splittable { paths: 9 shortest by km }", [["L1", "L2"], ["L3"]]),
        ("periods 2\nrouting single_path { paths: 1 shortest by km ^ (1 - t) }", [["L1", "L2"]]),
        ("routing single_path { paths: listed }\npath A, B, C\npath D via L3", [["L1", "L2"], ["L3"]]),
        ("routing single_path { paths: listed }\npath A, C\npath D via L3", [["L3"]]),
    ],
)
def test_candidate_paths(read, text, paths):
    assert links_of_paths(read(TRIANGLE + text)) == paths


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("path D via L1", "ends at B"),
        ("path D via L2", "doesn't leave it"),
        ("path A, B, A, C", "passes A twice"),
        ("path A, B", "no demand goes from A to B"),
        ("link L4: A -- C\npath A, C", "L3 and L4"),
        ("routing singlepath", "did you mean 'single_path'?"),
        ("routing next_hop { paths: 2 shortest }", "takes no 'paths'"),
        ("routing splittable { paths: 2 shortest by -km }", "at least 0"),
    ],
)
def test_refusal(refusal, text, cause):
    assert cause in refusal(TRIANGLE + text).cause
