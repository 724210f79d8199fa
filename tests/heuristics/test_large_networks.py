"""The methods for large networks, on generated ones that are just small enough for an independent answer."""

import itertools
import json
import random
from dataclasses import replace

import numpy as np
import pytest

import ndc
from ndc.engine.portfolio import plan_lanes
from ndc.engine.settings import Settings
from ndc.heuristics import limits
from ndc.heuristics.bounds.periods.sharing import Sharing, Usage
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.consensus.capacities import Curves
from ndc.heuristics.consensus.consensus import Consensus, Rigour
from ndc.heuristics.consensus.forest import forest_of
from ndc.heuristics.searches.admm.topology import chosen_links
from ndc.plan import routing_records
from ndc.plan.plan import Design, Plan, stored_routing
from ndc.plan.purchasing.cheapest import needs, provisioned
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Situation
from support.command import run_ndc
from support.failure_specs import random_problem
from support.running import new_search, run_alone


@pytest.fixture
def backbone(tmp_path):
    numbers = itertools.count()

    def backbone(nodes=14, added="", **flags):
        spec = ndc.generate("backbone", tmp_path / f"{next(numbers)}.nd", nodes=nodes, **flags).spec
        spec.write_text(spec.read_text() + added)
        return ndc.load(spec)

    return backbone


def relaxation(problem):
    return ndc.solve(problem, method="lp", threads=1).bound


def in_money(search, value):
    return value * search.board.scale.units.money


@pytest.mark.parametrize("seed", range(9))
def test_the_needs_that_a_consensus_keeps_are_those_of_its_routings(seed):
    problem = random_problem(random.Random(seed), ["splittable", "single_path", "next_hop"][seed % 3])
    search, links = replace(new_search(problem), threads=1 + seed % 2), len(problem.links.names)
    rate = np.arange(1.0, links + 1)
    state = Consensus(search, problem, forest_of(problem, rate[problem.arcs.link]), 1)
    curves = Curves(2 * np.arange(links + 1), np.tile([0.0, 1000], links), rate.repeat(2), rate.repeat(2))
    routings, found, is_exact = {}, np.zeros((2, links)), problem.uncertainty is None or state.has_worst_case
    for period in (1, 0):
        state = state.in_period(period)
        assert state.prepare(search, rate, np.zeros((1, problem.arcs.channel_count)))
        for _ in range(20):
            state.improve(curves, np.zeros(links), Rigour(0.3, effort=5))
        if state.has_worst_case:
            state.measure_worst_cases(search)
        found[period], routings[Situation(0, period)] = state.need(), state.routings()[0]
    need = needs(problem, routings)[0]
    assert found == pytest.approx(need) if is_exact else (found >= need * (1 - 1e-9)).all()
    assert verify(problem, Plan(Design(np.ones((2, links), bool), np.zeros((2, links, 0), int)), routings)).ok


@pytest.mark.parametrize(
    ("flags", "added"),
    [
        ({}, ""),
        (
            {"kind": "bidirected", "survive": "node", "periods": 2},
            "require load <= 60% * installed for links",
        ),
        ({"utilization": 0.9}, "survive any 2 links where km < 130 { carry: 50%, drop_cut_off: true }"),
    ],
)
def test_with_tiny_modules_design_and_bound_meet_at_the_linear_optimum(backbone, flags, added):
    problem = backbone(added=f"links {{ modules: [1 at 10 + km / 16] }}\n{added}", **flags)
    best = relaxation(problem)
    bound, design = (
        run_alone(problem, name, iterations=rounds) for name, rounds in (("admm-bound", 5), ("admm", 1))
    )
    assert 0.99 * best < in_money(bound, bound.bound) < 1.001 * best
    assert best <= in_money(design, design.objective) < 1.06 * best


@pytest.mark.parametrize("flags", [{"deviation": 0.5}, {"opening": 100}, {"deviation": 0.3, "opening": 50}])
def test_the_shares_approach_the_robust_relaxation_with_linking_rows_from_below(backbone, flags):
    problem = backbone(9, "links { modules: [0.1 at 1 + km / 160] }", survive="none", **flags)
    best = ndc.solve(problem, method="mip", threads=1, gap=1e-4).objective
    sharing = Sharing(problem, Usage(problem))
    first, *later = (sharing.step() for _ in range(300))
    assert max(later) <= best and best - max(later) < 0.25 * (best - first)


def test_a_rounding_beats_rounding_the_relaxation_up_and_leaves_most_traffic_alone(backbone):
    problem = backbone(20)
    smooth = run_alone(backbone(20, "links { modules: [1 at 12.5 + km / 16] }"), "admm", iterations=1)
    rounded_up = verify(problem, provisioned(problem, smooth.best.routings)).objective
    search = run_alone(problem, "admm", iterations=1)
    assert in_money(search, search.objective) < 0.99 * rounded_up
    moved = [stored_routing(problem, search.best.routings, each).demand for each in problem.situations()[1:]]
    assert np.mean([len(set(each)) for each in moved]) < 0.5 * len(problem.demands.names)


def test_a_budget_moves_its_purchases(backbone):
    free = run_alone(backbone(periods=3), "admm", iterations=1)
    most = 0.8 * in_money(free, verify(free.problem, free.best).cost.spend[2])
    held = run_alone(backbone(periods=3, added=f"require spend <= {most} where t == 2"), "admm", iterations=2)
    assert in_money(held, verify(held.problem, held.best).cost.spend[2]) <= most
    assert held.objective < 1.05 * free.objective


