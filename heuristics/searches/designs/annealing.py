"""Simulated annealing over designs, each priced exactly by its situations' LPs.

The cost that a move may reach is drawn before the move is priced. Most moves are then refused early: by a
metric inequality, by their build cost, by an earlier visit, or by the bound of an LP that is not finished.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Ints
from ndc.heuristics.kernels.chance import allowance, below
from ndc.heuristics.kernels.compiled import inner, tight
from ndc.heuristics.kernels.references import by_address
from ndc.heuristics.routers.lp.basis import NOBODY, Basis, Traffic, Workspace, copy_changes
from ndc.heuristics.routers.lp.lps import Terms
from ndc.heuristics.searches.designs import moves
from ndc.heuristics.searches.designs.metric import Pool, learn
from ndc.heuristics.searches.designs.moves import Trial, build_cost, step_for
from ndc.heuristics.searches.designs.tight_cuts import Sieve, find_cut
from ndc.heuristics.searches.designs.walk import FITS, Risk, Walk, price_trial, risk_of, set_room, trim
from ndc.plan.purchasing.ladders import Ladders

LOWER, DETOUR, REBUILD, RAISE, EXCHANGE, MOVE_KINDS = range(6)
_MOST_WALKS = 12
_MOST_LESSONS = 4
_CUT_TRIES, _CUT_TRIES_IF_SLOW = 2, 12


class Arrays(NamedTuple):
    traffic: Traffic
    ladders: Ladders
    terms: Terms
    risk: Risk
    basis: Basis
    kept: Basis  # as the LPs are for the walk's design
    work: Workspace
    sieve: Sieve
    pool: Pool
    trial: Trial
    walk: Walk


@tight
def anneal(arrays: Arrays, seed: int, temperature: float, effort: int, is_slow: bool) -> float:
    """Walk until `effort` is spent. Gives the cost of the design that it ends at.

    Where an LP `is_slow`, a move that has failed once gets no second one, and cuts are sought harder before it.
    """
    np.random.seed(seed)
    traffic, ladders, terms = by_address(arrays.traffic), by_address(arrays.ladders), by_address(arrays.terms)
    basis, kept, work = by_address(arrays.basis), by_address(arrays.kept), by_address(arrays.work)
    pool, trial, walk = by_address(arrays.pool), by_address(arrays.trial), by_address(arrays.walk)
    risk, sieve = by_address(arrays.risk), arrays.sieve
    lessons, tries = (1, _CUT_TRIES_IF_SLOW) if is_slow else (_MOST_LESSONS, _CUT_TRIES)
    for situation in range(len(walk.costs)):
        copy_changes(basis, kept, basis.changed, situation)
    operating = risk_of(risk, walk.costs)
    current, end = build_cost(ladders, walk.steps) + operating, work.effort[0] + effort
    while work.effort[0] < end:
        began, kind, draw = work.effort[0], 0, np.random.random()
        while draw > walk.mix[kind]:
            kind += 1
        work.effort[0] += 4
        limit = current + allowance(temperature)
        situation = walk.order[int(len(walk.order) * np.random.random() ** 2)]
        _propose(traffic, ladders, basis, work, pool, trial, kind, situation)
        frugal, cost = operating == 0 or np.random.random() < 0.5, np.inf
        for _ in range(lessons):
            if not moves.repair(ladders, pool, trial, work.effort[0]):
                break
            if frugal:
                excess = build_cost(ladders, trial.steps) + operating - limit
                moves.shed(ladders, pool, trial, excess, work.effort[0])
            key, added, differs = _compare(ladders, walk.steps, trial.steps)
            build, entry = build_cost(ladders, trial.steps), key & (len(walk.visited) - 1)
            # New capacity can lower the operating cost, and leave other capacity idle.
            allowed = limit - build + (added if operating else 0.0)
            if not differs or allowed < operating * (0.0 if added else 1.0):
                break
            if walk.visited[entry] == key and walk.at_least[entry] > limit:
                break
            lowered = 0
            for link, arc in enumerate(traffic.first_arc):
                if trial.steps[link] < walk.steps[link] and lowered < len(trial.rows):
                    trial.rows[lowered] = arc
                    lowered += 1
            set_room(traffic, ladders, terms, work, trial.steps, situation)
            walks = min(len(traffic.source) // len(sieve.inside) - 1, _MOST_WALKS) if lowered else 0
            work.effort[0] += 3 * max(walks, 0)
            arcs = trial.rows[:lowered]
            if walks > 0 and find_cut(traffic, work, sieve, situation, arcs, tries * walks):
                outcome = situation
            else:
                outcome = price_trial(traffic, ladders, terms, risk, basis, work, trial, walk, allowed)
            row = learn(traffic, work, pool, outcome) if outcome >= 0 else -1
            if row >= 0:
                walk.slack[row] = -1.0
                for link, step in enumerate(walk.steps):
                    walk.slack[row] += pool.weight[link, row] * ladders.room[step]
                continue
            if outcome == FITS:
                trim(traffic, ladders, basis, pool, trial, walk.peak)
                cost = build_cost(ladders, trial.steps) + risk_of(risk, walk.trial_costs)
            walk.visited[entry], walk.at_least[entry] = key, cost if outcome == FITS else limit + temperature
            break
        taken = cost <= limit
        walk.tally[kind, 0] += 1
        walk.tally[kind, 1] += work.effort[0] - began
        walk.tally[kind, 2] += taken and abs(cost - current) > 1e-9 * current
        _settle(basis, kept, pool, trial, walk, taken)
        if taken:
            current, operating = cost, risk_of(risk, walk.costs)
            if current < walk.best[0] * (1 - 1e-9):
                walk.best[0] = current
                _copy(walk.steps, walk.best_steps)
    return current


@inner
def _propose(
    traffic: Traffic,
    ladders: Ladders,
    basis: Basis,
    work: Workspace,
    pool: Pool,
    trial: Trial,
    kind: int,
    situation: int,
) -> None:
    link = moves.pick_link(traffic, ladders, trial, NOBODY, 1.0 if kind == RAISE else -1.0)
    if link < 0:
        return
    for channel in range(len(trial.load)):
        trial.load[channel] = basis.load[situation, channel] / max(traffic.ceiling[situation, channel], 1e-9)
    step = trial.steps[link]
    if kind == RAISE:
        moves.set_step(ladders, pool, trial, link, step + 1)
    elif kind == REBUILD:
        moves.rebuild(traffic, ladders, basis, pool, trial, work, situation, link)
    else:
        moves.lower(ladders, pool, trial, link)
    room = ladders.room[trial.steps[link]]
    if kind == DETOUR:
        arc = traffic.first_arc[link]
        displaced, demand = trial.load[traffic.channel[arc]] - room, below(len(traffic.source))
        if displaced > 0:
            source, target = traffic.graph.tail[arc], traffic.graph.head[arc]
            moves.carry(
                traffic, ladders, pool, trial, work, situation, demand, source, target, displaced, link
            )
    other = moves.pick_link(traffic, ladders, trial, link, 1.0) if kind == EXCHANGE else -1
    if other >= 0:
        wanted = ladders.room[trial.steps[other]] + (ladders.room[step] - room) * np.random.random()
        higher = max(step_for(ladders, other, wanted), trial.steps[other] + 1)
        moves.set_step(ladders, pool, trial, other, higher)
    while np.random.random() < 0.25:
        link = moves.pick_link(traffic, ladders, trial, link, -1.0)
        if link < 0:
            break
        moves.lower(ladders, pool, trial, link)


@inner
def _compare(ladders: Ladders, old: Ints, new: Ints) -> tuple[int, float, bool]:
    """A hash of the new design, the price of what it adds, and whether it differs at all."""
    key, added, differs = 0, 0.0, False
    for link, step in enumerate(new):
        key = (key ^ (key >> 29) ^ step) * 0x2545F4914F6CDD1D
        differs |= step != old[link]
        if step > old[link]:
            added += ladders.price[step] - ladders.price[old[link]] + 1e-12
    return key ^ (key >> 32), added, differs


@inner
def _settle(basis: Basis, kept: Basis, pool: Pool, trial: Trial, walk: Walk, taken: bool) -> None:
    """Make the trial the walk's design, or the other way round."""
    origin, copy = (basis, kept) if taken else (kept, basis)
    for situation in range(len(walk.solved)):
        if walk.solved[situation]:
            copy_changes(origin, copy, basis.changed, situation)
            walk.solved[situation] = 0
            cost = walk.trial_costs[situation] if taken else walk.costs[situation]
            walk.costs[situation] = walk.trial_costs[situation] = cost
    _copy(trial.steps if taken else walk.steps, walk.steps if taken else trial.steps)
    slack, stale = (pool.slack, walk.slack) if taken else (walk.slack, pool.slack)
    for row in range(pool.filled[0]):
        stale[row] = slack[row]
    for link in range(len(trial.moved)):
        trial.moved[link] = 0


@inner
def _copy(origin: Ints, copy: Ints) -> None:
    for link, step in enumerate(origin):
        copy[link] = step
