import pytest

import ndc
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.supplies.dicuts import Dicuts
from ndc.heuristics.milp.cut_loop import CuttingPlanes
from support.running import new_search, run_alone, run_method
from support.supply_specs import solved_spec

MODULAR = ("plain", "whole", "fractional", "types", "periods")


@pytest.mark.parametrize(("seed", "in_full"), [(0, True), (1, True), (1, False)])
@pytest.mark.parametrize("variant", MODULAR)
def test_cutset_agrees_with_the_compact_milp(variant, seed, in_full):
    problem, best = solved_spec(seed, variant, 6 if variant in ("types", "periods") else 8)
    search = run_method(problem, "cutset", zero_half=bool(seed), nested=in_full, repair=in_full)
    assert (search.objective, search.bound) == pytest.approx((best, best))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("variant", MODULAR[:3])
def test_the_cut_bound_lies_between_the_lp_and_the_optimum(variant, seed):
    problem, best = solved_spec(seed, variant)
    bound = run_alone(problem, "cut-bound", iterations=15).bound
    assert run_method(problem, "lp").bound * 0.999 <= bound <= best * (1 + 1e-9)


def test_zero_half_cuts_close_the_gap_of_a_triangle():
    links = "link A -- B\nlink B -- C\nlink A -- C\nlinks { modules: [1 at 1] }\n"
    pairs = (
        f"scenario {a}{b} {{\nnode {a} {{ supply: 1 }}\nnode {b} {{ supply: -1 }}\n}}\n"
        for a, b in ("AB", "BC")
    )
    problem = ndc.loads(links + "".join(pairs))
    assert run_method(problem, "lp").bound == pytest.approx(1.5)
    assert run_alone(problem, "cut-bound", iterations=15).bound == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_steiner_agrees_with_the_compact_milp(seed):
    problem, best = solved_spec(seed, "tree", 14)
    search = run_method(problem, "steiner")
    assert (search.objective, search.bound) == pytest.approx((best, best))


def test_steiner_branches_where_directed_cuts_leave_a_gap():
    """Each of three hubs reaches two of three terminals: half of each hub would do, at 16.5."""
    lines = [f"link root -- h{hub}\nlink h{hub} -- {hub}\nlink h{hub} -- {(hub + 1) % 3}" for hub in range(3)]
    lines += [
        f"scenario s{end} {{\nnode root {{ supply: 1 }}\nnode {end} {{ supply: -1 }}\n}}" for end in range(3)
    ]
    problem = ndc.loads("\n".join([*lines, 'links { modules: [1 at if source == "root" then 1 else 5] }']))
    for seed in range(3):
        search = run_method(problem, "steiner", seed=seed)
        assert (search.objective, search.bound) == pytest.approx((17, 17))


@pytest.mark.parametrize("addition", ["unit costs", "even headroom", "node", "opening"])
def test_the_cut_bound_sees_other_costs_and_ceilings(addition):
    problem, best = solved_spec(0, "plain", 6, addition)
    bound = run_alone(problem, "cut-bound", iterations=15).bound
    assert run_method(problem, "lp").bound * 0.999 <= bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("addition", ["headroom", "carry", "group", "nothing carried"])
def test_cut_sets_are_exact_under_ceilings(addition):
    problem, best = solved_spec(0, "plain", 6, addition)
    assert run_alone(problem, "cut-bound", iterations=15).bound <= best * (1 + 1e-9)
    search = run_method(problem, "cutset")
    assert (search.objective, search.bound) == pytest.approx((best, best))


@pytest.mark.parametrize(
    ("variant", "addition"), [("plain", "fixed charges"), ("whole", "opening"), ("periods", "opening")]
)
def test_dicuts_raise_the_relaxation_and_keep_the_optimum(variant, addition, monkeypatch):
    monkeypatch.setattr("ndc.heuristics.bounds.mip._CUTS_FROM", 0)
    problem, best = solved_spec(0, variant, 4 if variant == "periods" else 6, addition)
    search, formulation, bounds = new_search(problem), Formulation(problem), []
    CuttingPlanes(search, formulation.program, [Dicuts(formulation, search.rng)]).tighten(
        search, bounds.append
    )
    assert bounds[0] * 1.01 < bounds[-1] <= best * (1 + 1e-9)
    search = run_method(problem, "mip")
    assert (search.objective, search.bound) == pytest.approx((best, best))
