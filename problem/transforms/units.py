"""Changes of the units of traffic and money, so that methods meet numbers of an ordinary size."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ndc.problem.fields import BuildCost, Declaration, Rate, TrafficAmount, declared_values, mapped
from ndc.problem.problem import Problem
from ndc.problem.rules import MONEY, ON_ITEMS, Rule
from ndc.problem.transforms.costs import (
    build_costs,
    cost_sizes,
    is_budget,
    smallest_traffic,
    total_traffic,
    typical,
    typical_traffic,
)
from ndc.problem.transforms.item_units import in_item_units, item_units

_MOST_TRAFFIC, _MOST_COST = 2.0**24, 2.0**30
"""The largest total traffic and cost, in working units. Beyond these, rounding errors reach a solver's tolerances."""
_ORDINARY_TRAFFIC, _ORDINARY_COST, _ORDINARY_RULE = (0.1, 1e5), (0.1, 1e7), (1e-3, 1e4)
"""The ranges in which an export is not scaled: solvers cope with them, and a model that is not scaled is easier to read."""


@dataclass(frozen=True)
class Units:
    """How much of the spec's traffic, and how much of its money, one working unit stands for."""

    traffic: float = 1.0
    money: float = 1.0
    items: tuple[float, ...] = ()
    """Likewise for each item. Empty if all keep their unit."""

    @staticmethod
    def suiting(problem: Problem, never: float = math.inf) -> "Units":
        """Working units for a solve: powers of two, which lose no digits. Costs of `never` or more are not typical."""
        usual = typical_traffic(problem)
        # The typical volume moves up within its range, to keep the smallest clear of a solver's tolerances.
        low = min(max(2**-1, 2**-10 * usual / smallest_traffic(problem)), 2**11)
        traffic = _power_of_two(usual, low, 2**11, total_traffic(problem) / _MOST_TRAFFIC)
        least = cost_sizes(problem).max(initial=0) / _MOST_COST
        money = _power_of_two(_typical_cost(problem, traffic, never), 2**0, 2**14, least)
        return Units(traffic, money, item_units(problem, usual))

    @staticmethod
    def for_export(problem: Problem, never: float = math.inf) -> "Units":
        """Units for an exported model: 1 for an ordinary problem, and otherwise powers of a thousand, which people can read."""
        traffic = _power_of_thousand(
            typical_traffic(problem), *_ORDINARY_TRAFFIC, total_traffic(problem) / 1e8
        )
        sizes = cost_sizes(problem)
        least = sizes[sizes <= never].max(initial=0) / 1e12
        money = _power_of_thousand(_typical_cost(problem, traffic, never), *_ORDINARY_COST, least)
        return Units(traffic, money, item_units(problem, typical_traffic(problem)))

    def applied_to(self, problem: Problem, keep_ordinary_rules: bool = False) -> Problem:
        if self == Units() and not problem.rules:
            return problem
        problem = in_item_units(problem, self.items)
        rules = tuple(self._rule(rule, keep_ordinary_rules) for rule in problem.rules)
        return replace(mapped(problem, self._converted), rules=rules)

    def _converted(self, declaration: Declaration, value: Any) -> Any:
        match declaration:
            case TrafficAmount():
                return value / self.traffic
            case BuildCost():
                return value / self.money
            case Rate():
                return value / (self.money / self.traffic)
        return value

    def _rule(self, rule: Rule, keep_ordinary: bool) -> Rule:
        """Converts a rule, and divides each row by about its largest coefficient, or by its budget if that is far less."""
        factors = (
            dict.fromkeys(("open", "bought", *ON_ITEMS), 1.0)
            | dict.fromkeys(("installed", "load"), self.traffic)
            | dict.fromkeys(MONEY, self.money)
        )
        largest = np.abs(rule.spend) * self.money
        for quantity, terms in rule.terms.items():
            np.maximum.at(largest, terms.row, np.abs(terms.coefficient) * factors[quantity])
        budget = np.abs(rule.upper)
        largest = np.where(is_budget(rule) & (budget < largest * 2**-10), budget, largest)
        divisor = 2 ** np.round(np.log2(np.where(largest > 0, largest, 1)))
        if keep_ordinary:
            divisor[(_ORDINARY_RULE[0] <= largest) & (largest <= _ORDINARY_RULE[1])] = 1
        scaled = {
            quantity: terms._replace(coefficient=terms.coefficient * factors[quantity] / divisor[terms.row])
            for quantity, terms in rule.terms.items()
        }
        spend = rule.spend * self.money / divisor
        return replace(
            rule, terms=scaled, spend=spend, lower=rule.lower / divisor, upper=rule.upper / divisor
        )


def _typical_cost(problem: Problem, traffic: float, never: float) -> float:
    usual = typical_traffic(problem)
    rates = [cost[: each.typical] for each, cost in declared_values(problem) if isinstance(each, Rate)]
    costs = [each[each < never] for each in build_costs(problem)]
    return typical([*costs, *(rate[rate * usual < never] * traffic for rate in rates)])


def _power_of_two(size: float, low: float, high: float, least: float) -> float:
    """The power of two nearest to 1 that, as a unit, brings `size` between `low` and `high`, but about `least` or more."""
    return 2.0 ** round(math.log2(max(size / min(max(size, low), high), least)))


def _power_of_thousand(size: float, low: float, high: float, least: float) -> float:
    """1 if `size` is between `low` and `high`, else the power of 1000 that brings it to 1..1000; but `least` or more."""
    power = 0 if low <= size <= high else math.floor(math.log10(size) / 3)
    return float(f"1e{3 * max(power, math.ceil(math.log10(least) / 3) if least else power)}")
