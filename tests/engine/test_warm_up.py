"""Compiling the search loops, which no time limit pays for."""

import json

from ndc.engine import warm_up
from support.command import run_ndc
from support.running import ROOT

SPECS = ROOT / "specs"


def test_a_first_run_says_that_it_compiles_and_then_finds_what_the_second_does(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    arguments = "solve", SPECS / "budget.nd", "--method=period-bound", "--option=iterations=1", "--json"
    first, second = (run_ndc(*arguments) for _ in range(2))
    assert ["Compiling" in each.stderr for each in (first, second)] == [True, False]
    first, second = (json.loads(each.stdout) for each in (first, second))
    assert first["warnings"] == []
    assert first["bound"] == second["bound"] > 0
    assert {path.name.partition(".")[0] for path in tmp_path.rglob("*.nbi")}.isdisjoint(
        {"moves", "annealing"}
    )


def test_after_the_warm_up_other_specs_only_read_the_cache(monkeypatch, capfd):
    assert run_ndc("warm-up").exit_code == 0
    monkeypatch.setenv("NUMBA_DEBUG_CACHE", "1")
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    for spec, method in [("freight_risk", "design-search"), ("next_hop", "trees"), ("tutorial", "reroute")]:
        run_ndc("solve", SPECS / f"{spec}.nd", f"--method={method}", "--option=iterations=1", "--verbose")
        log = capfd.readouterr().err
        assert "data loaded" in log
        assert "data saved" not in log


def test_a_method_that_is_wanted_alone_keeps_all_its_samples():
    rehearsals = warm_up.rehearsals_for({"design-search"}, supplies=False)
    assert [(problem.routing.name, problem.survive) for _, problem in rehearsals] == [
        ("single_path", False),
        ("splittable", True),
    ]


def test_the_warm_up_does_not_call_a_method_ready_that_broke_down(monkeypatch):
    """`aco` cannot run without candidate paths."""
    monkeypatch.setattr(warm_up, "SAMPLES", {("aco",): warm_up.SAMPLES["period-bound",]})
    result = run_ndc("warm-up")
    assert (result.exit_code != 0, result.stdout) == (True, "")
    assert "aco broke down" in result.stderr
