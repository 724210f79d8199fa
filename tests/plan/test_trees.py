"""Routings as trees of next hops, against the same routings with every path listed."""

import random
from dataclasses import replace

import numpy as np
import pytest

import ndc
from ndc.plan.peaks import peaks
from ndc.plan.purchasing.cheapest import needs
from ndc.plan.verify import verifier
from ndc.plan.verify.verifier import verify
from support.failure_specs import random_problem
from support.random_trees import changes_between, listed, plan_of, random_trees, shares

RULES = "splittable", "single_path", "next_hop"


def drawn(seed):
    """Half of the plans route both periods alike."""
    rng = random.Random(seed)
    problem = random_problem(rng, RULES[seed % 3])
    first = random_trees(rng, problem)
    return rng, problem, plan_of(problem, [first, random_trees(rng, problem, 1) if seed % 2 else first])


def with_capacity(problem, capacity):
    return replace(problem, links=replace(problem.links, capacity=capacity))


@pytest.mark.parametrize("seed", range(18))
def test_paths_loads_and_verdicts_are_those_of_the_listed_paths(seed):
    rng, problem, plan = drawn(seed)
    plain = listed(problem, plan)
    for situation in problem.situations():
        assert shares(problem, plan, situation) == pytest.approx(shares(problem, plain, situation))
    for name in ("nominal", "worst", "need", "used"):
        assert getattr(peaks(problem, plan), name) == pytest.approx(getattr(peaks(problem, plain), name))
    need = needs(problem, plain.routings)[0]
    assert verify(with_capacity(problem, need), plan).violations == ()
    for period, link in rng.sample(np.argwhere(need > 0).tolist(), 5):
        capacity = need.copy()
        capacity[period, link] *= 1 - 1e-5
        short = with_capacity(problem, capacity)
        assert sorted(verify(short, plan).violations) == sorted(verify(short, plain).violations) != []


def test_a_design_that_holds_has_no_path_listed(monkeypatch):
    monkeypatch.delattr(verifier, "stored_in_batches")
    checked = set()
    for seed in range(40):
        _, problem, plan = drawn(seed)
        bands = problem.uncertainty
        if bands is None or (bands.shares is not None and problem.routing.name != "splittable"):
            assert verify(with_capacity(problem, needs(problem, plan.routings)[0]), plan).ok
            checked.add(0 if bands is None else len(bands.sign))
    assert checked == {0, 1, 3}


def test_a_damaged_tree_passes_only_if_its_paths_do():
    outcomes = set()
    for seed in range(150):
        rng, problem, plan = drawn(6 * (seed // 30) + seed % 3)
        rng.seed(seed)
        trees, failure = plan.routings[0, 0, -1].trees, rng.randrange(len(problem.failures))
        hop, member = trees.hops(failure), rng.randrange(len(trees.members.demand))
        node = problem.demands.source[trees.members.demand[member]] if seed % 2 else rng.randrange(6)
        arcs = (
            np.flatnonzero(problem.arcs.tail == node).tolist() if seed % 5 else range(len(problem.arcs) + 1)
        )
        hop[trees.members.tree[member], node] = rng.choice(arcs)
        changes = (*trees.changes[:failure], changes_between(trees.base, hop), *trees.changes[failure + 1 :])
        damaged = plan_of(problem, [replace(trees, changes=changes)] * 2)
        outcomes.add(is_ok := verify(problem, damaged).ok)
        assert is_ok == verify(problem, listed(problem, damaged)).ok, seed
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("rule", "fault"), [("single_path", "is split over several paths"), ("next_hop", "has several next hops")]
)
def test_trees_that_break_the_routing_rule_only_under_a_failure_are_refused(rule, fault):
    links = "".join(f"link {name}: A -- B {{ capacity: 9 }}\n" for name in "xyz")
    problem = ndc.loads(f"{links}demand A -> B {{ volume: 1 }}\nsurvive any link")
    strict = ndc.loads(f"{links}demand A -> B {{ volume: 1 }}\nsurvive any link\nrouting {rule}")
    trees = random_trees(random.Random(0), problem)
    none, (x, y, z) = len(problem.arcs), problem.arcs.of_link[:, 0]
    hops = [
        np.array([[first, none], [second, none]], np.uint16)
        for first, second in ((y, z), (x, x), (x, x), (x, x))
    ]
    members = type(trees.members)(np.array([0, 0]), np.array([0, 1]), np.array([0.5, 0.5]))
    changes = tuple(changes_between(hops[-1], each) for each in hops)
    plan = plan_of(problem, [replace(trees, members=members, base=hops[-1], changes=changes)])
    assert verify(problem, plan).ok
    (violation,) = verify(strict, plan).violations
    assert fault in violation and "with x failed" in violation
