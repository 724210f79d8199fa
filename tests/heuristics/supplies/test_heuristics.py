import pytest

import ndc
from ndc.engine.portfolio import plan_lanes
from ndc.engine.settings import Settings
from support.command import run_ndc
from support.running import run_method
from support.supply_specs import ADDITIONS, solved_spec, supply_spec


def generated(tmp_path, flags):
    run_ndc("generate", *flags.split(), "-o", tmp_path / "spec.nd")
    return ndc.load(tmp_path / "spec.nd")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("variant", ["plain", "whole", "fractional", "types", "periods"])
def test_ruin_and_repair_comes_close_to_the_optimum(variant, seed):
    problem, best = solved_spec(seed, variant, 6 if variant in ("types", "periods") else 8)
    assert run_method(problem, "ruin-repair", iterations=60).objective <= best * 1.02


@pytest.mark.parametrize("addition", ADDITIONS)
def test_ruin_and_repair_takes_the_rest_of_the_language(addition):
    problem, best = solved_spec(0, "plain", 6, addition)
    search = run_method(problem, "ruin-repair", iterations=60)
    assert run_method(problem, "construct").objective > search.objective <= best * 1.02


@pytest.mark.parametrize(
    ("variant", "addition"),
    [
        ("whole", None),
        ("fractional", None),
        *(("plain", each) for each in ("unit costs", "headroom", "risk")),
    ],
)
def test_dive_finds_a_design_of_its_own(variant, addition):
    problem, best = solved_spec(0, variant, 6 if addition else 8, addition)
    search = run_method(problem, "dive", iterations=3)
    assert run_method(problem, "construct").objective > search.objective <= best * 1.02
    assert search.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("variant", ["tree", "forest"])
def test_forest_finds_the_optimum(variant, seed):
    problem, best = solved_spec(seed, variant, 14)
    assert run_method(problem, "forest", iterations=10).objective == pytest.approx(best)


@pytest.mark.parametrize(
    ("flags", "method", "rounds", "best"),
    [
        ("--dimension 4", "forest", 5, 14),
        ("--dimension 5", "forest", 20, 30),
        ("--dimension 3 --amount 3", "dive", 9, 12),
    ],
)
def test_the_known_optima_of_hypercubes(tmp_path, flags, method, rounds, best):
    assert run_method(generated(tmp_path, f"hypercube {flags}"), method, iterations=rounds).objective == best


@pytest.mark.parametrize(
    ("variant", "addition", "search", "bound"),
    [
        ("tree", None, "forest", "steiner"),
        ("forest", None, "forest", "cut-bound"),
        ("plain", None, "dive", "cut-bound"),
        ("periods", None, "ruin-repair", "cut-bound"),
        ("plain", "unit costs", "dive", "cut-bound"),
        ("plain", "fixed charges", "ruin-repair", "mip"),
    ],
)
def test_auto_begins_with_the_methods_that_suit_the_spec(variant, addition, search, bound):
    problem = ndc.loads(supply_spec(0, variant, 14) + ADDITIONS.get(addition, ""))
    lanes = plan_lanes(problem, Settings(threads=2), model_size=10_000)
    assert [lane.first.name for lane in lanes] == [search, bound]
