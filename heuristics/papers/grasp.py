"""`grasp`: Pérez, Álvarez and de Alba's randomised construction with an elite set.

A solution gives each demand a block of paths from its list. The next path is drawn, in proportion to
λ · value + intensity, from the few that score highest. `value` is the least cost of the partial solution
with any path over its cost with this one; `intensity` adds up best cost / cost over the elite that use it.
"""

import math
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.dsl.lower.shortest_paths import Path
from ndc.heuristics.papers.path_lists import listed_paths, shortest
from ndc.heuristics.search import Search
from ndc.heuristics.searches.designs.evaluator import Evaluator, whole_ladders
from ndc.plan.cost import needs_cheapest_routing, risk_measure
from ndc.plan.plan import Plan
from ndc.plan.purchasing.cheapest import provision
from ndc.problem.problem import Problem

Choices = frozenset[tuple[int, Path]]
"""Demands, and the paths in their blocks."""


class Member(NamedTuple):
    cost: float
    choices: Choices


class Elite:
    def __init__(self, size: int, least_distance: float) -> None:
        self._size, self._least_distance = size, least_distance
        self.members: list[Member] = []

    def intensity(self, demand: int, paths: list[Path]) -> Floats:
        total = np.zeros(len(paths))
        for cost, choices in self.members:
            total += np.array([(demand, path) in choices for path in paths]) * (
                self.members[0].cost / cost if cost else 1
            )
        return total

    def admit(self, new: Member) -> None:
        """In place of the worst, if it beats the best, or beats the worst and is far enough from all."""
        if len(self.members) == self._size:
            is_far = all(distance(new.choices, old.choices) >= self._least_distance for old in self.members)
            if not (new.cost < self.members[0].cost or (new.cost < self.members[-1].cost and is_far)):
                return
            self.members.pop()
        self.members = sorted([*self.members, new], key=lambda member: member.cost)


def distance(first: Choices, second: Choices) -> float:
    return len(first ^ second) / (len(first) + len(second))


def run(search: Search) -> None:
    problem, options = search.problem, search.options
    evaluator = Evaluator(search, problem.situations(), whole_ladders(problem))
    present = np.flatnonzero(problem.demands.volume.any(axis=(0, 1))).tolist()
    lists = {demand: _PathList(problem, demand, options["paths"]) for demand in present if search.running}
    elite = Elite(options["elite"], options["distance"])
    for _ in search.rounds():
        if (built := _construct(search, lists, elite)) is None:
            continue
        choices, peak = built
        steps, cost = _priced(evaluator, evaluator.ladders.holding(peak), afresh=True)
        if options["improve"]:
            steps, cost = _improved(search, evaluator, steps, cost)
        if cost < search.objective * (1 - 1e-8):
            _offer(search, evaluator, steps)
        is_open = (steps > evaluator.ladders.first[:-1])[problem.arcs.link]
        if cost < math.inf and (kept := frozenset(each for each in choices if is_open[list(each[1])].all())):
            elite.admit(Member(cost, kept))


class _PathList:
    """A demand's paths, with what they cross and what a unit costs on them in each scenario."""

    def __init__(self, problem: Problem, demand: int, count: int) -> None:
        self._problem, self._demand = problem, demand
        self.paths: list[Path] = []
        self.extend(listed_paths(problem, demand, count))

    def extend(self, paths: list[Path]) -> None:
        self.paths += paths
        self.arcs = Ragged.of(self.paths)
        costs = self._problem.unit_costs_by_demand()[:, 0, self._demand]
        self.unit_cost = np.array([self.arcs.sums(row) for row in costs])  # S×P

    def room(self, residual: Floats) -> Floats:
        """S×P, from S×C."""
        return np.minimum.reduceat(
            residual[:, self._problem.arcs.channel[self.arcs.values]], self.arcs.start[:-1], axis=1
        )


