"""Runs every method on random specs, and compares all their bounds with all their verified designs.

    python tests/support/cross_check.py 2000 --jobs 2
    python tests/support/cross_check.py 400 --specs items tiny-items

The seeds take the kinds of spec in turn. The optimum of a `tiny-items` spec is known, and counts as a bound and as a design.

A fault is a bound above a design, a crash, a warning that a method broke down, a MILP that stops short of a proof, or a
compiled loop that the warm-up misses. Only a bound that comes near a design can be caught out, so those are counted as *tight*.
"""

import argparse
import collections
import contextlib
import math
import multiprocessing
import os
import random
import sys
import tempfile
import threading
import time
import traceback
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

if __name__ in ("__main__", "__mp_main__"):
    sys.path[0] = str(Path(__file__).parents[1])

from ndc.base.jit import COMPILE_LISTENERS
from ndc.compiler.size import ModelTooLarge
from ndc.engine.diagnosis.explain import explain, overloaded_cut
from ndc.engine.warm_up import compile_loops
from ndc.heuristics.board import Board, Found, Proved, Warned
from ndc.heuristics.bounds.semideviation import can_list_designs, has_semideviation
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.method import Role
from ndc.heuristics.search import Search, SolverChoice
from support.item_specs import item_spec, known_optimum, mixed_item_spec, read
from support.mixed_specs import mixed_spec

SPECS = {"mixed": mixed_spec, "items": mixed_item_spec, "tiny-items": item_spec}
SECONDS = 0.03
"""For each method on each spec. A bound gets three times as much, since a false one shows only once it has risen."""
_LOST_AFTER = 300
"""Seconds for one spec, which leave room for compiling a loop that the warm-up has missed."""
_GAP = 1e-6
_TOLERANCE = 2e-5
"""A verified design may pass its capacities by a millionth, which steep cost functions magnify."""


@dataclass
class Report:
    seed: int
    specs: str
    designs: dict[str, float] = field(default_factory=dict)
    bounds: dict[str, float] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    @property
    def text(self):
        return SPECS[self.specs](self.seed)

    @property
    def verdict(self):
        bound, cost = max(self.bounds.values(), default=0), min(self.designs.values(), default=math.inf)
        if cost == math.inf:
            return "infeasible" if bound == math.inf else "without a design"
        return "proven optimal" if bound >= cost * (1 - _TOLERANCE) else "with a gap"

    @property
    def tight(self):
        """The methods whose bounds are within a hundredth of the best design."""
        cost = min(self.designs.values(), default=math.inf)
        return [name for name, bound in self.bounds.items() if cost < math.inf and bound >= 0.99 * cost]

    def compare(self):
        if self.designs:
            finder = min(self.designs, key=self.designs.get)
            self.faults += [
                f"{prover} proves {bound:.9g}, but {finder} has a design of {self.designs[finder]:.9g}"
                for prover, bound in self.bounds.items()
                if bound > self.designs[finder] * (1 + _TOLERANCE) + 1e-6
            ]

    def __str__(self):
        return "\n".join([f"seed {self.seed} of the {self.specs} specs:", *self.faults, self.text])


def cross_check(seed, seconds=SECONDS, methods=METHODS, specs="mixed"):
    report, rng = Report(seed, specs), random.Random(seed)
    problem = read(report.text)
    run = partial(_run, report, problem)
    constructed = run("construct", methods["construct"].run, 2 * seconds)
    working = Board(problem, lambda news: None).problem
    for name, method in methods.items():
        if name != "construct" and method.obstacle(working) is None:
            # Most begin with the constructed design, as in a solve; but that may have failed.
            start = constructed if method.role is not Role.PAPER and rng.random() < 0.8 else None
            method.load()
            run(
                name,
                method.run,
                seconds * (3 if method.role is Role.BOUND else 1),
                start,
                _options(method, rng),
            )

    def diagnose(search):
        if reason := (explain if report.verdict == "infeasible" else overloaded_cut)(problem, search):
            search.prove_infeasible(reason)

    run("diagnosis", diagnose, seconds / 2)
    if specs == "tiny-items":
        report.bounds["the oracle"] = best = known_optimum(report.text)
        report.designs |= {"the oracle": best} if best < math.inf else {}
    report.compare()
    return report


