"""Path limits and ECMP on networks too large for the oracle, and the refusals of models that are too large."""

import csv
import itertools
import math
import random

import numpy as np
import pytest

import ndc
from ndc.compiler import admissible, size
from ndc.compiler.formulation import Formulation
from ndc.compiler.parts.ecmp import steered
from ndc.compiler.repair import repaired_plan, route
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request
from ndc.plan.plan import Design, Plan
from ndc.plan.purchasing.cheapest import provisioned
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Situation
from support import outside


def network(seed, optional=9):
    """A ring of six nodes with three chords, of which the first `optional` links may close."""
    rng = random.Random(seed)
    pairs = ["AD", "BE", rng.choice(["CF", "AC", "AB"]), "AB", "BC", "CD", "DE", "EF", "FA"]
    lines = [
        f"link L{number}: {source} {rng.choice(['--', '<->'])} {target} {{ km: {rng.randint(1, 4)}, "
        f"modules: [4 at {rng.randint(2, 9)}], open_cost: {rng.randint(0, 5)}, unit_cost: {rng.randint(0, 1)}, "
        f"always_open: {str(number >= optional).lower()} }}"
        for number, (source, target) in enumerate(pairs)
    ]
    for number in range(4):
        lines.append(
            "demand D{}: {} -> {} {{ volume: {} }}".format(number, *rng.sample("ABCDEF", 2), 3 + 4 * number)
        )
    return "\n".join(lines) + "\n"


def optimum_of(problem):
    """By the MILP, whose plan must verify, and must give a start that holds."""
    formulation = Formulation(problem)
    outcome = solve_program(formulation.program, Request(gap=0))
    if outcome.values is None:
        return math.inf
    verdict = verify(problem, plan := repaired_plan(formulation, outcome.values))
    start = formulation.start(plan)
    assert verdict.violations == ()
    assert formulation.program.violation(start) < 1e-6
    assert (verdict.objective, formulation.program.cost @ start) == pytest.approx((outcome.bound,) * 2)
    return outcome.bound


def test_the_cases_have_their_optima_in_the_model_and_in_its_exports(tmp_path):
    outside.need("cbc")
    outside.need("glpk")
    folder = outside.CASES / "operations"
    cases = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert cases
    for case in cases:
        problem, expected = ndc.load(folder / case["spec"]), float(case["objective"] or "inf")
        optima = [optimum_of(problem)]
        for solver, model in ((outside.cbc, tmp_path / "model.mps"), (outside.glpk, tmp_path / "model.mod")):
            ndc.export(problem, model)
            optima.append(solver(model, tmp_path / "model.sol") or math.inf)
        assert optima == pytest.approx([expected] * 3), case["spec"]


def best_topology(problem):
    """With one type of module, the open links decide what to buy."""
    best, optional = math.inf, np.flatnonzero(~problem.links.always_open[0])
    for choice in itertools.product([False, True], repeat=len(optional)):
        is_open = problem.links.always_open.copy()
        is_open[0, optional] = choice
        if verdict := verify(
            problem, Plan(Design(is_open, provisioned(problem, {}, is_open).design.buy), {})
        ):
            best = min(best, verdict.objective)
    return best


@pytest.mark.parametrize(
    ("seed", "metric", "more"),
    [
        (0, "1", "survive any link { drop_cut_off: true, carry: 50%, utilization: 80% }"),
        (1, "km / 10", "uncertainty multiband { band +50% { at_most: 1 } }"),
        (2, "ceil(km / 2)", "require length(km) <= 7 for demands"),
        (3, "1e6 + km * 1e-4", "require length(1) <= 3 for demands"),
        (4, "10 ^ (3 * km - 3), reverse: 1", "survive any node { drop_cut_off: true }"),
    ],
)
@pytest.mark.parametrize("optional", [0, 5])
def test_ecmp_has_the_optimum_of_the_best_topology(seed, metric, more, optional):
    problem = ndc.loads(f"{network(seed, optional)}routing ecmp {{ metric: {metric} }}\n{more}")
    assert optimum_of(problem) == pytest.approx(best_topology(problem))


