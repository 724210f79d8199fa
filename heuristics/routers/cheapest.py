"""Each scenario's cheapest routing on a design, which a risk measure doesn't press for by itself."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ndc.compiler.repair import route
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.routers.shortest import shortest_routes
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan, Routing
from ndc.plan.purchasing.cheapest import provisioned
from ndc.plan.verify.cheapest import shortest_path_cost
from ndc.problem.problem import Problem, Situation

_LENIENT = {"primal_feasibility_tolerance": 1e-6, "mip_feasibility_tolerance": 1e-6}
_SETTLING_ROUNDS = 5


def routed_cheapest(problem: Problem, plan: Plan, request: Callable[[], Request]) -> tuple[Plan, bool]:
    """The plan with the cheapest routings that are found in time, and whether all of them are proven so."""
    found: dict[Situation, Routing] = {}
    has_load_costs = bool((problem.links.load_cost >= 0).any())
    for situation in problem.intact_situations():
        paid = np.inf if has_load_costs else Loads.of(problem, plan, situation).unit_cost()
        if paid <= shortest_path_cost(problem, plan.design, situation) * (1 + 1e-9):
            continue
        routing, proven = (
            route(problem, plan.design, situation, request()) if request().time_limit else (None, False)
        )
        if routing is None and proven:
            # The design fits only within what the verifier forgives.
            routing, proven = route(problem, plan.design, situation, replace(request(), options=_LENIENT))
        if routing is None or not proven:
            return plan.with_intact(problem, found), False
        found[situation] = routing
    return plan.with_intact(problem, found), True


def on_shortest_paths(problem: Problem, plan: Plan) -> Plan | None:
    """A plan on the same links with room for every demand's cheapest path, so that no solver need prove anything."""
    for _ in range(_SETTLING_ROUNDS * (not problem.has_supplies)):
        has_room = plan.design.open & (plan.design.installed(problem) > 0)
        routings = {}
        for situation in problem.intact_situations():
            cost = problem.unit_costs_by_demand()[situation[:2]].mean(axis=0)
            usable = (has_room[situation.period] & problem.working(situation))[problem.arcs.link]
            present = np.flatnonzero(problem.demands.volume[situation[:2]] > 0)
            routings[situation] = shortest_routes(problem, np.where(usable, cost, np.inf), present)
        moved = plan.with_intact(problem, routings).routings
        plan = provisioned(problem, moved)
        if not (plan.design.open & (plan.design.installed(problem) > 0) & ~has_room).any():
            return plan
    return None
