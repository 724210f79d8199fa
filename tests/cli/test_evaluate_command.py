import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import ndc
from ndc.analysis.designs import read_design
from ndc.base.spreadsheet import write_tables
from ndc.plan.plan import Design, Plan
from ndc.plan.records import purchase_records
from ndc.plan.solution import Solution
from ndc.plan.verify.verifier import verify
from support.command import run_ndc
from support.running import ROOT

NETWORK = """param growth = 2
periods 2027..2028
link A <-> B { capacity: 10 }
link B <-> C { capacity: 10 }
link A <-> C { capacity: 10 }
link C <-> D { capacity: 10 }
links { modules: [10 at 3, 40 at 7], always_open: true }
demand A -> B { volume: 4 }
demand A -> C { volume: 3 }
demand D -> C { volume: 1 }
demands { volume: volume * growth ^ t }
routing ecmp
survive any link { drop_cut_off: true }
"""
HEADER = "period,link,action,count,size\n"
ENOUGH = HEADER + "2028,A<->B,buy,1,10\n2028,A<->C,buy,1,10\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.nd").write_text(NETWORK)
    Path("enough.csv").write_text(ENOUGH)


def only(records, **wanted):
    (record,) = [each for each in records if wanted.items() <= each.items()]
    return record


def evaluated(*arguments):
    result = run_ndc("evaluate", "s.nd", "--json", *arguments)
    assert result.exit_code < 2, result.stderr
    return json.loads(result.stdout)


def save_solution(**params):
    problem = ndc.load("s.nd", params)
    plan = Plan(read_design(problem, Path("enough.csv")).design, {})
    Solution(problem, "feasible", plan, verify(problem, plan).cost).save("s.json")


