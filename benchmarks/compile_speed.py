"""Time and memory from a spec's text to the solver's arrays, and the start-up time of `ndc check`.

python benchmarks/compile_speed.py SPEC horizon=10 horizon=20
python benchmarks/compile_speed.py --demands 10000 100000
"""

import argparse
import random
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

_SMALL_SPEC = Path(__file__).parents[1] / "specs" / "tutorial.nd"
_REPEATS = 3


def compile_once(spec: Path, params: dict[str, str]) -> tuple[float, float, float, int]:
    import ndc.api
    from ndc.compiler.formulation import Formulation

    def peak_mb() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    began, before = time.perf_counter(), peak_mb()
    program = Formulation(ndc.api.load(spec, params)).program
    return time.perf_counter() - began, peak_mb(), peak_mb() - before, program.matrix.nnz


def report(label: str, spec: Path, params: dict[str, str]) -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        seconds, peak, grown, coefficients = min(
            pool.submit(compile_once, spec, params).result() for _ in range(_REPEATS)
        )
    print(f"| {label} | {coefficients:,} | {seconds:.2f} | {peak:.0f} | {grown:.0f} |")


def write_grid(folder: Path, demand_count: int) -> Path:
    """A 6×6 grid with random demands, five periods, three paths each and two bands."""
    rng = random.Random(0)
    links = [
        f"{node},{node + step}"
        for node in range(36)
        for step in (1, 6)
        if node + step < 36 and (step == 6 or node % 6 < 5)
    ]
    demands = [
        "d{},{},{},{}".format(number, *rng.sample(range(36), 2), rng.randint(1, 99))
        for number in range(demand_count)
    ]
    (folder / "links.csv").write_text("\n".join(["source,target", *links]))
    (folder / "demands.csv").write_text("\n".join(["name,source,target,volume", *demands]))
    (folder / "grid.nd").write_text(
        'periods 5\nlinks from "links.csv"\ndemands from "demands.csv"\nlinks { modules: [1000 at 7] }\n'
        "demands { volume: volume * 1.3 ^ t }\nrouting single_path { paths: 3 shortest }\n"
        "uncertainty multiband {\nband +10% { at_most: 10% * n }\nband +20% { at_most: 5% * n }\n}\n"
    )
    return folder / "grid.nd"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("spec", type=Path, nargs="?")
    parser.add_argument("settings", nargs="*", metavar="NAME=VALUE", help="one run for each")
    parser.add_argument(
        "--demands", type=int, nargs="*", default=[], help="runs on a made-up grid with so many demands"
    )
    arguments = parser.parse_args()
    print("| spec | coefficients | seconds | peak (MB) | of which the model (MB) |\n|---|--:|--:|--:|--:|")
    for setting in (arguments.settings or [""]) if arguments.spec else []:
        report(
            f"{arguments.spec.stem} {setting}",
            arguments.spec,
            dict([setting.split("=", 1)]) if setting else {},
        )
    for count in arguments.demands:
        with tempfile.TemporaryDirectory() as folder:
            report(f"grid, {count:,} demands", write_grid(Path(folder), count), {})

    def check() -> float:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "ndc", "check", _SMALL_SPEC], check=True, stdout=subprocess.DEVNULL
        )
        return time.perf_counter() - began

    print(f"\n`ndc check specs/tutorial.nd`: {min(check() for _ in range(_REPEATS)):.2f} s")


if __name__ == "__main__":
    main()
