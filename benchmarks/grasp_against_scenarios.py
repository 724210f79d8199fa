"""Measures `grasp` as its paper does: its design's expected cost over the mean of the scenarios' own optima.

    python benchmarks/grasp_against_scenarios.py

No one design can reach that mean, since each scenario's optimum has a design of its own. So the table
also shows the design of `design-search`. Where an optimum is not proven in time, its bound stands in.
"""

import argparse
import itertools
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

import ndc
from ndc.dsl.generators import GENERATORS
from ndc.dsl.generators.generator import files_of, write_files

_METHODS = "grasp", "design-search"
_MOST_DRAWS = 200


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    sizes = {"nodes": 8, "links": 28, "demands": 6, "scenarios": 5}
    for name, default in {**sizes, "instances": 3, "seconds": 3, "proof-seconds": 60}.items():
        parser.add_argument(f"--{name}", type=int, default=default, help=f"default: {default}")
    arguments = parser.parse_args()
    sizes = {name: getattr(arguments, name) for name in sizes}
    print("| class | instances | optima proven |", " | ".join(_METHODS), "|\n|---|---|---|---|---|")
    for costs, capacity in itertools.product(("fixed", "variable"), ("loose", "tight")):
        measured = (_measure(each, arguments) for each in _instances(costs=costs, capacity=capacity, **sizes))
        rows = list(itertools.islice(filter(None, measured), arguments.instances))
        proven, *excesses = map(fmean, zip(*rows))
        figures = " | ".join(f"{excess:+.2%}" for excess in excesses)
        print(f"| {costs}, {capacity} | {len(rows)} | {proven:.0%} | {figures} |", flush=True)


def _instances(**flags: int | str) -> Iterator[ndc.Problem]:
    for seed in range(_MOST_DRAWS):
        with tempfile.TemporaryDirectory() as folder:
            spec = Path(folder, "risk.nd")
            write_files(files_of(spec, GENERATORS["risk"].make(np.random.default_rng(seed), **flags)), True)
            yield ndc.load(spec)


def _measure(problem: ndc.Problem, arguments: argparse.Namespace) -> tuple[float, ...] | None:
    """The share of the optima that are proven, and each method's excess. None for a draw without a design."""
    expected = []
    for method in _METHODS:
        cost = ndc.solve(problem, method=method, time_limit=arguments.seconds, threads=1).cost
        if cost is None:
            return None
        expected.append(cost.total - cost.risk)
    optima = [
        ndc.solve(_alone(problem, scenario), method="mip", time_limit=arguments.proof_seconds, threads=1)
        for scenario in range(len(problem.scenarios))
    ]
    mean = problem.probability @ [each.bound for each in optima]
    return fmean(each.status == "optimal" for each in optima), *(cost / mean - 1 for cost in expected)


def _alone(problem: ndc.Problem, scenario: int) -> ndc.Problem:
    one, links = slice(scenario, scenario + 1), problem.links
    return replace(
        problem,
        scenarios=problem.scenarios[one],
        probability=np.ones(1),
        nodes=replace(problem.nodes, supply=problem.nodes.supply[one]),
        links=replace(links, load_cost=links.load_cost[one], failed=links.failed[one]),
        demands=replace(problem.demands, volume=problem.demands.volume[one]),
        unit_cost=problem.unit_cost[one],
        demand_unit_cost=problem.unit_costs_by_demand()[one],
    )


if __name__ == "__main__":
    main()
