import numpy as np
import pytest

import ndc
from ndc.heuristics.supplies import portfolio
from ndc.heuristics.supplies.forward import sub_scenarios
from support.command import run_ndc
from support.running import run_method
from support.supply_specs import solved_spec, supply_spec


def generated(tmp_path, flags):
    run_ndc("generate", *flags.split(), "-o", tmp_path / "spec.nd")
    return ndc.load(tmp_path / "spec.nd")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("variant", ["plain", "whole", "fractional", "types", "periods"])
def test_ruin_and_repair_comes_close_to_the_optimum(variant, seed):
    problem, best = solved_spec(seed, variant, 6 if variant in ("types", "periods") else 8)
    assert run_method(problem, "ruin-repair", iterations=60).objective <= best * 1.02


@pytest.mark.parametrize("variant", ["plain", "whole", "fractional"])
@pytest.mark.parametrize(
    ("method", "options", "within"),
    [
        ("round-up", {"iterations": 20}, 1.5),
        ("lns", {}, 1.15),
        ("lns", {"raised": 1, "budget": 0}, 1.15),
        ("proximity", {"iterations": 3}, 1.02),
        ("dive", {"iterations": 3}, 1.02),
    ],
)
def test_each_heuristic_finds_a_design_of_its_own(variant, method, options, within):
    problem, best = solved_spec(0, variant)
    assert (
        run_method(problem, "construct").objective
        > run_method(problem, method, **options).objective
        <= best * within
    )


@pytest.mark.parametrize("seed", range(5))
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


@pytest.mark.parametrize("method", ["ruin-repair", "dive", "round-up"])
def test_a_run_with_an_iteration_limit_repeats(tmp_path, method):
    problem = generated(tmp_path, "geometric --nodes 20 --scenarios 4")
    first, second = (run_method(problem, method, iterations=3).best.design.buy for _ in range(2))
    assert np.array_equal(first, second)


def test_forward_is_exact_for_one_scenario_and_reuses_what_it_bought(tmp_path):
    best = run_method(generated(tmp_path, "geometric --nodes 30 --scenarios 1"), "mip").objective
    table = tmp_path / "spec.nodes.csv"
    rows = table.read_text()
    table.write_text(rows + rows.partition("\n")[2].replace("s1", "s2"))
    problem = ndc.load(tmp_path / "spec.nd")
    assert len(problem.scenarios) == 2
    assert run_method(problem, "forward", parts=1).objective == best


def test_sub_scenarios_are_whole_and_balanced():
    supply = np.array([[10.0, -3, -3, -4], [5, 5, -9, -1]])
    assert sub_scenarios(supply, 2, 1.0).tolist() == [[4, -1, -1, -2], [2, 2, -4, 0]]
    assert sub_scenarios(supply, 5, 1.0).tolist() == [[0, 0, 0, 0], [1, 0, -1, 0]]


def test_auto_takes_the_methods_that_suit_the_spec():
    def leading(text):
        found = portfolio(ndc.loads(text))
        return found and (found.designs[0].method, found.bounds[0].method)

    assert leading(supply_spec(0, "tree")) == ("forest", "steiner")
    assert leading(supply_spec(0, "periods")) == ("ruin-repair", "cut-bound")
    assert leading(supply_spec(0, "plain") + "links { unit_cost: 1 }") is None
    assert leading(supply_spec(0, "plain") + "demand 0 -> 1 { volume: 1 }") is None
