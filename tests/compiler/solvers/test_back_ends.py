import math
import os
import shutil
import tempfile
from unittest import mock

import numpy as np
import pytest

from ndc import NdcError, loads
from ndc.compiler.builder import Builder
from ndc.compiler.formulation import Formulation
from ndc.compiler.model import plain_axis
from ndc.compiler.solvers import catalogue, external, pyomo_dialects, require_solver, solve_program
from ndc.compiler.solvers.interface import Request, SolverFailure
from support import outside


@pytest.fixture(params=["scip", "cbc", "glpk", "gurobi", "cplex", "xpress"])
def solver(request, tmp_path, monkeypatch):
    """Also checks that no scratch file is left."""
    outside.need(request.param)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield request.param
    assert not list(tmp_path.iterdir())


def market_split(with_slack):
    """Cornuéjols and Dawande's kind of problem, which takes hours, and the solution planted in it."""
    rng, builder, everywhere = np.random.default_rng(1), Builder(), np.array(True)
    weights, planted = rng.integers(1, 100, (6, 50)), rng.integers(0, 2, 50)
    items, markets = plain_axis("item", range(50)), plain_axis("market", range(6))
    taken = builder.variables("taken", "", (items,), everywhere, upper=1, integer=True)
    rows = builder.rows("split", "", (markets,), everywhere, lower=weights @ planted, upper=weights @ planted)
    builder.add(rows[:, None], taken, weights)
    builder.charge(builder.variables("base", "", (), everywhere, lower=1), 1000.0)
    slack = builder.variables("slack", "", (markets,), np.array(with_slack))
    builder.add(rows, slack)
    builder.charge(slack, 1.0)
    return builder.program(), np.concatenate([planted, [1.0], np.zeros(6 * with_slack)])


@pytest.fixture
def one_second(monkeypatch):
    """For the solver itself, however long a busy machine takes to hand the model over."""
    monkeypatch.setattr(external.Clock, "left_for_solver", lambda *_: 1.0)
    return Request(gap=0, threads=1)


def test_the_solver_gets_less_time_by_the_work_done_and_to_come(monkeypatch):
    now = mock.Mock(monotonic=mock.Mock(side_effect=[100, 104]))
    monkeypatch.setattr(external, "time", now)
    assert 50 < external.Clock(Request(time_limit=60)).left_for_solver(still_to_do=1) < 52


def test_a_time_out_with_a_design_has_a_true_bound(solver, one_second):
    program, _ = market_split(with_slack=True)
    outcome = solve_program(program, one_second, solver)
    assert outcome.status == "feasible"
    assert program.violation(outcome.values) < 1e-4
    assert 999 < outcome.bound <= 1000 + 1e-6


def test_a_time_out_without_a_design_is_not_infeasibility(solver, one_second):
    outcome = solve_program(market_split(with_slack=False)[0], one_second, solver)
    assert (outcome.status, outcome.values) == ("unknown", None)
    assert outcome.bound <= 1000 + 1e-6


def test_the_gap_ends_the_search_and_the_bound_stays_true(solver):
    program, _ = market_split(with_slack=True)
    outcome = solve_program(program, Request(time_limit=20, gap=0.3, threads=1), solver)
    assert outcome.status == "optimal"
    assert 0.7 * (program.cost @ outcome.values) <= outcome.bound <= 1000 + 1e-6


@pytest.mark.parametrize("solver", ["scip", "cbc", "gurobi", "cplex"], indirect=True)
def test_the_start_reaches_each_solver_that_takes_one(solver):
    program, planted = market_split(with_slack=False)
    outcome = solve_program(program, Request(time_limit=20, start=planted, threads=1), solver)
    assert np.allclose(outcome.values, planted)


def test_a_relaxation_is_solved_or_found_infeasible(solver):
    program, planted = market_split(with_slack=False)
    outcome = solve_program(program.relaxed(), Request(start=planted), solver)
    assert (outcome.status, outcome.bound) == ("optimal", pytest.approx(1000))
    impossible = Formulation(outside.case("infeasible_cut")).program.relaxed()
    assert solve_program(impossible, Request(), solver).status == "infeasible"


def test_a_model_whose_integers_are_in_no_row_has_a_bound(solver):
    problem = loads("link A -- B { capacity: unlimited, unit_cost: 2 }\ndemand A -> B { volume: 3 }")
    outcome = solve_program(Formulation(problem).program, Request(), solver)
    assert (outcome.status, outcome.bound) == ("optimal", pytest.approx(6))


def test_options_reach_the_solver_and_a_wrong_one_is_named(solver):
    keys = {"scip": "limits/gap", "cbc": "ratioGap", "glpk": "mipgap", "gurobi": "MIPGap"}
    keys["xpress"] = "miprelstop"
    options = {keys.get(solver, "mip_tolerances_mipgap"): "0.3"}
    program, _ = market_split(with_slack=True)
    outcome = solve_program(program, Request(time_limit=20, gap=0, options=options), solver)
    assert program.cost @ outcome.values > 1001
    assert outcome.bound <= 1000 + 1e-6
    with pytest.raises(NdcError, match="nonsense"):
        solve_program(program, Request(gap=0.3, options={"nonsense": "1"}), solver)


@pytest.mark.parametrize("option", [{"cuts": "banana"}, {"max nodes": "3"}, {"cut": "off"}])
def test_cbc_names_a_mistyped_option_or_value(option):
    outside.need("cbc")
    with pytest.raises(NdcError, match=r"cbc doesn't accept an option: .*(cut|max nodes)"):
        solve_program(Formulation(outside.case("gamma")).program, Request(options=option), "cbc")


