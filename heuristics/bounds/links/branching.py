"""Best-first branching on which links are open, with each leaf's bound found by an ascent of the link relaxation."""

import heapq
from dataclasses import dataclass, field

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.heuristics.bounds.links.relaxation import BATCH, Duals, LinkRelaxation

_FEWEST_MOVES, _MOST_MOVES = 60, 1500
_FIRST_STEP = 0.12
_WHOLE = 0.03
"""A link that is open in nearly all rounds or nearly none, to within this share, counts as decided."""


@dataclass(frozen=True, order=True)
class Leaf:
    bound: float
    required: Bools = field(compare=False)  # L: held open
    barred: Bools = field(compare=False)  # L: held closed
    duals: Duals = field(compare=False)  # where its children's ascents start
    mean_open: Floats = field(compare=False)  # L


class Tree:
    """The leaves of one period. The relaxation may gain no more rows once it has a tree."""

    def __init__(self, relaxation: LinkRelaxation) -> None:
        self._relaxation, self.leaves = relaxation, [self._leaf(relaxation, -np.inf)]
        """A heap, so the first leaf's bound holds for all."""

    @property
    def bytes_held(self) -> int:
        return len(self.leaves) * sum(array.nbytes for array in self.leaves[0].duals)

    def child(self, required: Bools, barred: Bools, moves: int) -> Leaf:
        """Of the least leaf: with these links held too, and after an ascent of so many moves."""
        relaxation, parent = self._relaxation, self.leaves[0]
        relaxation.choices.required[:] = parent.required | required
        relaxation.choices.barred[:] = parent.barred | barred
        relaxation.restart(parent.duals)
        for step in np.geomspace(_FIRST_STEP, 0.25 / moves, moves // BATCH):
            relaxation.ascend(step)
        return self._leaf(relaxation, parent.bound)

    @staticmethod
    def _leaf(relaxation: LinkRelaxation, inherited: float) -> Leaf:
        held = relaxation.choices.required.copy(), relaxation.choices.barred.copy()
        return Leaf(max(relaxation.proven(), inherited), *held, relaxation.duals, relaxation.mean_open)


class Brancher:
    """Learns which links are worth branching on (their pseudocosts), and how long an ascent must be to show it."""

    def __init__(self, rent: Floats) -> None:
        """`rent` (L) is what being open costs a link in a period. One that costs nothing is not branched on."""
        self._rent, self._moves = rent, 200.0
        # For closing and for opening each link: the gains seen, per unit of change and of rent, and their number.
        self._gains, self._tries = np.zeros((2, 2, len(rent)))

    def branch(self, tree: Tree) -> bool:
        """Split the least leaf. False if all its links are decided, so that the tree can gain no more."""
        leaf, nothing = tree.leaves[0], np.zeros(len(self._rent), bool)
        change = np.stack([leaf.mean_open, 1 - leaf.mean_open])
        undecided = (change.min(axis=0) > _WHOLE) & ~leaf.required & ~leaf.barred & (self._rent > 0)
        if not undecided.any():
            closer = tree.child(nothing, nothing, _MOST_MOVES)
            heapq.heapreplace(tree.leaves, closer)
            return closer.bound > leaf.bound + 1e-5 * abs(leaf.bound)
        usual = (self._gains.sum(axis=1, keepdims=True) + 0.1) / (self._tries.sum(axis=1, keepdims=True) + 1)
        expected = (self._gains + usual) / (self._tries + 1) * change * self._rent
        link = int(np.where(undecided, expected.prod(axis=0), -1).argmax())
        chosen = np.arange(len(self._rent)) == link
        closed = tree.child(required=nothing, barred=chosen, moves=int(self._moves))
        opened = tree.child(required=chosen, barred=nothing, moves=int(self._moves))
        gain = np.array([closed.bound, opened.bound]) - leaf.bound
        self._gains[:, link] += np.minimum(gain / (change[:, link] * self._rent[link]), 2)
        self._tries[:, link] += 1
        # A short ascent stops below the maximum. Where that hides what branching gains, ascents get longer.
        self._moves = min(max(self._moves * (0.95 if gain.all() else 1.2), _FEWEST_MOVES), _MOST_MOVES)
        heapq.heapreplace(tree.leaves, closed)
        heapq.heappush(tree.leaves, opened)
        return True
