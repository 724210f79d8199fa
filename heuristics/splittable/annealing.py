"""Simulated annealing over designs, each priced exactly by its situations' LPs.

The cost that a move may reach is drawn before the move is priced. Most moves are then refused early: by a
metric inequality, by their build cost, by an earlier visit, or by the bound of an LP that is not finished.
"""

import numpy as np
from numpy.random import Generator

from ndc.dsl.problem import Ints
from ndc.heuristics.compiled import inner, tight
from ndc.heuristics.splittable import moves
from ndc.heuristics.splittable.basis import NOBODY, Basis, Traffic, Workspace, copy_changes
from ndc.heuristics.splittable.ladders import Ladders, build_cost, step_for
from ndc.heuristics.splittable.metric import Pool, learn
from ndc.heuristics.splittable.moves import Trial, below
from ndc.heuristics.splittable.routers import Terms
from ndc.heuristics.splittable.tight_cuts import Sieve, find_cut
from ndc.heuristics.splittable.walk import FITS, Risk, Walk, price_trial, risk_of, set_room, trim

LOWER, DETOUR, REBUILD, RAISE, EXCHANGE, MOVE_KINDS = range(6)
_MOST_WALKS = 12
_MOST_LESSONS = 4
_CUT_TRIES, _CUT_TRIES_IF_DEAR = 2, 12


@tight
def anneal(
    traffic: Traffic,
    ladders: Ladders,
    terms: Terms,
    risk: Risk,
    basis: Basis,
    kept: Basis,
    work: Workspace,
    sieve: Sieve,
    pool: Pool,
    trial: Trial,
    walk: Walk,
    rng: Generator,
    temperature: float,
    effort: int,
    is_dear: bool,
) -> float:
    """Walk until `effort` is spent. Gives the cost of the design that it ends at.

    Where an LP `is_dear`, a move that has failed once gets no second one, and cuts are sought harder before it.
    """
    lessons, tries = (1, _CUT_TRIES_IF_DEAR) if is_dear else (_MOST_LESSONS, _CUT_TRIES)
    for situation in range(len(walk.costs)):
        copy_changes(basis, kept, basis.changed, situation)
    operating = risk_of(risk, walk.costs)
    current, end = build_cost(ladders, walk.steps) + operating, work.effort[0] + effort
    while work.effort[0] < end:
        began, kind, draw = work.effort[0], 0, rng.random()
        while draw > walk.mix[kind]:
            kind += 1
        work.effort[0] += 4
        limit = current - temperature * np.log(1 - rng.random())
        situation = below(rng, len(traffic.period))
        period = traffic.period[situation]
        _propose(traffic, ladders, basis, work, pool, trial, rng, kind, situation)
        frugal, cost = operating == 0 or rng.random() < 0.5, np.inf
        for _ in range(lessons):
            if not moves.repair(ladders, pool, trial, rng, work.effort[0]):
                break
            if frugal:
                excess = build_cost(ladders, trial.steps) + operating - limit
                moves.shed(ladders, pool, trial, rng, period, excess, work.effort[0])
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
                if trial.steps[period, link] < walk.steps[period, link] and lowered < len(trial.rows):
                    trial.rows[lowered] = arc
                    lowered += 1
            set_room(traffic, ladders, terms, work, trial.steps, situation)
            walks = min(len(traffic.source) // len(sieve.inside) - 1, _MOST_WALKS) if lowered else 0
            work.effort[0] += 3 * max(walks, 0)
            arcs = trial.rows[:lowered]
            if walks > 0 and find_cut(traffic, work, sieve, rng, situation, arcs, tries * walks):
                outcome = situation
            else:
                outcome = price_trial(traffic, ladders, terms, risk, basis, work, trial, walk, allowed)
            row = learn(traffic, work, pool, outcome) if outcome >= 0 else -1
            if row >= 0:
                taught = traffic.period[outcome]
                walk.slack[taught, row] = -1.0
                for link, step in enumerate(walk.steps[taught]):
                    walk.slack[taught, row] += pool.weight[taught, link, row] * ladders.room[taught, step]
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
    rng: Generator,
    kind: int,
    situation: int,
) -> None:
    period = traffic.period[situation]
    link = moves.pick_link(traffic, ladders, trial, rng, period, NOBODY, 1.0 if kind == RAISE else -1.0)
    if link < 0:
        return
    for channel in range(len(trial.load)):
        trial.load[channel] = basis.load[situation, channel]
    step = trial.steps[period, link]
    if kind == RAISE:
        moves.set_step(ladders, pool, trial, period, link, step + 1)
    elif kind == REBUILD:
        moves.rebuild(traffic, ladders, basis, pool, trial, work, rng, situation, link)
    else:
        moves.lower(ladders, pool, trial, rng, period, link)
    room = ladders.room[period, trial.steps[period, link]]
    if kind == DETOUR:
        arc = traffic.first_arc[link]
        displaced, demand = trial.load[traffic.channel[arc]] - room, below(rng, len(traffic.source))
        if displaced > 0:
            source, target = traffic.graph.tail[arc], traffic.graph.head[arc]
            moves.carry(
                traffic, ladders, pool, trial, work, rng, situation, demand, source, target, displaced, link
            )
    other = moves.pick_link(traffic, ladders, trial, rng, period, link, 1.0) if kind == EXCHANGE else -1
    if other >= 0:
        wanted = (
            ladders.room[period, trial.steps[period, other]]
            + (ladders.room[period, step] - room) * rng.random()
        )
        higher = max(step_for(ladders, period, other, wanted), trial.steps[period, other] + 1)
        moves.set_step(ladders, pool, trial, period, other, higher)
    while rng.random() < 0.25:
        link = moves.pick_link(traffic, ladders, trial, rng, period, link, -1.0)
        if link < 0:
            break
        moves.lower(ladders, pool, trial, rng, period, link)


@inner
def _compare(ladders: Ladders, old: Ints, new: Ints) -> tuple[int, float, bool]:
    """A hash of the new design, the price of what it adds, and whether it differs at all."""
    key, added, differs = 0, 0.0, False
    for period in range(new.shape[0]):
        for link in range(new.shape[1]):
            step = new[period, link]
            key = (key ^ (key >> 29) ^ step) * 0x2545F4914F6CDD1D
            differs |= step != old[period, link]
            if step > old[period, link]:
                added += ladders.price[period, step] - ladders.price[period, old[period, link]] + 1e-12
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
    for period, count in enumerate(pool.filled):
        for row in range(count):
            stale[period, row] = slack[period, row]
    for link in range(len(trial.moved)):
        trial.moved[link] = 0


@inner
def _copy(origin: Ints, copy: Ints) -> None:
    for period in range(origin.shape[0]):
        for link in range(origin.shape[1]):
            copy[period, link] = origin[period, link]
