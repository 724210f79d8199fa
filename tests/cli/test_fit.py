import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import ndc
from ndc.cli.main import cli
from ndc.dsl.history import read_history
from ndc.dsl.ragged import Ragged
from ndc.plan.worst_case import worst_bands

EXAMPLE = Path(__file__).parents[2] / "specs" / "planning"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fit(history, *arguments):
    result = CliRunner().invoke(cli, ["fit", str(history), "-o", "demands.csv", *arguments])
    assert result.exit_code == 0, result.output
    return result


def test_missing_values_and_empty_matrices_do_not_lower_the_mean():
    Path("h.csv").write_text("time,A>B,B>A\n1,10,1\n2,,1\n3,,\n4,20,1\n")
    result = fit("h.csv", "--coverage", "1")
    problem = ndc.loads("link A -- B { capacity: 99 }\n" + result.stdout)
    assert problem.demands.volume.ravel().tolist() == [15, 1]
    assert problem.uncertainty.deviation[0, 0, :, -1].tolist() == [5, 0]
    assert "1 of 4 matrices are empty" in result.stderr and "1 of 6 values are missing" in result.stderr


@pytest.mark.parametrize(("coverage", "bands"), list(itertools.product([0.5, 0.95, 1], [1, 4])))
def test_the_share_of_matrices_lies_below_the_worst_case_of_any_routing(coverage, bands):
    statements = fit(EXAMPLE / "week1.csv", "--coverage", str(coverage), "--bands", str(bands)).stdout
    problem = ndc.loads((EXAMPLE / "network.nd").read_text().split("routing")[0] + statements)
    volume, uncertainty = problem.demands.volume[0, 0], problem.uncertainty
    measured = np.nan_to_num(read_history([EXAMPLE / "week1.csv"]).volume)
    rng, fits = np.random.default_rng(0), np.ones(len(measured), bool)
    everyone, counts = Ragged.of([range(len(volume))]), uncertainty.counts[0, 0, :1]
    for weight in [*np.eye(len(volume)), *(rng.random((200, len(volume))) ** 4)]:
        _, gain = worst_bands(
            uncertainty, problem.situations()[0], everyone, weight, counts, everyone.lengths
        )
        fits &= measured @ weight <= (weight @ volume + gain.sum()) * (1 + 1e-12)
    assert coverage <= fits.mean() <= coverage + 0.1


def test_names_that_a_spreadsheet_would_evaluate_go_into_the_spec_unchanged():
    Path("h.csv").write_text('time,source,target,volume\n1,=1+1,"a""b",4\n1,X,Y,2\n')
    statements = fit("h.csv").stdout
    problem = ndc.loads('link "=1+1" -- "a\\"b" { capacity: 9 }\nlink X -- Y { capacity: 9 }\n' + statements)
    assert dict(zip(problem.demands.names, problem.demands.volume.ravel())) == {"X->Y": 2, '=1+1->a"b': 4}
    assert "=" not in Path("demands.csv").read_text()


def test_the_shipped_example_is_what_fit_gives():
    assert (EXAMPLE / "network.nd").read_text().endswith(fit(EXAMPLE / "week1.csv").stdout)
    assert Path("demands.csv").read_text() == (EXAMPLE / "demands.csv").read_text()


@pytest.mark.parametrize("arguments", [["-o", "week1.csv"], ["-o", "d.csv", "--coverage", "95"]])
def test_bad_usage_leaves_the_history_alone(arguments):
    shutil.copy(EXAMPLE / "week1.csv", ".")
    assert CliRunner().invoke(cli, ["fit", "week1.csv", *arguments]).exit_code == 2
    assert Path("week1.csv").read_bytes() == (EXAMPLE / "week1.csv").read_bytes()
