"""Compiled annealing on the design.

A move opens and closes a chain of adjacent links in a run of periods. The traffic is rerouted, and each link then gets
the cheapest open periods for what it carries.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.jit.compiled import NONE, inner, tight
from ndc.heuristics.bounds.links.opening import Opening, choose_periods
from ndc.heuristics.kernels.chance import allowance, below
from ndc.heuristics.kernels.copying import copy_matrix
from ndc.heuristics.searches.trees.rerouting import Rerouting, add_traffic, descend
from ndc.heuristics.searches.trees.state import Penalties, TreeProblem, TreeState, TreeWorkspace

_MOST_DRAWS = 40


class LinkChoices(NamedTuple):
    """What it costs to have links open, and which ones a move is likely to touch."""

    open_cost: Floats  # T×L
    keep_cost: Floats  # T×L
    stays_open: Bools  # T×L: the link must be open, or that is free
    appeal: Floats  # L, from 0 to 1: how far the link relaxation opens the link
    adjacent_start: Ints  # L+1: where each link's part of `adjacent` begins
    adjacent: Ints  # the links that share an end with it
    required: Bools  # T×L, scratch: the link stays open or carries traffic
    barred: Bools  # T×L, all false, for `choose_periods`
    earnings: Floats  # T×L, all 0, likewise
    changed: Ints  # Q, scratch: the situations in whose period a move has changed the design


@tight
def settle(
    problem: TreeProblem, links: LinkChoices, state: TreeState, work: TreeWorkspace, penalties: Penalties
) -> None:
    """Work out the loads of the state's trees, reroute for its design, and fit the design to the routing."""
    state.flow[:], state.load[:] = 0.0, 0.0
    for situation in range(len(state.cost)):
        add_traffic(problem, state, situation)
    for _ in range(2):
        for situation in range(len(state.cost)):
            descend(Rerouting(problem, state, work, penalties, situation), np.inf, 0.0)
        _fit_design(problem, links, state)


@tight
def anneal_design(
    problem: TreeProblem,
    links: LinkChoices,
    states: tuple[TreeState, TreeState, TreeState],
    work: TreeWorkspace,
    penalties: Penalties,
    moves: int,
    heat: float,
    doubt: float,
) -> None:
    """`states` are the present one, a copy of it to try moves on, and the cheapest one met.

    A move is given up once the situations that are rerouted so far make it too dear by more than `doubt`.
    """
    state, trial, best = states
    situations, least = len(state.cost), _total_cost(links, best)
    for _ in range(moves):
        _propose(links, trial)
        highest = _total_cost(links, state) + allowance(heat)
        budget, count = highest - _total_cost(links, trial), _list_changed(problem, links, state, trial)
        done, change, is_hopeful = 0, 0.0, True
        while is_hopeful and done < count:
            situation = links.changed[done]
            goal = state.cost[situation] + (budget + doubt) / count
            descend(Rerouting(problem, trial, work, penalties, situation), goal, 0.02 * heat / situations)
            done, change = done + 1, change + trial.cost[situation] - state.cost[situation]
            is_hopeful = change * count / done < budget + doubt * count / situations / np.sqrt(done)
        if is_hopeful:
            _fit_design(problem, links, trial)
        cost = _total_cost(links, trial) if is_hopeful else np.inf
        source, target = (trial, state) if cost < highest else (state, trial)
        copy_matrix(source.is_open, target.is_open)
        for situation in links.changed[:done]:
            _copy_routing(source, target, situation)
        if cost < min(highest, least):
            least = cost
            copy_matrix(state.is_open, best.is_open)
            for situation in range(situations):
                _copy_routing(state, best, situation)


@inner
def _total_cost(links: LinkChoices, state: TreeState) -> float:
    cost = 0.0
    for operating in state.cost:
        cost += operating
    for period in range(len(state.is_open)):
        for link in range(state.is_open.shape[1]):
            is_kept = period > 0 and state.is_open[period - 1, link] > 0
            price = links.keep_cost[period, link] if is_kept else links.open_cost[period, link]
            cost += price * state.is_open[period, link]
    return cost


@inner
def _fit_design(problem: TreeProblem, links: LinkChoices, state: TreeState) -> None:
    """Open each link in the cheapest periods that include those in which it carries traffic."""
    copy_matrix(links.stays_open, links.required)
    for situation, period in enumerate(problem.period):
        for channel, link in enumerate(problem.link):
            links.required[period, link] |= state.load[situation, channel] > 0
    opening = Opening(links.open_cost, links.keep_cost, links.required, links.barred, state.is_open)
    choose_periods(opening, links.earnings)


@inner
def _propose(links: LinkChoices, state: TreeState) -> None:
    """Open and close adjacent links, mostly by turns: in all periods, the last ones, the first ones, or just one."""
    periods, draw = len(state.is_open), np.random.random()
    first = below(periods) if draw < 0.4 else 0
    last = first if draw < 0.1 else below(periods) if 0.4 <= draw < 0.6 else periods - 1
    period, link, opens = first + below(last + 1 - first), NONE, np.random.random() < 0.5
    while True:
        link = _drawn_link(links, state, period, link, opens)
        if link == NONE:
            return
        for each in range(first, last + 1):
            state.is_open[each, link] = opens or links.stays_open[each, link]
        if np.random.random() < 0.4:
            return
        opens = opens == (np.random.random() < 0.15)


@inner
def _drawn_link(links: LinkChoices, state: TreeState, period: int, beside: int, opens: bool) -> int:
    """A link that can be opened (or closed) in the period, or NONE. It is adjacent to `beside`, unless that is NONE."""
    for _ in range(_MOST_DRAWS):
        if beside == NONE:
            link = below(len(links.appeal))
        else:
            first = links.adjacent_start[beside]
            link = links.adjacent[first + below(links.adjacent_start[beside + 1] - first)]
        can_change = (state.is_open[period, link] > 0) != opens and not links.stays_open[period, link]
        liking = links.appeal[link] if opens else 1 - links.appeal[link]
        if can_change and link != beside and np.random.random() < 0.08 + liking:
            return link
    return NONE


@inner
def _list_changed(problem: TreeProblem, links: LinkChoices, state: TreeState, trial: TreeState) -> int:
    """Fill `links.changed`, in random order, so that the first few are a fair sample. Gives how many there are."""
    count = 0
    for situation, period in enumerate(problem.period):
        differences = 0
        for link in range(len(links.appeal)):
            differences += state.is_open[period, link] != trial.is_open[period, link]
        if differences:
            place = below(count + 1)
            links.changed[count], links.changed[place] = links.changed[place], situation
            count += 1
    return count


@inner
def _copy_routing(source: TreeState, target: TreeState, situation: int) -> None:
    target.cost[situation] = source.cost[situation]
    copy_matrix(source.load[situation : situation + 1], target.load[situation : situation + 1])
    copy_matrix(source.hop[situation], target.hop[situation])
    copy_matrix(source.flow[situation], target.flow[situation])
