"""One commodity and many scenarios: capacities that can carry each scenario's supplies."""

from ndc.dsl.problem import Problem
from ndc.heuristics.method import ITERATIONS, Family, Method, Option, Portfolio, Stage
from ndc.heuristics.supplies.obstacles import (
    not_a_forest,
    not_a_tree,
    not_one_module,
    not_only_modules,
    not_only_supplies,
)

_PARTS = Option("parts", 10, "R: the sub-scenarios of each scenario", least=1, most=1000)

METHODS = (
    Method(
        "cutset",
        "exact, on capacities alone, with cuts from maximum flows (Álvarez-Miranda et al.)",
        "supplies.cutset:run",
        not_only_modules,
        (Option("zero_half", False, "add zero-half cuts to the linear relaxation"),),
    ),
    Method(
        "forward",
        "a minimum-cost flow for each sub-scenario in turn (Álvarez-Miranda et al.)",
        "supplies.forward:run",
        not_only_modules,
        (_PARTS,),
    ),
    Method(
        "lns",
        "forward, then a MILP on the links that it used (Álvarez-Miranda et al.)",
        "supplies.lns:run",
        not_one_module,
        (
            _PARTS,
            Option("budget", 25, "T: the modules that may be added to the forward design in all"),
            Option("raised", 0.0, "P: the share of scenarios that are raised for the forward phase", most=1),
            Option("factor", 2.0, "D: what their supplies are multiplied by", least=1, most=1e6),
        ),
    ),
    Method(
        "proximity",
        "construction, a MILP on the reduced graph, then proximity search (Cacchiani et al.)",
        "supplies.proximity:run",
        not_one_module,
        (
            ITERATIONS,
            _PARTS,
            Option(
                "factor",
                100.0,
                "F: what the supplies are multiplied by to reduce the graph",
                least=1,
                most=1e6,
            ),
            Option("theta", 5e-5, "θ: the share of the cost that a step must save", least=1e-6, most=1),
            Option("reduced_share", 1 / 3, "the share of the time for the reduced graph", most=1),
        ),
    ),
    Method(
        "round-up",
        "round the LP up, then minimum-cost flows under random costs (Buchheim et al.)",
        "supplies.round_up:run",
        not_one_module,
        (ITERATIONS,),
    ),
    Method(
        "ruin-repair",
        "annealing: take capacity from a few links, and send their supplies round them",
        "supplies.ruin_repair:run",
        not_only_supplies,
        (ITERATIONS, Option("heat", 0.25, "the first temperature, in typical costs of a module", least=1e-6)),
    ),
    Method(
        "dive",
        "round the relaxation of cut-bound up step by step, then anneal and merge designs",
        "supplies.dive:run",
        not_one_module,
        (ITERATIONS,),
    ),
    Method(
        "polish",
        "the flow model with the cuts of cut-bound, solved exactly on a growing region",
        "supplies.polish:run",
        not_one_module,
        (ITERATIONS, Option("seconds", 2.0, "the time that one small MILP should take", least=0.01)),
    ),
    Method(
        "cut-bound",
        "a bound for supplies: the linear relaxation with rounding and zero-half cuts",
        "supplies.cut_bound:run",
        not_only_modules,
        (ITERATIONS,),
    ),
    Method(
        "forest",
        "annealing for Steiner trees and forests",
        "supplies.forest:run",
        not_a_forest,
        (ITERATIONS,),
    ),
    Method(
        "steiner",
        "exact for Steiner trees: dual ascent, then directed cuts",
        "supplies.steiner:run",
        not_a_tree,
    ),
)

_MOST_FLOWS_TO_POLISH = 8000


def portfolio(problem: Problem) -> Portfolio | None:
    if not_only_supplies(problem):
        return None
    if not not_a_tree(problem):
        return Portfolio((Stage("forest"),), (Stage("steiner"),))
    if not not_a_forest(problem):
        return Portfolio((Stage("forest"),), (Stage("cut-bound", 0.3), Stage("mip", 0.3), Stage("forest")))
    if not_one_module(problem):
        return Portfolio(
            (Stage("ruin-repair", 0.7), Stage("improve")), (Stage("cut-bound", 0.4), Stage("mip"))
        )
    designs = (Stage("ruin-repair", 0.03), Stage("dive"))
    if len(problem.situations()) * len(problem.links.names) <= _MOST_FLOWS_TO_POLISH:
        return Portfolio(designs, (Stage("polish", 0.4), Stage("dive")))
    return Portfolio(designs, (Stage("cut-bound", 0.55), Stage("ruin-repair", 1.0, {"heat": 0.12})))


FAMILY = Family(METHODS, portfolio)