def _options(method, rng):
    """Few iterations, and now and then a switch that is not at its default."""
    given = {option.name: rng.randint(1, 4) for option in method.options if option.name == "iterations"}
    for option in (option for option in method.options if rng.random() < 0.25):
        if isinstance(option.default, bool):
            given[option.name] = not option.default
        elif option.choices:
            given[option.name] = rng.choice(option.choices)
    return method.settings(given)


def _run(report, problem, name, step, seconds, start=None, options=None):
    """On a board of its own, so that nothing that another has found hides its faults. Gives its best design."""
    found = []

    def publish(news):
        if isinstance(news, Found):
            report.designs[name] = news.cost.total
            found.append(news)
        elif isinstance(news, Proved):
            report.bounds[name] = max(news.bound, report.bounds.get(name, 0))
        elif isinstance(news, Warned) and "broke down" in news.text:
            report.faults.append(news.text)

    board, began = Board(problem, publish), time.process_time()
    if start is not None:
        board.learn(start)
    rng, solver = np.random.default_rng(report.seed), SolverChoice(threads=1)
    search = Search(board, name, time.monotonic() + seconds, rng, _GAP, options or {}, solver)
    try:
        step(search)
        if (
            name == "mip"
            and (can_list_designs(problem) or not has_semideviation(problem))
            and search.remaining > seconds / 2
            and board.bound < board.objective * (1 - _TOLERANCE)
        ):
            report.faults.append(f"mip stops between {board.bound:.9g} and {board.objective:.9g}")
    except ModelTooLarge:
        pass
    except Exception:
        report.faults.append(f"{name} crashes with options {options}:\n{traceback.format_exc(limit=-4)}")
    report.seconds[name] = time.process_time() - began
    return found[-1] if found else None


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int, help="how many specs")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--seconds", type=float, default=SECONDS, help="for each method on each spec")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS, help="only these")
    parser.add_argument("--specs", nargs="+", choices=SPECS, default=list(SPECS), help="only these kinds")
    given = parser.parse_args()
    methods = tuple(dict.fromkeys(["construct", *given.methods]))
    check, seeds = partial(_by_names, given.seconds, methods), range(given.first, given.first + given.count)
    verdicts, runs, designs, bounds, tight, seconds = (collections.Counter() for _ in range(6))
    faulty = []
    with _warmed_up(methods), multiprocessing.get_context("spawn").Pool(given.jobs) as pool:
        drawn = [(seed, given.specs[seed % len(given.specs)]) for seed in seeds]
        for (seed, specs), result in [(each, pool.apply_async(check, each)) for each in drawn]:
            try:
                report = result.get(_LOST_AFTER + 100 * given.seconds)
            except multiprocessing.TimeoutError:
                report = Report(seed, specs, faults=["a method hangs, or has killed its process"])
            except Exception:
                report = Report(seed, specs, faults=[traceback.format_exc()])
            verdicts[report.verdict] += 1
            for tally, values in ((runs, report.seconds), (designs, report.designs), (bounds, report.bounds)):
                tally.update(values.keys())
            seconds.update(report.seconds)
            tight.update(report.tight)
            if report.faults:
                faulty.append(seed)
                print(report, flush=True)
    print(f"{'method':<20}{'runs':>8}{'designs':>9}{'bounds':>8}{'tight':>8}{'CPU s':>8}")
    for name, count in runs.items():
        print(f"{name:<20}{count:>8}{designs[name]:>9}{bounds[name]:>8}{tight[name]:>8}{seconds[name]:>8.1f}")
    print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    print(f"faults on the seeds {faulty}" if faulty else "no fault")
    return bool(faulty)


@contextlib.contextmanager
def _warmed_up(names):
    """New processes get a cache that holds what the warm-up compiles, and nothing else."""
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        compile_loops(names, threading.Event())
        yield


def _by_names(seconds, names, seed, specs):
    missed = []
    COMPILE_LISTENERS[:] = [lambda has_cache: missed.append("".join(traceback.format_stack(limit=12)))]
    report = cross_check(seed, seconds, {name: METHODS[name] for name in names}, specs)
    report.faults += [f"the warm-up misses a loop:\n{stack}" for stack in missed]
    return report


if __name__ == "__main__":
    sys.exit(main())
