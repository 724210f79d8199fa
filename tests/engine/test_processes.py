"""Real processes: signals, deaths, and the ways in which users call us."""

import io
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import ndc
from ndc.compiler import scaling
from ndc.engine import crew
from support.command import run_ndc
from support.networks import hard_spec
from support.running import ROOT

PATIENCE = 90


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def running(tmp_path):
    """A long `ndc solve` that has saved its first design, with its two workers."""
    (tmp_path / "hard.nd").write_text(hard_spec())
    (tmp_path / "scratch").mkdir()
    command = [
        sys.executable,
        "-m",
        "ndc",
        "solve",
        "hard.nd",
        "-o",
        "out.json",
        "--threads=2",
        "--time-limit=600",
        "--gap=0",
    ]
    environment = {**os.environ, "TMPDIR": str(tmp_path / "scratch")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, start_new_session=True, **pipes) as process:
        try:
            wait_until((tmp_path / "out.json").exists)
            workers = psutil.Process(process.pid).children()
            assert len(workers) == 2
            yield process, workers
        finally:
            process.kill()


def saved_design_holds(folder):
    return ndc.verify(ndc.load(folder / "hard.nd"), folder / "out.json").ok


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_gives_the_best_design_and_leaves_nothing_behind(running, tmp_path, number):
    process, workers = running
    os.killpg(process.pid, number)
    output, errors = process.communicate(timeout=PATIENCE)
    assert (process.returncode, output.split(":")[0]) == (0, "feasible")
    assert "Traceback" not in errors
    assert json.loads((tmp_path / "out.json").read_text())["interrupted"]
    assert saved_design_holds(tmp_path)
    assert all(map(is_gone, workers))
    assert not list((tmp_path / "scratch").iterdir())


def test_a_killed_worker_costs_a_warning(running, tmp_path):
    process, (first, second) = running
    first.kill()
    wait_until(lambda: not first.is_running())
    assert process.poll() is None
    assert not is_gone(second)
    second.kill()
    _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0
    assert errors.count("was killed") == 2
    assert json.loads((tmp_path / "out.json").read_text())["interrupted"]
    assert saved_design_holds(tmp_path)


def test_workers_end_with_a_killed_parent(running, tmp_path):
    process, workers = running
    process.kill()
    wait_until(lambda: all(map(is_gone, workers)))
    assert saved_design_holds(tmp_path)
    assert not list((tmp_path / "scratch").iterdir())


def test_the_deadline_ends_workers_that_are_stuck(monkeypatch):
    def start_and_freeze(*arguments, **settings):
        started = start(*arguments, **settings)
        frozen.append(psutil.Process(started.pid))
        frozen[-1].suspend()
        return started

    start, frozen = subprocess.Popen, []
    monkeypatch.setattr(subprocess, "Popen", start_and_freeze)
    solution = ndc.solve(ndc.loads(hard_spec()), threads=2, time_limit=3)
    assert (solution.status, solution.method, len(frozen)) == ("feasible", "construct", 2)
    assert all(map(is_gone, frozen))


def test_a_script_without_a_main_guard_solves_twice_beside_its_own_modules(tmp_path):
    (tmp_path / "hard.nd").write_text(hard_spec(side=3))
    for name in ("heuristics", "engine", "compiler"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    (tmp_path / "plan_network.py").write_text(
        "import ndc\n"
        "print('started')\n"
        "problem = ndc.load('hard.nd')\n"
        "for threads in (1, 2):\n"
        "    solution = ndc.solve(problem, method='mip', gap=0.5, threads=threads)\n"
        "    print(solution.status, solution.warnings)\n"
    )
    result = subprocess.run([sys.executable, "plan_network.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("started\noptimal ()\noptimal ()\n", "")


FORKING = """
import os, signal, ndc
problem = ndc.load("small.nd")
def fork(_=None):
    if not (child := os.fork()):
        signal.alarm(60)
        os._exit(0 if _ or ndc.solve(problem).status == "optimal" else 1)
    assert os.waitpid(child, 0)[1] == 0
assert ndc.solve(problem, solver_options={"threads": 4}, progress=fork).status == "optimal"
fork()
assert ndc.solve(problem).status == "optimal"
"""


def test_a_process_may_fork_during_and_after_a_solve(tmp_path):
    (tmp_path / "small.nd").write_text(hard_spec(side=2))
    subprocess.run([sys.executable, "-c", FORKING], cwd=tmp_path, check=True, timeout=PATIENCE)


def test_compiled_methods_run_where_nothing_can_be_written(tmp_path):
    """Permissions don't stop root, so a file stands wherever a cache folder would go."""
    package = tmp_path / "site" / "ndc"
    without_caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "ndc", package, ignore=without_caches)
    for folder in ("dsl", "plan", "compiler", "heuristics", "engine", "cli"):
        shutil.copytree(ROOT / folder, package / folder, ignore=without_caches)
    for folder in [package, *filter(os.path.isdir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "hard.nd").write_text(hard_spec(side=3))
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {
        "PYTHONPATH": str(package.parent),
        "HOME": str(tmp_path / "home"),
        "XDG_CACHE_HOME": str(tmp_path / "home"),
    }
    script = "import ndc.heuristics as module, ndc.cli.main as cli; assert '/site/ndc' in module.__file__; cli.main()"
    command = [
        sys.executable,
        "-c",
        script,
        "solve",
        "hard.nd",
        "--method=period-bound",
        "--gap=0.5",
        "--json",
        "-q",
    ]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "set NUMBA_CACHE_DIR" in result.stderr
    assert json.loads(result.stdout)["history"][-1]["method"] == "period-bound"


def test_an_array_that_repeats_one_value_reaches_a_worker_as_a_view():
    view, pipe = np.broadcast_to(np.arange(3.0)[:, None], (3, 10**6)), io.BytesIO()
    crew._Pickler(pipe).dump({"view": view, "plain": view[:, :500].copy()})
    received = pickle.loads(pipe.getvalue())
    assert len(pipe.getvalue()) < 20_000
    assert np.array_equal(received["view"], view) and np.array_equal(received["plain"], view[:, :500])


def test_the_trial_of_a_cap_on_costs_gets_only_a_part_of_the_time_limit(monkeypatch):
    def solve_program(program, request):
        limits.append(request.time_limit)
        return solve(program, request)

    solve, limits = scaling.solve_program, []
    monkeypatch.setattr(scaling, "solve_program", solve_program)
    spec = "link A -- B { modules: [1 at 1] }\nlink dear: A -- B { modules: [1 at 1e20] }\ndemand A -> B { volume: 3 }"
    assert ndc.solve(ndc.loads(spec), time_limit=8).objective == 3
    assert limits and max(limits) <= 2


def test_a_summary_whose_loads_outlast_the_time_limit_leaves_them_out(monkeypatch):
    monkeypatch.setattr(ndc.Solution, "peaks", property(lambda solution: time.sleep(600)))
    result = run_ndc("solve", ROOT / "tests/cases/solve/survive.nd", "--time-limit", 2)
    assert result.exit_code == 0 and "a verified design" in result.stdout
    assert "no time left to list the loads" in result.stdout and "Fullest" not in result.stdout
