"""Time and memory as the failures grow, on a generated network of 200 nodes, as a Markdown table.

Each node is linked to its nearest neighbours, and a ring through all keeps any one cut from splitting the network.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from run import cells_of, measure
from scipy.spatial import distance_matrix

import ndc

NODES, NEIGHBOURS, DEMANDS = 200, 3, 600
FACTOR = 10
"""The last run has about so many times the failures, by adding the pairs of some links."""


def network(rng: np.random.Generator) -> str:
    """The spec without failures."""
    place = rng.uniform(0, 1000, (NODES, 2))
    km = distance_matrix(place, place)
    strip = (place[:, 0] // 125).astype(int)
    ring = np.lexsort((np.where(strip % 2, -1, 1) * place[:, 1], strip))
    ends = {tuple(sorted(pair)) for pair in zip(ring, np.roll(ring, 1))}
    ends |= {
        tuple(sorted((node, near))) for node in range(NODES) for near in km[node].argsort()[1:][:NEIGHBOURS]
    }
    exposed = rng.permutation(len(ends)) < np.sqrt(2 * (FACTOR - 1) * len(ends))
    lines = [
        f"link N{tail} -- N{head} {{ km: {km[tail, head]:.0f}, exposed: {str(is_exposed).lower()} }}"
        for (tail, head), is_exposed in zip(sorted(ends), exposed)
    ]
    pairs = rng.choice(np.argwhere(np.triu(km) > 0), DEMANDS, replace=False)
    lines += [
        f"demand N{source} -> N{target} {{ volume: {rng.integers(1, 30)} }}" for source, target in pairs
    ]
    lines.append("links { modules: [100 at 2000 + 10 * km, 400 at 5000 + 25 * km] }")
    return "\n".join(lines) + "\n"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    intact = network(np.random.default_rng(1))
    any_link = "survive any link\n"
    some_pairs = "survive any 2 links where exposed { drop_cut_off: true }\n"
    print("| Failures | Limit | Cost | Gap | First design | Time | Peak memory |\n" + "|--:" * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        spec = Path(scratch, "network.nd")
        for survive, limit in ((any_link, 5), (any_link, 60), (any_link + some_pairs, 60)):
            spec.write_text(intact + survive, encoding="utf-8")
            settings = {"set": "", "method": "auto", "solver": "highs", "seed": 0, "threads": 2}
            result = measure(spec.parent, {**settings, "spec": spec.name, "time_limit": limit})
            figures = cells_of(result, "objective", "gap", "first_design", "wall", "peak_mb")
            cells = [f"{len(ndc.load(spec).failures):,}", f"{limit} s", *figures]
            print(f"| {' | '.join(cells)} | {result['fault'] or ''}".rstrip(), flush=True)


if __name__ == "__main__":
    main()
