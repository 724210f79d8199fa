"""The compiled loops of the search on paths: laying parcels out, and annealing their paths."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Ints, ints
from ndc.base.jit.compiled import NONE, inner, tight
from ndc.heuristics.kernels.chance import allowance, below
from ndc.heuristics.kernels.copying import copy_matrix
from ndc.heuristics.kernels.references import by_address
from ndc.heuristics.routers.paths.changes import clear_log, commit_all, has_room, place, settle, span
from ndc.heuristics.routers.paths.finder import follow, improve_path, keeps_limits, propose
from ndc.heuristics.routers.paths.period import Period
from ndc.heuristics.routers.paths.pricing import overflow
from ndc.heuristics.routers.paths.state import UNROUTED, Routes
from ndc.heuristics.routers.paths.weights import BY_PRICE, LOAD_WEIGHT, NOISY, Weighing
from ndc.heuristics.searches.reroute.dropping import drop, repair
from ndc.heuristics.searches.reroute.rewiring import rewire

_SHIFTS_PER_DROP = 60
_NO_ROWS = ints([])


class Stages(NamedTuple):
    """What one call does, in this order. They share one way in from Python, as each would compile all the others' code."""

    laid_out: Ints = (
        _NO_ROWS  # rows that take `best_path` where it serves, and otherwise the best that they find
    )
    tidied: Ints = _NO_ROWS  # failures' rows, which return to the intact paths where the links have room
    balanced: Ints = _NO_ROWS  # rows whose parcels each move once to their best path
    weighing: Weighing = BY_PRICE  # what makes a path the best in these
    repaired: Ints = (
        _NO_ROWS  # rows that are brought within the workspace's `limit`, which grows where it must
    )
    effort: int = 0  # about how many paths the annealing seeks
    heat: float = 0.0  # its temperature, in typical steps


def advanced(period: Period, routes: Routes, stages: Stages, seed: int = 0) -> Routes:
    """The routes after these stages. They are changed in place, but get a new store when that is full."""
    while not _run(routes, stages, seed):
        routes, stages = period.with_fresh_store(routes), stages._replace(effort=0)
    return routes


@tight
def _run(arrays: Routes, stages: Stages, seed: int) -> bool:
    """False if the store is full, and some work may be left undone."""
    np.random.seed(seed)
    network, parcels, costs, table, state, work = arrays
    fixed = by_address(network), by_address(parcels), by_address(costs)
    routes = Routes(*fixed, by_address(table), by_address(state), by_address(work))
    for row in stages.laid_out:
        _lay_out(routes, row)
    for row in stages.tidied:
        _adopt(routes, row, state.path[row % len(costs.weight)], np.bool_(True))
    for row in stages.balanced:
        for parcel in work.largest_first:
            improve_path(routes, row, parcel, NONE, stages.weighing)
            clear_log(routes.state)
    for row in stages.repaired:
        repair(routes, row, NONE, 1e300)
        clear_log(routes.state)
    commit_all(routes)
    _anneal(routes, stages.heat, stages.effort)
    return has_room(routes)


@inner
def _anneal(routes: Routes, heat: float, effort: int) -> None:
    tally, rows = routes.state.tally, routes.work.row_order
    end = tally.effort + effort
    while tally.effort < end and has_room(routes):
        for _ in range(_SHIFTS_PER_DROP):
            _shift(routes, rows[int(len(rows) * np.random.random() ** 3)], 2 * heat * heat)
        _remember_best(routes)
        allowed = allowance(heat * routes.costs.typical_step)
        if routes.costs.is_smooth:
            rewire(routes)
        else:
            drop(routes, allowed)
        settle(routes, allowed)
        _remember_best(routes)


@inner
def _shift(routes: Routes, row: int, heat: float) -> None:
    """Try another path for a random parcel. Load that this saves counts a little, even within a step."""
    costs, parcel = routes.costs, below(routes.state.path.shape[1])
    allowed = allowance(heat * min(routes.table.base[row, parcel] * costs.typical_rate, costs.typical_step))
    routes.state.tally.effort += 1
    if propose(routes, row, parcel, NONE, NOISY, -allowed) > -np.inf:
        settle(routes, allowed + follow(routes, row) * (0.0 if costs.is_smooth else LOAD_WEIGHT))


@inner
def _remember_best(routes: Routes) -> None:
    state = routes.state
    if state.tally.cost < state.tally.best_cost * (1 - 1e-7):
        state.tally.best_cost = state.tally.cost
        copy_matrix(state.path, state.best_path)


@inner
def _lay_out(routes: Routes, row: int) -> None:
    """A failure's row for which no paths are given starts from the intact ones."""
    state, scenarios = routes.state, len(routes.costs.weight)
    wanted = state.path[row % scenarios]
    for path in state.best_path[row]:
        wanted = wanted if path == UNROUTED else state.best_path[row]
    _adopt(routes, row, wanted, np.bool_(False))
    for parcel in routes.work.largest_first:
        if state.path[row, parcel] == UNROUTED:
            improve_path(routes, row, parcel, NONE, BY_PRICE)
            clear_log(state)
    if row < scenarios:
        settle(routes, np.inf)


@inner
def _adopt(routes: Routes, row: int, wanted: Ints, must_fit: np.bool_) -> None:
    """Put a row's parcels on the `wanted` paths (K), where these work and, if they must, fit the links' steps."""
    network, parcels, costs, table, state, work = routes
    for parcel in work.largest_first:
        old, new = state.path[row, parcel], wanted[parcel]
        serves = new != UNROUTED and new != old and parcels.volume[row, parcel] > 0
        for arc in state.arcs[span(state, new)]:
            serves &= parcels.ceiling[row, network.channel[arc]] > 0
        if not (serves and keeps_limits(routes, row, parcel, new)):
            continue
        place(routes, row, parcel, new)
        for arc in state.arcs[span(state, new if must_fit else UNROUTED)]:
            channel = network.channel[arc]
            room = costs.room[state.step[network.link[channel]]]
            if overflow(table.load[row, channel], parcels.ceiling[row, channel] * room):
                place(routes, row, parcel, old)
                break
