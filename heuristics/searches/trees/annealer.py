"""Drives the compiled loops on one problem, and converts between their states and plans."""

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.base.ragged import Ragged
from ndc.heuristics.annealing import cooling
from ndc.heuristics.routers.shortest import ArcGraph, routes_along
from ndc.heuristics.search import Search
from ndc.heuristics.searches.trees.redesign import LinkChoices, anneal_design, settle
from ndc.heuristics.searches.trees.rerouting import anneal_trees
from ndc.heuristics.searches.trees.state import Penalties, TreeState, tree_problem_of, workspace_for
from ndc.plan.plan import Design, Plan
from ndc.plan.purchasing.envelopes import arc_prices
from ndc.problem.problem import Problem

_MOVES_PER_CALL = 40
_DOUBT = 0.3
"""By how many typical links' costs the estimate of a move may be too high; see `anneal_design`."""


class TreeAnnealer:
    def __init__(self, problem: Problem, appeal: Floats) -> None:
        """`appeal` (L, from 0 to 1) says which links are likely to be open in a good design."""
        self._problem, links = problem, problem.links
        self._unit_price = float(np.median(arc_prices(problem)))
        self._arrays = tree_problem_of(problem, 1e-7 * self._unit_price)
        self._work, self.links = workspace_for(self._arrays), _link_choices(problem, appeal)
        self._volumes = self._arrays.sent[self._arrays.sent > 0]
        fixed = (links.open_cost[0] + links.keep_cost[1:].sum(axis=0)) * ~self.links.stays_open.all(axis=0)
        self._typical_cost = float(np.median(fixed[fixed > 0])) if fixed.any() else 0.0
        self._dearest = float(fixed.max())
        self.strictness = 1.0
        """A factor on the penalties. They start low, so that the search can pass through overloaded states."""

    def state(self, is_open: Bools | Ints, hop: Ints) -> TreeState:
        """One period's arrays serve for all. Loads and costs are worked out when it is annealed."""
        arrays = self._arrays
        hop = np.repeat(hop, len(arrays.sent) // len(hop), axis=0)
        load, cost = np.zeros((len(hop), len(arrays.link))), np.zeros(len(hop))
        return TreeState(ints((is_open > 0) | self.links.stays_open), hop, np.zeros(hop.shape), load, cost)

    def first_state(self) -> TreeState:
        """The links that appeal, and shortest paths that mostly keep to them."""
        problem, appeal = self._problem, self.links.appeal
        graph = ArcGraph(problem, arc_prices(problem) / (appeal[problem.arcs.link] + 0.01))
        return self.state(appeal > 0.2, ints(graph.next_hops(self._arrays.destination)[None]))

    def state_of(self, plan: Plan) -> TreeState:
        problem, hop = self._problem, self.first_state().hop
        for position, situation in enumerate(problem.situations()):
            routing = plan.routing(problem, situation)
            demand, arc = routing.demand[routing.paths.row_of_value], routing.paths.values
            carried = problem.demands.volume[situation[:2]][demand] > 0
            tree = np.searchsorted(self._arrays.destination, problem.demands.target[demand[carried]])
            hop[position, tree, self._arrays.tail[arc[carried]]] = arc[carried]
        return self.state(plan.design.open, hop)

    def plan_of(self, state: TreeState) -> Plan:
        problem, routings = self._problem, {}
        tree = np.searchsorted(self._arrays.destination, problem.demands.target)
        for hop, situation in zip(state.hop, problem.situations()):
            present = np.flatnonzero(problem.demands.volume[situation[:2]] > 0)
            routings[situation] = routes_along(problem, hop, present, tree[present])
        return Plan(Design(state.is_open > 0, np.zeros(problem.links.module_cost.shape, np.int64)), routings)

    def is_overloaded(self, state: TreeState) -> bool:
        capacity = np.where(state.is_open[self._arrays.period], self._arrays.capacity, 0)
        return bool((state.load > capacity[:, self._arrays.link]).any())

    def redesigned(
        self, search: Search, state: TreeState, softness: float, moves: int, hot: float
    ) -> TreeState:
        """The cheapest state met in one cooling, which starts at `hot` times a typical link's cost."""
        state, penalties, unit = state.copy(), self._penalties(softness), self._typical_cost
        settle(self._arrays, self.links, state, self._work, penalties)
        best = state.copy()
        arguments = self._arrays, self.links, (state, state.copy(), best), self._work, penalties
        for heat in cooling(search, 1 + moves // _MOVES_PER_CALL if unit else 0, hot, hot / 5):
            anneal_design(*arguments, _MOVES_PER_CALL, heat * unit, _DOUBT * unit)
        return best

    def reroute(self, search: Search, state: TreeState, passes: int) -> None:
        """Anneal the trees under the true costs. The unit of heat is what a typical demand pays for a link."""
        penalties, volume = self._penalties(0.0), float(self._volumes.mean())
        unit = volume * self._unit_price / len(state.cost)
        settle(self._arrays, self.links, state, self._work, penalties)
        for heat in cooling(search, passes, 0.5, 0.01):
            anneal_trees(self._arrays, state, self._work, penalties, volume, heat * unit)
        settle(self._arrays, self.links, state, self._work, penalties)

    def _penalties(self, softness: float) -> Penalties:
        steepest = self._arrays.functions.rises.cumsum(axis=1).max() * self._arrays.weight.max()
        typical, least = self._volumes.mean(), max(self._volumes.min(), 1e-4 * self._volumes.mean())
        overload = self.strictness * (steepest + 10 * self._unit_price + self._typical_cost / typical)
        return Penalties(softness, float(overload), float(20 * overload + 10 * self._dearest / least))


def _link_choices(problem: Problem, appeal: Floats) -> LinkChoices:
    links, shape = problem.links, problem.links.capacity.shape
    is_free = ~(links.open_cost.any(axis=0) | links.keep_cost.any(axis=0))
    out, into = (
        Ragged.grouping(end, len(problem.nodes.names)).lists() for end in (links.source, links.target)
    )
    # A link that could stand in for this one is listed twice, and so drawn twice as often.
    ends = zip(links.source, links.target)
    adjacent = Ragged.of([2 * (out[tail] + into[head]) + into[tail] + out[head] for tail, head in ends])
    return LinkChoices(
        open_cost=floats(links.open_cost),
        keep_cost=floats(links.keep_cost),
        stays_open=np.array(links.always_open | is_free, order="C"),
        appeal=floats(appeal),
        adjacent_start=ints(adjacent.start),
        adjacent=ints(adjacent.values),
        required=np.zeros(shape, bool),
        barred=np.zeros(shape, bool),
        earnings=np.zeros(shape),
        changed=np.zeros(len(problem.situations()), np.int64),
    )