def test_the_network_as_it_stands_runs_out():
    result = run_ndc("evaluate", "s.nd", "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["holds"], found["growth"]) == (1, False, pytest.approx(10 / 14))
    cut = only(found["situations"], period=2028, failure="A<->C")
    assert (cut["peak_utilization"], cut["peak_link"], cut["lost"]) == (1.4, "A<->B", 0)
    assert only(found["situations"], period=2027, failure=None)["peak_utilization"] == 0.4
    load = only(found["loads"], link="A<->B", period=2028, **{"from": "A"})
    assert (load["load"], load["worst_load"], load["worst_failure"]) == (8, 14, "A<->C")
    assert [each["runs_out"] for each in found["links"][:3]] == [2028, 2028, None]
    assert only(found["unrouted"], period=2028)["excused"] is True
    assert (
        "does not hold: 2 links over the limit, the first in period 2028"
        in run_ndc("evaluate", "s.nd").stdout
    )


def test_lost_traffic_and_a_broken_budget_fail():
    Path("s.nd").write_text(
        NETWORK.replace("{ drop_cut_off: true }", "") + "require sum(spend for periods) <= 5"
    )
    found = json.loads(run_ndc("evaluate", "s.nd", "--design", "enough.csv", "--json").stdout)
    assert only(found["situations"], period=2028, failure="C<->D")["lost"] == 2
    assert found["holds"] is False and "missed by 1 over the periods" in found["violations"][0]


def test_a_load_on_no_capacity_is_valid_json():
    Path("s.nd").write_text(NETWORK + 'link "A<->B" { capacity: 0 }')
    found = json.loads(run_ndc("evaluate", "s.nd", "--json", "-o", "e.html").stdout)
    assert (found["holds"], found["peak_utilization"], found["growth"]) == (False, None, 0)


def test_a_saved_design_is_tried_on_other_traffic_but_not_on_another_network():
    save_solution()
    assert run_ndc("evaluate", "s.nd", "--design", "s.json").exit_code == 0
    assert run_ndc("evaluate", "s.nd", "--design", "s.json", "--set", "growth=3", "--strict").exit_code == 1
    Path("s.nd").write_text(NETWORK + "survive any node\ndemand B -> C { volume: 1 }")
    assert run_ndc("evaluate", "s.nd", "--design", "s.json").exit_code == 0
    Path("s.nd").write_text(NETWORK + "link B <-> D { capacity: 1 }")
    result = run_ndc("evaluate", "s.nd", "--design", "s.json")
    assert result.exit_code == 2 and "not for this network" in result.stderr


def test_a_design_is_evaluated_with_the_params_of_the_command():
    save_solution(growth=2.5)
    for options, load in (((), 8), (("--set", "growth=2.5"), 10)):
        found = evaluated("--design", "s.json", *options, "--strict")
        assert only(found["loads"], link="A<->B", period=2028, **{"from": "A"})["load"] == load


CHAIN = """periods 2027..2029
link A -- B { modules: [10 at 4, 40 at 9] }
link B -- C { modules: [10 at 4], open_cost: 5 }
demand A -> C { volume: 8 }
"""
UNOPENED = HEADER + "2027,A--B,buy,1,10\n2027,B--C,buy,1,10\n"


@pytest.mark.parametrize("name", ["B--A", "b -- a", "A-B", "B<->A", "B–A"])
def test_a_link_may_be_called_by_its_ends_in_either_order(name):
    Path("s.nd").write_text(CHAIN)
    Path("p.csv").write_text(UNOPENED.replace("A--B", name) + "2027,C--B,open,,\n", encoding="utf-8")
    found = evaluated("--design", "p.csv", "--strict")
    assert (found["holds"], found["cost"], found["warnings"]) == (True, 13, [])


@pytest.mark.parametrize(
    ("name", "message", "meant"),
    [("B->A", "between these nodes it has 'A->B'", "A->B"), ("C--B", "may be the link 'x' or 'y'", "y")],
)
def test_a_direction_or_one_of_parallel_links_is_not_guessed(name, message, meant):
    problem = ndc.loads("link A -> B\nlink x: B -- C\nlink y: B -- C\nlinks { modules: [10 at 4] }")
    with pytest.raises(ndc.NdcError, match=message):
        ndc.evaluate(problem, [{"link": name, "action": "buy", "count": 1}])
    design = ndc.evaluate(problem, [{"link": meant, "action": "buy", "count": 1}]).design
    assert design.buy[0, problem.links.names.index(meant), 0] == design.buy.sum() == 1


def test_lost_traffic_has_no_growth_factor():
    Path("s.nd").write_text(CHAIN)
    Path("p.csv").write_text(UNOPENED)
    found = evaluated("--design", "p.csv")
    assert (found["holds"], found["growth"], found["growth_bound"]) == (False, None, None)
    assert "p.csv:3: warning: link B--C gets modules" in found["warnings"][0]
    Path("p.csv").write_text(UNOPENED + "2028,B--C,open,,\n")
    evaluation = ndc.evaluate(ndc.load("s.nd"), "p.csv")
    assert [evaluation.growth, *(each["growth"] for each in evaluation.periods)] == [None, None, 1.25, 1.25]
    assert "factor" not in run_ndc("evaluate", "s.nd", "--design", "p.csv").stdout


def test_modules_on_a_link_that_is_never_opened_need_a_decision():
    Path("s.nd").write_text(CHAIN + "link A -- C { capacity: 10 }")
    Path("p.csv").write_text(UNOPENED)
    for command in (("evaluate", "s.nd", "--design", "p.csv"), ("compare", "s.nd", "p.csv", "p.csv")):
        result = run_ndc(*command)
        assert result.exit_code == 2 and re.match("p.csv:3: .*'open', or 'close'", result.stderr)
    for action, cost in (("open", 13), ("close", 8)):
        Path("p.csv").write_text(f"{UNOPENED}2027,B--C,{action},,\n")
        assert evaluated("--design", "p.csv", "--strict")["cost"] == cost


@pytest.mark.parametrize(
    ("header", "cells", "message", "repaired"),
    [
        ("status", ("ordered", "cancelled"), "every row counts", "status note"),
        ("unit price", ("3", "3"), "call it 'cost' if it is that", "cost"),
    ],
)
def test_a_column_that_would_change_the_answer_is_not_ignored(header, cells, message, repaired):
    def write(title):
        Path("p.csv").write_text("".join(map("{},{}\n".format, ENOUGH.splitlines(), (title, *cells))))

    write(header)
    result = run_ndc("evaluate", "s.nd", "--design", "p.csv")
    assert result.exit_code == 2 and message in result.stderr and repaired in result.stderr
    write(repaired)
    assert evaluated("--design", "p.csv", "--strict")["cost"] == 6


def test_a_planners_sheet_of_purchases_is_read():
    Path("p.csv").write_text(
        "Upgrades\nYear,Link,Action,Qty,Size (Gbit/s),Cost,Vendor\n"
        "2028,A<->B,Buy,2,10,3,Acme\n2028,A<->C,Buy,1,40,,Acme\nTotal,,,3,,3,\n"
    )
    found = evaluated("--design", "p.csv")
    assert [each["spend"] for each in found["periods"]] == [0, 13] and "totals" in found["warnings"][0]


def test_a_number_in_doubt_is_settled_by_the_option():
    Path("p.csv").write_text(HEADER + '2028,A<->B,buy,"1,000",10\n')
    assert "the option 'decimal'" in run_ndc("evaluate", "s.nd", "--design", "p.csv").stderr
    assert [evaluated("--design", "p.csv", "--decimal", mark)["cost"] for mark in ",."] == [3, 3000]


def test_an_option_for_tables_is_not_taken_for_those_of_the_spec():
    Path("links.csv").write_text("source;target;capacity\nA;B;1,5\n")
    spec = 'links from "links.csv" %s\ndemand A -> B { volume: 1.2 }\nrouting ecmp'
    Path("s.nd").write_text(spec % "")
    result = run_ndc("evaluate", "s.nd", "--decimal", ",")
    assert result.exit_code == 2
    Path("s.nd").write_text(spec % re.search(r"\{ decimal.*\}", result.stderr)[0])
    assert evaluated("--strict")["peak_utilization"] == pytest.approx(0.8)


def test_results_have_the_warnings_and_no_folders(tmp_path):
    assert evaluated()["warnings"] == []
    folder = tmp_path / "my secret plans"
    for side in ("old", "new"):
        (folder / side).mkdir(parents=True)
        (folder / side / "p.csv").write_text("link,action,count\nA--B,buy,1\nTotal,,1\n")
    (folder / "links.csv").write_text("source,target,capacity\nA,B,10\nTotal,,10\n")
    (spec := folder / "s.nd").write_text(
        'links from "links.csv"\nlinks { modules: [10 at 4] }\ndemand A -> B { volume: 1 }\nrequire spend <= 1'
    )
    a, b = folder / "old" / "p.csv", folder / "new" / "p.csv"
    for command in (("evaluate", spec, "--design", a), ("compare", spec, a, b)):
        printed = run_ndc(*command, "--json", "--tables", "out", "-o", f"{command[0]}.html").stdout
        assert [text.split(":")[0] for text in json.loads(printed)["warnings"]] == ["links.csv", "p.csv"]
        run_ndc(*command, "-o", f"{command[0]}.svg")
        written = [*Path("out").iterdir(), *Path().glob(f"{command[0]}.*")]
        assert not [
            text for text in (printed, *(each.read_text("utf-8") for each in written)) if "secret" in text
        ]
    assert [each["name"] for each in json.loads(printed)["designs"]] == ["old/p.csv", "new/p.csv"]


@pytest.mark.parametrize(("capacity", "loads"), [("unlimited", [8, 8, 0]), ("8", [4, 4, 4])])
def test_the_tables_show_the_loads_that_are_paid_for(capacity, loads):
    found = ndc.evaluate(
        ndc.loads(
            "periods 2\nlink A -- B { unit_cost: 1 }\nlink B -- C { unit_cost: 1 }\nlink A -- C { unit_cost: 9 }\n"
            f"links {{ capacity: {capacity} }}\ndemand A -> C {{ volume: 8 * t }}\nrouting splittable"
        )
    )
    assert found.cost == pytest.approx(16)
    assert [
        each["priced_load"] for each in found.loads if each["period"] == found.problem.periods[1]
    ] == pytest.approx([8, 8, 0])
    assert [
        each["load"] for each in found.loads if each["period"] == found.problem.periods[1]
    ] == pytest.approx(loads)
    assert only(found.links, link="A--B")["load"] == pytest.approx(loads[0])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2028,A<->X,buy,1,10", "no link 'A<->X'"),
        ("2031,A<->B,buy,1,10", "no period 2031"),
        ("2028,A<->B,by,1,10", "did you mean 'buy'"),
        ("2028,A<->B,buy,1.5,10", "whole number"),
        ("2028,A<->B,buy,,10", "whole number"),
        ("2028,A<->B,buy,1,20", "offers modules of 10 or 40; none of 20"),
        ("2028,A<->B,buy,1,", "'size' must say which"),
        ("2028,A<->B,open,1,10", "takes no count"),
    ],
)
def test_a_slip_in_a_table_of_purchases_is_located(row, message):
    Path("p.csv").write_text(f"{HEADER}{row}\n")
    result = run_ndc("evaluate", "s.nd", "--design", "p.csv")
    assert result.exit_code == 2 and result.stderr.startswith("p.csv:2:") and message in result.stderr


