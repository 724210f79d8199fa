"""`level-bound`: maximise each period's level relaxation, the heaviest first and the others from its potentials.

Where links have opening costs, it then branches on which are open.
"""

from ndc.heuristics.annealing import cooling
from ndc.heuristics.bounds.links.branching import MOST_BYTES, Brancher, Tree, bytes_held
from ndc.heuristics.bounds.links.level_relaxation import LevelRelaxation
from ndc.heuristics.bounds.periods.decomposition import Decomposition, Period
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.search import Search, Turns

_QUICK_BATCHES, _ROOT_BATCHES, _LONG_BATCHES = 60, 600, 6000
_BATCHES_BETWEEN_CUTS = 25
_WORTH_REPORTING = 5e-4
_FIRST_STEP, _LAST_STEP = 0.1, 1e-3


def run(search: Search) -> Turns:
    whole, like = Decomposition(search, _Period), None
    for period in whole.periods:
        period.relaxation = like = LevelRelaxation(period.problem, search.rng, like)
        period.climb(
            search.within(min(search.overtime.remaining / 10, search.remaining / 3)),
            _QUICK_BATCHES,
            0.3 if period is whole.periods[0] else 0.05,
            0.01,
        )
    branches = whole.periods[0].relaxation.rent.any()
    batches = _QUICK_BATCHES * search.options["iterations"] or (_ROOT_BATCHES if branches else _LONG_BATCHES)

    def climb(phase: Search) -> bool:
        span = phase.remaining
        whole.share_out(phase, lambda period, own: period.climb(own, batches, _FIRST_STEP, _LAST_STEP))
        return phase.remaining > 0.05 * span

    yield from stage(search, 0.6 if branches else 1, climb)
    while branches and whole.share_out(search, _Period.branch) and search.remaining < 0.1:
        yield


class _Period(Period):
    relaxation: LevelRelaxation
    _tree: tuple[Brancher, Tree] | None = None

    def climb(self, search: Search, batches: int, first: float, last: float) -> None:
        for done, step in enumerate(cooling(search, batches, first, last, 0.97), 1):
            self.relaxation.ascend(step)
            if done % _BATCHES_BETWEEN_CUTS == 0 and step > 2 * last:
                self.relaxation.separate()
            if done % 200 == 0:
                self.raise_to(self.relaxation.proven())
        self.raise_to(self.relaxation.proven())

    def branch(self, search: Search) -> None:
        brancher, tree = self._tree = self._tree or (Brancher(self.relaxation.rent), [self.relaxation.root()])
        for _ in search.rounds():
            has_grown = brancher.branch(tree, self.relaxation.solved)
            if tree[0].bound > self.bound * (1 + _WORTH_REPORTING):
                self.raise_to(tree[0].bound)
            if not has_grown or bytes_held(tree) > MOST_BYTES:
                break
        self.raise_to(tree[0].bound)
