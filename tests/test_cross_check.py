"""The short form of tests/support/cross_check.py."""

import pytest

from ndc.heuristics.bounds import mip
from ndc.heuristics.catalogue import METHODS
from support.cross_check import cross_check


@pytest.mark.parametrize(
    ("specs", "seed"),
    [
        (specs, seed)
        for specs, count in (("mixed", 16), ("items", 2), ("tiny-items", 2))
        for seed in range(count)
    ],
)
def test_no_bound_is_above_a_design_and_nothing_breaks_down(specs, seed):
    report = cross_check(seed, specs=specs)
    assert not report.faults, str(report)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda search: search.prove(1e5), "lp proves"),
        (lambda search: search.prove_infeasible(), "lp proves inf"),
        (lambda search: 1 / 0, "ZeroDivisionError"),
        (lambda search: search.warn("lp broke down"), "broke down"),
    ],
)
def test_a_faulty_method_is_caught(fault, words, monkeypatch):
    monkeypatch.setattr(mip, "run_relaxation", fault)
    (found,) = cross_check(1, 10, {name: METHODS[name] for name in ("construct", "lp")}).faults
    assert words in found