@pytest.mark.parametrize(("detour", "optimum"), [("0.3", 3), ("0.3 + 1e-10", 4), ("0.3 - 1e-10", 2)])
@pytest.mark.parametrize("closable", [False, True])
def test_ecmp_tells_a_tie_from_a_near_miss(detour, optimum, closable):
    problem = ndc.loads(f"""
        link A -- B {{ igp: {detour} }}
        link A -- C {{ igp: 0.1 }}
        link C -- B {{ igp: 0.2 }}
        links {{ modules: [1 at 1], always_open: {str(not closable).lower()} }}
        demand A -> B {{ volume: 2 }}
        routing ecmp {{ metric: igp }}
        require sum(open for links) >= 3""")
    assert optimum_of(problem) == pytest.approx(optimum)


def test_a_settled_topology_needs_no_routing_variables():
    text = (
        network(0, 0) + "routing ecmp\nsurvive any link\nuncertainty multiband { band +20% { at_most: 2 } }"
    )
    program = Formulation(ndc.loads(text)).program
    assert [family.name for family in program.variables] == ["open", "buy", "settled"]


def test_routing_on_a_design_keeps_to_its_open_links():
    text = "link X: A -- B { capacity: 5 }\nlink Y: A -- B { capacity: 5 }\ndemand A -> B { volume: 8 }\n"
    for rule in ("splittable", "ecmp"):
        problem = ndc.loads(f"{text}routing {rule}")
        for is_open in (True, False):
            design = Design(np.array([[True, is_open]]), np.zeros(problem.links.module_cost.shape, np.int64))
            routing, proven = route(problem, design, Situation(0, 0), Request())
            assert (routing is not None, proven) == (is_open, True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rule", ["splittable", "single_path"])
def test_a_path_limit_over_all_paths_is_as_over_all_candidates(seed, rule):
    text = network(seed) + 'require length(km) <= 6 for demands where name != "D1"\n'
    text += "require length(1) <= 3 for demands\n"
    expected = optimum_of(ndc.loads(f"{text}routing {rule} {{ paths: 100 shortest }}"))
    assert optimum_of(ndc.loads(f"{text}routing {rule}")) == pytest.approx(expected)


def test_a_split_demand_keeps_its_limit_on_each_path_and_not_only_on_average():
    problem = ndc.loads("""
        link near: A -- B { km: 1, modules: [5 at 7] }
        link far: A -- B { km: 3, capacity: 5 }
        demand A -> B { volume: 10 }
        require length(km) <= 2 for demands""")
    assert optimum_of(problem) == pytest.approx(14)


def test_too_many_paths_or_distances_are_refused(monkeypatch):
    monkeypatch.setattr(admissible, "MOST_PATHS", 5)
    monkeypatch.setattr(steered, "MOST_STEPS", 50)
    with pytest.raises(size.ModelTooLarge, match=r"limit at .*:14.* too many.*10 shortest"):
        Formulation(ndc.loads(network(0) + "require length(1) <= 4 for demands"))
    with pytest.raises(size.ModelTooLarge, match=r"ECMP .* too many.*always_open"):
        Formulation(ndc.loads(network(0) + "routing ecmp { metric: km }"))
    assert Formulation(ndc.loads(network(0) + "require length(1) <= 5 for demands")).limited is None


def test_a_model_of_too_many_failures_is_refused_before_they_are_listed(monkeypatch):
    problem = ndc.loads(f"periods 1000\n{network(0)}survive any 3 links")
    monkeypatch.setattr(type(problem), "situations", None)
    monkeypatch.setattr(size, "available_memory", lambda: 10**8)
    with pytest.raises(size.ModelTooLarge, match="coefficients"):
        Formulation(problem)
