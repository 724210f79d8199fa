"""ECMP loads under link failures: `ndc evaluate` beside pyNTM and NetGraph, on the same work.

    python -m venv peers && peers/bin/pip install pyntm ngraph
    python benchmarks/ecmp_side_by_side.py SPEC --python peers/bin/python [--failures 5] [--tools ngraph]

The spec needs `routing ecmp` with whole metrics, bidirected links and `survive any link`. ndc evaluates all
failures. The others get the intact network and a sample of the failures, and their time is scaled up to all.
Times are CPU seconds, without reading files or building a tool's model of the network.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import ndc
from ndc.analysis.evaluate import evaluate
from ndc.problem.network import Kind


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("spec", type=Path)
    parser.add_argument("--python", default=sys.executable, help="an interpreter that has the other tools")
    parser.add_argument("--failures", type=int, default=5)
    parser.add_argument("--tools", nargs="+", choices=["ngraph", "pyntm"], default=["ngraph", "pyntm"])
    arguments = parser.parse_args()
    problem = ndc.load(arguments.spec)
    arcs, demands, failures = problem.arcs, problem.demands, problem.failures
    if (
        problem.metric is None
        or (problem.metric % 1).any()
        or (problem.links.kind != Kind.BIDIRECTED).any()
        or len(problem.intact_situations()) > 1
        or failures.links.lengths.tolist() != [1] * len(problem.links.names)
    ):
        parser.error("the spec must have one period and scenario, and be as --help describes")

    evaluate(problem)  # loads the compiled code
    began = time.process_time()
    evaluation = evaluate(problem)
    ours = time.process_time() - began
    sample = np.sort(np.random.default_rng(0).permutation(len(failures))[: arguments.failures])
    loads = np.vstack([block.nominal for block in evaluation.routed.blocks(None, sample)])
    work = {
        "nodes": len(problem.nodes.names),
        "arcs": np.column_stack([arcs.tail, arcs.head, arcs.link, problem.metric[0, 0]]).astype(int).tolist(),
        "demands": list(zip(demands.source.tolist(), demands.target.tolist(), demands.volume[0, 0].tolist())),
        "failed": [None, *failures.links.values[sample].tolist()],
    }
    print(f"{arguments.spec.name}: {len(demands.names):,} demands, intact and {len(failures):,} failures")
    print(
        "| Tool | Situations run | Seconds for all | Times ndc's | Largest difference in a load |\n|---|--:|--:|--:|--:|"
    )
    print(f"| ndc | {len(failures) + 1} | {ours:.3g} | 1 | |")
    for tool in arguments.tools:
        command = [arguments.python, str(Path(__file__).with_name("ecmp_peers.py")), tool]
        run = subprocess.run(command, input=json.dumps(work), stdout=subprocess.PIPE, text=True, check=True)
        result = json.loads(run.stdout)
        seconds = result["seconds"] / len(loads) * (len(failures) + 1)
        difference = np.abs(np.array(result["loads"]) - loads).max()
        name = f"{tool} {result['version']}"
        print(
            f"| {name} | {len(loads)} | {seconds:,.1f} | {seconds / ours:,.0f} | {difference:.2g} of up to {loads.max():,.0f} |"
        )


if __name__ == "__main__":
    main()
