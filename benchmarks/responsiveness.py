"""How soon `ndc solve` ends: after Ctrl-C on a large spec, and on its own on small ones.

python benchmarks/responsiveness.py LARGE_SPEC horizon=10
"""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ndc

_SOLVE = [sys.executable, "-m", "ndc", "solve", "--quiet"]
_CASES = Path(__file__).parents[1] / "tests" / "cases" / "solve"


def after_interrupt(spec: str, assignments: list[str], method: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "solution.json")
        command = [
            *_SOLVE,
            spec,
            f"--method={method}",
            "-o",
            str(output),
            *(f"--set={each}" for each in assignments),
        ]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            time.sleep(6)
            process.send_signal(signal.SIGINT)
            began = time.perf_counter()
        seconds = time.perf_counter() - began
        if not ndc.verify(ndc.load(spec, dict(each.split("=", 1) for each in assignments)), output):
            sys.exit("the file left by Ctrl-C is not valid")
    return seconds


def to_solve(spec: Path) -> float:
    began = time.perf_counter()
    subprocess.run([*_SOLVE, str(spec)], stdout=subprocess.DEVNULL, check=False)
    return time.perf_counter() - began


if __name__ == "__main__":
    for method in ("auto", "mip"):
        print(
            f"Ctrl-C under {method}: a valid file after {after_interrupt(sys.argv[1], sys.argv[2:], method):.2f} s"
        )
    times = sorted((to_solve(spec), spec.stem) for spec in _CASES.glob("*.nd"))
    print(
        f"{len(times)} small cases: median {times[len(times) // 2][0]:.2f} s, slowest {times[-1][0]:.2f} s ({times[-1][1]})"
    )
