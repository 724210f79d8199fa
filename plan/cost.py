"""The cost of a plan, part by part."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.plan import Design
from ndc.problem.fields import Decision
from ndc.problem.problem import Links, Objective, Problem, Situation


class RoutedTraffic(Protocol):
    """What the operating cost of one situation depends on."""

    @property
    def nominal(self) -> Floats:
        """C: the loads at the forecast volumes."""

    def unit_cost(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Cost:
    build: Mapping[str, Floats]  # T, for each part of the build cost, such as "modules"
    unit: Floats  # S×T
    load: Floats  # S×T
    probability: Floats  # S
    objective: Objective

    @property
    def spend(self) -> Floats:
        """T: the build cost of each period."""
        return np.sum(list(self.build.values()), axis=0)

    @property
    def operating(self) -> Floats:
        """S: each scenario's unit and load costs, over all periods."""
        return (self.unit + self.load).sum(axis=1)

    @property
    def expected(self) -> float:
        return float(self.probability @ self.operating)

    @property
    def risk(self) -> float:
        """What the objective charges beyond the expected operating cost."""
        return risk_measure(self.objective, self.operating, self.probability) - self.expected

    @property
    def total(self) -> float:
        return float(self.spend.sum()) + risk_measure(self.objective, self.operating, self.probability)

    def parts(self) -> dict[str, float]:
        """The parts by name, which add up to the total. Unit and load costs are expectations."""
        return {
            **{part: float(amounts.sum()) for part, amounts in self.build.items()},
            "unit": float(self.probability @ self.unit.sum(axis=1)),
            "load": float(self.probability @ self.load.sum(axis=1)),
            "risk": self.risk,
        }


def cost_of(problem: Problem, design: Design, loads: Mapping[Situation, RoutedTraffic]) -> Cost:
    installed = design.installed(problem)
    unit, load = np.zeros((2, len(problem.scenarios), len(problem.periods)))
    for situation in problem.intact_situations():
        cell = situation[:2]
        unit[cell] = loads[situation].unit_cost()
        load[cell] = load_costs(
            problem, situation, loads[situation].nominal, installed[situation.period]
        ).sum()
    return Cost(
        {part: paid.sum(axis=1) for part, paid in _paid(problem.links, design).items()},
        unit=unit,
        load=load,
        probability=problem.probability,
        objective=problem.objective,
    )


def build_costs(links: Links, design: Design) -> tuple[Floats, ...]:
    """For each part of the build cost, what the design pays in each period."""
    return tuple(paid.sum(axis=1) for paid in _paid(links, design).values())


def link_spend(links: Links, design: Design) -> Floats:
    """T×L: each link's share of the build cost."""
    return np.sum(list(_paid(links, design).values()), axis=0)


def opening_costs(links: Links, is_open: Bools) -> tuple[Floats, Floats]:
    """Each T×L: what is paid for opening links, and for keeping them open."""
    opened, kept = _opened_and_kept(is_open)
    return links.price_of(Decision.OPENED) * opened, links.price_of(Decision.KEPT) * kept


def _opened_and_kept(is_open: Bools) -> tuple[Bools, Bools]:
    was_open = np.vstack([np.zeros_like(is_open[:1]), is_open[:-1]])
    return is_open & ~was_open, is_open & was_open


def _paid(links: Links, design: Design) -> dict[str, Floats]:
    """T×L, for each part of the build cost: its declared costs times the decisions that they are paid for."""
    opened, kept = _opened_and_kept(design.open)
    amounts: dict[Decision, Bools | Ints] = {
        Decision.OPENED: opened,
        Decision.KEPT: kept,
        Decision.BOUGHT: design.buy,
        Decision.OWNED: design.buy.cumsum(axis=0),
    }
    paid: dict[str, Floats] = {}
    for each, cost in links.build_costs:
        paid[each.part] = paid.get(each.part, 0) + np.atleast_3d(cost * amounts[each.paid_for]).sum(axis=2)
    return paid


def needs_cheapest_routing(problem: Problem) -> bool:
    """Whether a dearer routing could lower the objective, so that a plan must route each scenario at its cheapest."""
    has_choice = problem.has_operating_costs and not problem.routing.decided_by_design
    is_rewarded = problem.objective.measure == "semideviation" and problem.objective.parameter > 0
    return is_rewarded and has_choice and len(problem.scenarios) > 1


def load_costs(problem: Problem, situation: Situation, load: Floats, installed: Floats) -> Floats:
    """C: what the cost functions charge for the channels' loads, given the links' installed capacities."""
    link = problem.arcs.channel_link
    function_of = problem.links.load_cost[situation.scenario, situation.period, link]
    cost = np.zeros(len(link))
    for index, function in enumerate(problem.functions):
        charged = function_of == index
        scale = installed[link[charged], None] if function.by_utilization else 1.0
        beyond = np.maximum(load[charged, None] - scale * function.points[1:], 0)
        cost[charged] = function.slopes[0] * load[charged] + beyond @ np.diff(function.slopes)
    return cost


def risk_measure(objective: Objective, operating: Floats, probability: Floats) -> float:
    """What the objective makes of the scenarios' operating costs."""
    expected = float(probability @ operating)
    match objective.measure:
        case "worst":
            return float(operating.max())
        case "cvar":
            order, tail = np.argsort(-operating), 1 - objective.parameter
            weight = np.diff(np.minimum(np.cumsum(probability[order]), tail), prepend=0)
            return float(weight @ operating[order]) / tail
        case "semideviation":
            # A scenario exactly at the mean counts, whatever rounding does to the mean.
            above = operating >= expected * (1 - 1e-9)
            variance = probability[above] @ (operating[above] - expected) ** 2 / probability[above].sum()
            return expected + objective.parameter * float(np.sqrt(variance))
    return expected
