import csv

import pytest
from click.testing import CliRunner

import ndc
from ndc.cli.main import cli

SPEC = """
periods 2030..2031
link A -- "=B" { capacity: 10, unit_cost: 1 }
link "=B" -- C { capacity: 10, unit_cost: 1 }
link far: A -- C { capacity: 20, unit_cost: 5 }
demand A -> C { volume: [4, 12][t] }
demand C -> "=B" { volume: [1, 0][t] }
routing next_hop
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forwarding")
    (folder / "spec.nd").write_text(SPEC)
    (folder / "split.nd").write_text(SPEC.replace("next_hop", "splittable"))
    (folder / "other.nd").write_text(SPEC.replace("capacity: 20", "capacity: 11"))
    ndc.solve(ndc.load(folder / "spec.nd"), method="mip", threads=1).save(folder / "design.json")
    return folder


def forwarding(folder, *flags, spec="spec.nd"):
    return CliRunner().invoke(
        cli, ["forwarding", str(folder / spec), str(folder / "design.json"), *map(str, flags)]
    )


def test_a_solution_lists_a_next_hop_wherever_traffic_passes(folder):
    records = ndc.read_solution(ndc.load(folder / "spec.nd"), folder / "design.json").forwarding
    assert list(records[0]) == ["node", "destination", "period", "scenario", "next_hop", "link"]
    assert [tuple(record.values()) for record in records] == [
        ("A", "C", 2030, "base", "=B", "A--=B"),
        ("A", "C", 2031, "base", "C", "far"),
        ("=B", "C", 2030, "base", "C", "=B--C"),
        ("C", "=B", 2030, "base", "=B", "=B--C"),
    ]


def test_a_solution_gives_one_table(folder):
    solution = ndc.read_solution(ndc.load(folder / "spec.nd"), folder / "design.json")
    assert [record["link"] for record in solution.forwarding_of("A")] == ["A--=B", "far"]


def test_the_command_shows_one_table(folder):
    rows = [line.split() for line in forwarding(folder, "--node", "A").output.splitlines()[3:]]
    assert rows == [["A", "C", "2030", "=B", "A--=B"], ["A", "C", "2031", "C", "far"]]


def test_no_cell_of_the_csv_file_is_a_formula(folder):
    assert forwarding(folder, "-o", folder / "tables.csv").exit_code == 0
    rows = list(csv.reader((folder / "tables.csv").read_text().splitlines()))
    assert len(rows) == 5 and rows[4] == ["C", "'=B", "2030", "base", "'=B", "'=B--C"]


@pytest.mark.parametrize(
    ("spec", "flags", "message"),
    [
        ("split.nd", [], "need 'routing next_hop'"),
        ("other.nd", [], "no solution of"),
        ("spec.nd", ["--node", "Z"], "there is no node 'Z'"),
    ],
)
def test_what_has_no_tables_is_refused(folder, spec, flags, message):
    result = forwarding(folder, *flags, spec=spec)
    assert result.exit_code == 2 and message in result.output


def test_the_solution_is_not_written_over(folder):
    assert forwarding(folder, "-o", folder / "design.json").exit_code == 2
    assert forwarding(folder).exit_code == 0


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        (["--intact"], ["A C 1 B A--B 50%", "A C 1 C A--C 50%"]),
        (["--failure", "node B"], ["A C 1 node B C A--C 100%"]),
    ],
)
def test_ecmp_tables_have_shares_and_follow_a_failure(tmp_path, flags, rows):
    (tmp_path / "spec.nd").write_text("""
        link A -- B
        link B -- C
        link A -- C
        links { capacity: 10, always_open: true }
        demand A -> C { volume: 4 }
        routing ecmp { metric: if name == "A--C" then 2 else 1 }
        survive any node
    """)
    ndc.solve(ndc.load(tmp_path / "spec.nd"), method="mip", output=tmp_path / "design.json")
    shown = forwarding(tmp_path, "--node", "A", *flags).stdout.splitlines()[3:]
    assert [" ".join(line.split()) for line in shown] == rows
