"""Runs `ndc solve` over a targets file, verifies each result, and prints a Markdown table.

    python benchmarks/run.py TARGETS.csv --filter multiband/ --methods auto,mip --solvers highs,scip
    python benchmarks/run.py TARGETS.csv --methods auto,aco --option ants=3,10 --seeds 0,1,2

A targets file has the columns `spec` (relative to it) and, if known, `set`, `to_beat`, `best_known` and
`bound_known`. Each finished run is added to the results file at once, and is not run again.
"""

import argparse
import contextlib
import csv
import itertools
import json
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import psutil
from table import markdown

import ndc
from ndc.analysis.sweep_axes import Axes
from ndc.engine.settings import Settings

Result = dict[str, Any]
_KEY = ("spec", "set", "method", "options", "solver", "time_limit", "threads", "seed")


def main() -> None:
    arguments = _arguments()
    with arguments.targets.open(newline="", encoding="utf-8-sig") as file:
        targets = [{"set": "", **row} for row in csv.DictReader(file)]
    targets = [row for row in targets if re.search(arguments.filter, f"{row['spec']} {row['set']}")]
    if not targets:
        sys.exit(f"no row of {arguments.targets} matches '{arguments.filter}'")
    try:
        ways = _ways(arguments)
    except ndc.NdcError as error:
        sys.exit(str(error))
    runs = [{"spec": row["spec"], "set": row["set"], **way} for row, way in itertools.product(targets, ways)]

    arguments.results.parent.mkdir(parents=True, exist_ok=True)
    done = {_key(result): result for result in _saved(arguments.results)}
    missing = [] if arguments.table_only else [run for run in runs if _key(run) not in done]
    with ThreadPoolExecutor(arguments.jobs) as pool, arguments.results.open("a", encoding="utf-8") as file:
        for result in pool.map(lambda run: measure(arguments.targets.parent, run), missing):
            done[_key(result)] = result
            print("\n" + json.dumps(result), end="", file=file, flush=True)
            print(
                *(result.get(key) for key in ("spec", "set", "method", "objective", "gap", "fault")),
                file=sys.stderr,
            )
    results = [done[_key(run)] for run in runs if _key(run) in done]
    print(markdown(targets, results))
    sys.exit(any(result["fault"] for result in results))


def _ways(arguments: argparse.Namespace) -> list[Result]:
    """Every combination of a method, values for its options, a solver and a seed."""
    plain = [method.partition(":")[0] for method in arguments.methods]
    options = {name: values.split(",") for name, values in arguments.option}
    variants = Axes(plain, options, arguments.solvers, arguments.seeds).variants(Settings())
    return [
        {
            "method": written,
            "options": " ".join(f"{name}={value}" for name, value in settings.options.items()),
            "solver": settings.solver,
            "time_limit": arguments.time_limit,
            "threads": arguments.threads,
            "seed": settings.seed,
        }
        for written, method in zip(arguments.methods, plain)
        for _, settings in variants
        # Only the MIP goes to the chosen solver.
        if settings.method == method and (method in ("mip", "lp") or settings.solver == arguments.solvers[0])
    ]


def measure(folder: Path, run: Result) -> Result:
    """One `ndc solve` in a process of its own. A method may be written `mip:aggregated`."""
    method, _, formulation = run["method"].partition(":")
    assignments = run["set"].split()
    with tempfile.TemporaryDirectory() as scratch:
        output, log = Path(scratch, "solution.json"), Path(scratch, "log")
        command = [
            sys.executable,
            "-m",
            "ndc",
            "solve",
            str(folder / run["spec"]),
            "-o",
            str(output),
            "--quiet",
        ]
        command += [f"--method={method}", *(f"--set={assignment}" for assignment in assignments)]
        command += [
            f"--{key.replace('_', '-')}={run[key]}" for key in ("solver", "time_limit", "threads", "seed")
        ]
        command += [f"--option={option}" for option in run.get("options", "").split()]
        command += [f"--formulation={formulation}"] * bool(formulation)
        began = time.monotonic()
        with log.open("w") as errors:
            peak = peak_memory(psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=errors))
        result = {
            **run,
            "wall": round(time.monotonic() - began, 2),
            "peak_mb": round(peak / 1e6),
            "log": log.read_text()[-500:],
        }
        if not output.exists():
            return {**result, "status": "error", "fault": result["log"].strip() or "no solution file"}
        solution = json.loads(output.read_text(encoding="utf-8"))
        fault = None
        if solution["objective"] is not None:
            problem = ndc.load(
                folder / run["spec"], dict(assignment.split("=", 1) for assignment in assignments)
            )
            fault = next(iter(ndc.verify(problem, output).violations), None)
    designs = [step for step in solution["history"] if step["objective"] is not None]
    near = [step for step in designs if step["objective"] <= 1.01 * solution["objective"]]
    return {
        **result,
        **{key: solution[key] for key in ("status", "objective", "bound", "gap")},
        "first_design": designs[0]["seconds"] if designs else None,
        "within_1_percent": near[0]["seconds"] if near else None,
        "fault": fault,
    }


def cells_of(result: Result, *keys: str) -> list[str]:
    """Some figures of a run, as cells of a table."""
    forms = {"gap": "{:.1%}", "first_design": "{:.1f} s", "wall": "{:.1f} s", "peak_mb": "{:,} MB"}
    return ["-" if result.get(key) is None else forms.get(key, "{:,.0f}").format(result[key]) for key in keys]


def peak_memory(process: psutil.Popen) -> int:
    """The resident memory of the command and its workers together, sampled until it ends."""
    peak = 0
    while True:
        with contextlib.suppress(psutil.Error):
            peak = max(
                peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
            )
        with contextlib.suppress(psutil.TimeoutExpired):
            process.wait(0.25)
            return peak


def _saved(path: Path) -> list[Result]:
    results = []
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else []:
        # A run that was cut off may have left half a line.
        with contextlib.suppress(json.JSONDecodeError):
            results.append(json.loads(line))
    return results


def _key(run: Result) -> tuple[Any, ...]:
    return tuple(run[name] for name in _KEY)


def _arguments() -> argparse.Namespace:
    def names(text: str) -> list[str]:
        return text.split(",")

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("targets", type=Path)
    parser.add_argument("--filter", default="", help="a regular expression, matched against 'spec set'")
    parser.add_argument("--methods", type=names, default=["auto"], help="such as auto,aco,mip:aggregated")
    parser.add_argument(
        "--solvers", type=names, default=["highs"], help="mip and lp run on each, the others on the first"
    )
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seeds", type=lambda text: [int(seed) for seed in names(text)], default=[0])
    parser.add_argument(
        "--option",
        type=lambda text: text.partition("=")[::2],
        action="append",
        default=[],
        metavar="[METHOD.]NAME=A,B",
        help="values for each method that has this option; may be repeated",
    )
    parser.add_argument(
        "--jobs", type=int, default=1, help="runs side by side; only for methods that use one core"
    )
    parser.add_argument("--results", type=Path, default=Path(__file__).parent / "results" / "runs.jsonl")
    parser.add_argument("--table-only", action="store_true", help="print what is there, and run nothing")
    return parser.parse_args()


if __name__ == "__main__":
    main()
