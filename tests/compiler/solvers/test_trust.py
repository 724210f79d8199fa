"""No bound, and no claim of infeasibility, is believed that an option or a faint volume may have spoilt."""

import math
from dataclasses import replace

import pytest

import ndc
from ndc.compiler.formulation import Formulation
from ndc.compiler.solvers import solve_program, trust
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.board import Board, Warned
from ndc.heuristics.bounds import mip
from ndc.heuristics.search import SolverChoice
from support import outside
from support.running import new_search


def solved_by(problem, solver, **options):
    """The MILP method's Search, and its warnings."""
    outside.need(solver)
    news = []
    board = Board(problem, news.append)
    search = replace(new_search(problem), board=board, solver=SolverChoice(solver, options))
    list(mip.run(search))
    money = board.scale.units.money
    return (
        search.objective * money,
        search.bound * money,
        [each.text for each in news if isinstance(each, Warned)],
    )


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("cbc", {"increment": "60"}),
        ("cbc", {"inc": "60"}),
        ("cplex", {"mip_tolerances_objdifference": "60"}),
        ("highs", {"dual_feasibility_tolerance": "100"}),
        ("scip", {"numerics/dualfeastol": "0.001"}),
    ],
)
def test_no_bound_is_believed_under_an_option_that_may_loosen_it(solver, options):
    objective, bound, warnings = solved_by(outside.case("modules_mix"), solver, **options)
    assert objective >= 74 > bound
    assert f"not known to hold with {next(iter(options))} set" in warnings[0]


def test_a_harmless_option_keeps_the_proof():
    assert solved_by(outside.case("modules_mix"), "cbc", cuts="off") == (74, pytest.approx(74), [])


def test_infeasibility_is_not_believed_under_such_an_option():
    program = Formulation(outside.case("infeasible_cut")).program
    assert solve_program(program, Request(options={"presolve": "off"})).status == "infeasible"
    assert solve_program(program, Request(options={"small_matrix_value": 0.5})).status == "unknown"


@pytest.mark.parametrize(
    ("solver", "key", "value", "most"),
    [
        ("gurobi_persistent", "MIPFocus", 1, math.inf),
        ("ampl:gurobi", "mipfocus", 1, math.inf),
        ("ampl:gurobi", "tech:seed", "3", math.inf),
        ("ampl:gurobi", "tech:seed", "3 cutoff=5", -math.inf),
        ("ampl:cplex", "objdifference", 60, -math.inf),
        ("gurobi", "IntFeasTol", "1e-9", math.inf),
        ("gurobi", "IntFeasTol", "0.1", -math.inf),
        ("highs", "solver", "ipm", math.inf),
        ("highs", "solver", "pdlp", -math.inf),
        ("cbc", "cutoff", "nan", -math.inf),
        ("ipopt", "threads", 2, -math.inf),
    ],
)
def test_an_option_is_judged_by_its_solver_and_its_value(solver, key, value, most):
    assert trust.most_proven(solver, {key: value}) == most


def with_small_sink(size):
    """Serving all sinks costs 110, by way of the small one. Without it, 97 would do."""
    return ndc.loads(
        f"""
        link S -- A {{ open_cost: 24 }}
        link S -- C {{ open_cost: 36 }}
        link S -- tiny {{ open_cost: 15 }}
        link A -- B {{ open_cost: 37 }}
        link A -- tiny {{ open_cost: 28 }}
        link C -- tiny {{ open_cost: 34 }}
        links {{ capacity: unlimited }}
        node A {{ supply: -300 }}
        node B {{ supply: -300 }}
        node C {{ supply: -100 }}
        node tiny {{ supply: -{size} }}
        node S {{ supply: 700 + {size} }}
        """
    )


@pytest.mark.parametrize("solver", ["highs", "glpk", "cbc", "scip"])
def test_a_small_sink_is_served_at_the_proven_optimum(solver):
    objective, bound, _ = solved_by(with_small_sink(1e-4), solver)
    assert (objective, bound) == (110, pytest.approx(110))


def test_a_sink_as_small_as_rounding_errors_is_still_served():
    objective, bound, _ = solved_by(with_small_sink(1e-6), "highs")
    assert bound <= 110 <= objective < math.inf


def test_a_sink_too_small_for_any_solver_leaves_no_bound():
    _, bound, warnings = solved_by(with_small_sink(1e-8), "highs")
    assert bound == 0
    assert "the traffic ranges from 1e-08 to 700" in warnings[0]


def test_a_design_that_cbc_discards_beside_a_small_sink_is_found():
    problem = ndc.loads(
        """
        link S -- A { modules: [2137000 at 17] }
        link S -- D { capacity: 14137000, open_cost: 33, unit_cost: 2e-6 }
        link A -- B { capacity: unlimited, open_cost: 3 }
        link A -- C { capacity: 23137000, open_cost: 19, unit_cost: 1e-6 }
        link A -- E { capacity: 7137000, open_cost: 39 }
        link B -- C { capacity: unlimited, open_cost: 28 }
        link C -- D { capacity: unlimited, open_cost: 44 }
        link D -- E { modules: [8137000 at 29] }
        nodes where name == "A" or name == "B" or name == "D" { supply: -3e6 }
        node C { supply: -0.1 }
        node S { supply: 9e6 + 0.1 }
        """
    )
    objective, bound, warnings = solved_by(problem, "cbc")
    assert (objective, bound) == (pytest.approx(112), pytest.approx(112))
    assert "HiGHS checks its result" in warnings[0]
