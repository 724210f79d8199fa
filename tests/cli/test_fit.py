import itertools
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import ndc
from ndc.analysis.history import read_history
from ndc.base.ragged import Ragged
from ndc.cli.main import cli
from support.command import run_ndc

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
        gain = weight * uncertainty.worst_case((0, 0), everyone, weight, counts, everyone.lengths)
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


def test_a_pair_that_was_measured_only_in_an_outage_is_no_demand():
    Path("h.csv").write_text("time,A>B,B>A\n1,0,0\n2,5,\n3,7,\n")
    result = fit("h.csv")
    assert ndc.loads("link A -- B { capacity: 9 }\n" + result.stdout).demands.names == ("A->B",)
    assert "never measured are left out: B->A" in result.stderr


NETWORK = """param growth = 2
periods 3
link A -- B { modules: [10 at 1] }
link B -- C { modules: [10 at 1] }
"""
GROWING = NETWORK + "demand A -> B { volume: 1 }\ndemands { volume: volume * growth ^ t }\n"


def fitted_into(spec, *arguments):
    """The spec with the statements for a history whose means are 10 and 20, and whose peaks are 12 and 24."""
    Path("h.csv").write_text("time,A>B,A>C\n1,8,16\n2,12,24\n")
    Path("s.nd").write_text(spec)
    result = fit("h.csv", "--spec", "s.nd", "--coverage", "1", "--bands", "1", *arguments)
    Path("s.nd").write_text(spec + result.stdout)
    return result


def test_appending_to_a_spec_keeps_its_growth_though_it_is_not_named():
    Path("h.csv").write_text("time,A>B\n1,8\n2,12\n")
    Path("s.nd").write_text(GROWING)
    command = [sys.executable, "-m", "ndc", "fit", "h.csv", "-o", "demands.csv", "--coverage", "1"]
    for status in 0, 2:  # A second block of bands would break the spec.
        with open("s.nd", "a") as spec:
            assert subprocess.run(command, stdout=spec, stderr=subprocess.DEVNULL).returncode == status
        problem = ndc.load("s.nd", {"growth": 3})
        assert problem.demands.volume.ravel().tolist() == [10, 30, 90] and problem.warnings == ()
        assert problem.uncertainty.deviation[..., -1].ravel() == pytest.approx([2, 6, 18])


@pytest.mark.parametrize(
    ("demands", "last_volumes", "is_frozen"),
    [
        (GROWING.removeprefix(NETWORK), [[40, 80]], False),
        ('demands from "demands.csv"\ndemands { volume: volume * growth ^ t }\n', [[40, 80]], False),
        ("demand B -> C { volume: 5 }\ndemands { volume: volume * growth ^ t }\n", [[20, 40, 80]], False),
        ("demand X: A -> B { volume: 1 }\ndemand X { volume: volume + t }\n", [[12, 20]], False),
        (
            "demand A -> B { volume: 1 }\nscenario low\nscenario high { demand A -> B { volume: 3 * volume } }\n",
            [[10, 20], [30, 20]],
            False,
        ),
        ("demand A -> B { volume: [4, 5, 6][t] }\n", [[15, 20]], True),
        ("demand A -> B { volume: 4 }\ndemands { volume: volume * (1 +\n t) }\n", [[30, 20]], True),
    ],
)
def test_however_a_spec_varies_its_volumes_the_measured_ones_vary_alike(demands, last_volumes, is_frozen):
    result = fitted_into(NETWORK + demands)
    problem = ndc.load("s.nd")
    volume, deviation = problem.demands.volume[:, -1], problem.uncertainty.deviation[:, -1, :, 0]
    assert volume == pytest.approx(np.array(last_volumes))
    assert deviation[:, -2:] == pytest.approx(volume[:, -2:] / 5) and not deviation[:, :-2].any()
    assert ("keep their present proportions" in result.stderr) == is_frozen


def test_a_second_fit_does_not_apply_the_growth_twice():
    fitted_into(GROWING)
    fitted_into(Path("s.nd").read_text().split("uncertainty")[0], "--force")
    assert ndc.load("s.nd").demands.volume[0, -1].tolist() == [40, 80]


def test_the_table_is_named_as_the_spec_finds_it():
    Path("plans").mkdir()
    Path("plans/s.nd").write_text(NETWORK)
    Path("h.csv").write_text("time,A>B\n1,8\n")
    assert 'demands from "../demands.csv"' in fit("h.csv", "--spec", "plans/s.nd", "--coverage", "1").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("h.csv --overload 1%", "needs the spec"),
        ("s.nd h.csv --overload 1% --coverage 90%", "chooses the bands itself"),
        ("s.nd h.csv --overload 5", "is 500%"),
        ("s.nd h.csv", "too short"),
        ("s.nd odd.csv", "'b', which is no node here; did you mean 'B'"),
        ("h.csv --set growth=1", "params belong to a spec"),
        ("odd.csv --strict", "stopped by --strict"),
    ],
)
def test_what_cannot_be_fitted_is_refused_and_writes_nothing(arguments, cause):
    Path("s.nd").write_text(NETWORK)
    Path("h.csv").write_text("time,A>B\n1,8\n2,12\n")
    Path("odd.csv").write_text("time,A>b,A>C\n1,8,1\n2,,1\n")
    result = run_ndc("fit", *arguments.split(), "-o", "d.csv")
    assert result.exit_code == 2 and cause in result.stderr
    assert not result.stdout and not Path("d.csv").exists()


