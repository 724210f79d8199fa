"""Every paper's method, from nothing, against enumeration."""

import itertools
import math

import numpy as np
import pytest

import ndc
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.construction import construct
from ndc.heuristics.method import ITERATIONS, Role
from support.oracle import optimum
from support.random_specs import operations_spec, random_spec

_PLAIN = dict.fromkeys(("congestion", "discount", "rules"), False)
_SUPPLIES = _PLAIN | {"demands": False, "modules": True, "opening": False, "unit_costs": False}
_ONE_MODULE = _SUPPLIES | {"periods": False, "module_types": False}
_DEMANDS = {"supplies": False, "survive": False}
SUITS = {
    "shortest-path": _DEMANDS | {"modules": True},
    "aco": _DEMANDS | _PLAIN | {"routing": "single_path", "paths": True},
    "cutset": _SUPPLIES,
    "forward": _SUPPLIES,
    "lns": _ONE_MODULE,
    "proximity": _ONE_MODULE,
    "round-up": _ONE_MODULE,
    "lagrangian": {"routing": "next_hop", "bands": False},
    "rolling": {"periods": True},
    "grasp": _DEMANDS
    | _PLAIN
    | {"routing": "splittable", "periods": False, "modules": False, "bands": False},
}
_EXACT = "cutset", "rolling"
"""The window of `rolling` holds both periods of a random spec."""


def accepted(name, make, **forced):
    for seed in range(400):
        try:
            problem = ndc.loads(make(seed, **(SUITS[name] | forced)))
        except ndc.NdcError:
            continue
        if METHODS[name].obstacle(problem) is None:
            yield problem


def few_rounds(name):
    return ({"iterations": 3} if ITERATIONS in METHODS[name].options else {}) | (
        {"ants": 10} if name == "aco" else {}
    )


def test_every_paper_has_its_specs():
    assert SUITS.keys() == {name for name, method in METHODS.items() if method.role is Role.PAPER}


@pytest.mark.parametrize("make", [random_spec, operations_spec])
@pytest.mark.parametrize("name", SUITS)
def test_the_optimum_lies_between_its_own_bound_and_its_own_design(alone, monkeypatch, name, make, count=4):
    monkeypatch.delattr(construct, "complete")
    found = 0
    for problem in itertools.islice(accepted(name, make), count):
        best, search = optimum(problem), alone(problem, name, **few_rounds(name))
        money = search.board.scale.units.money
        assert search.bound * money - 1e-5 <= best <= search.objective * money + 1e-5
        if name in _EXACT and problem.objective.measure != "semideviation":
            assert search.objective * money == pytest.approx(best)
        # Only limits on capacity and rules can stand in a method's way.
        if best < math.inf and np.isinf(problem.links.most_installed).all() and not problem.rules:
            assert search.best is not None
        found += search.best is not None
    assert found


def test_the_solution_names_the_method_even_where_the_constructed_design_is_cheaper():
    """The paper knows no opening costs and no limits."""
    problem = ndc.loads("""
        link direct: A -- B { modules: [1 at 1], open_cost: 100 }
        link other: A -- B { modules: [1 at 2] }
        demand A -> B { volume: 1 }
    """)
    solution = ndc.solve(problem, method="shortest-path", threads=1)
    assert (solution.method, solution.objective) == ("shortest-path", 101)
    problem = ndc.loads("""
        link direct: A -- B { modules: [1 at 1], max_modules: 1 }
        link other: A -- B { modules: [1 at 2] }
        demand A -> B { volume: 2 }
    """)
    solution = ndc.solve(problem, method="shortest-path", threads=1)
    assert "fallback" in solution.method and "no design of its own" in solution.warnings[0]
