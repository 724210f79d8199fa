"""How large a problem's costs are, and a ceiling on those that dwarf the rest.

Costs are compared by their *size*. For a build cost that is the price of one unit, such as one module. For a rate,
which is money for each unit of traffic, it is what the typical demand pays.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.problem.fields import BuildCost, Decision, Declaration, DeclaredFields, Rate, declared_values, mapped
from ndc.problem.problem import Problem
from ndc.problem.rules import MONEY, Rule
from ndc.problem.transforms.item_units import in_item_units, item_units

_DWARFING = 1e4
"""A cost may mean "never" if it is this many times all smaller costs together. Solvers cope with smaller ratios."""
_RATE_MARGIN = 100
"""A rate is capped this many times higher than a build cost, so that it also deters a small share of a demand."""
_MANY_ITEMS = 100.0
"""A generous guess at the cards, say, that one site needs. A wrong one can waste a ceiling, but gives no false bound."""

_Part = TypeVar("_Part", bound=DeclaredFields)


def typical(arrays: list[Floats]) -> float:
    """The geometric mean of the positive entries, with each array counting the same. 1 if there are none."""
    logs = [np.log2(array[array > 0]).mean() for array in arrays if (array > 0).any()]
    return float(2 ** np.mean(logs)) if logs else 1.0


def typical_traffic(problem: Problem) -> float:
    return typical([problem.demands.volume, np.abs(problem.nodes.supply)])


def total_traffic(problem: Problem) -> float:
    """The most that one situation asks for, with every demand at its highest."""
    volume = problem.highest_volume
    return float((volume.sum(axis=2) + np.maximum(problem.nodes.supply, 0).sum(axis=2)).max())


def smallest_traffic(problem: Problem) -> float:
    """The least volume or supply other than 0. Infinite if there is none."""
    amounts = np.abs(np.append(problem.demands.volume, problem.nodes.supply))
    return float(amounts[amounts > 0].min(initial=np.inf))


def faintest_share(problem: Problem) -> float:
    """The smallest volume or supply, as a share of all traffic."""
    return smallest_traffic(problem) / (total_traffic(problem) or 1)


def rates(problem: Problem) -> list[Floats]:
    return [cost for each, cost in declared_values(problem) if isinstance(each, Rate)]


def _with_ordinary_items(problem: Problem) -> Problem:
    return in_item_units(problem, item_units(problem, typical_traffic(problem)))


def build_costs(problem: Problem) -> list[Floats]:
    return [
        cost for each, cost in declared_values(_with_ordinary_items(problem)) if isinstance(each, BuildCost)
    ]


def cost_step(problem: Problem) -> float:
    """A number of which every plan's cost is a multiple, so that a bound may be rounded up to one. 0 if there is none."""
    if any(cost[:, problem.items.continuous].any() for _, cost in problem.items.build_costs):
        return 0.0
    step = 0
    for each, cost in declared_values(problem):
        if isinstance(each, BuildCost | Rate) and cost.any():
            if isinstance(each, Rate) or not each.whole or (cost % 1).any() or cost.max() > 2**53:
                return 0.0
            step = math.gcd(step, int(np.gcd.reduce(cost.astype(np.int64), axis=None)))
    return float(step)


def without_costs(part: _Part, chosen: Callable[[Declaration], bool] = lambda each: True) -> _Part:
    """A problem, or a part of one, in which the `chosen` build costs and rates are 0."""

    def free(each: Declaration, value: Any) -> Any:
        is_chosen = isinstance(each, BuildCost | Rate) and chosen(each)
        return np.zeros(value.shape) if is_chosen else value

    return mapped(part, free)


def cost_sizes(problem: Problem) -> Floats:
    """The distinct sizes of the costs above 0, in rising order."""
    traffic = typical_traffic(problem)
    arrays = [*build_costs(problem), *(each * traffic for each in rates(problem))]
    return np.unique(np.concatenate([array[array > 0] for array in arrays]))


def most_spent(problem: Problem, size: float, without_size: float = math.inf) -> float:
    """An upper bound on what a design pays in costs of at most `size`: every link is open, and could hold all the traffic.

    Only rules can tell how many of an item that adds no capacity are of use. `without_size` is taken for that number.
    """
    links, traffic, unit = problem.links, total_traffic(problem), typical_traffic(problem)

    def small(costs: Floats, amount: float = 1.0) -> Floats:
        return np.where(costs * amount <= size, costs, 0)

    def small_build_cost(each: Declaration, value: Any) -> Any:
        return small(value) if isinstance(each, BuildCost) else value

    price = {decision: mapped(links, small_build_cost).price_of(decision) for decision in Decision}
    opening = np.maximum(price[Decision.OPENED], price[Decision.KEPT]).sum()
    enough = np.ceil(traffic / np.where(links.module_size > 0, links.module_size, np.inf))
    count = np.minimum(enough, links.max_modules[-1][:, None])
    per_module = price[Decision.BOUGHT].max(axis=0) + price[Decision.OWNED].sum(axis=0)
    modules = (per_module * count).max(axis=1, initial=0).sum()
    items = mapped(_with_ordinary_items(problem).items, small_build_cost)
    useful = np.divide(traffic, items.size, out=np.full(len(items), without_size), where=items.size > 0)
    per_item = items.price_of(Decision.ORDERED) + items.running_cost
    for_items = (
        per_item[per_item > 0]
        @ np.minimum(np.ceil(useful), items.at_most.max(axis=0))[np.nonzero(per_item)[1]]
    )
    rate = max(small(each, unit).max(initial=0) for each in rates(problem))
    longest_path = len(problem.nodes.names) - 1
    return float(opening + modules + for_items + 2 * rate * traffic * longest_path * len(problem.periods))


