"""The verifier's own worst cases and ECMP, against enumeration and against the code that the methods use."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import sparse

import ndc
from ndc.base.ragged import Ragged
from ndc.plan import plan as plans
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan
from ndc.plan.verify import verifier
from ndc.plan.verify.worst_case import worst_case_of
from ndc.problem.bands import BandCounts, Multiband

FIVE = "link A -- B\n" + "".join(f"demand D{each}: A -> B {{ volume: 10 }}\n" for each in range(5))


@pytest.mark.parametrize("seed", range(40))
def test_both_worst_cases_of_bands_are_those_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    sign = np.sort(rng.integers(-1, 2, rng.integers(1, 4)))
    is_proportional = seed % 3 == 0
    size = rng.random((1 if is_proportional else 5, len(sign))) * sign
    deviation = np.sort(size, axis=1) * rng.integers(1, 9, (5, 1))
    at_least = rng.multinomial(rng.integers(0, 6, 20), np.ones(len(sign)) / len(sign)) * rng.integers(
        0, 2, (20, 1)
    )
    counts = BandCounts(at_least, np.minimum(at_least + rng.integers(0, 3, at_least.shape), 5))
    bands = Multiband(deviation[None, None], sign, counts[None, None], size[0] if is_proportional else None)
    rows = sparse.csr_array(rng.random((20, 5)) * (rng.random((20, 5)) < 0.7))

    choice = np.array(list(product(range(len(sign) + 1), repeat=5)))
    cases = np.pad(deviation, ((0, 0), (0, 1)))[np.arange(5), choice]
    taken = (choice[:, :, None] == np.arange(len(sign))).sum(axis=1)
    allowed = ((counts.at_least[:, None] <= taken) & (taken <= counts.at_most[:, None])).all(axis=2)
    expected = np.where(allowed, rows @ cases.T, -np.inf).max(axis=1)

    users, eligible = Ragged(rows.indptr, rows.indices), np.full(20, 5)
    own = worst_case_of(replace(ndc.loads(FIVE), uncertainty=bands), (0, 0))
    for found in (
        own.deviations(rows, counts, eligible),
        bands.worst_case((0, 0), users, rows.data, counts, eligible),
    ):
        assert np.bincount(users.row_of_value, rows.data * found, 20) == pytest.approx(expected, abs=1e-12)


def mesh(rng):
    """A ring of twelve with chords, parallel links, a spur and many ties."""
    pairs = (
        [(at, (at + 1) % 12) for at in range(12)]
        + [rng.sample(range(12), 2) for _ in range(7)]
        + [(0, 1), (3, 12)]
    )
    lines = [
        f"link L{number}: n{a} {rng.choice(['--', '<->', '->'] if 12 <= number < 19 else ['--', '<->'])} n{b} "
        f"{{ igp: {rng.randint(1, 3) / 10}, back: {rng.randint(1, 3) / 10} }}"
        for number, (a, b) in enumerate(pairs)
    ]
    for number in range(25):
        a, b = rng.sample(range(13), 2)
        lines.append(
            f"demand D{number}: n{a} -> n{b} {{ volume: {10 ** rng.uniform(-2, 3)}, burst: {rng.random()} }}"
        )
    bands = "band by -0.005 * burst { at_least: 20 }\nband by burst { at_most: 3 }\nband by 1 + volume { at_most: 1 }"
    return "\n".join(
        [
            *lines,
            "routing ecmp { metric: igp, reverse: back }",
            f"survive any {rng.choice(['link', 'node', '2 links where igp < 0.15'])} {{ drop_cut_off: true }}",
            *[f"uncertainty multiband {{\n{bands}\n}}"] * rng.randint(0, 1),
        ]
    )


@pytest.mark.parametrize("seed", range(12))
def test_under_ecmp_the_verifier_finds_each_overload_of_each_failure(seed, monkeypatch):
    for module in (plans, verifier):
        monkeypatch.setattr(module, "BATCH_ENTRIES", [2000, 400_000][seed % 2])
    monkeypatch.setattr(verifier, "MOST_VIOLATIONS", 10**6)
    problem = ndc.loads(mesh(random.Random(seed)))
    links, link = problem.links, problem.arcs.channel_link
    plan = Plan(Design(np.ones(links.capacity.shape, bool), np.zeros(links.module_cost.shape, int)), {})
    # Each situation is routed from scratch here, by other code.
    worst = {each: Loads.of(problem, plan, each).worst for each in problem.situations()}
    peak = np.zeros(len(links.names))
    np.maximum.at(peak, link, np.max(list(worst.values()), axis=0))
    for share in (1, 0.99999, 0.6, 0):
        found = verifier.verify(replace(problem, links=replace(links, capacity=share * peak[None])), plan)
        expected = [
            (problem.channel_name(channel), problem.describe(each))
            for each, load in worst.items()
            for channel in np.flatnonzero(load > share * peak[link] * (1 + 1e-6))
        ]
        named = [(text[5:].partition(" has ")[0], text.rpartition(" in ")[2]) for text in found.violations]
        assert sorted(named) == sorted(expected)


def test_metrics_below_the_precision_of_distances_neither_loop_nor_strand():
    spec = """
        link A -- B { igp: 1e-20 }
        link B -- C { igp: 1e-20 }
        link C -- A { igp: 1e-20 }
        link C -- Z { igp: 1 }
        link A -- Z { igp: 2 }
        demand B -> Z { volume: 6 }
        routing ecmp { metric: igp }
        survive any link
    """
    for capacity, is_enough in ((6, True), (5.9, False)):
        problem = ndc.loads(f"{spec}links {{ capacity: {capacity} }}")
        plan = Plan(Design(np.ones((1, 5), bool), np.zeros((1, 5, 0), int)), {})
        verdict = verifier.verify(problem, plan)
        assert verdict.ok == is_enough and verdict.cost is not None


def test_an_unknown_kind_of_uncertainty_is_refused():
    class Other(Multiband):
        pass

    problem = ndc.loads(FIVE + "uncertainty multiband { band +10% }")
    plan = Plan(Design(np.ones((1, 1), bool), np.zeros((1, 1, 0), int)), {})
    verdict = verifier.verify(replace(problem, uncertainty=Other(**vars(problem.uncertainty))), plan)
    assert verdict.violations == ("the verifier cannot check this kind of uncertainty",)