def test_only_a_large_network_leaves_out_the_methods_that_work_by_demand(backbone):
    small, large = (backbone(nodes) for nodes in (14, 100))
    assert not any(
        METHODS[name].scales for lane in plan_lanes(small, Settings(threads=2), 10**5) for name in lane.names
    )
    searches, bounds = plan_lanes(large, Settings(threads=6), 10**9)
    assert (searches.names, bounds.leading) == (("admm",), ("admm-bound",))
    assert (searches.threads, bounds.threads, searches.constructs) == (4, 2, False)
    listed = backbone(100, "require length(km) <= 1e6 for demands")
    assert plan_lanes(listed, Settings(threads=2), 10**9)[0].leading == ("reroute",)


def test_a_large_network_with_few_demands_keeps_the_search_on_paths():
    ring = "".join(f"link N{node} -- N{(node + 1) % 300}\n" for node in range(300))
    problem = ndc.loads(
        ring + "links { modules: [10 at 1] }\ndemand N0 -> N9 { volume: 1 }\nsurvive any link"
    )
    assert plan_lanes(problem, Settings(threads=2), 10**9)[0].names == ("admm", "reroute")


@pytest.fixture
def all_is_large(monkeypatch):
    monkeypatch.setattr(limits, "LARGE", 0)
    monkeypatch.setattr(routing_records, "MOST_BYTES", 0)


def test_every_command_takes_a_plan_on_trees(backbone, all_is_large, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = backbone(10, periods=2, deviation=0.2, routing="next_hop")
    solution = ndc.solve(problem, method="admm", options={"iterations": 1}, threads=2, output="s.json")
    assert "root" in json.loads((tmp_path / "s.json").read_text())["packed"]["routings"][0]
    for command, *arguments in (
        ("verify", "s.json"),
        ("report", "s.json", "-o", "page.html", "--tables", "tables"),
        ("forwarding", "s.json"),
        ("stress", "s.json", "--samples", "5"),
        ("evaluate", "--design", "s.json", "--time-limit", "0.5"),
        ("compare", "s.json", "tables/report-purchases.csv", "--time-limit", "0.5"),
    ):
        assert run_ndc(command, "0.nd", *arguments).exit_code == 0, command
    for method in ("reroute", "improve"):
        again = ndc.solve(
            problem, method=method, start="s.json", options={"iterations": 1}, time_limit=5, threads=1
        )
        assert again.objective <= solution.objective and not again.warnings


@pytest.mark.parametrize(("growth", "added"), [(1, ""), (3, ""), (1, "links where km > 200 { capacity: 0 }")])
def test_an_evaluation_on_trees_agrees_with_the_one_by_demand(backbone, monkeypatch, growth, added):
    problem = backbone(10, f"demands {{ volume: {growth} * volume }}\nlinks {{ capacity: 9000 }}\n{added}")
    exact = ndc.evaluate(problem)
    monkeypatch.setattr(limits, "LARGE", 0)
    found = ndc.evaluate(problem, time_limit=2)
    assert (found.holds, found.unrouted) == (exact.holds, exact.unrouted)
    assert found.peak_bound <= exact.peak_utilization * (1 + 1e-6)
    assert found.peak_utilization == pytest.approx(exact.peak_utilization, rel=0.01)
    for mine, best in zip(found.situations, exact.situations):
        assert mine["peak_utilization"] >= best["peak_bound"] * (1 - 1e-6) and mine["lost"] == best["lost"]


def test_a_start_on_trees_buys_for_grown_traffic(backbone):
    start = ndc.solve(backbone(10), method="admm", options={"iterations": 1}, threads=1)
    grown = backbone(10, "demands { volume: 1.5 * volume }")
    again = ndc.solve(grown, method="construct", start=start, threads=1)
    assert again.method == "start" and again.objective < 1.6 * start.objective


def test_a_table_of_routes_that_would_not_fit_keeps_the_intact_ones(backbone, tmp_path, monkeypatch):
    solution = ndc.solve(problem := backbone(10), method="admm", options={"iterations": 1}, threads=1)
    monkeypatch.setattr("ndc.reports.tables._SPREADSHEET_ROWS", len(solution.routing) - 1)
    report = ndc.report(problem, solution, tables=tmp_path / "tables")
    rows = (tmp_path / "tables" / "report-routing.csv").read_text().splitlines()
    assert len(rows) - 1 == sum("failure" not in each for each in solution.routing)
    assert any("report-routing.csv has only the intact network" in each for each in report.warnings)


@pytest.mark.parametrize("kind", ["undirected", "bidirected"])
def test_the_chosen_links_are_the_best_that_a_solver_finds(backbone, kind):
    """Some towns have no traffic, so that links are of use only as routes through them."""
    quiet = 'demands where source == "n1" or target == "n1" or source == "n2" or target == "n2" { volume: 0 }'
    added = f"links {{ modules: [], capacity: unlimited, unit_cost: km / 50 }}\n{quiet}"
    problem = backbone(11, added, survive="none", opening=30, degree=4.5, kind=kind)
    everything, search = np.ones(len(problem.links.names), bool), new_search(problem)
    given = problem.demands.volume[0, 0], problem.unit_cost[0, 0], problem.links.open_cost[0]
    best = ndc.solve(problem, method="mip", threads=1, gap=1e-6)
    assert not best.plan.design.open.all()
    assert chosen_links(search, *given, everything).tolist() == best.plan.design.open[0].tolist()


def test_a_lighter_period_opens_the_links_that_only_its_own_traffic_needs():
    problem = ndc.loads("""
        periods 2
        link A -- B
        link B -- C
        links { modules: [10 at 1], open_cost: 5, keep_cost: 5 }
        demand A -> B { volume: 30 * t }
        demand B -> C { volume: 10 * (1 - t) }
    """)
    search = run_alone(problem, "admm", iterations=1)
    assert search.best.design.open.tolist() == [[False, True], [True, False]]
