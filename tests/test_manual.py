"""The manual's examples run, and say what the manual says they do."""

import re
import shlex
import shutil

import pytest

import ndc
from ndc.cli.main import COMMANDS
from ndc.heuristics.catalogue import METHODS
from support.command import run_ndc
from support.running import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.S | re.M)


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "specs", tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_tutorial_prints_what_it_shows(workspace):
    (workspace / "towns.nd").write_text(blocks("docs/tutorial.md", "nd")[0])
    steps = "".join(blocks("docs/tutorial.md", "console")).split("$ ndc ")[1:]
    assert len(steps) > 5
    for command, *shown in map(str.splitlines, steps):
        output = run_ndc(*shlex.split(command)).stdout
        assert [line for line in shown if line not in output] == []


def test_the_api_page_runs_and_names_all_that_is_public(workspace):
    exec("\n".join(blocks("docs/api.md", "python")), {})
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in ndc.__all__ if f"`{name}" not in page or not getattr(ndc, name)] == []


def test_the_spec_in_the_readme_is_solved():
    assert ndc.solve(ndc.loads(blocks("README.md", "nd")[0])).status == "optimal"


def test_every_method_and_command_is_in_the_manual():
    methods = (ROOT / "docs" / "methods" / "README.md").read_text(encoding="utf-8")
    commands = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    assert [name for name in METHODS if f"`{name}`" not in methods] == []
    assert [name for name in COMMANDS if not re.search(rf"`(ndc )?{name}\b", commands)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
