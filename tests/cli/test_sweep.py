import csv
import importlib.util
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner

import ndc
from ndc.analysis.sweep_axes import Axes
from ndc.base.diagnostics import NdcError
from ndc.cli.commands.sweep import parse_values
from ndc.cli.main import cli
from ndc.engine.settings import Settings
from ndc.engine.supervisor import Supervisor
from support.networks import hard_spec

distributed = pytest.importorskip("distributed")

SPEC = """param load = 1
param price = 2
link A -- B { modules: [10 at price], max_modules: 5 }
demands from "demands.csv"
demands { volume: volume * load }
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.nd").write_text(SPEC)
    Path("demands.csv").write_text("source,target,volume\nA,B,10\n")


def sweep(*arguments):
    return CliRunner().invoke(cli, ["sweep", "s.nd", *arguments])


def table():
    with open("s-sweep/sweep.csv", newline="") as file:
        return list(csv.DictReader(file))


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def cluster(tmp_path_factory):
    """On loopback: a scheduler that cannot import ndc, and two workers in a folder where the spec's paths lead nowhere."""
    elsewhere = tmp_path_factory.mktemp("workers")
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "at.json",
    ]
    without_ndc = (
        "import sys; sys.modules['ndc'] = None; from distributed.cli.dask_scheduler import main; main()"
    )
    worker = ["-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", "--name"]
    commands = {"scheduler": ["-c", without_ndc, "--port", "0"], "a": [*worker, "a"], "b": [*worker, "b"]}
    processes = {
        name: subprocess.Popen([sys.executable, *command, *local], cwd=elsewhere, stderr=subprocess.DEVNULL)
        for name, command in commands.items()
    }
    try:
        until((elsewhere / "at.json").exists)
        with distributed.Client(scheduler_file=str(elsewhere / "at.json"), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


@pytest.fixture
def in_this_process(monkeypatch):
    """Starting a worker takes a second, and the tests with real ones show that they work."""

    def solve(jobs, workers):
        for key, problem, settings in jobs:
            yield key, Supervisor(problem, settings).solve().to_json()

    monkeypatch.setattr("ndc.analysis.sweep.solve_locally", solve)


def test_a_sweep_outlives_a_worker_and_a_rerun_does_only_what_is_missing(cluster):
    client, workers = cluster
    arguments = ["--set", "load=1..3", "--set", "price=2,3", "--scheduler", client.scheduler.address]
    victim = next(
        address for address, info in client.scheduler_info()["workers"].items() if info["name"] == "a"
    )
    # Frozen, it is sure to hold runs when it is killed.
    workers["a"].send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(sweep, *arguments)
        try:
            until(lambda: client.processing()[victim] and Path("s-sweep/sweep.csv").exists())
            assert {row["status"] for row in table()} == {"optimal", "missing"}
        finally:
            workers["a"].kill()
        assert running.result(120).exit_code == 0
    assert [float(row["objective"]) for row in table()] == [2, 3, 4, 6, 6, 9]
    assert "price = 3" in Path("s-sweep/sweep.svg").read_text()

    Path("s-sweep", table()[0]["file"]).unlink()
    Path("s-sweep", table()[1]["file"]).write_text("{")
    assert sweep(*arguments).stderr.count("saved earlier") == 4
    Path("demands.csv").write_text("source,target,volume\nA,B,15\n")
    assert sweep(*arguments).stderr.count("saved earlier") == 0
    assert [float(row["objective"]) for row in table()] == [4, 6, 6, 9, 10, 15]

    refused = sweep(*arguments, "--method", "nonesuch")
    assert refused.exit_code == 1 and {row["status"] for row in table()} == {"failed"}
    assert "nonesuch" in table()[0]["message"]


def test_on_this_computer_a_bad_run_does_not_stop_the_others():
    result = sweep("--set", "load=-1,2,6", "--workers", "1")
    assert result.exit_code == 1
    assert [(row["load"], row["status"]) for row in table()] == [
        ("-1", "invalid"),
        ("2", "optimal"),
        ("6", "infeasible"),
    ]
    assert "hold at most 50" in table()[2]["message"]
    assert all(f">{word}<" in Path("s-sweep/sweep.svg").read_text() for word in ("infeasible", "no answer"))


def test_a_local_sweep_opens_no_port_and_marks_the_runs_that_lose_a_process():
    Path("s.nd").write_text(hard_spec())
    command = [sys.executable, "-m", "ndc", "sweep", "s.nd", "--seed=1..3", "--workers=1", "--gap=0"]
    with subprocess.Popen([*command, "--time-limit=600"], stderr=subprocess.PIPE, text=True) as process:
        try:
            main = psutil.Process(process.pid)
            # The run's own process, and the search that it has started.
            for victim, status in enumerate(("failed", "interrupted")):
                until(lambda: len(main.children(recursive=True)) == 2)
                family = main.children(recursive=True)
                assert not [port for each in (main, *family) for port in each.net_connections("inet")]
                family[victim].kill()
                assert status in next(line for line in process.stderr if line.startswith("["))
            until(lambda: len(main.children(recursive=True)) == 2)
            process.terminate()
            assert "Traceback" not in process.stderr.read() and process.wait() == 143
        finally:
            process.kill()
    assert [(row["status"], "was killed" in row["message"]) for row in table()] == [
        ("failed", True),
        ("interrupted", True),
        ("missing", False),
    ]


def test_an_interrupted_run_is_not_reused(in_this_process, monkeypatch):
    solve = Supervisor.solve
    with monkeypatch.context() as patch:
        patch.setattr(
            Supervisor, "solve", lambda self: replace(solve(self), status="feasible", interrupted=True)
        )
        assert sweep("--set", "load=1").exit_code == 1 and table()[0]["status"] == "interrupted"
    assert ["saved earlier" in sweep("--set", "load=1").stderr for _ in range(2)] == [False, True]


def test_a_fallback_is_named_as_the_finder(in_this_process, monkeypatch):
    Path("s.nd").write_text(hard_spec(side=2))
    monkeypatch.setattr(Supervisor, "_search", lambda self, lanes: None)
    result = sweep("--method", "aco", "--seed", "1,2", "--json")
    found = json.loads(result.stdout)
    assert [run["found_by"] for run in found["runs"]] == ["construct (fallback)"] * 2
    assert "seed=1: aco found no design of its own" in found["warnings"][0]
    assert "found by the fallback" in Path("s-sweep/sweep.svg").read_text()


def test_too_many_runs_are_refused_before_they_are_listed():
    result = sweep(
        "--method", "aco", "--option", "ants=1..9999", "--option", "iterations=1..9999", "--seed", "1..9999"
    )
    assert result.exit_code == 2 and "too many runs: 999,700,029,999" in result.stderr
    with pytest.raises(NdcError, match="too many runs"):
        ndc.sweep("s.nd", seed=range(10**15))


def test_edited_results_are_replaced_only_by_force(in_this_process):
    sweep("--set", "load=1")
    for name, status in ((table()[0]["file"], 1), ("sweep.csv", 2)):
        (file := Path("s-sweep", name)).write_text(edited := file.read_text().replace("optimal", "unknown"))
        assert sweep("--set", "load=1").exit_code == status and file.read_text() == edited
        assert sweep("--set", "load=1", "--force").exit_code == 0 and "optimal" in file.read_text()


def test_values_are_split_at_commas_outside_brackets_and_quotes():
    assert parse_values('1.5, -1..1, [1, 2], max(1, 2), "a,b", 1') == [
        "1.5",
        "-1",
        "0",
        "1",
        "[1, 2]",
        "max(1, 2)",
        '"a,b"',
    ]


@pytest.mark.parametrize("text", ["", "1,,2", "5..1", "0.5..2", "0..99999999"])
def test_bad_values_are_refused(text):
    with pytest.raises(NdcError):
        parse_values(text)


def test_an_unknown_param_is_bad_input():
    result = sweep("--set", "lod=1,2")
    assert result.exit_code == 2 and "did you mean 'load'" in result.stderr


@pytest.mark.parametrize("package", ["distributed", "matplotlib"])
def test_without_a_package_the_message_says_what_to_install(monkeypatch, package):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: name != package)
    result = sweep("--set", "load=1", "--scheduler", "tcp://127.0.0.1:0")
    assert result.exit_code == 2 and f"pip install {package}" in result.stderr


