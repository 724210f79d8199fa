"""Beyond the LP: branch on which links are open, in a tree for each period.

Give each link a price w_t for being open in period t. Any design then costs at least

    Σ_links min over its open periods of (opening and keeping − Σ_t w_t)  +  Σ_t (the optimum of period t alone at w_t)

and the least leaf of a period's tree bounds its optimum. The trees' gains add up, where one tree for all periods
would multiply their sizes.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Bools, Floats
from ndc.heuristics.lagrange.ascent import Ascent
from ndc.heuristics.lagrange.link_kernels import Opening, choose_periods
from ndc.heuristics.lagrange.link_relaxation import LinkRelaxation

_FEWEST_STEPS, _MOST_STEPS = 60, 1500
_WHOLE = 0.03
"""A mean that is this near to 0 or 1 counts as decided."""


class Leaf(NamedTuple):
    bound: float
    number: int
    required: Bools
    barred: Bools
    potential: Floats
    mean_open: Floats


class Forest:
    def __init__(self, ascent: Ascent) -> None:
        whole, self._numbers = ascent.relaxation, itertools.count()
        whole.estimate(ascent.potential)
        price = _prices(whole)
        self._rest = choose_periods(whole.opening, -price)
        self._rent = whole.rent
        # For closing and for opening each link: the gains seen, per unit of change and of rent, and their number.
        self._gains, self._tries = np.zeros((2, 2, len(self._rent)))
        self._step_count = 200.0
        self._parts = [whole.of_period(period, price[period]) for period in range(len(price))]
        self._trees: list[list[Leaf]] = []
        for period, part in enumerate(self._parts):
            potential = ascent.potential[whole.network.period == period]
            held = part.opening.required[0].copy(), part.opening.barred[0].copy()
            root = Leaf(
                part.proven(potential), next(self._numbers), *held, potential, ascent.mean_open[period]
            )
            self._trees.append([root])

    @property
    def bound(self) -> float:
        return self._rest + sum(tree[0].bound for tree in self._trees)

    @property
    def bytes_held(self) -> int:
        return sum(len(tree) * tree[0].potential.nbytes for tree in self._trees)

    def branch(self, period: int) -> bool:
        """Split the period's least leaf. False if its design is whole, so that the tree can gain no more."""
        tree = self._trees[period]
        leaf = tree[0]
        change = np.stack([leaf.mean_open, 1 - leaf.mean_open])
        undecided = (change.min(axis=0) > _WHOLE) & ~leaf.required & ~leaf.barred & (self._rent > 0)
        if not undecided.any():
            closer = self._solved(self._parts[period], leaf, _MOST_STEPS)
            heapq.heapreplace(tree, closer)
            return closer.bound > leaf.bound + 1e-5 * abs(leaf.bound)
        usual = (self._gains.sum(axis=1, keepdims=True) + 0.1) / (self._tries.sum(axis=1, keepdims=True) + 1)
        expected = (self._gains + usual) / (self._tries + 1) * change * self._rent
        link = int(np.where(undecided, expected.prod(axis=0), -1).argmax())
        children = [self._child(self._parts[period], leaf, link, is_open) for is_open in (False, True)]
        for side, child in enumerate(children):
            self._gains[side, link] += min(
                (child.bound - leaf.bound) / (change[side, link] * self._rent[link]), 2
            )
            self._tries[side, link] += 1
        # A short ascent stops below the maximum. Where that hides what branching gains, ascents get longer.
        has_gained = min(child.bound for child in children) > leaf.bound
        self._step_count = min(
            max(self._step_count * (0.95 if has_gained else 1.2), _FEWEST_STEPS), _MOST_STEPS
        )
        heapq.heapreplace(tree, children[0])
        heapq.heappush(tree, children[1])
        return True

    def _child(self, part: LinkRelaxation, parent: Leaf, link: int, is_open: bool) -> Leaf:
        required, barred = parent.required.copy(), parent.barred.copy()
        (required if is_open else barred)[link] = True
        return self._solved(part, parent._replace(required=required, barred=barred), int(self._step_count))

    def _solved(self, part: LinkRelaxation, leaf: Leaf, count: int) -> Leaf:
        steps = np.geomspace(0.12, 0.3 / count, count)
        part.opening.required[0], part.opening.barred[0] = leaf.required, leaf.barred
        potential, mean_open = leaf.potential.copy(), leaf.mean_open[None].copy()
        part.ascend(potential, np.zeros_like(potential), steps, mean_open, 4 / count)
        bound = max(part.proven(potential), leaf.bound)
        return Leaf(bound, next(self._numbers), leaf.required, leaf.barred, potential, mean_open[0])


def _prices(relaxation: LinkRelaxation) -> Floats:
    """T×L. From what the links earn, which loses nothing of the relaxation, each link's margin for or against being
    open is handed to the periods bit by bit, so that branching there has to overcome it."""
    price = relaxation.worth
    for _ in range(min(10 * len(price), 200)):
        price = price + _margins(relaxation.opening, price) / len(price)
    return price


def _margins(opening: Opening, price: Floats) -> Floats:
    """T×L: how much dearer the link's best choice of periods is with this one than without; 0 if it is required."""
    opened, kept = opening.open_cost - price, opening.keep_cost - price
    closed = np.where(opening.required, np.inf, 0)
    # The least cost up to and including each period, and after it, if the link is then closed or open.
    until, after = np.zeros((2, len(price), 2, price.shape[1]))
    until[0] = closed[0], opened[0]
    for period in range(1, len(price)):
        was_closed, was_open = until[period - 1]
        until[period, 0] = np.minimum(was_closed, was_open) + closed[period]
        until[period, 1] = np.minimum(was_closed + opened[period], was_open + kept[period])
    for period in range(len(price) - 1, 0, -1):
        if_closed, if_open = after[period]
        after[period - 1, 0] = np.minimum(if_closed + closed[period], if_open + opened[period])
        after[period - 1, 1] = np.minimum(if_closed + closed[period], if_open + kept[period])
    best = until + after
    return np.where(opening.required, 0, best[:, 1] - best[:, 0])
