"""Routings for a fixed design on a large network, where routing each situation demand by demand would take minutes."""

import time
from dataclasses import replace

import numpy as np

from ndc.analysis.evaluation.limits import ratio
from ndc.base.arrays import Floats, floats, ints
from ndc.heuristics.board import Board
from ndc.heuristics.catalogue import METHODS
from ndc.heuristics.consensus.capacities import Curves
from ndc.heuristics.consensus.consensus import Consensus, Rigour
from ndc.heuristics.consensus.forest import forest_of
from ndc.heuristics.search import Search
from ndc.plan.plan import Design, Plan, Routing, usable_capacity
from ndc.plan.purchasing.cheapest import needs
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.fields import sliced
from ndc.problem.headroom_rules import usable_share
from ndc.problem.items import Items
from ndc.problem.problem import Objective, Problem, Situation
from ndc.problem.transforms.costs import Ceiling, without_costs
from ndc.problem.transforms.periods import total_traffic
from ndc.problem.transforms.scale import Scale

_AIM = 0.98
"""The loads are pressed to this share of the lowest peak so far."""
_STIFFNESS = 1.0


def fitting_plan(problem: Problem, design: Design, given: Plan | None, seconds: float) -> Plan | None:
    """The `given` plan if its loads fit, or else the better of it and what a consensus on the design's capacities finds.

    Each period gets its first routings even if that takes more than the `seconds`.
    """
    capacity, fixed = usable_capacity(problem, design), _with_fixed_capacity(problem, design)

    def strain(plan: Plan) -> float:
        return float(ratio(needs(problem, plan.routings)[0], capacity).max())

    if (
        METHODS["admm"].obstacle(fixed) is not None
        or (before := strain(given) if given else np.inf) <= 1 + TOLERANCE
    ):
        return given
    found = Plan(design, _routings(fixed, time.monotonic() + seconds))
    return found if given is None or strain(found) < before else given


def _with_fixed_capacity(problem: Problem, design: Design) -> Problem:
    links = replace(
        sliced(without_costs(problem.links), "M", slice(0)),
        capacity=usable_capacity(problem, design),
        load_cost=np.full(problem.links.load_cost.shape, -1),
    )
    headroom = tuple(rule for rule in problem.rules if usable_share(problem, rule) is not None)
    free = {"unit_cost": 0 * problem.unit_cost, "demand_unit_cost": None, "functions": ()}
    items = Items.none(len(problem.periods))
    return replace(problem, links=links, items=items, rules=headroom, objective=Objective(), **free)  # type: ignore[arg-type]


def _routings(problem: Problem, deadline: float) -> dict[Situation, Routing]:
    """The heaviest period goes first, with most of the time. Each of the others starts from the one before."""
    board = Board(problem, lambda news: None, Scale.of(problem, Ceiling()))
    endless = Search(board, "evaluate", np.inf, np.random.default_rng(0))
    capacity, rate = problem.links.capacity, np.ones(len(problem.links.names))
    forest = forest_of(problem, np.where(capacity.max(axis=0) > 0, 1.0, np.inf)[problem.arcs.link])
    state, routings = None, dict[Situation, Routing]()
    for position, period in enumerate(np.argsort(-total_traffic(problem), kind="stable").tolist()):
        state = Consensus(endless, problem, forest, period) if state is None else state.in_period(period)
        state.prepare(endless, rate, np.zeros((1, problem.arcs.channel_count)))
        share = (
            1 / max(len(problem.periods) - position, 1)
            if position
            else 0.6 + 0.4 * (len(problem.periods) == 1)
        )
        state = _balanced(endless.within(share * (deadline - time.monotonic())), state, capacity[period])
        routings |= {Situation(scenario, period): each for scenario, each in enumerate(state.routings())}
    return routings


def _balanced(search: Search, state: Consensus, capacity: Floats) -> Consensus:
    """The state of lowest peak. For the first half of the time it only tries to fit."""
    best, lowest, span = state.copy(), ratio(state.need(), capacity).max(), search.remaining
    first, no_slope = ints(np.arange(len(capacity) + 1)), np.zeros(len(capacity))
    while search.remaining and lowest > 0:
        aim = _AIM * (lowest if search.remaining < span / 2 else min(lowest, 0.995 / _AIM))
        curves = Curves(first, floats(np.minimum(aim * capacity, 1e100)), no_slope, no_slope)
        if (peak := ratio(state.improve(curves, no_slope, Rigour(_STIFFNESS)), capacity).max()) < lowest:
            best, lowest = state.copy(), peak
    return best
