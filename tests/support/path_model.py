"""The optimum of a tiny Problem whose designs are too many to list, by a second, plain MILP.

It shares nothing with the compiler or the verifier. The paths and the rows for the bands are those of `oracle.py`.
A routing that is not splittable is picked from a list of all there are. The semideviation has no such model.
"""

import math
from itertools import product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from ndc.problem.problem import INTACT, Situation
from support.oracle import Router, links_up

_MOST_TRAFFIC = 200
"""More than any link of a tiny spec carries."""


def modelled_optimum(problem, discount=0.0):
    """Takes and gives the same as `oracle.optimum`."""
    assert problem.objective.measure != "semideviation" and not problem.discount * discount
    model, worth = _Model(), (1 + discount) ** -np.arange(len(problem.periods), dtype=float)
    design, penalty = _design(model, problem)
    routers = {situation: Router(problem, situation) for situation in problem.situations()}
    routed, operating = {}, [_Sum() for _ in problem.scenarios]
    for situation, router in routers.items():
        is_open, installed = design["open"][situation.period], design["installed"][situation.period]
        routed[situation] = x = _routing(model, router, is_open)
        _fit(model, router, x, is_open, installed)
        if situation.failure == INTACT:
            cost = _dot(router.price, x) + _load_cost(model, router, x, installed)
            operating[situation.scenario] += cost * worth[situation.period]
    spend = (design["capex"] + design["opex"])[:, 0]
    for rule in problem.rules:
        for row, period in enumerate(rule.period):
            value, loads = spend[period] * rule.spend[row], [_Sum()]
            for name, (rows, subject, coefficient, when) in rule.terms.items():
                own = rows == row
                if name == "load":
                    situation = Situation(rule.scenario[row], period)
                    weight = np.bincount(subject[own], coefficient[own], problem.arcs.channel_count)
                    cases = routers[situation].rows(weight, rule.protection and rule.protection[row])
                    loads = [_dot(case, routed[situation]) for case in cases]
                else:
                    value += _dot(coefficient[own], design[name][when[own], subject[own]])
            for load in loads:
                model.row(value + load, rule.lower[row], rule.upper[row])
    return model.minimum(_dot(worth, spend + penalty) + _risk(model, problem, operating))


def _design(model, problem):
    """Each quantity that a rule can count, by period and subject; and each period's penalties."""
    links, items = problem.links, problem.items
    is_open, kept = (model.variables(links.capacity.shape, 1, True) for _ in range(2))
    bought = model.variables(links.module_cost.shape, np.where(links.module_size > 0, np.inf, 0), True)
    owned = bought.cumsum(axis=0)
    for t, link in np.ndindex(is_open.shape):
        now, before = is_open[t, link], is_open[t - 1, link] * (t > 0)
        model.row(now, low=links.always_open[t, link])
        model.row(now + before - kept[t, link] * 2, 0, 1)
        model.row(sum(owned[t, link], _Sum()), high=links.max_modules[t, link])
    in_service = model.variables(items.at_most.shape, items.at_most, ~items.continuous)
    ordered = model.variables(items.at_most.shape, np.inf, ~items.continuous)
    for t, item in np.ndindex(ordered.shape):
        before = in_service[t - 1, item] if t else _Sum()
        arrived = ordered[t - items.lead_time[item], item] if t >= items.lead_time[item] else _Sum()
        model.row(in_service[t, item] - before - arrived, high=0 if t else items.existing[item])

    def by_link(amounts):
        return amounts @ (1.0 * (items.link[:, None] == np.arange(len(links.names)))) + _Sum()

    capex = (
        (is_open - kept) * links.open_cost + (bought * links.module_cost).sum(axis=2),
        ordered * items.cost,
    )
    opex = kept * links.keep_cost, in_service * items.rent
    # No row reads `installed` where the capacity is unlimited.
    installed = is_open * np.nan_to_num(links.capacity, posinf=0) + (owned * links.module_size).sum(axis=2)
    quantities = {
        "open": is_open,
        "installed": installed + by_link(in_service * items.size),
        "bought": bought.sum(axis=2) + _Sum(),
        "link_spend": capex[0] + opex[0] + by_link(capex[1] + opex[1]),
        "in_service": in_service,
        "ordered": ordered,
        "capex": np.hstack(capex).sum(axis=1, keepdims=True),
        "opex": np.hstack(opex).sum(axis=1, keepdims=True),
    }
    return quantities, (in_service * items.penalty).sum(axis=1)


