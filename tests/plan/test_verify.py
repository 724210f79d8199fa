"""The verifier refuses each way in which a solution can be wrong, and names it."""

import json

import pytest

import ndc
from support.random_specs import random_spec
from support.running import CASES


def violations_after(problem, solution, change, tmp_path):
    content = json.loads(solution.to_json())
    change(content)
    (tmp_path / "changed.json").write_text(json.dumps(content))
    return "\n".join(ndc.verify(problem, tmp_path / "changed.json").violations)


def remove_a_module(content):
    record = next(record for record in content["design"] if any(record["buy"]))
    record["buy"][record["buy"].index(max(record["buy"]))] -= 1
    content["objective"] = None


def break_a_path(content):
    content["routing"][0]["links"].pop()


def change_the_cost(content):
    content["objective"] *= 0.999


@pytest.mark.parametrize("seed", range(20))
def test_a_tampered_optimum_is_rejected(seed, tmp_path):
    off = dict.fromkeys(
        ("capacity", "congestion", "rules", "max_modules", "kinds", "failures", "survive"), False
    )
    problem = ndc.loads(random_spec(seed, modules=True, **off))
    solution = ndc.solve(problem, method="mip", gap=0)
    assert ndc.verify(problem, solution).ok
    assert "on a capacity of" in violations_after(problem, solution, remove_a_module, tmp_path)
    assert "doesn't lead from its source to its target" in violations_after(
        problem, solution, break_a_path, tmp_path
    )
    assert "but the design costs" in violations_after(problem, solution, change_the_cost, tmp_path)


def setting(table, position, **values):
    return lambda content: content[table][position].update(values)


def split_first_demand(content):
    first = content["routing"][0]
    first.update(share=0.5, links=["Berlin--Leipzig", "Hanover--Leipzig"])
    content["routing"].append({**first, "links": ["Berlin--Hamburg", "Hamburg--Hanover"]})


def fork_at_m(content):
    content["routing"][0]["links"] = ["A->M", "M->T"]
    content["routing"][1]["links"] = ["B->M", "M->N", "N->T"]


def all_on_long(content):
    for record in content["routing"]:
        record["links"] = ["long"]


def close_everything(content):
    for record in content["design"]:
        record["open"] = False


@pytest.mark.parametrize(
    ("case", "change", "message"),
    [
        (
            "gamma",
            setting("design", 0, buy=[115]),
            "link hub--out has a worst-case load of 116 on a capacity of 115 in period 1, scenario base",
        ),
        ("gamma", setting("design", 0, buy=[116.5]), "not whole numbers"),
        ("gamma", setting("design", 0, link="hub-out"), "no link 'hub-out'; did you mean 'hub--out'?"),
        ("gamma", setting("routing", 0, share=0.99), "the shares of demand a add up to 0.99"),
        ("gamma", lambda content: content["routing"].pop(), "the shares of demand d add up to 0"),
        ("gamma", lambda content: content.update(bound=200), "above the design's cost"),
        ("buy_early", setting("design", 3, buy=[-1]), "negative number"),
        ("max_modules", setting("design", 0, buy=[1, 1]), "more than its max_modules"),
        ("keep_costs_more", setting("design", 3, open=False), "B--C must always be open"),
        ("open_keep_close", close_everything, "is closed but carries 1 in period 3"),
        ("listed_paths", setting("routing", 0, links=["direct"]), "not one of its candidates"),
        ("listed_paths", setting("routing", 0, links=["C--B"]), "link C--B doesn't leave A"),
        ("reuse_modules", setting("routing", 0, links=["S--M", "S--M", "S--T"]), "passes a node twice"),
        ("four_cities", split_first_demand, "is split over several paths"),
        ("next_hop", fork_at_m, "node M has several next hops for T"),
        ("supplies_directed", setting("flows", 0, amount=2), "node A has a supply of 2.5 but sends out 2"),
        ("risk_worst", setting("routing", -2, links=["radio"]), "link radio has failed"),
        ("require_design", setting("design", 0, buy=[9]), "require_design.nd:7 is missed"),
        ("require_robust", all_on_long, "require_robust.nd:9 is missed"),
        ("survive", lambda content: content["routing"].pop(), "with A--C failed"),
    ],
)
def test_each_violation_is_named(case, change, message, tmp_path):
    problem = ndc.load(CASES / "solve" / f"{case}.nd")
    assert message in violations_after(problem, ndc.solve(problem), change, tmp_path)


@pytest.mark.parametrize(("volume", "holds"), [(1000.0009, True), (1000.0011, False)])
def test_a_load_may_pass_its_capacity_by_one_part_in_a_million(volume, holds):
    spec = "param v = 1\nlink A -- B { capacity: 1000 }\ndemand A -> B { volume: v }"
    assert ndc.verify(ndc.loads(spec, {"v": volume}), ndc.solve(ndc.loads(spec))).ok == holds
