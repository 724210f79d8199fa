"""Puts the parts together: `Problem` to `Program`, a solution to a `Plan`, and a `Plan` to a start."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.base.diagnostics import NdcError
from ndc.compiler.dualise import dualise
from ndc.compiler.model import Model
from ndc.compiler.parts.capacity import MOST_STRONG_ROWS, add_capacity
from ndc.compiler.parts.design import DesignPart
from ndc.compiler.parts.load_costs import add_load_costs
from ndc.compiler.parts.risk import add_operating_costs
from ndc.compiler.parts.routing_rules import RULE_FORMULATIONS, DemandParts
from ndc.compiler.parts.rules import add_rule
from ndc.compiler.parts.supplies import SupplyRouting
from ndc.compiler.parts.traffic import ChannelLoads
from ndc.compiler.program import Program
from ndc.compiler.size import require_memory, situation_count
from ndc.plan.plan import Design, Plan, Routing
from ndc.problem.problem import Problem, Situation

FORMULATIONS = ("aggregated", "disaggregated")


class Formulation:
    """The MILP of a Problem.

    `situations` leaves the others out, which gives a relaxation. `formulation` is one of FORMULATIONS,
    and `strong` asks for the strong linking rows; without them the model's size decides. With
    `lazy_capacity` the capacity rows are left for the caller to add as cuts. A `topology`, T×L, is for
    routing on a design that is known: it says which links are open.
    """

    def __init__(
        self,
        problem: Problem,
        situations: Sequence[Situation] | None = None,
        formulation: str | None = None,
        strong: bool | None = None,
        lazy_capacity: bool = False,
        *,
        topology: Bools | None = None,
    ) -> None:
        self.problem = problem
        count = situation_count(problem) if situations is None else len(situations)
        aggregated = is_aggregated(problem, formulation, count)
        settled = replace(problem.links, always_open=problem.links.always_open | (topology is not None))
        require_memory(replace(problem, links=settled), count, aggregated)
        self.situations = tuple(problem.situations() if situations is None else situations)
        self.model = model = Model(problem, self.situations, topology)
        self.design = DesignPart(model)
        routed = DemandParts()
        if len(problem.demands.names):
            routed = RULE_FORMULATIONS[problem.routing].add(model, self.design, aggregated)
        self.demands, self.limited = routed.demands, routed.limited
        self.supplies = SupplyRouting(model) if problem.has_supplies else None
        parts = self.demands, self.limited, self.supplies
        self.traffic = ChannelLoads(model, [part.carriers for part in parts if part], routed.settled)
        add_capacity(model, self.design, self.traffic, strong, lazy_capacity)
        add_load_costs(model, self.design, self.traffic)
        for number, rule in enumerate(problem.rules, 1):
            add_rule(model, self.design, self.traffic, f"rule{number}", rule)
        add_operating_costs(model)
        dualise(model)
        self.program = model.program()

    def start(self, plan: Plan) -> Floats:
        """A plan as a value for every variable, the dual ones too, since solvers drop a partial start."""
        values = np.zeros(len(self.program.cost))
        for write in self.model.starters:
            write(plan, values)
        return values

    def with_design(self, design: Design) -> Program:
        """The program with the design's variables fixed, so that only the routing is left to choose."""
        return self.program.fixed(*self.design.columns_and_values(design))

    def plan(self, values: Floats) -> Plan:
        """The plan in a solver's solution, without traffic that tolerances let onto closed or empty links. It is
        unverified.
        """
        design = self.design.read(values)
        if self.problem.routing.decided_by_design:
            return Plan(design, {})
        has_room = design.open & (design.installed(self.problem) > 0)
        routings = {}
        for position, situation in enumerate(self.situations):
            available = has_room[situation.period, self.problem.arcs.link]
            routing = (
                self.demands.read(values, position, available) if self.demands else Routing.of_flow(None)
            )
            if self.limited:
                routing = Routing.joined([routing, self.limited.read(values, position, available)])
            flow = self.supplies.read(values, position, available) if self.supplies else None
            routings[situation] = replace(routing, flow=flow)
        return Plan(design, routings)


def aggregation_obstacle(problem: Problem) -> str | None:
    """Why the demands of one destination cannot share their variables, or None if they can."""
    if problem.paths is not None:
        return "each demand has its own candidate paths"
    if obstacle := RULE_FORMULATIONS[problem.routing].aggregation_obstacle(problem):
        return obstacle
    if problem.uncertainty is not None:
        return "each demand deviates on its own"
    return "some demands have unit costs of their own" if problem.demand_unit_cost is not None else None


def is_aggregated(problem: Problem, formulation: str | None, situation_count: int) -> bool:
    """Whether demands share variables by destination: as `formulation` asks, or else whichever suits the problem."""
    obstacle = aggregation_obstacle(problem)
    if formulation is not None:
        if formulation not in FORMULATIONS:
            raise NdcError(f"the formulation is aggregated or disaggregated, not '{formulation}'")
        if formulation == "aggregated" and obstacle:
            raise NdcError(f"the aggregated formulation doesn't apply: {obstacle}")
        return formulation == "aggregated"
    # Single demands bound opening costs much better, as long as their linking rows are affordable.
    size = situation_count * len(problem.demands.names) * len(problem.links.names)
    return obstacle is None and not (problem.has_opening_costs and size <= MOST_STRONG_ROWS)


def linear_obstacle(problem: Problem) -> str | None:
    """Why the MILP would only be a relaxation of the spec, and so cannot be exported. None if it is exact."""
    if problem.objective.measure != "semideviation" or len(problem.scenarios) == 1:
        return None
    return (
        "the semideviation is not convex, and is taken over each scenario's cheapest routing, so no one MILP "
        "states it; 'minimize expected cost', 'minimize cvar(90%) cost' and 'minimize worst cost' can be exported"
    )
