"""Items and discounts in the commands' output."""

import csv
import json
from pathlib import Path

import pandas as pd
import pytest

import ndc
from support.command import run_ndc

SPEC = """periods 2027..2028
discount 25%
link A -- B { unit_cost: 0.01 }
demand A -> B { volume: 100 + 200 * t }
item wave for links { size: 100, cost: 10, rent: 1 }
item card for nodes { cost: 5, existing: 1 }
require sum(wave for its links) <= 2 * card for nodes
"""
# 2027: a wave (10), its rent (1) and traffic (1). 2028: two waves and two cards (30), rent (3) and traffic (3).
COST = 12 + 36 / 1.25


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.nd").write_text(SPEC)


@pytest.fixture(scope="module")
def solution():
    return ndc.solve(ndc.loads(SPEC), method="mip", threads=1)


def lines(*arguments):
    result = run_ndc(*arguments)
    assert result.exit_code == 0, result.output
    return [" ".join(line.split()) for line in result.output.splitlines()]


def test_the_summary_has_a_present_value_and_each_years_own_money():
    shown = lines("solve", "s.nd", "--method=mip", "--threads=1", "-q")
    expected = ["objective 40.8 present value at 25%", "items 34", "rent 3.4", "unit costs 3.4"]
    expected += ["period items rent spend unit costs", "2027 10 1 11 1", "2028 30 3 33 3"]
    expected += ["2028 A--B order 2 x wave", "2028 node A order 1 x card"]
    expected += ["wave ordered 1 2", "in service 1 3", "card ordered - 2", "in service 2 4"]
    assert [line for line in expected if line not in shown] == []
    assert not any("penalty" in line or "retired" in line for line in shown)


def test_check_lists_items_and_the_discount():
    shown = lines("check", "s.nd")
    assert {"item wave for 1 link, size 100, cost 10, rent 1", "discount 25% a period"} <= set(shown)
    assert "item card for 2 nodes, cost 5, 2 existing" in shown


def test_the_reports_tables_are_in_each_years_money_and_start_a_search(solution):
    solution.save("s.json")
    lines("report", "s.nd", "s.json", "--tables", "out")
    with open("out/report-costs.csv") as file:
        last = list(csv.DictReader(file))[-1]
    assert [float(last[key]) for key in ("items", "rent", "unit", "present_value")] == [30, 3, 3, 28.8]
    for name in ("purchases", "equipment"):
        found = run_ndc(
            "solve", "s.nd", "--method=mip", "--threads=1", "--json", f"--start=out/report-{name}.csv"
        )
        first = next(step for step in json.loads(found.stdout)["history"] if step["objective"])
        assert (first["method"], first["objective"]) == ("start", pytest.approx(COST))


def test_compare_shows_items_at_links_and_nodes(solution):
    solution.save("a.json")
    Path("b.csv").write_text("item,at,period,ordered\nwave,A--B,2027,3\ncard,A,2027,1\ncard,B,2027,1\n")
    shown = lines("compare", "s.nd", "a.json", "b.csv")
    # B pays 30 a year earlier (6), and a year's rent for two more waves (2).
    assert (
        shown[0]
        == "B costs 8 (19.6%) more than A, as a present value at 25%; they differ on 1 link and 2 nodes"
    )
    expected = ["2028 A--B order 2 x wave - -20", "2028 node A order 1 x card - -5", "wave 2027 1 3 1 3 +22"]
    assert [line for line in expected if line not in shown] == []


def test_a_graph_and_a_notebook_have_the_items(solution):
    graph = ndc.to_networkx(solution, 2028)
    assert graph.edges["A", "B", "A--B"]["item_wave"] == 3 and graph.nodes["A"]["item_card"] == 2
    assert "in service in period 2028: 3 x wave, 4 x card" in solution._repr_html_()
    assert "present value at 25%" in solution._repr_html_()


def test_a_backtest_sizes_items_with_what_they_need():
    problem = ndc.loads(SPEC.replace("periods 2027..2028", "").replace("{ unit_cost: 0.01 }", ""))
    history = pd.DataFrame({"A>B": [50, 50, 50, 250] * 15})
    found = ndc.backtest(
        problem, history, splits=1, plans=["link peak"], rates=[0.01], time_limit=5, threads=1
    )
    # Three waves with their rent, and a second card at each end.
    assert [row["cost"] for row in found.equal_overloads] == pytest.approx([33 + 10])


def test_the_price_of_robustness_notices_a_nodes_throughput():
    problem = ndc.loads("""link A -- B { capacity: 99 }
        demand A -> B { volume: 20 }
        item fabric for nodes { cost: 5 }
        require sum(load for its links) <= 20 * fabric for nodes
        uncertainty multiband { band +50% { at_most: 1 } }""")
    found = ndc.solve(problem, threads=1, time_limit=5, price_of_robustness=True).robustness
    assert [(each["cost"], each["links_over"], each["sums_over"]) for each in found["designs"]] == [
        (10, 0, 2),
        (20, 0, 0),
    ]


def test_a_sweep_says_that_it_shows_present_values():
    assert "Sweep, in present values" in lines("sweep", "s.nd", "--seed=1,2", "--workers=1", "-o", "runs")
    assert "present value;" in Path("runs/sweep.svg").read_text()
