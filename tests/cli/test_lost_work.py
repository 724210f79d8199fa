"""No command replaces one of its inputs, or a file that is edited, read-only or not its own, unless it is forced to."""

import json
import os
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import ndc
from ndc.base.outputs import Guard, OutputFile
from ndc.cli.main import COMMANDS, cli
from ndc.engine.answers import read_answer
from ndc.engine.in_place import destination_for
from ndc.engine.supervisor import Supervisor
from ndc.plan.verify.verifier import verify
from support.command import run_ndc
from support.running import CASES, ROOT

FILES = {
    "spec.nd": """
        param growth = 1
        import "ring.gml"
        links { modules: [10 at 1] }
        demands from "demands.csv"
        demands { volume: volume * growth }
        routing next_hop
        require sum(bought for links) <= 6
    """,
    "ring.gml": """graph [ node [ id 0 label "A" ] node [ id 1 label "B" ] node [ id 2 label "C" ]
        edge [ source 0 target 1 ] edge [ source 1 target 2 ] edge [ source 2 target 0 ] ]""",
    "demands.csv": "source,target,volume\nA,B,8\nB,C,4\n",
    "history.csv": "time,source,target,volume\n"
    + "".join(f"{time},A,B,{5 + time % 4}\n{time},B,C,{3 + time % 3}\n" for time in range(40)),
}
SPEC = ["spec.nd", "ring.gml", "demands.csv"]
SOLVED = [*SPEC, "a.json"]

# The arguments, the inputs, and files that the command writes.
WRITERS = [
    ("solve spec.nd -o out.json", SPEC, "out.json"),
    ("solve spec.nd --set growth=2 --start a.json -o out.json", SOLVED, "out.json"),
    ("verify spec.nd a.json -o out.json", SOLVED, "out.json"),
    ("forwarding spec.nd a.json -o out.csv", SOLVED, "out.csv"),
    ("export spec.nd -o out.lp", SPEC, "out.lp"),
    ("export spec.nd -o out.mps.gz", SPEC, "out.mps.gz"),
    ("export spec.nd -o out.mod", SPEC, "out.mod out.dat"),
    ("export spec.nd -o out.py", SPEC, "out.py out.data.json"),
    ("report spec.nd a.json -o out.html", SOLVED, "out.html"),
    ("report spec.nd a.json -o out.svg", SOLVED, "out.svg"),
    ("report spec.nd a.json --tables .", SOLVED, "report-summary.csv report-routing.csv"),
    ("stress spec.nd a.json --history history.csv --tables .", [*SOLVED, "history.csv"], "stress-links.csv"),
    ("evaluate spec.nd --design a.json -o out.html --tables .", SOLVED, "out.html evaluate-loads.csv"),
    ("compare spec.nd a.json b.json -o out.html", [*SOLVED, "b.json"], "out.html"),
    ("fit history.csv -o out.csv", ["history.csv"], "out.csv"),
    ("fit spec.nd history.csv -o out.csv", [*SPEC, "history.csv"], "out.csv"),
    ("backtest spec.nd history.csv -o out.svg", [*SPEC, "history.csv"], "out.svg"),
    ("sweep spec.nd --set growth=1,2 -o .", SPEC, "sweep.csv sweep.svg"),
    ("generate hypercube --dimension 2 -o out.nd", [], "out.nd out.links.csv"),
]
SLOW = ("backtest", "sweep")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    ndc.solve(ndc.load(folder / "spec.nd")).save(folder / "a.json")
    shutil.copy(folder / "a.json", folder / "b.json")
    return folder


@pytest.fixture(autouse=True)
def workspace(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))


def run(line):
    return run_ndc(*shlex.split(line))


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def assert_refused(line):
    before = files()
    result = run(line)
    assert (result.exit_code, files()) == (2, before), result.output
    assert "--force" in result.stderr


def test_every_command_that_writes_is_tried():
    options = {name: {each.name for each in cli.get_command(None, name).params} for name in COMMANDS}
    writing = {name for name, own in options.items() if own & {"output", "tables"}}
    assert writing | {"generate"} == {line.split()[0] for line, _, _ in WRITERS}


