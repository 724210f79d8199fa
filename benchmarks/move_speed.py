"""The time that `reroute` takes for each path that it looks at, as the number of periods grows.

python benchmarks/move_speed.py SPEC horizon=5 horizon=20
"""

import sys
import time

import numpy as np

import ndc
from ndc.heuristics.board import Board
from ndc.heuristics.multiband import reroute
from ndc.heuristics.search import Search

_SWEEPS = 2


def nanoseconds_per_path(problem: ndc.Problem) -> float:
    board, rng = Board(problem, lambda news: None), np.random.default_rng(0)
    began = time.process_time()
    reroute.run(Search(board, "reroute", time.monotonic() + 3600, rng, options={"iterations": _SWEEPS}))
    paths = _SWEEPS * len(problem.periods) * reroute.CALLS_WHEN_REPEATABLE * reroute.WORK_PER_CALL
    return (time.process_time() - began) * 1e9 / paths


if __name__ == "__main__":
    problems = {setting: ndc.load(sys.argv[1], dict([setting.split("=", 1)])) for setting in sys.argv[2:]}
    nanoseconds_per_path(problems[sys.argv[2]])  # Loads the compiled code.
    for setting, problem in problems.items():
        print(f"{setting}: {nanoseconds_per_path(problem):.0f} ns")
