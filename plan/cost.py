"""The cost of a plan, part by part."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.plan import Design
from ndc.problem.fields import BuildCost, Decision
from ndc.problem.network import Links
from ndc.problem.problem import Objective, Problem, Situation


class RoutedTraffic(Protocol):
    """What the operating cost of one situation depends on."""

    @property
    def nominal(self) -> Floats:
        """C: the loads at the forecast volumes."""

    def unit_cost(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Cost:
    """All amounts are present values, but for those that say otherwise."""

    build: Mapping[str, Floats]  # T, for each part of the build cost, such as "modules"
    unit: Floats  # S×T
    load: Floats  # S×T
    probability: Floats  # S
    objective: Objective
    spend: Floats
    """T: the build cost without penalties, in the money of its own period."""
    compounding: Floats
    """T: what turns a present value into the money of its own period."""

    @property
    def built(self) -> float:
        """The build cost of all periods."""
        return float(np.sum(list(self.build.values())))

    def by_period(self) -> dict[str, Floats]:
        """T for each part, in the money of its own period. Unit and load costs are expectations."""
        parts = {**self.build, "unit": self.probability @ self.unit, "load": self.probability @ self.load}
        return {part: amounts * self.compounding for part, amounts in parts.items()}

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
        return self.built + risk_measure(self.objective, self.operating, self.probability)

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
        build_costs(problem, design),
        unit=unit,
        load=load,
        probability=problem.probability,
        objective=problem.objective,
        spend=spend(problem, design) * problem.compounding,
        compounding=problem.compounding,
    )


def build_costs(problem: Problem, design: Design) -> dict[str, Floats]:
    """For each part of the build cost, what the design pays in each period."""
    paid: dict[str, Floats] = {}
    for each, amounts in (*_paid_for_links(problem.links, design), *_paid_for_items(problem, design)):
        paid[each.part] = paid.get(each.part, 0) + amounts.sum(axis=1)
    return paid


def build_cost(problem: Problem, design: Design) -> float:
    return float(np.sum(list(build_costs(problem, design).values())))


def spend(problem: Problem, design: Design, on: Collection[Decision] = frozenset(Decision)) -> Floats:
    """T: the money that is spent on these decisions."""
    paid = *_paid_for_links(problem.links, design), *_paid_for_items(problem, design)
    return np.sum(
        [amounts.sum(axis=1) for each, amounts in paid if each.is_spent and each.paid_for in on], axis=0
    )


def link_spend(problem: Problem, design: Design) -> Floats:
    """T×L: the money that is spent on each link, with its own items."""
    on_items = np.sum(
        [amounts for each, amounts in _paid_for_items(problem, design) if each.is_spent], axis=0
    )
    on_links = np.sum([amounts for _, amounts in _paid_for_links(problem.links, design)], axis=0)
    return on_links + problem.items.by_link(on_items, len(problem.links.names))


def opening_costs(links: Links, is_open: Bools) -> tuple[Floats, Floats]:
    """Each T×L: what is paid for opening links, and for keeping them open."""
    opened, kept = _opened_and_kept(is_open)
    return links.price_of(Decision.OPENED) * opened, links.price_of(Decision.KEPT) * kept


def _opened_and_kept(is_open: Bools) -> tuple[Bools, Bools]:
    was_open = np.vstack([np.zeros_like(is_open[:1]), is_open[:-1]])
    return is_open & ~was_open, is_open & was_open


def _paid_for_links(links: Links, design: Design) -> Iterator[tuple[BuildCost, Floats]]:
    """T×L for each declared cost: the cost times the decisions that it is paid for."""
    opened, kept = _opened_and_kept(design.open)
    amounts: dict[Decision, Bools | Ints] = {
        Decision.OPENED: opened,
        Decision.KEPT: kept,
        Decision.BOUGHT: design.buy,
        Decision.OWNED: design.buy.cumsum(axis=0),
    }
    for each, cost in links.build_costs:
        yield each, np.atleast_3d(cost * amounts[each.paid_for]).sum(axis=2)


def _paid_for_items(problem: Problem, design: Design) -> Iterator[tuple[BuildCost, Floats]]:
    """T×I, likewise."""
    in_service, ordered = design.equipment(problem)
    for each, cost in problem.items.build_costs:
        yield each, cost * (ordered if each.paid_for == Decision.ORDERED else in_service)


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
