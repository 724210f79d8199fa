"""The method `cut-bound`: the linear relaxation with rounding and zero-half cuts."""

from ndc.heuristics.search import Search
from ndc.heuristics.supplies import cutset
from ndc.heuristics.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.supplies.network import SupplyNetwork
from ndc.heuristics.supplies.obstacles import not_one_module
from ndc.heuristics.supplies.strengthening import Strengthener

_STEPS = 150
_ROUNDS_A_PROOF = 10
_STALLED = 1.0002
"""Less growth than this factor in `_PATIENCE` rounds ends the cuts."""
_PATIENCE = 60
_SHRINKINGS = (0.997, 0.999, 0.9997, 0.9999, 0.99999)


def run(search: Search) -> None:
    if not_one_module(search.problem):
        cutset.solve(search, zero_half=True)
    else:
        prove(search, Strengthener(SupplyNetwork(search.problem), search.rng))


def prove(search: Search, strengthener: Strengthener) -> None:
    relaxation, objectives = strengthener.root, []
    for progress in search.rounds():
        if len(objectives) % _ROUNDS_A_PROOF == 0:
            search.prove(relaxation.bound(_SHRINKINGS[0]))
        strengthener.round(relaxation, _STEPS)
        objectives.append(relaxation.objective)
        recent = sum(objectives[-10:])
        if progress > 0.8 or recent <= _STALLED * sum(objectives[-10 - _PATIENCE : -_PATIENCE]):
            break
    _converge(search, relaxation)


def _converge(search: Search, relaxation: FlowRelaxation) -> None:
    """Without new rows the dual values settle, and need ever less shrinking."""
    choice, last = 0, 0.0
    for _ in range(12):
        if not search.running:
            return
        relaxation.iterate(5 * _STEPS)
        bounds = [relaxation.bound(shrinking) for shrinking in _SHRINKINGS[choice : choice + 2]]
        choice += bounds.index(max(bounds))
        search.prove(last := max(last, *bounds))
        if last >= relaxation.objective * (1 - 2e-5):
            return
