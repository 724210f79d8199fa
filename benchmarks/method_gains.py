"""What each of our own methods gains: `auto` with it and without it, on specs that it serves.

python benchmarks/method_gains.py BENCH --time-limit 15 --methods trees,dive
"""

import argparse
import statistics
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import ndc
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.method import Role

SERVED = {
    "admm": ["mixed/germany50-everything", "large/mesh100-survive"],
    "admm-bound": ["large/india143-survive"],
    "share-bound": ["large/america250-rent"],
    "reroute": ["multiband/germany50", "mixed/janos-us-next-hop-bands"],
    "design-search": ["published/germany50-UUM", "mixed/janos-us-survive-years"],
    "trees": ["next-hop/france", "next-hop/germany50"],
    "improve": ["mixed/janos-us-congestion", "mixed/nobel-germany-latency"],
    "ecmp": ["mixed/janos-us-ecmp"],
    "ecmp-bound": ["mixed/nobel-germany-ecmp"],
    "failure-bound": ["mixed/janos-us-survive-years", "mixed/germany50-survive"],
    "link-bound": ["next-hop/france", "mixed/janos-us-discount", "mixed/janos-us-rent-bands"],
    "period-bound": ["multiband/ta1", "multiband/dfn-gwin"],
    "cut-and-branch": ["published/germany50-UUM", "risk/variable-tight"],
    "mip": ["outside/k16x240b", "outside/beasleyC3"],
    "ruin-repair": ["supplies/geometric-100-10-25+opening", "supplies/geometric-300-10-100+opening"],
    "dive": ["supplies/geometric-100-10-25", "supplies/geometric-300-10-100"],
    "forest": ["supplies/hypercube-6-unit", "supplies/hypercube-7-unit"],
    "cut-bound": ["supplies/geometric-100-10-25", "supplies/geometric-300-10-100"],
    "steiner": ["supplies/steiner-c08", "supplies/steiner-c13"],
}
ADDED = {"": "", "opening": "links { open_cost: 3 * price }"}
"""What a suffix after `+` adds to a spec."""


@cache
def gap(spec: Path, seconds: float, without: str | None = None) -> float:
    """In percent. The lanes are planned in this process, from the catalogue."""
    name, _, suffix = spec.stem.partition("+")
    text = spec.with_stem(name).read_text(encoding="utf-8")
    problem = ndc.loads(f"{text}\n{ADDED[suffix]}", folder=spec.parent)
    with mock.patch.dict(METHODS, {without: replace(METHODS[without], is_in_auto=False)} if without else {}):
        solution = ndc.solve(problem, time_limit=seconds, threads=2)
    return 100.0 if solution.gap is None else 100 * solution.gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("bench", type=Path)
    parser.add_argument("--time-limit", type=float, default=15.0)
    own = [name for name, method in METHODS.items() if method.is_in_auto and method.role is not Role.PAPER]
    parser.add_argument("--methods", type=lambda text: text.split(","), default=own)
    given = parser.parse_args()
    print("| Method | Specs | Mean gap | Without it |\n|---|---|--:|--:|")
    for name in given.methods:
        specs = [given.bench / f"{spec}.nd" for spec in SERVED[name]]
        gaps = (statistics.mean(gap(spec, given.time_limit, each) for spec in specs) for each in (None, name))
        cells = f"`{name}`", ", ".join(spec.stem for spec in specs), *(f"{each:.1f}%" for each in gaps)
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