def test_methods_and_seeds_are_axes_without_any_param(in_this_process):
    assert sweep("--method", "mip,auto", "--seed", "1..2").exit_code == 0
    assert [(row["method"], row["seed"], row["objective"]) for row in table()] == [
        (method, seed, "2") for method in ("mip", "auto") for seed in "12"
    ]
    assert len({row["file"] for row in table()}) == 4
    assert sweep("--method", "mip,auto", "--seed", "1..3").stderr.count("saved earlier") == 4


def test_an_option_multiplies_only_the_methods_that_have_it():
    axes = Axes(["aco", "mip", "auto"], {"ants": [10, 20], "aco.alpha": [0.3]}, seeds=[7])
    variants = axes.variants(Settings())
    assert [(each.method, each.options, each.seed) for _, each in variants] == [
        ("aco", {"ants": 10, "alpha": 0.3}, 7),
        ("aco", {"ants": 20, "alpha": 0.3}, 7),
        ("mip", {}, 7),
        ("auto", {}, 7),
    ]
    assert [labels for labels, _ in variants[1:3]] == [
        {"method": "aco", "option ants": 20},
        {"method": "mip", "option ants": None},
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "nothing to sweep"),
        ("--seed 1,x", "whole numbers"),
        ("--method aco,mip --option ant=1,2", "did you mean 'ants'"),
        ("--method aco,mip --option ants=1,many", "not 'many'"),
        ("--method aco,mip --option grasp.ants=1", "not among the methods"),
    ],
)
def test_bad_axes_are_refused_before_any_run(arguments, cause):
    result = sweep(*arguments.split())
    assert result.exit_code == 2 and cause in result.stderr and not Path("s-sweep").exists()


