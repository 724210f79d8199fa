"""`link-bound`: maximise the periods' link relaxations together, and then branch on which links are open."""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import floats
from ndc.heuristics.annealing import cooling
from ndc.heuristics.bounds.links.branching import Brancher, Tree
from ndc.heuristics.bounds.links.opening import Opening, choose_periods, period_prices
from ndc.heuristics.bounds.links.relaxation import BATCH, LinkRelaxation
from ndc.heuristics.bounds.periods.ledger import ledger_of
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.search import Search, Turns
from ndc.problem.transforms.items_as_modules import items_as_modules
from ndc.problem.transforms.periods import period_problems, total_traffic

_QUICK_BATCHES, _ROOT_BATCHES, _LONG_BATCHES = 60, 400, 6000
"""The lengths of the first ascent, of the one before branching, and of the one that no branching follows."""
_FIRST_STEP, _LAST_STEP = 0.1, 1e-3
_BATCHES_BETWEEN_CUTS, _BATCHES_BETWEEN_PROOFS = 25, 100
_MOST_BYTES = 500e6
"""For the leaves of all trees together."""
_WORTH_REPORTING = 2e-5


def run(search: Search) -> Turns:
    periods = _Periods(search)
    branches = search.options["branch"] and periods.rent.any()
    batches = _QUICK_BATCHES * search.options["iterations"] or (_ROOT_BATCHES if branches else _LONG_BATCHES)
    yield from stage(search, 0.5 if branches else 1, lambda phase: periods.ascend(phase, batches))
    if branches:
        yield from periods.branch(search)


class _Periods:
    """A relaxation for each period. The links choose their open periods for all of them at once."""

    def __init__(self, search: Search) -> None:
        """Gives a first bound: the heaviest period has a quick ascent, and the others start from its potentials."""
        self._search, self._ledger = search, ledger_of(search)
        problem = self._ledger.priced(search.problem)
        links, parts = problem.links, [items_as_modules(part) for part in period_problems(problem)]
        self._opening = Opening(
            open_cost=floats(links.open_cost),
            keep_cost=floats(links.keep_cost),
            required=np.array(links.always_open, order="C"),
            barred=np.zeros(links.always_open.shape, bool),
            is_open=np.zeros(links.always_open.shape, np.int64),
        )
        self.rent = (links.open_cost[0] + links.keep_cost[1:].sum(axis=0)) / len(parts)
        """L: what a period costs a link that is open throughout."""
        self._has_modules = any(part.links.module_size.any() for part in parts)
        self._is_tied = bool(links.open_cost.any() or links.keep_cost.any())
        rented = [replace(part.links, open_cost=self.rent[None], keep_cost=self.rent[None]) for part in parts]
        parts = [replace(part, links=own) for part, own in zip(parts, rented)]
        heaviest = parts[np.argsort(total_traffic(problem), kind="stable")[-1]]
        first = LinkRelaxation(heaviest, search.rng)
        for step in cooling(search, _QUICK_BATCHES, 0.3, 0.01, 0.3):
            first.ascend(step)
        self._relaxations = [
            first if part is heaviest else LinkRelaxation(part, search.rng, first) for part in parts
        ]
        self._prove()

    def ascend(self, search: Search, batches: int) -> bool:
        """With ever shorter steps. False if the time made it hurry, so that another ascent would get higher."""
        done = 0
        for done, step in enumerate(cooling(search, batches, _FIRST_STEP, _LAST_STEP, 0.96), 1):
            for _ in range(BATCH):
                value = np.array([each.choices.value for each in self._relaxations])
                choose_periods(self._opening, value)
                for relaxation, is_open in zip(self._relaxations, self._opening.is_open):
                    relaxation.choices.is_open[:] = is_open
                    relaxation.move(1, step)
            for relaxation in self._relaxations:
                relaxation.end_batch(step)
                # Without modules, cut-sets slow the ascent by more than they raise its bound.
                if done % _BATCHES_BETWEEN_CUTS == 0 and step > 2 * _LAST_STEP and self._has_modules:
                    relaxation.rows.separate(relaxation.mean_chosen)
            if done % _BATCHES_BETWEEN_PROOFS == 0:
                self._prove()
        self._prove()
        return done == batches

    def branch(self, search: Search) -> Turns:
        """In a tree for each period, at the prices that `opening` describes."""
        price = period_prices(self._opening, np.array([each.evaluate()[1] for each in self._relaxations]))
        constant = choose_periods(self._opening, -price) - self._ledger.allowance
        for relaxation, own_price in zip(self._relaxations, price):
            relaxation.choices.opening[:] = own_price
        trees, brancher = [Tree(each) for each in self._relaxations], Brancher(self.rent)
        growing = list(trees)

        def bound() -> float:
            return constant + sum(tree.leaves[0].bound for tree in trees)

        while True:
            for _ in search.rounds():
                growing = [tree for tree in growing if not search.remaining or brancher.branch(tree)]
                if not growing or sum(tree.bytes_held for tree in trees) > _MOST_BYTES:
                    search.prove(bound())
                    return
                if bound() > search.turn.bound * (1 + _WORTH_REPORTING):
                    search.prove(bound())
            search.prove(bound())
            yield

    def _prove(self) -> None:
        if self._is_tied:
            totals, values = zip(*(each.evaluate() for each in self._relaxations))
            total = sum(totals) + choose_periods(self._opening, np.array(values))
            self._search.prove(total - self._ledger.allowance)
        else:
            self._ledger.record(self._search, dict(enumerate(each.proven() for each in self._relaxations)))
