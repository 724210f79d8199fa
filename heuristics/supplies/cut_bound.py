"""The method `cut-bound`: the linear relaxation with rounding and zero-half cuts."""

from ndc.heuristics.search import Search
from ndc.heuristics.supplies import cutset
from ndc.heuristics.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.supplies.network import SupplyNetwork
from ndc.heuristics.supplies.obstacles import not_one_module
from ndc.heuristics.supplies.strengthening import Strengthener

_STEPS = 150
_ROUNDS_A_PROOF = 25
_STALLED = 1.0002
"""Less growth than this factor in `_PATIENCE` rounds ends the cuts."""
_PATIENCE = 60
_SHRINKINGS = (0.5, 0.75, 0.9, 0.96, 0.985, 0.995, 0.998, 0.9993, 0.9998, 0.99999)
_FIRST_SHRINKING = 5


def run(search: Search) -> None:
    if not_one_module(search.problem):
        cutset.solve(search, zero_half=True)
    else:
        prove(search, Strengthener(SupplyNetwork(search.problem), search.rng))


def prove(search: Search, strengthener: Strengthener) -> None:
    relaxation = strengthener.root
    objectives: list[float] = []
    for progress in search.rounds():
        if len(objectives) % _ROUNDS_A_PROOF == 0:
            _prove_best(search, relaxation, _FIRST_SHRINKING)
        strengthener.round(relaxation, _STEPS)
        objectives.append(relaxation.objective)
        recent = sum(objectives[-10:])
        if progress > 0.7 or recent <= _STALLED * sum(objectives[-10 - _PATIENCE : -_PATIENCE]):
            break
    _converge(search, relaxation)


def _converge(search: Search, relaxation: FlowRelaxation) -> None:
    """Without new rows the dual values settle, and need ever less shrinking."""
    choice = _FIRST_SHRINKING
    for _ in range(12):
        if not search.running:
            return
        relaxation.iterate(4 * _STEPS)
        choice, bound = _prove_best(search, relaxation, choice)
        if bound >= relaxation.objective * (1 - 2e-5):
            return


def _prove_best(search: Search, relaxation: FlowRelaxation, choice: int) -> tuple[int, float]:
    """The bound rises with the shrinking factor, then falls steeply. Climbs from `choice` to the best, and gives both."""
    best = relaxation.bound(_SHRINKINGS[choice])
    search.prove(best)
    step = 1 if best > 0.997 * _SHRINKINGS[choice] * relaxation.objective else -1
    while 0 <= choice + step < len(_SHRINKINGS) and search.running:
        if (bound := relaxation.bound(_SHRINKINGS[choice + step])) <= best:
            break
        choice, best = choice + step, bound
        search.prove(best)
    return choice, best