def is_budget(rule: Rule) -> Bools:
    """R: the rows that are budgets. They limit only spending, with coefficients of one sign, by an amount other than 0."""
    rises, falls = rule.spend > 0, rule.spend < 0
    for terms in (rule.terms[quantity] for quantity in MONEY & rule.terms.keys()):
        rises[terms.row[terms.coefficient > 0]] = falls[terms.row[terms.coefficient < 0]] = True
    return (rises != falls) & (rule.upper != 0) & (rule.terms.keys() <= MONEY)


def rewards_spending(rule: Rule) -> bool:
    """Whether a higher cost can make the rule easier to keep. Lowering a cost is then no relaxation."""
    coefficients = np.concatenate(
        [rule.spend, *(rule.terms[each].coefficient for each in MONEY & rule.terms.keys())]
    )
    return bool((coefficients < 0).any() or (coefficients.any() and np.isfinite(rule.lower).any()))


@dataclass(frozen=True)
class Ceiling:
    """A cap on the costs that mean "never": no build cost is above `cost`, and no rate above `rate`.

    If some design pays none of the capped costs, and less than `cost` in all, the optimum stays as it is.
    """

    cost: float = math.inf
    rate: float = math.inf

    @staticmethod
    def candidates(problem: Problem) -> Iterator["Ceiling"]:
        """A ceiling in each wide gap between the sizes of the costs, the lowest first."""
        sizes, items = cost_sizes(problem), problem.items
        # A sliver of a continuous item is cheap at any price, so no such price means "never".
        uncapped = max(cost[:, items.continuous].max(initial=0) for _, cost in items.build_costs)
        for below in np.flatnonzero(sizes[1:] > _DWARFING * sizes[:-1]):
            spent = max(most_spent(problem, sizes[below], _MANY_ITEMS), sizes[below])
            if sizes[below + 1] > _DWARFING * spent and uncapped <= 10 * spent:
                cost = 10.0 ** math.ceil(math.log10(10 * spent))
                # A lower rate can raise the semideviation.
                keeps_rates = problem.objective.measure == "semideviation"
                yield Ceiling(
                    cost, math.inf if keeps_rates else _RATE_MARGIN * cost / typical_traffic(problem)
                )

    def applied_to(self, problem: Problem) -> Problem:
        if self == Ceiling():
            return problem

        def capped(each: Declaration, value: Any) -> Any:
            if isinstance(each, BuildCost | Rate):
                return np.minimum(value, self.rate if isinstance(each, Rate) else self.cost)
            return value

        return mapped(problem, capped)

    def room_below(self, problem: Problem) -> Floats:
        """S×T×L: the capacity that a link can have, and use, at costs below the ceiling."""
        links, rate = problem.links, self.cost / typical_traffic(problem)
        can_open, can_keep = (links.price_of(each) < self.cost for each in (Decision.OPENED, Decision.KEPT))
        for period in range(1, len(can_open)):
            can_open[period] |= can_open[period - 1] & can_keep[period]
        on_sale = np.minimum.accumulate(links.price_of(Decision.BOUGHT)) < self.cost
        on_sale &= links.price_of(Decision.OWNED) < self.cost
        largest = (links.module_size * on_sale).max(axis=2, initial=0)
        room = links.capacity + np.where(largest > 0, links.max_modules, 0) * largest
        items = problem.items
        can_order = np.minimum.accumulate(items.cost) < self.cost
        most = np.where(can_order, items.most_in_service, np.minimum(items.at_most, items.existing))
        room = room + items.capacity(np.where(items.running_cost < self.cost, most, 0), room.shape[1])
        by_arc = np.append(problem.unit_cost, np.full((*links.failed.shape[:2], 1), np.inf), axis=2)
        first_slopes = np.array([*(function.slopes[0] for function in problem.functions), 0])
        cheapest = np.maximum(by_arc[:, :, problem.arcs.of_link].min(axis=3), first_slopes[links.load_cost])
        return np.where(can_open & ~links.failed & (cheapest < rate), room, 0)