def _routing(model, router, is_open):
    """What each of the router's columns carries."""
    routing, count = router.problem.routing.name, len(router.columns)
    if routing == "splittable":
        x = model.variables(count)
        for equation, total in zip(*router.balances()):
            model.row(_dot(equation, x), total, total)
        return x
    if routing == "ecmp":
        patterns = product([False, True], repeat=len(is_open))
        listed = [(pattern, x) for pattern in patterns for x in router.by_ecmp(pattern)]
    else:
        listed = [(None, x) for x in router.unsplit(np.ones(count, bool))]
    chosen = model.variables(len(listed), 1, True)
    model.row(sum(chosen, _Sum()), 1, 1)
    for link in range(len(is_open)) if routing == "ecmp" else ():
        model.row(_dot([pattern[link] for pattern, _ in listed], chosen) - is_open[link], 0, 0)
    return [_dot([x[column] for _, x in listed], chosen) for column in range(count)]


def _fit(model, router, x, is_open, installed):
    problem, situation = router.problem, router.situation
    up = links_up(problem, situation)
    for channel, link in enumerate(problem.arcs.channel_link):
        for column in np.flatnonzero(router.crosses[channel]):
            most = _MOST_TRAFFIC if router.owner[column] < 0 else 1
            model.row(x[column] - is_open[link] * (most * up[link]), high=0)
        if problem.links.capacity[situation.period, link] < math.inf:
            for case in router.worst[channel]:
                model.row(_dot(case, x) - installed[link] * router.utilization[link], high=0)


def _load_cost(model, router, x, installed):
    """The load fills the stretches of its function. Where the slopes fall, it must fill them in order."""
    problem, cost = router.problem, _Sum()
    for channel, link in enumerate(problem.arcs.channel_link):
        if (index := problem.links.load_cost[router.situation[:2]][link]) < 0:
            continue
        function = problem.functions[index]
        lengths, filled = np.diff(function.points), model.variables(len(function.points))
        model.row(sum(filled, _Sum()) - _dot(router.nominal[channel], x), 0, 0)
        cost += _dot(function.slopes, filled)
        if not function.by_utilization:
            for length, this, following in zip(lengths, filled, filled[1:]):
                (is_full,) = model.variables(1, 1, True)
                model.row(this, high=length)
                model.row(this - is_full * length, low=0)
                model.row(following - is_full * _MOST_TRAFFIC, high=0)
        elif problem.links.capacity[router.situation.period, link] < math.inf:
            assert (np.diff(function.slopes) >= 0).all()
            for length, this in zip(lengths, filled):
                model.row(this - installed[link] * length, high=0)
    return cost


def _risk(model, problem, operating):
    measure = problem.objective.measure
    if measure == "expected":
        return _dot(problem.probability, operating)
    (level,) = model.variables(1)
    excess = model.variables(len(operating), np.inf if measure == "cvar" else 0)
    for cost, beyond in zip(operating, excess):
        model.row(cost - level - beyond, high=0)
    return level + _dot(problem.probability / (1 - problem.objective.parameter), excess)


def _dot(factors, sums):
    return sum((each * factor for factor, each in zip(factors, sums) if factor), _Sum())


class _Sum:
    """A linear expression without a constant."""

    def __init__(self, factors=()):
        self.factors = dict(factors)

    def __add__(self, other):
        if not isinstance(other, _Sum):
            assert other == 0
            return self
        both = self.factors | other.factors
        return _Sum((key, self.factors.get(key, 0) + other.factors.get(key, 0)) for key in both)

    __radd__ = __add__

    def __mul__(self, factor):
        return _Sum((key, float(factor) * value) for key, value in self.factors.items())

    def __sub__(self, other):
        return self + other * -1


class _Model:
    def __init__(self):
        self.upper, self.is_whole, self.rows = [], [], []

    def variables(self, shape, upper=np.inf, is_whole=False):
        made = np.empty(shape, object)
        made.flat = [_Sum({len(self.upper) + number: 1}) for number in range(made.size)]
        self.upper.extend(np.broadcast_to(upper, shape).flat)
        self.is_whole.extend(np.broadcast_to(is_whole, shape).flat)
        return made

    def row(self, value, low=-np.inf, high=np.inf):
        self.rows.append((value, float(low), float(high)))

    def minimum(self, objective):
        values, low, high = zip(*self.rows)
        matrix = np.zeros((len(values) + 1, len(self.upper)))
        for row, value in zip(matrix, [objective, *values]):
            row[list(value.factors)] = list(value.factors.values())
        result = milp(
            matrix[0],
            integrality=np.array(self.is_whole, int),
            bounds=Bounds(0, self.upper),
            constraints=LinearConstraint(matrix[1:], low, high),
            options={"mip_rel_gap": 0},
        )
        assert result.status in (0, 2), result.message
        return result.fun if result.status == 0 else math.inf
