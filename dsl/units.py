"""Changes of the units of traffic and money, so that methods meet numbers of an ordinary size."""

from dataclasses import dataclass, replace

import numpy as np

from ndc.dsl.problem import Floats, Problem, Rule


@dataclass(frozen=True)
class Units:
    """How much of the spec's traffic and money one unit is. Powers of two lose no digits."""

    traffic: float = 1.0
    money: float = 1.0

    @staticmethod
    def suiting(problem: Problem) -> "Units":
        links = problem.links
        traffic = _unit([problem.demands.volume, np.abs(problem.nodes.supply)], 2**-1, 2**11)
        rates = [problem.unit_cost, *(function.slopes[:2] for function in problem.functions)]
        rates += [] if problem.demand_unit_cost is None else [problem.demand_unit_cost]
        costs = [links.open_cost, links.keep_cost, links.module_cost, *(rate * traffic for rate in rates)]
        return Units(traffic, _unit(costs, 2**0, 2**14))

    def applied_to(self, problem: Problem) -> Problem:
        if self == Units() and not problem.rules:
            return problem
        traffic, money, rate = self.traffic, self.money, self.money / self.traffic
        links, bands, by_demand = problem.links, problem.uncertainty, problem.demand_unit_cost
        return replace(
            problem,
            nodes=replace(problem.nodes, supply=problem.nodes.supply / traffic),
            demands=replace(problem.demands, volume=problem.demands.volume / traffic),
            links=replace(
                links,
                capacity=links.capacity / traffic,
                module_size=links.module_size / traffic,
                open_cost=links.open_cost / money,
                keep_cost=links.keep_cost / money,
                module_cost=links.module_cost / money,
            ),
            unit_cost=problem.unit_cost / rate,
            demand_unit_cost=None if by_demand is None else by_demand / rate,
            functions=tuple(
                replace(
                    each,
                    points=each.points / (1 if each.by_utilization else traffic),
                    slopes=each.slopes / rate,
                )
                for each in problem.functions
            ),
            uncertainty=bands and replace(bands, deviation=bands.deviation / traffic),
            rules=tuple(map(self._rule, problem.rules)),
        )

    def _rule(self, rule: Rule) -> Rule:
        """Each row is also divided by about its largest coefficient."""
        factors = {"open": 1, "bought": 1, "installed": self.traffic, "load": self.traffic}
        largest = np.abs(rule.spend) * self.money
        for quantity, terms in rule.terms.items():
            np.maximum.at(largest, terms.row, np.abs(terms.coefficient) * factors[quantity])
        divisor = 2 ** np.round(np.log2(np.where(largest > 0, largest, 1)))
        scaled = {
            quantity: terms._replace(coefficient=terms.coefficient * factors[quantity] / divisor[terms.row])
            for quantity, terms in rule.terms.items()
        }
        spend = rule.spend * self.money / divisor
        return replace(
            rule, terms=scaled, spend=spend, lower=rule.lower / divisor, upper=rule.upper / divisor
        )


def _unit(arrays: list[Floats], low: float, high: float) -> float:
    """The power of two nearest 1 that brings the arrays' typical entry between `low` and `high`."""
    logs = [np.log2(array[array > 0]).mean() for array in arrays if array.any()]
    typical = float(np.mean(logs)) if logs else 0.0
    return float(2.0 ** np.round(typical - np.clip(typical, np.log2(low), np.log2(high))))
