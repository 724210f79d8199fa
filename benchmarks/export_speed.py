"""From a multiband spec to an MPS file: ndc beside the same model written by hand in two libraries.

Each run is a fresh process, timed from its start to its end. Needs the `benchmarks` extra.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

BY_HAND = {"Pyomo": "in_pyomo.py", "PyOptInterface": "in_pyoptinterface.py"}
TOOLS = ("ndc", *BY_HAND)


class Usage(NamedTuple):
    wall: float
    cpu: float
    peak_megabytes: float
    file_megabytes: float


def export(tool: str, spec: Path, horizon: int, output: Path) -> Usage:
    if tool == "ndc":
        arguments = ["-m", "ndc", "export", spec, "--set", f"horizon={horizon}", "-o", output]
    else:
        arguments = [Path(__file__).parent / "by_hand" / BY_HAND[tool], spec, horizon, output]
    output.unlink(missing_ok=True)
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
    wall = time.perf_counter() - began
    if status:
        sys.exit(f"{tool} failed")
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(wall, used.ru_utime + used.ru_stime, peak / 1e6, output.stat().st_size / 1e6)


def require_same_model(spec: Path, output: Path) -> None:
    """Over two periods, the files must hold the same costs and coefficients, in whatever order."""
    # Imported late, since a child's peak memory starts at its parent's.
    import highspy
    import numpy as np

    contents = []
    for tool in TOOLS:
        export(tool, spec, 2, output)
        reader = highspy.Highs()
        reader.silent()
        reader.readModel(str(output))
        model = reader.getLp()
        costs, coefficients = np.array(model.col_cost_), np.array(model.a_matrix_.value_)
        # ndc's last coefficient is that of its fingerprint.
        contents.append(
            np.sort([*costs[costs != 0], *(coefficients[:-1] if tool == "ndc" else coefficients)])
        )
        if len(contents[-1]) != len(contents[0]) or not np.allclose(contents[-1], contents[0], rtol=1e-9):
            sys.exit(f"the model in {tool} is not that of {spec}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", type=Path, help="a multiband benchmark, with its three tables beside it")
    parser.add_argument("--horizon", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=3, help="the table holds the medians")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "model.mps"
        rounds = [
            [export(tool, given.spec, given.horizon, output) for tool in TOOLS] for _ in range(given.repeats)
        ]
        require_same_model(given.spec, output)
    medians = [Usage(*map(statistics.median, zip(*runs))) for runs in zip(*rounds)]

    print("| Written with | Wall time | CPU time | Peak memory | File |\n|---|--:|--:|--:|--:|")
    for tool, usage in zip(TOOLS, medians):
        cells = [f"{usage.wall:.1f} s", f"{usage.cpu:.1f} s", f"{usage.peak_megabytes:,.0f} MB"]
        if tool != "ndc":
            cells = [f"{cell} ({own / ours:.1f}×)" for cell, own, ours in zip(cells, usage, medians[0])]
        print(f"| {tool} | {' | '.join(cells)} | {usage.file_megabytes:.0f} MB |")


if __name__ == "__main__":
    main()
