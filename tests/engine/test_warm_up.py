"""Compiling the search loops ahead of time."""

from support.command import run_ndc
from support.running import ROOT

SPECS = ROOT / "specs"


def test_a_run_that_is_too_short_to_compile_names_the_remedy(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    result = run_ndc("solve", SPECS / "freight_risk.nd", "--method=design-search", "--time-limit=6")
    assert result.exit_code == 0
    assert "ndc warm-up" in result.stderr


def test_after_the_warm_up_other_specs_only_read_the_cache(monkeypatch, capfd):
    assert run_ndc("warm-up").exit_code == 0
    monkeypatch.setenv("NUMBA_DEBUG_CACHE", "1")
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    for spec, method in [("freight_risk", "design-search"), ("next_hop", "trees"), ("tutorial", "reroute")]:
        run_ndc("solve", SPECS / f"{spec}.nd", f"--method={method}", "--option=iterations=1", "--verbose")
        log = capfd.readouterr().err
        assert "data loaded" in log
        assert "data saved" not in log