@pytest.mark.parametrize(("line", "read", "written"), WRITERS, ids=[line for line, _, _ in WRITERS])
def test_inputs_and_foreign_files_are_safe(line, read, written):
    for output in map(Path, written.split()):
        # Links let an input stand under any name and ending that the command insists on.
        for position, name in enumerate(read):
            (os.link if position % 2 else os.symlink)(name, output)
            assert_refused(line)
            output.unlink()
        output.write_text("link,notes\nA--B,a week of work\n")
        assert_refused(line)
        output.unlink()
    if not line.startswith(SLOW):
        for output in map(Path, written.split()):
            output.write_text("a week of work")
        assert run(f"{line} --force").exit_code == 0
        assert not any(b"a week of work" in content for content in files().values())
        # A generated spec is there to be edited, so only it is not replaced by a second run.
        assert run(line).exit_code == (2 if line.startswith("generate") else 0)
        if line.startswith("generate"):
            return
        for output in map(Path, written.split()):
            content = output.read_bytes()
            output.write_bytes(content.replace(b"1", b"2", 2) + b" ")
            assert_refused(line)
            output.write_bytes(content)
            output.chmod(0o444)
            assert_refused(line)
            output.chmod(0o644)


def test_one_kind_of_output_does_not_replace_another():
    assert_refused("forwarding spec.nd a.json -o b.json")
    assert run("fit history.csv -o fitted.csv").exit_code == 0
    assert_refused("forwarding spec.nd a.json -o fitted.csv")


def test_tables_are_replaced_for_another_design_unless_a_cell_was_edited():
    assert run("report spec.nd a.json --tables tables").exit_code == 0
    os.rename("tables", "moved")
    assert run("solve spec.nd --set growth=2 -o a.json").exit_code == 0
    line, table = "report spec.nd a.json --set growth=2 --tables moved", Path("moved/report-purchases.csv")
    assert run(line).exit_code == 0 and ",buy,2," in table.read_text()
    table.write_text(edited := table.read_text().replace(",buy,2,", ",buy,3,"))
    refusal = run(line)
    assert refusal.exit_code == 2 and "has been changed" in refusal.stderr and table.read_text() == edited
    assert run(f"{line} --force").exit_code == 0 and ",buy,2," in table.read_text()


def test_a_damaged_list_of_checksums_costs_one_forced_run():
    run("export spec.nd -o out.lp")
    Path(".ndc-checksums").write_text("[1")
    assert [run(f"export spec.nd -o out.lp {flag}").exit_code for flag in ("", "--force", "")] == [2, 0, 0]


@pytest.mark.parametrize(
    ("name", "text", "is_same"),
    [
        ("spec.nd", FILES["spec.nd"].replace("links {", "link spare: A -- C\nlinks {"), True),
        ("renamed.nd", FILES["spec.nd"], True),
        ("other.nd", FILES["spec.nd"] + "demand A -> C { volume: 1 }", False),
        ("spec.nd", "link X -- Y { capacity: 1 }\ndemand X -> Y { volume: 1 }", False),
    ],
)
def test_a_design_is_replaced_only_by_one_of_the_same_network(name, text, is_same):
    Path(name).write_text(text)
    solution = ndc.solve(ndc.load(name))
    if not is_same:
        assert_refused(f"solve {name} -o a.json")
        with pytest.raises(ndc.NdcError, match="force=True"):
            solution.save("b.json")
    assert run(f"solve {name} -o a.json {'' if is_same else '--force'}").exit_code == 0
    solution.save("b.json", force=not is_same)
    assert all(ndc.verify(solution.problem, file).ok for file in ("a.json", "b.json"))


def test_a_solution_file_without_a_checksum_may_have_been_edited():
    shutil.copyfile(ROOT / "tests/plan/released/1/four_cities.json", "old.json")
    shutil.copyfile(CASES / "solve" / "four_cities.nd", "four_cities.nd")
    assert_refused("solve spec.nd -o old.json")
    assert_refused("solve four_cities.nd -o old.json")
    assert run("solve spec.nd --set growth=100 -o old.json --force").exit_code == 1
    assert json.loads(Path("old.json").read_text())["design"]
    assert run("solve four_cities.nd --start old.json -o old.json").exit_code == 0
    assert run("solve four_cities.nd -o old.json").exit_code == 0