@pytest.mark.parametrize(
    ("solver", "key"),
    [
        ("highs", "objective_bound"),
        ("cbc", "cutoff"),
        ("gurobi", "Cutoff"),
        ("cplex", "mip_tolerances_uppercutoff"),
        ("xpress", "mipabscutoff"),
    ],
)
def test_a_cutoff_proves_no_more_than_itself(solver, key):
    outside.need(solver)
    program = Formulation(outside.case("gamma")).program
    outcome = solve_program(program, Request(options={key: "50"}), solver)
    assert outcome.status in ("unknown", "feasible")
    assert outcome.bound == 50
    assert solve_program(program, Request(options={key: "500"}), solver).bound == pytest.approx(116)


@pytest.mark.skipif(os.name == "nt", reason="the stand-in is a shell script")
def test_a_build_of_cbc_without_threads_is_not_given_any(tmp_path, monkeypatch):
    outside.need("cbc")
    renamed = 'for word; do shift; [ "$word" = -threads ] && word=-absent; set -- "$@" "$word"; done'
    (stand_in := tmp_path / "cbc").write_text(f'#!/bin/sh\n{renamed}\nexec "{shutil.which("cbc")}" "$@"\n')
    stand_in.chmod(0o755)
    takes_threads = pyomo_dialects.DIALECTS["cbc"].takes_threads.__wrapped__
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert not takes_threads(2)


@pytest.mark.parametrize(("printed", "bound"), [("13652.150", 13652.1495), ("1.36522e+07", 13652150)])
def test_cbcs_bound_is_lowered_by_what_its_digits_hide(printed, bound):
    report = pyomo_dialects.Report(None, f"Lower bound:   {printed}\n", math.inf, False)
    assert pyomo_dialects.DIALECTS["cbc"].bound(report) == pytest.approx(bound, rel=1e-12)


@pytest.mark.parametrize("solver", ["gurobi", "cplex", "xpress"])
def test_a_persistent_interface_solves_and_proves(solver):
    outside.need(solver)
    outcome = solve_program(Formulation(outside.case("gamma")).program, Request(), f"{solver}_persistent")
    assert (outcome.status, outcome.bound) == ("optimal", pytest.approx(116))


def test_the_log_is_shown_only_on_request_and_never_on_standard_output(solver, capfd):
    program = Formulation(outside.case("gamma")).program
    solve_program(program, Request(), solver)
    assert capfd.readouterr() == ("", "")
    solve_program(program, Request(verbose=True), solver)
    printed = capfd.readouterr()
    assert printed.out == ""
    assert "116" in printed.err or "1.16" in printed.err


def test_scip_reports_on_the_way_and_can_be_stopped():
    outside.need("scip")
    program, solutions, bounds = market_split(with_slack=True)[0], [], [-math.inf]
    request = Request(
        on_solution=solutions.append,
        on_bound=bounds.append,
        should_stop=lambda: len(bounds) > 20,
        time_limit=20,
    )
    outcome = solve_program(program, request, "scip")
    assert outcome.status == "feasible"
    assert np.array_equal(solutions[-1], outcome.values)
    assert max(bounds) == pytest.approx(1000)


def test_a_solver_that_breaks_down_is_a_failure():
    outside.need("glpk")
    options = {"memlim": "1"}
    with pytest.raises(SolverFailure, match="glpk failed"):
        solve_program(market_split(with_slack=False)[0], Request(time_limit=20, options=options), "glpk")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cbc", "apt install coinor-cbc"),
        ("scip", "pip install pyscipopt"),
        ("gurobi", "pip install gurobipy"),
        ("ampl:xpress", "pip install amplpy, then python -m amplpy.modules install xpress"),
        ("ampl:", "expected a solver's name"),
        ("gurobbi", "did you mean 'gurobi'"),
        ("echo", "there is no solver 'echo'"),
    ],
)
def test_a_missing_solver_says_how_to_get_it(name, message, monkeypatch):
    monkeypatch.setattr(catalogue.shutil, "which", lambda command: None)
    monkeypatch.setattr(catalogue, "has_module", lambda module: False)
    with pytest.raises(NdcError, match=message):
        require_solver(name)


def test_another_of_pyomos_solvers_gives_a_design_but_no_bound():
    program = Formulation(outside.case("gamma")).program
    outcome = solve_program(program, Request(time_limit=20), "appsi_highs")
    assert (program.cost @ outcome.values, outcome.bound) == (pytest.approx(116), -math.inf)


@pytest.mark.parametrize("stray", [5, 0.5])
def test_a_start_that_is_no_solution_brings_no_false_bound(stray):
    rng, builder, everywhere = np.random.default_rng(0), Builder(), np.array(True)
    taken = builder.variables(
        "taken", "", (plain_axis("item", range(15)),), everywhere, upper=1, integer=True
    )
    weights = rng.integers(1, 100, (3, 15))
    rows = builder.rows(
        "cover", "", (plain_axis("market", range(3)),), everywhere, lower=weights.sum(axis=1) / 2
    )
    builder.add(rows[:, None], taken, weights)
    builder.charge(taken, rng.uniform(1, 2, 15))
    builder.charge(builder.variables("waste", "", (), everywhere, upper=1, integer=True), 1000.0)
    program, bounds = builder.program(), [0]
    start = np.append(np.full(15, stray), 1.0)
    outcome = solve_program(program, Request(gap=0, start=start, on_bound=bounds.append))
    assert max(bounds) <= outcome.bound + 1e-6 < 30
