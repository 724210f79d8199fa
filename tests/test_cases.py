"""The small cases with known answers, through the command line."""

import csv
import json

import pytest

from support.command import run_ndc
from support.running import CASES

with (CASES / "expected.csv").open(encoding="utf-8") as file:
    EXPECTED = {row["spec"]: row for row in csv.DictReader(file)}


def specs(*statuses):
    return [spec for spec, row in EXPECTED.items() if row["status"] in statuses]


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("spec", specs("optimal"))
def test_the_optimum_is_found_saved_and_verified(spec, method, tmp_path):
    output = tmp_path / "solution.json"
    result = run_ndc("solve", CASES / spec, "--method", method, "-o", output)
    solution = json.loads(output.read_text(encoding="utf-8"))
    assert (result.exit_code, solution["status"]) == (0, "optimal")
    assert "warning" not in result.stderr
    assert solution["objective"] == pytest.approx(float(EXPECTED[spec]["objective"]), rel=1e-4)
    assert run_ndc("verify", CASES / spec, output).exit_code == 0


@pytest.mark.parametrize("spec", specs("infeasible"))
def test_an_infeasible_spec_is_explained(spec):
    result = run_ndc("solve", CASES / spec)
    assert result.exit_code == 1
    assert result.stdout.startswith("infeasible")
    assert EXPECTED[spec]["message_has"] in result.stdout


@pytest.mark.parametrize("spec", specs("refused"))
def test_a_bad_spec_is_refused_at_its_place(spec):
    result = run_ndc("solve", CASES / spec)
    assert (result.exit_code, result.stdout) == (2, "")
    assert EXPECTED[spec]["message_at"] in result.stderr
    assert EXPECTED[spec]["message_has"] in result.stderr.splitlines()[0]