@pytest.mark.parametrize("name", ["h.csv", "s.nd", "mine.csv"])
def test_inputs_and_foreign_files_are_replaced_only_by_force(name):
    for file, text in {
        "s.nd": NETWORK,
        "h.csv": "time,A>B\n1,8\n",
        "mine.csv": "source,target,volume\n",
    }.items():
        Path(file).write_text(text)
    before, arguments = Path(name).read_text(), ["fit", "s.nd", "h.csv", "--coverage", "1", "-o", name]
    assert run_ndc(*arguments).exit_code == 2 and Path(name).read_text() == before
    assert run_ndc(*arguments, "--force").exit_code == 0 and Path(name).read_text() != before


def random_traffic(rng, count):
    """Three pairs with a common rhythm, and bursts that strike any of them."""
    traffic = np.array([30, 10, 50]) * rng.lognormal(0, 0.2, (count, 1)) * rng.lognormal(0, 0.2, (count, 3))
    return traffic + (rng.random((count, 3)) < 0.05) * rng.exponential(40, (count, 3))


@pytest.mark.parametrize(("rate", "arrow"), [(0.02, "--"), (0.1, "<->")])
def test_a_design_for_a_calibrated_fit_overloads_at_the_named_rate(rate, arrow):
    rng, network = (
        np.random.default_rng(1),
        f"link A {arrow} B\nlink B {arrow} C\nlinks {{ modules: [0.1 at 1] }}\n",
    )
    Path("s.nd").write_text(network)
    history = dict(zip(("A>B", "C>B", "A>C"), random_traffic(rng, 3000).T))
    result = ndc.fit("s.nd", history, overload=rate, output="demands.csv")
    assert result.warnings == ()
    design = ndc.solve(ndc.loads(network + result.statements), method="mip", threads=1).design
    first, second, through = random_traffic(rng, 50_000).T
    loads = np.array([first + through, second + through if arrow == "--" else np.maximum(second, through)])
    capacity = np.array([0.1 * record["buy"][0] for record in design])
    assert (loads > capacity[:, None]).any(axis=0).mean() == pytest.approx(rate, rel=0.25)


def test_a_pair_that_never_burst_gets_room_for_a_burst_too():
    Path("s.nd").write_text(NETWORK)
    bursty = 10 + 50 * (np.arange(400) % 40 == 0)
    result = ndc.fit("s.nd", {"A>B": bursty, "B>C": np.full(400, 10)}, overload=0.01)
    # The bursts rise 48.75 above the mean, which takes the common size and four times as much of their own.
    assert [demand["band1"] for demand in result.demands] == pytest.approx([48.75, 48.75 / 5])


@pytest.mark.parametrize(("rate", "doubt"), [(0.001, "at least 2,999 matrices"), (0.02, "come from 1 event")])
def test_a_history_that_is_too_short_for_the_rate_says_so(rate, doubt):
    Path("s.nd").write_text(NETWORK)
    traffic = np.full(500, 10.0)
    traffic[100:115] += np.arange(1, 16)
    (warning,) = ndc.fit("s.nd", {"A>B": traffic}, overload=rate).warnings
    assert "too short" in warning and doubt in warning


def test_a_wrapped_counter_is_refused_and_each_remedy_works():
    volumes = [4, 5, 6, 4_900_000, 4, 5, 6, 4_900_001]
    Path("h.csv").write_text("time,A>B\n" + "".join(f"{time},{each}\n" for time, each in enumerate(volumes)))
    refusal = run_ndc("fit", "h.csv", "-o", "demands.csv")
    assert refusal.exit_code == 2 and "A->B at 3 is 4900000" in refusal.stderr
    means = [
        json.loads(fit("h.csv", "--json", "--max-volume", limit).stdout)["demands"][0]["volume"]
        for limit in re.findall(r"--max-volume (\w+)", refusal.stderr)
    ]
    assert means == pytest.approx([5, np.mean(volumes)], rel=1e-3)


def test_the_json_carries_the_warnings_without_the_folders(tmp_path):
    Path("h.csv").write_text("time,A>B\n1,4\n2,6\n")
    assert json.loads(fit("h.csv", "--json").stdout)["warnings"] == []
    Path("h.csv").write_text("time,A>B,A>A\n1,4,1\n2,6,1\n")
    found = json.loads(fit(tmp_path / "h.csv", "--json").stdout)
    assert found["warnings"] == ["h.csv: warning: traffic from a node to itself is left out: A->A"]


def test_nothing_is_appended_to_a_spec_whose_growth_cannot_be_read():
    Path("h.csv").write_text("time,A>B\n1,4\n2,6\n")
    mended = "link A -- B { capacity: 9 }\n"

    def appended(spec):
        Path("s.nd").write_text(spec)
        with open("s.nd", "a") as file:
            command = [sys.executable, "-m", "ndc", "fit", "h.csv", "-o", "demands.csv"]
            return subprocess.run(command, stdout=file, stderr=subprocess.PIPE, text=True, check=False)

    refusal = appended(mended + "demands {")
    assert refusal.returncode == 2 and "mend 's.nd'" in refusal.stderr
    assert not Path("demands.csv").exists()
    assert appended(mended).returncode == 0
