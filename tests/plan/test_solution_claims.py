"""Failures in the solution file, what it says about its origin, and the answers for a planner."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import ndc
from ndc.plan.fingerprint import fingerprint
from ndc.problem.fields import Derived, Note
from support.command import run_ndc
from support.running import CASES

RELEASED = Path(__file__).with_name("released") / "1"
SPUR = """
param volume = 10
link A -- B { unit_cost: 1, duct: "north" }
link B -- C { unit_cost: 1 }
link A -- C { unit_cost: 2 }
link C -- D { duct: "south" }
links { modules: [1 at 1] }
demand A -> B { volume: volume }
demand C -> D { volume: 3 }
survive any group by duct { drop_cut_off: true, utilization: 50% }
survive any node where name == "D"
"""


@pytest.fixture(scope="module")
def solved():
    return ndc.solve(ndc.loads(SPUR), method="mip")


def verdict(content, tmp_path, spec=SPUR):
    (tmp_path / "edited.json").write_text(json.dumps(content))
    return ndc.verify(ndc.loads(spec), tmp_path / "edited.json")


def test_a_failure_has_records_only_for_what_moves(solved):
    content = json.loads(solved.to_json())
    assert content["format"] == "ndc-solution/3"
    assert content["failures"] == [
        {"failure": "duct north", "statement": 1, "links": ["A--B"], "nodes": []},
        {"failure": "duct south", "statement": 1, "links": ["C--D"], "nodes": []},
        {"failure": "node D", "statement": 2, "links": [], "nodes": ["D"]},
    ]
    detour = {"failure": "duct north", "links": ["A--C", "B--C"], "share": 1.0}
    assert {"demand": "A->B", "period": 1, "scenario": "base", **detour} in content["routing"]
    assert [each for each in content["routing"] if each["demand"] == "C->D" and "failure" in each] == []
    assert solved.routing == content["routing"]


def test_failures_are_matched_by_what_is_down_and_not_by_name(solved, tmp_path):
    swapped = solved.to_json().replace("north", "\0").replace("south", "north").replace("\0", "south")
    assert verdict(json.loads(swapped), tmp_path).ok
    content = json.loads(solved.to_json())
    content["failures"][0]["links"] = ["B--C"]
    assert verdict(content, tmp_path).violations[0].startswith("link A--B has failed but carries 10 ")
    content["routing"][-1]["failure"] = "flood"
    assert "neither the file nor the spec has a failure 'flood'" in verdict(content, tmp_path).violations


def test_a_file_of_format_1_is_saved_again_with_only_what_moves(tmp_path):
    problem, path = ndc.load(CASES / "solve" / "survive.nd"), tmp_path / "again.json"
    old = ndc.read_solution(problem, RELEASED / "survive.json")
    old.save(path)
    content, before = (json.loads(each.read_text()) for each in (path, RELEASED / "survive.json"))
    assert content["format"] == "ndc-solution/3" and len(content["routing"]) < len(before["routing"])
    assert ndc.read_solution(problem, path).routing == old.routing


def test_a_failed_link_of_format_1_serves_every_statement_that_fails_it(tmp_path):
    spec = (CASES / "solve" / "survive.nd").read_text() + "\nsurvive any link { carry: 50% }"
    assert verdict(json.loads((RELEASED / "survive.json").read_text()), tmp_path, spec).ok


def test_the_warnings_of_a_search_and_its_interruption_are_read_back(solved, tmp_path):
    replace(solved, warnings=("a worker died",), interrupted=True).save(path := tmp_path / "a.json")
    again = ndc.read_solution(solved.problem, path)
    assert (again.warnings, again.interrupted) == (("a worker died",), True)
    assert again.to_json() == path.read_text()
    (spec := tmp_path / "spur.nd").write_text(SPUR)
    assert run_ndc("report", spec, path, "--tables", tmp_path, "--strict").exit_code == 0
    other = ndc.read_solution(ndc.loads(SPUR + "require spend <= 1000"), path)
    assert not other.interrupted and "a worker died" not in other.warnings


def test_format_1_needs_every_routing_of_a_failure(tmp_path):
    content = json.loads((RELEASED / "survive.json").read_text())
    content["routing"] = [each for each in content["routing"] if each.get("failed") != "A--C"]
    violations = verdict(content, tmp_path, (CASES / "solve" / "survive.nd").read_text()).violations
    assert violations[0].startswith("there is no routing for demand")


def test_under_ecmp_a_file_has_no_routing(tmp_path):
    spec = "link A -- B { modules: [1 at 1] }\ndemand A -> B { volume: 1 }\n"
    assert ndc.solve(ndc.loads(spec + "routing ecmp"), method="mip").routing == []
    content = json.loads(ndc.solve(ndc.loads(spec)).to_json())
    assert "the design decides" in verdict(content, tmp_path, spec + "routing ecmp").violations[0]


def test_a_planner_learns_what_sizes_each_link_and_what_is_excused(solved):
    sizing = {each["link"]: (each["need"], each["failure"]) for each in solved.sizing}
    assert sizing["B--C"] == (pytest.approx(20), "duct north")
    assert sizing["C--D"] == (pytest.approx(6), "duct north")
    assert [(each["failure"], each["demand"], each["volume"], each["reason"]) for each in solved.excused] == [
        ("duct south", "C->D", 3, "cut off"),
        ("node D", "C->D", 3, "at a failed node"),
    ]
    labels = {"link": "C--D", "from": None, "period": 1, "scenario": "base"}
    figures = {"capacity": 6, "load": 3, "worst_load": 3, "worst_failure": None, "utilization": 0.5}
    assert solved.loads[-1] == labels | figures
    assert solved.purchases[-1] == {
        "period": 1,
        "link": "C--D",
        "action": "buy",
        "count": 6,
        "size": 1,
        "cost": 6,
    }


def test_an_evaluation_has_the_loads_of_the_solution():
    solution = ndc.solve(ndc.loads(SPUR + "routing ecmp"))
    for found, own in zip(ndc.evaluate(solution.problem, solution).loads, solution.loads, strict=True):
        assert found == pytest.approx(own | {"priced_load": own["load"]})


def test_solve_says_so_too(tmp_path):
    (tmp_path / "spec.nd").write_text(SPUR)
    lines = [" ".join(line.split()) for line in run_ndc("solve", tmp_path / "spec.nd").stdout.splitlines()]
    expected = {"Survives 3 failures", "C--D 6 6 duct north", "duct south 3 cut off C->D"}
    assert expected | {"node D 3 at a failed node C->D"} <= set(lines)


SMALL = "param volume = 15\nlink A -- B { modules: [10 at 1] }\ndemand A -> B { volume: volume }\n"


def test_claims_about_another_problem_are_not_repeated(tmp_path):
    (spec := tmp_path / "spec.nd").write_text(SMALL)
    run_ndc("solve", spec, "--set", "volume=18", "-o", path := tmp_path / "a.json")
    assert json.loads(path.read_text())["params"] == {"volume": 18}
    same, other = (ndc.read_solution(ndc.load(spec, {"volume": volume}), path) for volume in (18, 5))
    assert (same.status, same.bound, same.warnings) == ("optimal", 2, ())
    assert (other.status, other.objective, other.bound, other.history) == ("feasible", 2, None, ())
    assert "solved with --set volume=18" in other.warnings[0]
    assert run_ndc("verify", spec, path, "--strict").exit_code == 2
    run_ndc("report", spec, path, "--tables", tmp_path)
    assert "feasible" in (tmp_path / "report-summary.csv").read_text()
    with pytest.raises(ndc.NdcError, match="it was solved with --set volume=18"):
        ndc.read_solution(ndc.load(spec, {"volume": 30}), path)


def test_infeasibility_is_a_claim_too(tmp_path):
    ndc.solve(ndc.loads(SMALL + "links { max_modules: 1 }")).save(tmp_path / "a.json")
    assert ndc.read_solution(ndc.loads(SMALL), tmp_path / "a.json").status == "unknown"


def test_claims_without_a_fingerprint_do_not_gain_one():
    solution = ndc.read_solution(ndc.load(CASES / "solve" / "survive.nd"), RELEASED / "survive.json")
    assert (solution.status, json.loads(solution.to_json())["fingerprint"]) == ("optimal", None)


def test_the_fingerprint_follows_the_model_and_nothing_else():
    changes = [
        "",
        "demands { volume: volume * (1 + 1e-9) }",
        "links { max_modules: 9 }",
        "routing single_path",
        "routing ecmp",
        "routing ecmp { metric: 2 }",
        "survive any link",
        "survive any link { carry: 50% }",
        "require spend <= 9",
        "require spend <= 8",
        "require length(1) <= 4 for demands",
        "minimize worst cost",
        "uncertainty multiband { band +10% { at_most: 1 } }",
    ]
    assert len({fingerprint(ndc.loads(SMALL + change)) for change in changes}) == len(changes)
    plain, commented = (ndc.loads(f"{note}{SMALL}require spend <= 9") for note in ("", "# A note.\n"))
    assert fingerprint(plain) == fingerprint(replace(commented, name="other"))
    beside = {
        "name",
        "arcs",
        "may_use",
        "warnings",
        "params",
        "inputs",
        "unread",
        "discount",
        "traffic_unit",
    }
    assert {name for name, each in plain.declarations.items() if isinstance(each, Note | Derived)} == beside