def test_a_file_that_appears_during_the_work_is_kept():
    file = OutputFile(Path("out.html"))
    with pytest.raises(ndc.NdcError, match="force=True"), file.writing() as scratch:
        scratch.write_text("a page")
        file.path.write_text("mine")
    assert file.path.read_text() == "mine" and not scratch.exists()


def dearer(solution):
    design = replace(solution.plan.design, buy=2 * solution.plan.design.buy)
    plan = replace(solution.plan, design=design)
    return replace(solution, status="feasible", plan=plan, cost=verify(solution.problem, plan).cost)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_of_two_runs_that_improve_one_file_the_cheaper_is_kept(order):
    problem = ndc.load("spec.nd")
    best = ndc.read_solution(problem, "a.json")
    dearer(best).save("a.json")
    start = read_answer(problem, Path("a.json"))
    runs = [(destination_for(problem, Path("a.json"), False, start), each) for each in (best, dearer(best))]
    warnings = [runs[number][0].save_finally(runs[number][1]).warnings for number in order]
    assert ndc.verify(problem, "a.json").objective == best.objective
    assert ("holds a cheaper design" in str(warnings)) == (order == (0, 1))


@pytest.mark.parametrize(
    "mishap", [lambda: shutil.rmtree("out"), lambda: Path("out/a.json").write_text("mine")]
)
def test_a_design_that_cannot_be_saved_goes_elsewhere(mishap, monkeypatch):
    def solve_and_meet_it(self):
        solution = solve(self)
        mishap()
        return solution

    solve = Supervisor.solve
    monkeypatch.setattr(Supervisor, "solve", solve_and_meet_it)
    os.mkdir("out")
    result = run("solve spec.nd -o out/a.json")
    assert result.exit_code == 2 and result.stdout.startswith("optimal")
    assert ndc.verify(ndc.load("spec.nd"), re.search("is saved in '(.*)'", result.stderr)[1]).ok
    assert not Path("out").exists() or Path("out/a.json").read_text() == "mine"
    shutil.rmtree("out", ignore_errors=True)
    os.mkdir("out")
    with pytest.raises(ndc.SaveError) as raised:
        ndc.solve(ndc.load("spec.nd"), output="out/a.json")
    assert raised.value.solution.status == "optimal"


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_scratch_copy_is_as_private_as_the_file_that_it_replaces(mode):
    (path := Path("a.json")).chmod(mode)
    with OutputFile(path, Guard(force=True)).writing() as scratch:
        scratch.write_text("secret")
        assert not scratch.stat().st_mode & 0o777 & ~mode
    assert path.stat().st_mode & 0o777 == mode


def test_a_run_may_improve_its_start_in_place_only_for_the_same_problem():
    assert run("solve spec.nd --start a.json -o a.json").exit_code == 0
    assert_refused("solve spec.nd --set growth=0.5 --start a.json -o a.json")


@pytest.mark.parametrize("flag", ["", "--force"])
def test_a_run_without_a_design_leaves_a_saved_one_alone(flag):
    before = files()
    result = run(f"solve spec.nd --set growth=100 -o a.json {flag}")
    assert (result.exit_code, files()) == (1, before)
    assert "left as it was" in result.stderr
    run("solve spec.nd --set growth=100 -o new.json")
    assert json.loads(Path("new.json").read_text())["status"] == "infeasible"


def test_a_program_is_held_to_the_same_rules():
    problem, before = ndc.load("spec.nd"), files()
    with pytest.raises(ndc.NdcError, match="force=True"):
        ndc.solve(problem, output="demands.csv")
    with pytest.raises(ndc.NdcError, match="force=True"):
        ndc.read_solution(problem, "a.json").save("spec.nd")
    assert ndc.solve(ndc.load("spec.nd", {"growth": 100}), output="a.json").status == "infeasible"
    with pytest.raises(ndc.NdcError, match="this solution has none"):
        ndc.solve(ndc.load("spec.nd", {"growth": 100})).save("a.json")
    with pytest.raises(ndc.NdcError, match="force=True"):
        ndc.solve(problem, output="history.csv")
    assert files() == before
    Path("model.lp").write_text("mine")
    with pytest.raises(ndc.NdcError, match="force=True"):
        ndc.export(problem, "model.lp")
    ndc.solve(problem, output="history.csv", force=True)
    assert ndc.verify(problem, "history.csv").ok
