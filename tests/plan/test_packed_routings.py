"""Routings that are too large for records. Here the limit is lowered, so that small ones are packed."""

import base64
import json
import random
import zlib
from functools import partial

import numpy as np
import pytest

import ndc
from ndc.base import limits
from ndc.plan import routing_records
from ndc.plan import solution as solutions
from ndc.plan.solution import Solution
from ndc.plan.verify.verifier import verify
from support.failure_specs import random_problem
from support.random_trees import listed, plan_of, random_trees, shares
from support.running import CASES

RING = """
periods 2
link A -- B
link B -- C
link C <-> D
link "é\\"": D -- A
link A -- C
links { modules: [5 at 1] }
demand A -> C { volume: 4 + t }
demand D -> B { volume: 3 }
survive any link
"""


@pytest.fixture
def packing(monkeypatch):
    monkeypatch.setattr(routing_records, "MOST_BYTES", 0)


def solved(problem, plan):
    return Solution(problem, "feasible", plan, verify(problem, plan).cost)


@pytest.fixture(scope="module", params=["trees", "paths"])
def solution(request):
    problem = ndc.loads(RING.replace("modules: [5 at 1]", "capacity: 99"))
    plan = plan_of(problem, [random_trees(random.Random(1), problem)] * 2)
    return solved(problem, plan if request.param == "trees" else listed(problem, plan))


def saved(solution, tmp_path, change=lambda content: None):
    content = json.loads(solution.to_json())
    change(content)
    (path := tmp_path / "s.json").write_text(json.dumps(content))
    return path


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("is_packed", [False, True])
def test_every_situation_is_routed_as_before(seed, is_packed, tmp_path, monkeypatch):
    rng = random.Random(seed)
    problem = random_problem(rng, ["splittable", "single_path", "next_hop"][seed % 3])
    plan = plan_of(problem, [random_trees(rng, problem, period) for period in range(2)])
    solution = solved(problem, plan if seed % 2 else listed(problem, plan))
    monkeypatch.setattr(routing_records, "MOST_BYTES", 0 if is_packed else 10**8)
    solution.save(path := tmp_path / "s.json")
    content, again = json.loads(path.read_text()), ndc.read_solution(problem, path)
    assert ("packed" in content, content["routing"]) == (is_packed, [] if is_packed else solution.routing)
    for situation in problem.situations():
        assert shares(problem, again.plan, situation) == pytest.approx(shares(problem, plan, situation))


def test_the_table_is_packed_once_it_passes_the_limit(solution, monkeypatch):
    text = solution.to_json()
    size = len(text[text.index('"routing": [') + 17 : text.index('\n  ],\n  "flows"')].encode())
    for most, is_packed in ((size + 10, False), (size - 1, True)):
        monkeypatch.setattr(routing_records, "MOST_BYTES", most)
        assert ('"packed"' in solution.to_json()) == is_packed


def test_flows_are_packed_too(monkeypatch, tmp_path):
    problem = ndc.load(CASES / "operations" / "supplies_and_nodes.nd")
    solution = ndc.solve(problem)
    monkeypatch.setattr(solutions, "_MOST_FLOW_RECORDS", 0)
    assert json.loads((path := saved(solution, tmp_path)).read_text())["flows"] == []
    assert ndc.read_solution(problem, path).flows == solution.flows != []


def test_a_reordered_spec_reads_it_by_names(solution, packing, tmp_path):
    lines = RING.replace("modules: [5 at 1]", "capacity: 99").replace("A -- C", '"A--C": C -- A').splitlines()
    other = ndc.loads("\n".join([lines[1], *lines[6:1:-1], lines[7], lines[9], lines[8], lines[10]]))
    again = ndc.read_solution(other, saved(solution, tmp_path))
    assert sorted(map(str, again.routing)) == sorted(map(str, solution.routing))


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("demand D -> B", "demand other: D -> B", "the spec has no demand 'D->B'"),
        ("link B -- C", "link other: B -- C", "the spec has no link 'B--C'"),
        ("link A -- B", 'link "A--B": D -- B', "demand"),
        ("periods 2", "periods 1", "the spec has no period '2'"),
    ],
)
def test_what_the_spec_does_not_have_fails_the_check_and_still_gives_a_start(
    solution, packing, tmp_path, old, new, fault
):
    other, path = (
        ndc.loads(RING.replace("modules: [5 at 1]", "capacity: 99").replace(old, new)),
        saved(solution, tmp_path),
    )
    assert fault in "\n".join(ndc.verify(other, path).violations)
    assert ndc.solve(other, start=path).status == "optimal"


def test_a_damaged_array_is_named_or_fails_the_check(solution, packing, tmp_path):
    def text(kind, values):
        return f"{kind}:{base64.b64encode(zlib.compress(np.array(values, kind).tobytes())).decode()}"

    def overwrite(key, value, content):
        content["packed"]["routings"][0][key] = value

    (record, *_) = json.loads(solution.to_json())["packed"]["routings"]
    for key in record.keys() - {"situations", "root"}:
        kind, data = record[key].split(":")
        length = len(zlib.decompress(base64.b64decode(data))) // np.dtype(kind).itemsize
        wrong = [None, 7, "uint8:?", "object:" + data, record[key][:-8], text(kind, [1] * (length + 1))]
        wrong += [text("float64", [np.nan] * length), text("uint32", [2**31] * length)] * bool(length)
        for value in wrong:
            path = saved(solution, tmp_path, partial(overwrite, key, value))
            try:
                assert not ndc.verify(solution.problem, path).ok, (key, value)
            except ndc.NdcError as error:
                assert 's.json:1: routing 1 of "packed"' in str(error)


def test_records_beside_a_packed_routing_are_refused(solution, packing, tmp_path):
    path = saved(solution, tmp_path, lambda content: content.update(routing=solution.routing[:1]))
    with pytest.raises(ndc.NdcError, match='must have no records in "routing"'):
        ndc.verify(solution.problem, path)


def test_a_file_that_could_not_be_read_back_is_not_written(solution, monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "SOLUTION_BYTES", 1000)
    with pytest.raises(ndc.NdcError, match="ndc reads only 1,000"):
        solution.save(tmp_path / "s.json")
    assert not list(tmp_path.iterdir())