@pytest.mark.parametrize("seed", range(6))
def test_a_table_of_purchases_gives_back_its_design(seed):
    problem = ndc.loads(
        'periods 3\nlink "=A" -- B { capacity: 5 }\nlink B -- C { open_cost: 1, capacity: 5 }\nlink C -- D\n'
        "links { modules: [10 at 3, 10 at 4, 40 at 7] }\ndemand B -> C { volume: 1 }\nrouting ecmp"
    )
    rng = np.random.default_rng(seed)
    design = Design(rng.random((3, 3)) < 0.6, rng.integers(-4, 3, (3, 3, 3)).clip(0))
    write_tables(Path(), {"purchases": purchase_records(problem, design)}, "")
    again = read_design(problem, Path("purchases.csv")).design
    assert (again.open == design.open).all() and (again.buy == design.buy).all()


def test_two_designs_are_compared():
    save_solution()
    Path("b.csv").write_text(HEADER + "2027,A<->B,buy,1,40\n2028,A<->C,buy,1,10\n")
    found = json.loads(run_ndc("compare", "s.nd", "s.json", "b.csv", "--json").stdout)
    assert only(found["costs"], part="total") == {"part": "total", "a": 6, "b": 10, "difference": 4}
    steps = [(each["period"], each["action_a"], each["action_b"]) for each in found["differences"]]
    assert steps == [(2027, None, "buy 1 x 40"), (2028, "buy 1 x 10", None)]
    assert "B costs 4 (66.7%) more than A" in run_ndc("compare", "s.nd", "s.json", "b.csv").stdout


