"""Time, memory and gap as a network grows, on backbones from `ndc generate`, as Markdown tables. Run `ndc warm-up` first."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from run import cells_of, measure, peak_memory

import ndc


def main() -> None:
    def numbers(text: str) -> list[int]:
        return [int(each) for each in text.split(",") if each]

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solve", type=numbers, default="100,200,400,800", help="numbers of nodes")
    parser.add_argument("--evaluate", type=numbers, default="250,500,1000", help="numbers of nodes")
    parser.add_argument("--time-limit", type=float, default=60.0)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print(
            "| Nodes | Links | Demands | Cost | Gap | First design | Time | Peak memory |\n"
            + "|--:" * 8
            + "|"
        )
        for nodes in given.solve:
            spec = ndc.generate("backbone", Path(scratch, f"{nodes}.nd"), nodes=nodes).spec
            settings = {"set": "", "method": "auto", "solver": "highs", "seed": 0, "threads": 2}
            result = measure(spec.parent, {**settings, "spec": spec.name, "time_limit": given.time_limit})
            cells = cells_of(result, "objective", "gap", "first_design", "wall", "peak_mb")
            print(f"| {' | '.join([*_sizes(spec), *cells])} | {result['fault'] or ''}".rstrip(), flush=True)
        print("\n| Nodes | Links | Demands | Time | Peak memory |\n" + "|--:" * 5 + "|")
        for nodes in given.evaluate:
            flags = {"nodes": nodes, "kind": "bidirected", "routing": "ecmp", "utilization": 0.4}
            spec = ndc.generate("backbone", Path(scratch, f"ecmp-{nodes}.nd"), **flags).spec  # type: ignore[arg-type]
            command, began = [sys.executable, "-m", "ndc", "evaluate", str(spec)], time.monotonic()
            peak = peak_memory(process := psutil.Popen(command, stdout=subprocess.DEVNULL))
            cells = cells_of(
                {"wall": time.monotonic() - began, "peak_mb": round(peak / 1e6)}, "wall", "peak_mb"
            )
            fault = "" if process.wait() in (0, 1) else "failed"
            print(f"| {' | '.join([*_sizes(spec), *cells])} | {fault}".rstrip(), flush=True)


def _sizes(spec: Path) -> list[str]:
    tables = (spec.with_suffix(f".{kind}.csv") for kind in ("nodes", "links", "demands"))
    return [f"{table.read_bytes().count(10) - 1:,}" for table in tables]


if __name__ == "__main__":
    main()