def test_a_table_that_is_open_in_excel_costs_no_run(in_this_process, monkeypatch):
    sweep("--set", "load=1")
    rename = Path.replace

    def locked(self, target):
        if target.name == "sweep.csv":
            raise PermissionError(13, "Access is denied")
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    result = sweep("--set", "load=1..3")
    assert result.exit_code == 0 and "open in another program" in result.stderr
    assert Path("s-sweep/sweep-2.csv").read_text().count("optimal") == 3 and len(table()) == 1


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.svg"])
def test_a_foreign_file_is_replaced_only_by_force(in_this_process, name):
    Path("s-sweep").mkdir()
    (mine := Path("s-sweep", name)).write_text("mine")
    assert sweep("--set", "load=1").exit_code == 2 and mine.read_text() == "mine"
    assert [sweep("--set", "load=1", *more).exit_code for more in (["--force"], [])] == [0, 0]


def test_strict_stops_at_a_warning_that_only_a_later_value_brings(in_this_process):
    Path("other.csv").write_text("source,target,volume\nA,B,10\nTotal,,10\n")
    Path("s.nd").write_text(SPEC.replace('"demands.csv"', '["demands.csv", "other.csv"][load - 1]'))
    assert sweep("--set", "load=1", "--strict").exit_code == 0
    assert sweep("--set", "load=1,2", "--strict").exit_code == 2


def test_the_function_takes_numbers_and_gives_records(in_this_process):
    Path("s.nd").write_text(SPEC.replace("price", "gap"))
    result = ndc.sweep("s.nd", {"gap": [2, 2.5]})
    assert [(run["param gap"], run["objective"], run["gap"]) for run in result.runs] == [
        (2, 2, 0),
        (2.5, 2.5, 0),
    ]
