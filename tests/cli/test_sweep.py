import csv
import importlib.util
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from click.testing import CliRunner

from ndc.cli.commands.sweep import parse_values
from ndc.cli.main import cli
from ndc.dsl.diagnostics import NdcError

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
    """A scheduler on loopback, and two worker processes in a folder where the spec's paths lead nowhere."""
    local = distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False}
    )
    with local, distributed.Client(local, set_as_default=False) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--no-nanny"]
        command += ["--no-dashboard", "--host", "127.0.0.1", "--nthreads", "1", "--name"]
        elsewhere = tmp_path_factory.mktemp("workers")
        workers = {
            name: subprocess.Popen([*command, name], cwd=elsewhere, stderr=subprocess.DEVNULL)
            for name in "ab"
        }
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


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


def test_on_a_local_cluster_a_bad_run_does_not_stop_the_others():
    result = sweep("--set", "load=-1,2,6", "--workers", "1")
    assert result.exit_code == 1
    assert [(row["load"], row["status"]) for row in table()] == [
        ("-1", "invalid"),
        ("2", "optimal"),
        ("6", "infeasible"),
    ]
    assert "hold at most 50" in table()[2]["message"]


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


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    result = sweep("--set", "load=1")
    assert result.exit_code == 2 and "pip install distributed" in result.stderr
