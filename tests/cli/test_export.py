import json

import pytest
from click.testing import CliRunner

from ndc.cli.main import cli
from support import outside

SPEC = outside.CASES / "solve" / "four_cities.nd"


def ndc(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def test_export_solve_outside_verify_and_continue(tmp_path):
    model, answer, saved = tmp_path / "model.mps", tmp_path / "model.sol", tmp_path / "design.json"
    choices = ["--set", "growth=1.5", "--nominal"]
    assert ndc("export", SPEC, *choices, "-o", model).output.startswith(f"wrote {model}: ")
    optimum = outside.highs(model, answer)
    for too_few in (choices[:2], choices[2:]):
        refused = ndc("verify", SPEC, answer, *too_few)
        assert (refused.exit_code, "another model" in refused.output) == (2, True)
    assert ndc("verify", SPEC, answer, *choices, "-o", saved).exit_code == 0
    assert json.loads(saved.read_text())["objective"] == pytest.approx(optimum)
    assert ndc("verify", SPEC, saved, *choices).exit_code == 0
    solved = json.loads(ndc("solve", SPEC, *choices, "--start", answer, "--threads", 1, "--json").stdout)
    assert solved["history"][0]["objective"] == pytest.approx(optimum)


def test_the_data_file_does_not_overwrite_the_spec(tmp_path):
    (spec := tmp_path / "network.dat").write_text(SPEC.read_text())
    assert ndc("export", spec, "-o", tmp_path / "network.mod").exit_code == 2
    assert spec.read_text() == SPEC.read_text()


@pytest.mark.parametrize("solver", ["scip", "cbc", "glpk"])
def test_a_listed_solver_solves(solver):
    outside.need(solver)
    assert solver in ndc("solvers").output.partition("Not installed")[0]
    solved = json.loads(ndc("solve", SPEC, "--method", "mip", "--solver", solver, "--json").stdout)
    assert (solved["status"], solved["objective"]) == ("optimal", pytest.approx(15863.4))
