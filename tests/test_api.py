"""The commands as functions, on data frames."""

import logging
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest

import ndc

SPEC = """param growth = 1
links from "links"
links { modules: [10 at km] }
demand A -> C { volume: 15 }
demands { volume: volume * growth }
"""
HISTORY = pd.DataFrame({"A>C": 10 + np.arange(60) % 7})


@pytest.fixture
def links():
    return pd.DataFrame({"source": ["A", "B"], "target": ["B", "C"], "km": [1, 2], "capacity": [10, 10]})


@pytest.fixture
def problem(links, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return ndc.loads(SPEC, tables={"links": links})


@pytest.fixture(scope="module")
def solution():
    links = [
        {"source": a, "target": b, "km": km, "capacity": 10} for a, b, km in [("A", "B", 1), ("B", "C", 2)]
    ]
    return ndc.solve(ndc.loads(SPEC, tables={"links": links}), method="mip", threads=1)


def test_every_public_name_is_documented():
    assert [name for name in ndc.__all__ if not getattr(ndc, name).__doc__] == []


def test_verify_saves_a_solution_that_passes_and_no_other(tmp_path):
    spec = "link A -- B { modules: [10 at 1] }\ndemand A -> B { volume: %d }"
    solution = ndc.solve(ndc.loads(spec % 5))
    assert not ndc.verify(ndc.loads(spec % 15), solution, output=tmp_path / "a.json").ok
    assert not (tmp_path / "a.json").exists()
    assert ndc.verify(solution.problem, solution, output=tmp_path / "a.json").ok
    assert ndc.read_solution(solution.problem, tmp_path / "a.json").status == "optimal"


def test_a_program_controls_the_clock_and_the_end_of_a_solve():
    problem = ndc.loads("link A -- B { modules: [10 at 1] }\ndemand A -> B { volume: 5 }")
    assert ndc.solve(problem, control=ndc.Control(began=time.monotonic() - 30)).seconds >= 30
    stop = threading.Event()
    stopped = ndc.solve(problem, control=ndc.Control(stop=stop, on_search=stop.set))
    assert (stopped.status, stopped.interrupted) == ("unknown", True)


def test_solve_prices_robustness():
    spec = "link A -- B { modules: [10 at 1] }\ndemand A -> B { volume: 8 }\n"
    problem = ndc.loads(spec + "uncertainty multiband { band +50% { at_most: 1 } }")
    assert ndc.solve(problem, price_of_robustness=True).robustness["price"] == pytest.approx(1)


def test_pandas_and_ipython_stay_optional():
    code = "import sys, ndc; [getattr(ndc, n) for n in ndc.__all__]; print({'pandas', 'IPython'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_design_is_a_solution_a_path_a_frame_or_records(problem, solution, capfd):
    solution.save("design.json")
    for design in solution, "design.json", pd.DataFrame(solution.purchases), solution.purchases:
        found = ndc.evaluate(problem, design)
        assert (found.holds, found.cost, found.peak_utilization) == (True, 3, 0.75)
    for nothing in None, [], pd.DataFrame([]):
        assert ndc.evaluate(problem, nothing).peak_utilization == 1.5
    assert ndc.check(problem).counts["links"] == 2
    assert capfd.readouterr() == ("", "")


def test_how_to_read_a_table_is_not_ignored_in_silence_where_none_is_read(problem, solution):
    results = (
        ndc.evaluate(problem, solution, sheet="Plan"),
        ndc.compare(problem, None, solution, sheet="Plan"),
        ndc.stress(problem, solution, samples=5, sheet="Plan"),
    )
    for result in results:
        assert sum("'sheet' has no effect" in text for text in result.warnings) == 1
    assert not ndc.evaluate(problem, solution.purchases, decimal=",").warnings


def test_a_bad_purchase_is_named_by_row_and_column(problem, solution):
    purchases = pd.DataFrame(solution.purchases).assign(link=["A--B", "B--D"])
    with pytest.raises(ndc.NdcError, match="row 1, column 'link'"):
        ndc.evaluate(problem, purchases)


def test_likely_slips_are_explained(problem, solution, links):
    titled = links.set_axis(["Inventory", "Unnamed: 1", "Unnamed: 2", "Unnamed: 3"], axis=1)
    for message, slip in {
        "header=": lambda: ndc.loads(SPEC, tables={"links": titled}),
        "a folder to write to": lambda: ndc.evaluate(problem, tables={"links": links}),
        "purchases have no routing": lambda: ndc.stress(problem, solution.purchases),
        "two names": lambda: ndc.compare(problem, None, solution, names="ab"),
    }.items():
        with pytest.raises(ndc.NdcError, match=message):
            slip()


def test_compare_shows_names_as_text(problem, solution, tmp_path):
    shares = []
    found = ndc.compare(
        problem, None, solution, names=("<i>", "new"), output="c.html", progress=shares.append
    )
    assert pd.DataFrame(found.differences).difference.tolist() == [1, 2]
    assert shares[-1] == 1
    assert "&lt;i&gt;" in found._repr_html_()
    assert (tmp_path / "c.html").exists()


def test_a_solution_is_verified_against_the_problem_that_is_given(problem, solution, links):
    assert [path.name for path in ndc.report(problem, solution, "map.svg").files] == ["map.svg"]
    with pytest.raises(ndc.NdcError, match="this is no solution"):
        ndc.report(ndc.loads(SPEC, {"growth": 2}, tables={"links": links}), solution, "map.svg")
    with pytest.raises(ndc.NdcError, match="expected a Problem"):
        ndc.report(solution, "map.svg")


def test_stress_replays_a_frame_and_logs_its_warnings(problem, solution, caplog):
    history = pd.DataFrame({"A>C": [19, 21, 0, 25]})
    with caplog.at_level(logging.WARNING, "ndc"):
        found = ndc.stress(problem, solution, history=history)
    assert (found.situations[0]["matrices"], found.situations[0]["overloaded"]) == (3, 2)
    assert "all zero" in found.warnings[-1]
    assert found.warnings[-1] in caplog.messages
    with pytest.raises(ndc.NdcError, match="for sampling"):
        ndc.stress(problem, solution, history=history, spread=0.1)


def test_a_fit_goes_back_into_the_spec_without_a_file(problem, links, tmp_path):
    found = ndc.fit(problem, HISTORY, coverage=1)
    fitted = ndc.loads(SPEC + found.statements, tables={"links": links, "fitted": found.demands})
    assert ndc.evaluate(fitted).peak_utilization == pytest.approx(1.6, rel=0.01)
    assert list(tmp_path.iterdir()) == []


def test_backtest_reads_the_problems_frames(problem):
    found = ndc.backtest(problem, HISTORY, splits=1, rates=[0.01], threads=1)
    assert min(row["cost"] for row in found.comparison) == 3


def test_a_frame_that_changed_since_loading_is_refused(problem, links):
    links.loc[0, "km"] = 9
    with pytest.raises(ndc.NdcError, match="changed since"):
        ndc.fit(problem, HISTORY)


def test_sweep_reads_the_problems_frames(problem):
    shares = []
    found = ndc.sweep(problem, {"growth": np.array([1, 2])}, method="mip", workers=1, progress=shares.append)
    assert [(run["growth"], run["objective"]) for run in found.runs] == [(1, 3), (2, 6)]
    assert shares == [0.5, 1]


def test_no_function_replaces_an_input(tmp_path):
    made = ndc.generate("geometric", tmp_path / "towns.nd", nodes=5)
    for name, write in ("towns.lp", ndc.export), ("towns.html", lambda p, path: ndc.evaluate(p, output=path)):
        spec = tmp_path / name
        spec.write_bytes(made.spec.read_bytes())
        with pytest.raises(ndc.NdcError, match=r"it is an input.*force=True"):
            write(ndc.load(spec), spec)
        assert spec.read_bytes() == made.spec.read_bytes()


def test_check_reports_a_model_that_is_too_large(problem, monkeypatch):
    from ndc.analysis import check

    def refuse(*arguments):
        raise check.ModelTooLarge("too many paths")

    monkeypatch.setattr(check, "coefficient_count", refuse)
    assert ndc.check(problem).model_obstacle == "too many paths"
