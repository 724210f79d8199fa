"""The method `cut-bound`: the linear relaxation with rounding and zero-half cuts."""

from ndc.heuristics.bounds.supplies import cut_sets
from ndc.heuristics.bounds.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.bounds.supplies.opening import prove_with_opening
from ndc.heuristics.bounds.supplies.strengthening import Strengthener
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search
from ndc.problem.traits import Trait, traits_of

_STEPS = 150
_ROUNDS_A_PROOF = 25
_STALLED = 1.0002
"""Less growth than this factor in `_PATIENCE` rounds ends the cuts."""
_PATIENCE = 60
_SHRINKINGS = (0.5, 0.75, 0.9, 0.96, 0.985, 0.995, 0.998, 0.9993, 0.9998, 0.99999)
_FIRST_SHRINKING = 5


def run(search: Search) -> None:
    traits, network = traits_of(search.problem), SupplyNetwork(search.problem)
    # Each failure would bring flows of its own, where it brings only the cut-sets that bind.
    are_flows_idle = Trait.FAILURES in traits and not traits & {Trait.UNIT_COSTS, Trait.OPENING_COSTS}
    if are_flows_idle or traits & {Trait.PERIODS, Trait.MODULE_TYPES}:
        cut_sets.solve(search, zero_half=True)
    elif search.problem.links.open_cost.any():
        phase = search.phase(search.remaining / 3)
        prove_with_opening(search, network, prove(phase, Strengthener(network, search.rng)))
    else:
        prove(search, Strengthener(network, search.rng))


def prove(search: Search, strengthener: Strengthener) -> float:
    """Gives the best bound of its own."""
    relaxation = strengthener.root
    objectives: list[float] = []
    best = 0.0
    for progress in search.rounds():
        if len(objectives) % _ROUNDS_A_PROOF == 0:
            best = max(best, _prove_best(search, relaxation, _FIRST_SHRINKING)[1])
        strengthener.round(relaxation, _STEPS)
        objectives.append(relaxation.objective)
        recent = sum(objectives[-10:])
        if progress > 0.7 or recent <= _STALLED * sum(objectives[-10 - _PATIENCE : -_PATIENCE]):
            break
    return max(best, _converge(search, relaxation))


def _converge(search: Search, relaxation: FlowRelaxation) -> float:
    """Without new rows the dual values settle, and need ever less shrinking."""
    choice, best = _FIRST_SHRINKING, 0.0
    for _ in range(12):
        if not search.running or best >= relaxation.objective * (1 - 2e-5):
            break
        relaxation.iterate(4 * _STEPS)
        choice, bound = _prove_best(search, relaxation, choice)
        best = max(best, bound)
    return best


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
