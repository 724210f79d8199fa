"""What the annealing's trial design costs: its steps' prices, and its routings by the LPs."""

import numpy as np

from ndc.base.arrays import Floats
from ndc.base.jit.compiled import inner
from ndc.heuristics.kernels.shared_prices import shared_price
from ndc.heuristics.routers.lp import simplex
from ndc.heuristics.searches.designs.inequalities import lengths_from_prices, set_step, step_for
from ndc.heuristics.searches.designs.state import Point, Risk, State

FITS, TOO_EXPENSIVE = -1, -2


@inner
def build_cost(run: State, point: Point) -> float:
    total, price = shared_price(run.shared, point.used), run.ladders.price
    for step in point.steps:
        total += price[step]
    return total


@inner
def operating_cost(risk: Risk, costs: Floats) -> float:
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
def route_trial(run: State, allowed: float) -> int:
    """Solve the LPs that the trial affects, while its operating cost may still be within `allowed`.

    Gives FITS, TOO_EXPENSIVE, or a situation that overflows. The workspace's prices are then lengths that show it.
    """
    data, basis, work, order, solved = run.data, run.basis, run.work, run.move.order, run.move.solved
    before, rise, priced, has_grown = operating_cost(run.risk, run.current.costs), 0.0, 0, False
    for link, step in enumerate(run.trial.steps):
        has_grown |= step > run.current.steps[link]
    for position, situation in enumerate(order):
        is_priced = data.is_priced[situation]
        set_room(run, situation)
        work.effort[0] += 1
        if (is_priced and (has_grown or solved[situation])) or not simplex.fits(basis, work.room, situation):
            solved[situation], cutoff = 1, 0.0
            for volume in data.volume[situation]:
                cutoff += volume * data.most_paid
            is_whole_cost = is_priced and len(order) == 1
            cutoff = allowed if is_whole_cost else cutoff
            bound = simplex.solve(data, basis, work, situation, data.penalty, cutoff, not is_priced)
            if not simplex.fits(basis, work.room, situation):
                order[position], order[position // 4] = order[position // 4], situation
                _find_bottleneck(run, situation, bound)
                return situation
            if is_whole_cost and bound > allowed:
                return TOO_EXPENSIVE
            run.trial.costs[situation] = simplex.unit_costs(basis, situation)
        if is_priced:
            # The scenarios priced so far are a sample of how all will change.
            rise, priced = rise + run.trial.costs[situation] - run.current.costs[situation], priced + 1
            hopeful = before + (rise - abs(rise) / np.sqrt(priced) - 0.005 * before) / priced
            if priced >= 2 and hopeful > allowed:
                return TOO_EXPENSIVE
    return FITS


@inner
def _find_bottleneck(run: State, situation: int, bound: float) -> None:
    """After an LP has overflowed, leave lengths in the workspace's prices that show why.

    Its own prices add up every bottleneck. With all capacities scaled up until the traffic only just overflows, they
    single out the worst, which makes a stronger inequality.
    """
    data, basis, work = run.data, run.basis, run.work
    excess, worth = bound - simplex.unit_costs(basis, situation), 0.0
    for channel, room in enumerate(work.room):
        excess -= work.slope[channel] * basis.load[situation, channel]
        worth += (work.price[channel] - work.slope[channel]) * room
    if 0 < excess < worth:
        for channel in range(len(work.room)):
            work.room[channel] *= 1 + 0.9 * excess / worth
        simplex.solve(data, basis, work, situation, data.penalty, np.inf, not data.is_priced[situation])
        set_room(run, situation)
    lengths_from_prices(data, work)


@inner
def set_room(run: State, situation: int) -> None:
    """Give the workspace the trial's capacities in a situation."""
    data, work, room, steps = run.data, run.work, run.ladders.room, run.trial.steps
    for channel, link in enumerate(data.link):
        work.room[channel] = room[steps[link]] * data.ceiling[situation, channel] * data.stretch[channel]
        work.slope[channel] = 0.0 if data.is_priced[situation] else data.length[channel]


@inner
def trim(run: State) -> None:
    """Give up the capacity that no situation uses. That changes no LP's optimum."""
    data, load, peak, noise = run.data, run.basis.load, run.move.load, 0.0
    for link in range(len(data.first_arc)):
        peak[link] = 0.0
    for situation in range(len(load)):
        for channel, link in enumerate(data.link):
            if data.ceiling[situation, channel]:
                peak[link] = max(peak[link], load[situation, channel] / data.ceiling[situation, channel])
            noise = max(noise, 1e-13 * peak[link])
    for link, step in enumerate(run.trial.steps):
        set_step(run, link, min(step_for(run, link, peak[link] - noise), step))
