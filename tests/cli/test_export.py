import json

import pytest
from click.testing import CliRunner

from ndc.cli.main import cli
from ndc.compiler.writers import FORMATS, files_of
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


@pytest.mark.parametrize("ending", FORMATS)
def test_an_export_replaces_its_own_files_and_no_others_unless_forced(ending, tmp_path):
    model = tmp_path / f"model{ending}"
    assert [ndc("export", SPEC, "-o", model).exit_code for _ in range(2)] == [0, 0]
    for path in (file.path for file in files_of(model)):
        path.write_text("my notes")
        refused = ndc("export", SPEC, "-o", model)
        assert (refused.exit_code, "--force" in refused.output, path.read_text()) == (2, True, "my notes")
        assert ndc("export", SPEC, "-o", model, "--force").exit_code == 0
        assert path.read_bytes() != b"my notes"


def test_strict_stops_an_export_whose_numbers_span_too_much(tmp_path):
    links = "link A -- B { modules: [1 at 1e20] }\nlink B -- C { modules: [1 at 1] }\n"
    (spec := tmp_path / "spec.nd").write_text(links + "demand A -> C { volume: 1 }")
    stopped = ndc("export", spec, "-o", tmp_path / "model.lp", "--strict")
    assert (stopped.exit_code, "may overlook" in stopped.output) == (2, True)
    assert not (tmp_path / "model.lp").exists()


@pytest.mark.parametrize("solver", ["scip", "cbc", "glpk"])
def test_a_listed_solver_solves(solver):
    outside.need(solver)
    assert solver in ndc("solvers").output.partition("Not installed")[0]
    solved = json.loads(ndc("solve", SPEC, "--method", "mip", "--solver", solver, "--json").stdout)
    assert (solved["status"], solved["objective"]) == ("optimal", pytest.approx(15863.4))