def _construct(search: Search, lists: dict[int, _PathList], elite: Elite) -> tuple[Choices, Floats] | None:
    """The paths, and each link's highest load. None if some demand finds no room."""
    problem, options, arcs = search.problem, search.options, search.problem.arcs
    volume, link = problem.demands.volume[:, 0], arcs.channel_link
    capacity = (
        np.minimum(problem.links.capacity[0], volume.sum(axis=1).max())[link]
        * ~problem.links.failed[:, 0, link]
    )
    residual, is_used = capacity.copy(), problem.links.always_open[0].copy()
    choices, spent = set(), 0.0
    for demand in search.rng.permutation(list(lists)).tolist() if options["shuffle"] else lists:
        listed, waiting = lists[demand], volume[:, demand].copy()
        while waiting.any():
            opening = np.where(is_used, 0, problem.links.open_cost[0])[arcs.link]
            carried = np.minimum(listed.room(residual), waiting[:, None])
            useful = np.flatnonzero(carried.any(axis=0))
            if not len(useful):
                scenario = int(waiting.argmax())
                length = opening + waiting[scenario] * problem.unit_costs_by_demand()[scenario, 0, demand]
                has_room: Bools = residual[scenario, arcs.channel] > 0
                may_extend = options["extend"] and problem.paths is None
                if not (
                    more := may_extend and shortest(problem, demand, np.where(has_room, length, np.inf), 1)
                ):
                    return None
                listed.extend(more)
                continue
            operating = (listed.unit_cost[:, useful] * waiting[:, None]).T
            total = spent + listed.arcs.sums(opening)[useful]
            total += [risk_measure(problem.objective, costs, problem.probability) for costs in operating]
            value = np.divide(total.min(), total, out=np.ones(len(total)), where=total > 0)
            score = options["weight"] * value + elite.intensity(demand, listed.paths)[useful] + 1e-12
            best = np.argsort(-score, kind="stable")[
                : max(math.ceil(options["candidates"] * options["paths"]), 1)
            ]
            drawn = search.rng.choice(best, p=score[best] / score[best].sum())
            path, amount, spent = listed.paths[useful[drawn]], carried[:, useful[drawn]], total[drawn]
            choices.add((demand, path))
            residual[:, arcs.channel[list(path)]] -= amount[:, None]
            is_used[arcs.link[list(path)]] = True
            waiting -= amount
    peak = np.zeros(len(is_used))
    np.maximum.at(peak, link, (capacity - residual).max(axis=0))
    return frozenset(choices), peak


def _priced(evaluator: Evaluator, steps: Ints, afresh: bool) -> tuple[Ints, float]:
    """The design without the links that its cheapest routings leave idle, and its cost."""
    if not evaluator.route(steps, afresh=afresh):
        return steps, math.inf
    steps = evaluator.trimmed(steps)
    return steps, evaluator.cost(steps)


def _offer(search: Search, evaluator: Evaluator, steps: Ints) -> None:
    ladders, lps, routings, is_cheapest = evaluator.ladders, evaluator.lps, {}, True
    for number, situation in enumerate(lps.situations):
        solved = lps.exact(number, ladders.room[steps])
        is_cheapest &= solved.unit_costs <= solved.bound * (1 + 1e-8)
        routings[situation] = lps.routing(number)
    design = provision(search.problem.links, ladders.room[steps][None], ladders.room[steps][None] > 0)
    search.offer(Plan(design, routings), cheapest=is_cheapest or not needs_cheapest_routing(search.problem))


def _improved(search: Search, evaluator: Evaluator, steps: Ints, cost: float) -> tuple[Ints, float]:
    """Ours, not the paper's: try each link closed, from the one that costs most for what it carries."""
    ladders = evaluator.ladders
    burden = ladders.price[steps] / np.maximum(evaluator.lps.need, 1e-9)
    for link in np.argsort(-burden, kind="stable"):
        if steps[link] > ladders.lowest[link] and search.running:
            fewer = steps.copy()
            fewer[link] = ladders.lowest[link]
            fewer, lower = _priced(evaluator, fewer, afresh=False)
            if lower < cost:
                steps, cost = fewer, lower
    return steps, cost
