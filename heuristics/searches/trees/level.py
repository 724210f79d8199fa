"""The search at one fineness of time: it holds the arrays, and drives the compiled loops."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.base.ragged import Ragged
from ndc.heuristics.annealing import cooling
from ndc.heuristics.routers.shortest import ArcGraph
from ndc.heuristics.search import Search
from ndc.heuristics.searches.trees import redesign, rerouting
from ndc.heuristics.searches.trees.coarse import Coarse
from ndc.heuristics.searches.trees.state import (
    Prices,
    State,
    desk_for,
    network_of,
    offer_of,
    paths_along,
    sent_by,
)
from ndc.plan.plan import Design, Plan, Routing
from ndc.plan.purchasing.envelopes import arc_prices
from ndc.problem.problem import Kind, Problem

_MOVES, _SWEEPS = 40, 10
"""In one compiled call."""
_DOUBT = 0.3


class Schedule(NamedTuple):
    """`length` moves or sweeps, cooling from `hot` to `cold`, in at most `share` of the time left."""

    softness: float
    length: int
    hot: float
    cold: float
    share: float = 1.0


class Level:
    def __init__(self, coarse: Coarse, appeal: Floats) -> None:
        self.coarse, problem = coarse, coarse.problem
        self.unit_price = float(np.median(arc_prices(problem)))
        self.network = network_of(coarse, 1e-7 * self.unit_price)
        self.offer, self._sent = offer_of(coarse), sent_by(coarse, self.network)
        self._desk = desk_for(self.network)
        shape = self.offer.capacity.shape
        self.guide = redesign.Guide(
            floats(appeal),
            *_neighbours(problem),
            np.zeros(shape, bool),
            np.zeros(shape, bool),
            np.zeros(shape),
        )
        self.typical_volume = float(self._sent[self._sent > 0].mean())
        offer = self.offer
        fixed = (offer.open_cost[0] + offer.keep_cost[1:].sum(axis=0)) * ~offer.stays_open.all(axis=0)
        items = np.concatenate([fixed, offer.module_cost[0].ravel()])
        self.typical_cost = float(np.median(items[items > 0])) if items.any() else 0.0
        """Of one thing that can be built, 0 if there is nothing to choose."""
        self._dearest = float(items.max())
        self.strictness = 1.0

    def prices(self, softness: float) -> Prices:
        steepest = self.network.rises.cumsum(axis=1).max() * self.network.weight.max()
        overload = self.strictness * (
            steepest + 10 * self.unit_price + self.typical_cost / self.typical_volume
        )
        least = max(self._sent[self._sent > 0].min(), 1e-4 * self.typical_volume)
        return Prices(float(softness), float(overload), float(20 * overload + 10 * self._dearest / least))

    def state(self, hop: Ints, is_open: Ints | Bools, buy: Ints) -> State:
        """Its costs are not set until it has been settled."""
        network = self.network
        state = State(
            hop=ints(np.broadcast_to(hop, self._sent.shape)),
            flow=np.zeros(self._sent.shape),
            load=np.zeros((len(network.period), len(network.link))),
            cost=np.zeros(len(network.period)),
            is_open=ints((is_open > 0) | self.offer.stays_open),
            buy=ints(buy),
            installed=np.zeros(is_open.shape),
        )
        rerouting.spread(network, state, self._sent)
        redesign.build_cost(self.offer, state)
        return state

    def guided_state(self) -> State:
        """The links that the relaxation likes, and shortest paths that keep to them."""
        appeal, offer = self.guide.appeal, self.offer
        is_open = np.broadcast_to(appeal > 0.2, offer.capacity.shape)
        return self.state(self._liked_trees(), is_open, np.zeros(offer.module_cost.shape, np.int64))

    def state_of(self, plan: Plan) -> State:
        """Only of the level that has all the spec's periods."""
        problem, hop = self.coarse.problem, np.repeat(self._liked_trees()[None], len(self._sent), axis=0)
        for position, situation in enumerate(problem.situations()):
            routing = plan.routing(problem, situation)
            demand, arc = routing.demand[routing.paths.row_of_value], routing.paths.values
            carried = problem.demands.volume[situation[:2]][demand] > 0
            tree = np.searchsorted(self.network.target, problem.demands.target[demand[carried]])
            hop[position, tree, self.network.tail[arc[carried]]] = arc[carried]
        return self.state(hop, plan.design.open, plan.design.buy)

    def _liked_trees(self) -> Ints:
        problem = self.coarse.problem
        graph = ArcGraph(problem, arc_prices(problem) / (self.guide.appeal[problem.arcs.link] + 0.01))
        _, onward = csgraph.dijkstra(graph.matrix.T, indices=self.network.target, return_predecessors=True)
        return np.where(onward >= 0, graph.arc(np.arange(onward.shape[1]), onward), -1)

    def taken_from(self, other: "Level", state: State) -> State:
        """A state of another level, each period as the one there that holds its middle."""
        length, periods = self.coarse.length, len(other.coarse.length)
        like = other.coarse.block[(length.cumsum() - length / 2).astype(int)]
        hop = state.hop.reshape(-1, periods, *state.hop.shape[1:])[:, like].reshape(self._sent.shape)
        return self.state(
            hop, state.is_open[like], np.diff(state.buy.cumsum(axis=0)[like], axis=0, prepend=0)
        )

    def settle(self, state: State, prices: Prices) -> None:
        """Reroute for the design, and then fit the design to the routing."""
        for _ in range(2):
            for situation in range(len(state.cost)):
                rerouting.descend(self.network, state, self._desk, prices, situation, np.inf, 0.0)
            redesign.trim(self.network, self.offer, self.guide, state)

    def redesigned(self, search: Search, state: State, schedule: Schedule) -> State:
        """The best state met in annealing the design. Heat is in units of a typical link's cost."""
        prices = self.prices(schedule.softness)
        self.settle(state, prices)
        best, order = state.copy(), search.rng.permutation(len(state.cost))
        work = self.network, self.offer, self.guide, state, state.copy(), best, self._desk, prices, order
        if self.typical_cost:
            # This may compile, which should not count as time spent on moves.
            redesign.anneal_design(*work, 0, 0.0, 0.0)
            for heat in cooling(search, schedule.length // _MOVES + 1, *schedule[2:]):
                redesign.anneal_design(*work, _MOVES, heat * self.typical_cost, _DOUBT * self.typical_cost)
        return best

    def reroute(self, search: Search, state: State, schedule: Schedule) -> None:
        """Anneal the trees. Heat is in units of what a typical demand pays for a link."""
        prices, unit = self.prices(schedule.softness), self.typical_volume * self.unit_price / len(state.cost)
        self.settle(state, prices)
        work = self.network, state, self._desk, prices
        for heat in cooling(search, schedule.length // _SWEEPS, *schedule[2:]):
            for situation in range(len(state.cost)):
                rerouting.anneal_trees(*work, situation, np.full(_SWEEPS, heat * unit), self.typical_volume)
        self.settle(state, prices)

    def cost(self, state: State) -> float:
        return redesign.build_cost(self.offer, state) + float(state.cost.sum())

    def is_overloaded(self, state: State) -> bool:
        network = self.network
        room = np.where(network.working, state.installed[network.period], 0)
        return bool((state.load > room[:, network.link]).any())

    def plan(self, state: State) -> Plan:
        """Only of the level that has all the spec's periods."""
        problem, routings = self.coarse.problem, {}
        tree = np.searchsorted(self.network.target, problem.demands.target)
        for hop, situation in zip(state.hop, problem.situations()):
            present = np.flatnonzero(problem.demands.volume[situation[:2]] > 0)
            paths = paths_along(self.network, hop, problem.demands.source[present], tree[present])
            routings[situation] = Routing.of_paths(present, paths)
        return Plan(Design(state.is_open > 0, state.buy.copy()), routings)


def _neighbours(problem: Problem) -> tuple[Ints, Ints, Ints]:
    """Each link's twin, and the links that share an end with it. One that can stand in for it is listed twice."""
    links = problem.links
    ends = list(zip(links.source.tolist(), links.target.tolist()))
    directed = {pair: link for link, pair in enumerate(ends) if links.kind[link] == Kind.DIRECTED}
    twin = [directed.get(pair[::-1], -1) if pair in directed else -1 for pair in ends]
    node_count = len(problem.nodes.names)
    out, into = (Ragged.grouping(end, node_count).lists() for end in (links.source, links.target))
    adjacent = Ragged.of([2 * (out[tail] + into[head]) + into[tail] + out[head] for tail, head in ends])
    return ints(twin), ints(adjacent.start), ints(adjacent.values)
