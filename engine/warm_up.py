"""Has search loops compiled, by running their methods once on a small grid."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from pathlib import Path
from typing import Any

from ndc.base.text import Source
from ndc.dsl.reading import read_problem
from ndc.engine.crew import Ended, Worker, dismiss
from ndc.engine.job import Job
from ndc.engine.portfolio import Lane
from ndc.engine.settings import Settings, usable_cores
from ndc.heuristics.board import Warned
from ndc.heuristics.method import ITERATIONS
from ndc.problem.problem import Problem

_PATIENCE_SECONDS = 900
_GRID = "".join(
    f"link N{node} -- N{node + step} {{ km: {3 + (5 * node + step) % 7} }}\n"
    for node in range(16)
    for step in (1, 4)
    if node + step < 16 and (step == 4 or node % 4 < 3)
)
_DEMANDS = "".join(f"demand N{node} -> N{15 - node} {{ volume: {3 + node} }}\n" for node in range(8))
_OPENED = "links { capacity: 40, open_cost: 10 * km, unit_cost: 1 }\n"
_MODULAR = "links { modules: [2 at km] }\n"
_ON_ALL_PATHS = "uncertainty multiband { band +20% { at_most: 1 } }"
_BANDS = "routing single_path { paths: 3 shortest }\n" + _ON_ALL_PATHS
_BANDS_AND_FAILURES = _ON_ALL_PATHS + "\nsurvive any link"
_ECMP = "routing ecmp\nsurvive any link\nrequire length(km) <= 999 for demands\n"
_SUPPLIES = "".join(
    f"scenario s{node} {{\nnode N{node} {{ supply: 3 }}\nnode N{15 - node} {{ supply: -3 }}\n}}\n"
    for node in range(6)
)
_TREE = "node N0 { supply: 1 }\nnode N3, N9, N12, N15 { supply: -0.25 }"

# The slowest to compile come first.
SAMPLES = {
    ("reroute", "period-bound", "link-bound", "aco", "design-search"): _MODULAR + _DEMANDS + _BANDS,
    ("admm", "admm-bound", "share-bound", "failure-bound"): _MODULAR + _DEMANDS + _BANDS_AND_FAILURES,
    ("design-search", "failure-bound"): _MODULAR + _DEMANDS + "survive any link",
    ("admm",): _MODULAR + "links { open_cost: km }\n" + _DEMANDS,
    ("trees",): _OPENED + _DEMANDS + "routing next_hop",
    ("ruin-repair", "dive", "cut-bound", "cutset"): _MODULAR + _SUPPLIES,
    ("ecmp",): _MODULAR + _DEMANDS + _ECMP + _ON_ALL_PATHS,
    ("period-bound",): _MODULAR + _DEMANDS,
    ("forest", "steiner"): _MODULAR + _TREE,
    ("mip",): _OPENED + _SUPPLIES,
}


def compile_loops(
    names: Collection[str],
    stop: threading.Event,
    on_done: Callable[[list[str], str | None], object] = lambda methods, fault: None,
    supplies: bool = True,
) -> None:
    """For these methods, on all cores. `on_done` hears of each group of methods, and of what went wrong in it.

    Without `supplies`, the loops that only they need are left out.
    """
    rehearsals = rehearsals_for(names, supplies)
    with ThreadPoolExecutor(usable_cores()) as pool:
        try:
            running = [pool.submit(_rehearse, methods, problem, stop) for methods, problem in rehearsals]
            for (methods, _), rehearsal in zip(rehearsals, running):
                on_done(methods, rehearsal.result())
        except BaseException:
            stop.set()
            raise


def rehearsals_for(names: Collection[str], supplies: bool) -> list[tuple[list[str], Problem]]:
    """Each sample with those of its methods that are wanted. A method may need several samples."""
    wanted = (([name for name in methods if name in names], sample) for methods, sample in SAMPLES.items())
    read = (
        (methods, read_problem(Source("<warm-up>", _GRID + sample), Path(), {}))
        for methods, sample in wanted
        if methods
    )
    return [(methods, problem) for methods, problem in read if supplies or not problem.has_supplies]


def _rehearse(methods: list[str], problem: Problem, stop: threading.Event) -> str | None:
    """Runs each method in a worker of its own. Gives the first warning or crash, if there is any."""
    faults: list[str] = []
    for name in takewhile(lambda _: not stop.is_set(), methods):
        inbox: queue.Queue[tuple[Worker, Any]] = queue.Queue()
        settings = Settings(name, gap=0.0, options={ITERATIONS.name: 1})
        worker, message = Worker(name, "ndc.engine.worker", inbox), None
        try:
            worker.tell(
                (Job(problem, settings, Lane((name,)), 0, time.monotonic() + _PATIENCE_SECONDS, 1), [])
            )
            while not (isinstance(message, Ended) or stop.is_set()):
                with contextlib.suppress(queue.Empty):
                    message = inbox.get(timeout=0.1)[1]
                    if isinstance(message, Warned):
                        faults.append(message.text)
                    elif isinstance(message, Ended) and message.exit_status:
                        faults.append(f"the worker for {name} {message}")
        finally:
            dismiss([worker])
    return next(iter(faults), None)
