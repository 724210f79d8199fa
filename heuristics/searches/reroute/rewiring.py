"""A *rewiring* changes which links carry traffic: it draws traffic onto a link, or drives it off one, or both."""

import numpy as np

from ndc.base.jit.compiled import NONE, inner
from ndc.heuristics.kernels.chance import below
from ndc.heuristics.loads.table import user_from
from ndc.heuristics.routers.paths.finder import improve_path
from ndc.heuristics.routers.paths.pricing import need_of
from ndc.heuristics.routers.paths.state import Routes
from ndc.heuristics.routers.paths.weights import BY_PRICE

_PROHIBITIVE = 1e6


@inner
def rewire(routes: Routes) -> None:
    """The parcels that have moved then choose again at the true prices. The caller commits the result, or not."""
    state, draw = routes.state, np.random.random()
    for link in range(len(state.step)):
        routes.work.need_before[link] = need_of(routes, link)
    if draw < 0.7:
        _attract(routes, draw)
    emptied = _link_to_empty(routes) if draw > 0.25 else NONE
    if emptied != NONE:
        _drive_off(routes, emptied)
    for entry in range(state.tally.logged):
        improve_path(routes, state.log[entry, 0], state.log[entry, 1], NONE, BY_PRICE)


@inner
def _attract(routes: Routes, draw: float) -> None:
    """Let all parcels choose again while a link, preferably an idle one, is free or at half price."""
    network, work = routes.network, routes.work
    first = below(len(work.bias))
    for _ in range(3):
        first = below(len(work.bias)) if work.need_before[first] > 0 else first
    # Two links in a row may pay where neither does alone.
    second, node = first, network.head[np.searchsorted(network.channel, network.first_channel[first])]
    onward = network.leaving[network.leaving_start[node] : network.leaving_start[node + 1]]
    if len(onward) and draw < 0.15:
        second = network.link[network.channel[onward[below(len(onward))]]]
    for link in (first, second):
        work.bias[link] = 0.0 if work.need_before[link] == 0 or draw < 0.3 else 0.5
    for row in range(routes.state.path.shape[0]):
        for parcel in range(routes.state.path.shape[1]):
            improve_path(routes, row, parcel, NONE, BY_PRICE)
    work.bias[first] = work.bias[second] = 1.0


@inner
def _link_to_empty(routes: Routes) -> int:
    """A link that may close, preferably one that has just lost much of its load or has little. Or else NONE."""
    costs, chosen, most = routes.costs, NONE, 0.0
    for link, before in enumerate(routes.work.need_before):
        need = need_of(routes, link)
        if 0 < need <= before and costs.first[link] == costs.lowest[link]:
            liking = (1.01 - need / before) * np.random.random() ** 2 / np.sqrt(need)
            if liking > most:
                chosen, most = link, liking
    return chosen


@inner
def _drive_off(routes: Routes, link: int) -> None:
    """Let the link's users choose again while it is prohibitive. A bundle, which branches at random, gets three tries."""
    network, parcels, _, table, _, work = routes
    work.bias[link] = _PROHIBITIVE
    for row in range(len(table.load)):
        for channel in range(network.first_channel[link], network.first_channel[link + 1]):
            rank = -1
            for _ in range(table.user_count[row, channel] * (3 if len(parcels.siblings) else 1)):
                if table.user_count[row, channel]:
                    rank = user_from(table, row, channel, rank + 1)
                    improve_path(routes, row, table.demand_at[row, rank], channel, BY_PRICE)
    work.bias[link] = 1.0
