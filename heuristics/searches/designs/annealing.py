"""Simulated annealing over designs, each priced exactly by its situations' LPs.

The cost that a move may reach is drawn before the move is priced. Most moves are then refused early: by a
metric inequality, by their build cost, by a narrow cut, or by the bound of an LP that is not finished.
"""

import numpy as np

from ndc.base.arrays import Ints
from ndc.base.jit.compiled import inner, tight
from ndc.heuristics.kernels.chance import allowance
from ndc.heuristics.kernels.references import by_address
from ndc.heuristics.routers.lp.basis import copy_changes
from ndc.heuristics.searches.designs import inequalities, moves, pricing
from ndc.heuristics.searches.designs.narrow_cuts import has_narrow_cut
from ndc.heuristics.searches.designs.pricing import build_cost, operating_cost
from ndc.heuristics.searches.designs.state import State

_MOST_REPAIRS = 4
"""How often a move's design may overflow, teach an inequality, and be repaired."""


@tight
def anneal(state: State, seed: int, temperature: float, effort: int, best: Ints, best_cost: float) -> float:
    """Make moves until `effort` is spent. Keeps a design below `best_cost` in `best`, and gives the new best cost."""
    np.random.seed(seed)
    lps = by_address(state.work), by_address(state.basis), by_address(state.kept)
    points = by_address(state.current), by_address(state.trial)
    notes = by_address(state.move), by_address(state.pool), by_address(state.cuts)
    prices = by_address(state.ladders), by_address(state.shared), by_address(state.risk)
    run = State(by_address(state.data), *(prices + lps + points + notes))
    current, order, spent = run.current, run.move.order, run.work.effort
    for situation in range(len(order)):
        copy_changes(run.basis, run.kept, run.basis.changed, situation)
    cost, end = build_cost(run, current) + operating_cost(run.risk, current.costs), spent[0] + effort
    while spent[0] < end:
        spent[0] += 4
        limit = cost + allowance(temperature)
        situation = order[int(len(order) * np.random.random() ** 2)]
        moves.propose(run, situation)
        trial_cost = _repaired_cost(run, situation, limit)
        _settle(run, trial_cost <= limit)
        if trial_cost <= limit:
            cost = trial_cost
        if cost < best_cost * (1 - 1e-9):
            best_cost = cost
            for link, step in enumerate(current.steps):
                best[link] = step
    return best_cost


@inner
def _repaired_cost(run: State, situation: int, limit: float) -> float:
    """Raise the trial until the traffic fits, and give its cost. Infinite as soon as that seems to pass `limit`."""
    ladders, current, trial = run.ladders, run.current, run.trial
    operating = operating_cost(run.risk, current.costs)
    saves_elsewhere = operating == 0 or np.random.random() < 0.5
    for _ in range(_MOST_REPAIRS):
        if not inequalities.repair(run):
            break
        if saves_elsewhere:
            inequalities.shed(run, build_cost(run, trial) + operating - limit)
        added, differs = 0.0, False
        for link, step in enumerate(trial.steps):
            differs |= step != current.steps[link]
            if step > current.steps[link]:
                added += ladders.price[step] - ladders.price[current.steps[link]] + 1e-12
        # New capacity can lower the operating cost, and leave other capacity idle.
        allowed = limit - build_cost(run, trial) + (added if operating else 0.0)
        if not differs or allowed < (0.0 if added else operating):
            break
        pricing.set_room(run, situation)
        outcome = situation if has_narrow_cut(run, situation) else pricing.route_trial(run, allowed)
        if outcome == pricing.FITS:
            pricing.trim(run)
            return build_cost(run, trial) + operating_cost(run.risk, trial.costs)
        if outcome == pricing.TOO_EXPENSIVE or not inequalities.learn(run, outcome):
            break
    return np.inf


@inner
def _settle(run: State, is_accepted: bool) -> None:
    """Make the trial the current design, or the other way round."""
    origin, copy = (run.trial, run.current) if is_accepted else (run.current, run.trial)
    basis, other_basis = (run.basis, run.kept) if is_accepted else (run.kept, run.basis)
    for situation, is_solved in enumerate(run.move.solved):
        if is_solved:
            copy_changes(basis, other_basis, run.basis.changed, situation)
            run.move.solved[situation], copy.costs[situation] = 0, origin.costs[situation]
    for link, step in enumerate(origin.steps):
        copy.steps[link], run.move.way[link] = step, 0
    for resource, use in enumerate(origin.used):
        copy.used[resource] = use
    slack, stale = origin.slack, copy.slack
    for row in range(run.pool.filled[0]):
        stale[row] = slack[row]