@pytest.mark.parametrize("command", [("evaluate", "s.nd"), ("compare", "s.nd", "enough.csv", "enough.csv")])
@pytest.mark.parametrize("name", ["out.html", "out.svg"])
def test_only_earlier_output_is_replaced(command, name):
    writing = (*command, "-o", name, "--tables", "out")
    assert [run_ndc(*writing).exit_code < 2 for _ in range(2)] == [True, True]
    Path(name).write_text("mine")
    assert run_ndc(*writing).exit_code == 2 and Path(name).read_text() == "mine"
    assert run_ndc(*writing, "--force").exit_code < 2 and Path(name).read_text() != "mine"


def test_the_operators_tutorial_prints_what_it_shows():
    shutil.copytree(ROOT / "specs" / "operator", ".", dirs_exist_ok=True)
    page = (ROOT / "docs" / "tutorial-operator.md").read_text(encoding="utf-8")
    steps = "".join(re.findall(r"^```console\n(.*?)^```", page, re.S | re.M)).split("$ ndc ")[1:]
    assert len(steps) > 5
    for command, *shown in map(str.splitlines, steps):
        output = run_ndc(*shlex.split(command)).stdout
        assert [line for line in shown if line not in output] == []
    specs = Path("today.nd").read_text() + Path("upgrade.nd").read_text()
    assert all(
        line in specs
        for block in re.findall(r"^```nd\n(.*?)^```", page, re.S | re.M)
        for line in block.splitlines()
    )


def test_only_a_solution_file_has_a_checksum():
    save_solution()
    assert "checksum" in json.loads(Path("s.json").read_text())
    assert "checksum" not in evaluated("--design", "s.json")
