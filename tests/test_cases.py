"""The small cases with known answers, through the command line."""

import csv
import json
import re
import shutil
import tomllib

import openpyxl
import pytest

from support.command import run_ndc
from support.running import CASES


def expectations(folder=""):
    with (CASES / folder / "expected.csv").open(encoding="utf-8") as file:
        return {
            f"{folder}/{row.get('spec') or row['input']}".lstrip("/"): row for row in csv.DictReader(file)
        }


EXPECTED = expectations() | expectations("operations") | expectations("items")
PITFALLS = expectations("pitfalls")
DEFAULTS = expectations("defaults")
REPAIRS = tomllib.loads((CASES / "repairs.toml").read_text(encoding="utf-8"))
READ_AS_THEY_ARE = {"field/east_west.nd": "3 nodes, 2 links", "field/remark.nd": "3 nodes, 1 link"}
TO_BLAME = {
    "operations/spur_is_infeasible.nd": "node C",
    "operations/small_and_infeasible.nd": "link_spend",
    "items/lead_time_too_long.nd": "lead_time",
}


def specs(*statuses):
    return [spec for spec, row in EXPECTED.items() if row["status"] in statuses]


def own_words(message):
    """Without the names of files and the quoted lines, in which any word of the input could be found."""
    lines = [line for line in message.splitlines() if not re.match(r" *\d* \| ", line)]
    return re.sub(r"\S+\.(nd|csv|stp|gml):\d*:?", "", "\n".join(lines).replace(str(CASES), ""))


def test_every_case_has_an_answer():
    found = {path.relative_to(CASES).as_posix() for path in CASES.rglob("*.nd")}
    assert found == {*EXPECTED, *PITFALLS, *DEFAULTS, *REPAIRS, *READ_AS_THEY_ARE}


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("spec", specs("optimal"))
def test_the_optimum_is_found_saved_and_verified(spec, method, tmp_path):
    output = tmp_path / "solution.json"
    result = run_ndc("solve", CASES / spec, "--method", method, "--strict", "-o", output)
    solution = json.loads(output.read_text(encoding="utf-8"))
    assert (result.exit_code, solution["status"]) == (0, "optimal")
    assert "warning" not in result.stderr
    assert solution["format"] == "ndc-solution/3"
    assert solution["objective"] == pytest.approx(float(EXPECTED[spec]["objective"]), rel=1e-4)
    assert run_ndc("verify", CASES / spec, output, "--strict").exit_code == 0


@pytest.mark.parametrize("spec", specs("infeasible"))
def test_an_infeasible_spec_is_explained(spec):
    result = run_ndc("solve", CASES / spec)
    explanation = result.stdout.split("\n\n")[0]
    assert result.exit_code == 1
    assert explanation.startswith("infeasible")
    assert (TO_BLAME.get(spec) or EXPECTED[spec]["message_has"]) in own_words(explanation)


@pytest.mark.parametrize("spec", specs("refused"))
def test_a_bad_spec_is_refused_at_its_place(spec):
    result = run_ndc("solve", CASES / spec)
    place, _, cause = result.stderr.splitlines()[0].partition(": ")
    assert (result.exit_code, result.stdout) == (2, "")
    assert EXPECTED[spec]["message_at"] in f"{place}:"
    assert cause and EXPECTED[spec]["message_has"] in cause


@pytest.mark.parametrize("spec", PITFALLS)
def test_input_as_planners_write_it_does_not_mislead(spec):
    result, word = run_ndc("solve", CASES / spec, "--json", "--quiet"), PITFALLS[spec]["warning_has"]
    solution = json.loads(result.stdout)
    assert (result.exit_code, solution["status"]) == (0, "optimal")
    assert solution["objective"] == pytest.approx(float(PITFALLS[spec]["objective"]), rel=1e-4)
    if word:
        assert any("warning" in line and word in line for line in own_words(result.stderr).splitlines())
        strict = run_ndc("solve", CASES / spec, "--strict")
        assert (strict.exit_code, strict.stdout) == (2, "")


def answer(command, spec):
    """In the words of `expected.csv`."""
    name, *options = command.split()
    result = run_ndc(name, spec, *options, "--json")
    assert result.exit_code != 2, result.stderr
    if name == "evaluate":
        return ("holds", "fails")[result.exit_code]
    solution = json.loads(result.stdout)
    return f"{solution['objective']:g}" if solution["status"] == "optimal" else solution["status"]


@pytest.mark.parametrize("spec", sorted(DEFAULTS.keys() - REPAIRS.keys()))
def test_input_with_one_meaning_is_read_that_way(spec):
    assert answer(DEFAULTS[spec]["command"], CASES / spec) == DEFAULTS[spec]["right"]


@pytest.mark.parametrize("spec", READ_AS_THEY_ARE)
def test_an_export_with_an_odd_header_is_read(spec):
    assert READ_AS_THEY_ARE[spec] in run_ndc("check", CASES / spec).stdout


@pytest.mark.parametrize("spec", REPAIRS)
def test_input_with_two_meanings_is_refused_and_its_repair_gives_the_answer(spec, tmp_path):
    case = {**DEFAULTS.get(spec, {}), **REPAIRS[spec]}
    name, *options = case["command"].split()
    refused = run_ndc(name, CASES / spec, *options)
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert case["refusal_has"] and case["refusal_has"] in own_words(refused.stderr)
    for path in (CASES / spec).parent.glob((CASES / spec).stem + ".*"):
        shutil.copy(path, tmp_path)
    copy = tmp_path / (CASES / spec).name
    for suffix, wrong, right in case.get("edit", ()):
        if suffix == "xlsx":
            book = openpyxl.load_workbook(copy.with_suffix(".xlsx"))
            book.active[wrong] = right
            book.save(copy.with_suffix(".xlsx"))
            continue
        text = (edited := copy.with_suffix(f".{suffix}")).read_text(encoding="utf-8")
        assert wrong in text
        edited.write_text(text.replace(wrong, right), encoding="utf-8")
    copy.write_text(f"{copy.read_text(encoding='utf-8')}\n{case.get('add', '')}\n", encoding="utf-8")
    assert answer(case["command"], copy) == case["right"]
