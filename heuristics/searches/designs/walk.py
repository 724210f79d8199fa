"""The annealing's state, and how it prices a trial design."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.kernels.compiled import inner
from ndc.heuristics.routers.lp import simplex
from ndc.heuristics.routers.lp.basis import Basis, Traffic, Workspace
from ndc.heuristics.routers.lp.lps import Terms
from ndc.heuristics.searches.designs import moves
from ndc.heuristics.searches.designs.metric import Pool, lengths_from_prices
from ndc.heuristics.searches.designs.moves import Trial
from ndc.plan.purchasing.ladders import Ladders

MEASURES = ("expected", "worst", "cvar", "semideviation")
FITS, TOO_EXPENSIVE = -1, -2


class Risk(NamedTuple):
    measure: int  # in MEASURES
    parameter: float
    probability: Floats  # S
    scenario: Ints  # Q
    operating: Floats  # S, to work in


class Walk(NamedTuple):
    steps: Ints  # L
    slack: Floats  # like the pool's
    costs: Floats  # Q
    trial_costs: Floats  # Q
    order: Ints  # Q: those that overflowed last come first
    solved: Ints  # Q: 1 where the LP has moved away from the walk's design
    peak: Floats  # L, to work in
    best_steps: Ints
    best: Floats  # one number
    visited: Ints  # a hash table of designs
    at_least: Floats  # what each was found to cost
    mix: Floats  # the chances of the kinds of move, added up
    tally: Ints  # kinds × (tried, effort, taken)


@inner
def risk_of(risk: Risk, costs: Floats) -> float:
    """`plan.cost.risk_measure`, from the situations' costs."""
    operating, probability, mean = risk.operating, risk.probability, 0.0
    for scenario in range(len(operating)):
        operating[scenario] = 0.0
    for situation, scenario in enumerate(risk.scenario):
        operating[scenario] += costs[situation]
        mean += probability[scenario] * costs[situation]
    if risk.measure == 0:
        return mean
    total, mass = 0.0, 0.0
    if risk.measure == 3:
        for scenario, cost in enumerate(operating):
            if cost >= mean * (1 - 1e-9):
                total, mass = total + probability[scenario] * (cost - mean) ** 2, mass + probability[scenario]
        return mean + risk.parameter * np.sqrt(total / mass)
    tail = 1 - risk.parameter
    for _ in range(len(operating)):
        worst = 0
        for scenario, cost in enumerate(operating):
            worst = scenario if cost > operating[worst] else worst
        if risk.measure == 1:
            return operating[worst]
        share = min(probability[worst], tail - mass)
        total, mass, operating[worst] = total + share * operating[worst], mass + share, -1.0
        if mass >= tail * (1 - 1e-12):
            break
    return total / tail


@inner
def price_trial(
    traffic: Traffic,
    ladders: Ladders,
    terms: Terms,
    risk: Risk,
    basis: Basis,
    work: Workspace,
    trial: Trial,
    walk: Walk,
    allowed: float,
) -> int:
    """Solve the LPs that the trial design affects, while its operating cost may still be within `allowed`.

    If a situation overflows, it is given, and the workspace's prices are the lengths that show it.
    """
    before, count, rise, weight = risk_of(risk, walk.costs), len(walk.order), 0.0, 0.0
    for turn in range(count):
        situation = walk.order[turn]
        is_priced, grown = terms.is_priced[situation], False
        set_room(traffic, ladders, terms, work, trial.steps, situation)
        for link in range(len(trial.moved)):
            grown |= trial.steps[link] > walk.steps[link]
        work.effort[0] += 1
        if (is_priced and (grown or walk.solved[situation])) or not simplex.fits(basis, work.room, situation):
            walk.solved[situation], cutoff = 1, 0.0
            for volume in traffic.volume[situation]:
                cutoff += volume * terms.most_paid
            cutoff = allowed if is_priced and count == 1 else cutoff
            bound = simplex.solve(traffic, basis, work, situation, terms.penalty, cutoff, not is_priced)
            if not simplex.fits(basis, work.room, situation):
                walk.order[turn], walk.order[turn // 4] = walk.order[turn // 4], situation
                if _widen(basis, work, situation, bound):
                    simplex.solve(traffic, basis, work, situation, terms.penalty, np.inf, not is_priced)
                set_room(traffic, ladders, terms, work, trial.steps, situation)
                lengths_from_prices(traffic, work, terms.penalty)
                return situation
            if is_priced and count == 1 and bound > allowed:
                return TOO_EXPENSIVE
            walk.trial_costs[situation] = simplex.unit_costs(basis, situation)
        if is_priced:
            # The scenarios priced so far are a sample of how all will change.
            rise, weight = rise + walk.trial_costs[situation] - walk.costs[situation], weight + 1
            if (
                weight >= 2
                and before + (rise - abs(rise) / np.sqrt(weight)) / weight - 0.005 * before / weight > allowed
            ):
                return TOO_EXPENSIVE
    return FITS


@inner
def _widen(basis: Basis, work: Workspace, situation: int, bound: float) -> bool:
    """Scale all capacities up until the traffic only just overflows.

    The first prices add up every bottleneck. Those of the wider network single out the worst, a stronger inequality.
    """
    excess, worth = bound - simplex.unit_costs(basis, situation), 0.0
    for channel, room in enumerate(work.room):
        excess -= work.slope[channel] * basis.load[situation, channel]
        worth += (work.price[channel] - work.slope[channel]) * room
    if not 0 < excess < worth:
        return False
    for channel in range(len(work.room)):
        work.room[channel] *= 1 + 0.9 * excess / worth
    return True


@inner
def set_room(
    traffic: Traffic, ladders: Ladders, terms: Terms, work: Workspace, steps: Ints, situation: int
) -> None:
    for channel, link in enumerate(traffic.link):
        usable = traffic.ceiling[situation, channel] * terms.stretch[channel]
        work.room[channel] = ladders.room[steps[link]] * usable
        work.slope[channel] = 0.0 if terms.is_priced[situation] else terms.length[channel]


@inner
def trim(traffic: Traffic, ladders: Ladders, basis: Basis, pool: Pool, trial: Trial, peak: Floats) -> None:
    """Give up the capacity that no situation uses. That changes no LP's optimum."""
    dust = 0.0
    for link in range(len(peak)):
        peak[link] = 0.0
    for situation in range(len(basis.load)):
        for channel, link in enumerate(traffic.link):
            if traffic.ceiling[situation, channel]:
                peak[link] = max(
                    peak[link], basis.load[situation, channel] / traffic.ceiling[situation, channel]
                )
            dust = max(dust, 1e-13 * peak[link])
    for link in range(len(peak)):
        step = moves.step_for(ladders, link, peak[link] - dust)
        if step < trial.steps[link]:
            moves.set_step(ladders, pool, trial, link, step)
