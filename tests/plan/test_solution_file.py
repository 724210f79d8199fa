"""Solution files: what is written is read back whole, and a damaged one gets a located message."""

import json
import random
from collections import defaultdict
from pathlib import Path

import pytest

import ndc
from support.running import CASES

RELEASED = sorted(Path(__file__).with_name("released").glob("*/*.json"))
FOLDERS = ("solve", "operations")


def by_situation(content, table):
    """The routes of each demand, or the flow, in each situation. What a failure does not list stays as it is intact."""
    found = defaultdict(list)
    for record in map(dict, content[table]):
        failure = record.pop("failure", record.pop("failed", None))
        found[record["period"], record["scenario"], record.get("demand"), failure].append(record)
    return {key: rows for key, rows in found.items() if key[3] is None or rows != found.get((*key[:3], None))}


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_file_of_each_format_version_opens_whole(path):
    stored = json.loads(path.read_text(encoding="utf-8"))
    assert stored.pop("format") == f"ndc-solution/{path.parent.name}"
    (spec,) = [each for each in (CASES / folder / f"{path.stem}.nd" for folder in FOLDERS) if each.exists()]
    written_again = json.loads(ndc.read_solution(ndc.load(spec), path).to_json())
    for key, value in stored.items():
        if key in ("routing", "flows"):
            assert by_situation(written_again, key) == by_situation(stored, key)
        elif key == "cost" and value:
            assert written_again[key] == pytest.approx(dict.fromkeys(("items", "rent", "penalty"), 0) | value)
        else:
            assert written_again[key] == (pytest.approx(value) if isinstance(value, float | dict) else value)


def test_released_purchases_give_the_design_of_their_solution():
    problem, folder = ndc.load(CASES / "operations" / "shared_duct.nd"), RELEASED[-1].parent
    found = ndc.evaluate(problem, folder / "shared_duct.purchases.csv")
    solution = ndc.read_solution(problem, folder / "shared_duct.json")
    assert found.holds and found.cost == pytest.approx(solution.objective)
    assert (found.design.buy == solution.plan.design.buy).all()


def test_the_records_are_those_of_the_contract():
    solution = ndc.solve(ndc.load(CASES / "solve" / "supplies_directed.nd"))
    content = json.loads(solution.to_json())
    assert content["format"] == "ndc-solution/3"
    assert content["design"][0] == {"link": "A->B", "period": 1, "open": True, "buy": [3]}
    assert content["flows"] == [{"link": "A->B", "period": 1, "scenario": "base", "from": "A", "amount": 2.5}]
    assert content["routing"] == []


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "new.json").write_text('{"format": "ndc-solution/4"}')
    with pytest.raises(ndc.NdcError, match="not ndc-solution/4"):
        ndc.verify(ndc.load(CASES / "solve" / "gamma.nd"), tmp_path / "new.json")


@pytest.mark.parametrize(
    "case", ["solve/four_cities", "solve/supplies", "operations/shared_duct", "solve/survive"]
)
def test_damaged_files_get_a_verdict_or_a_located_message(case, tmp_path):
    problem = ndc.load(CASES / f"{case}.nd")
    format_1 = Path(__file__).with_name("released") / "1" / "survive.json"
    text = format_1.read_text() if case == "solve/survive" else ndc.solve(problem).to_json()
    rng, path = random.Random(0), tmp_path / "damaged.json"
    junk = [None, True, -1, 1e308, 10**400, float("nan"), "", "A", [], [[]], [None], {}, {"a": 1}, 0.5]
    outcomes = set()
    for _ in range(150):
        content = json.loads(text)
        records = [
            content,
            *(record for value in content.values() if isinstance(value, list) for record in value),
        ]
        record = rng.choice([content, rng.choice(records)])
        record[rng.choice(list(record))] = rng.choice(junk)
        path.write_text(json.dumps(content)[: rng.choice([None, None, None, rng.randrange(len(text))])])
        try:
            outcomes.add(ndc.verify(problem, path).ok)
        except ndc.NdcError as error:
            assert str(error).startswith(f"{path}:")
            outcomes.add("refused")
    assert outcomes == {True, False, "refused"}
