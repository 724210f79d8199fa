"""ECMP where the design steers it, by the links that it opens.

Distances as variables would need rows with a big M, and within a solver's tolerances those cannot tell a
tie from a near miss. So each node's possible distances v_1 < v_2 < ... are listed beforehand, and all
coefficients are ±1. For one destination, with near[i,j] = 1 if i is at most v_j away,
at[i,j] = near[i,j] - near[i,j-1] >= 0, and a *step* e over arc a from state s of its head to state t
of its tail:

    near[t] >= near[s] + open[a] - 1                       no node is further than through a neighbour
    at[t] <= Σ_{e to t} tight[e]                               a distance comes from some step
    tight[e] <= at[s],   tight[e] <= at[t],   tight[e] >= at[s] + at[t] + open[a] - 2
    hop[a] = Σ_{e over a} tight[e] <= open[a]

Metrics are above 0, so by induction on the distance the open links decide all of these. A demand then
leaves each node in equal portions:

    share[d,a] <= hop[a],      portion[d,tail] - (1 - hop[a]) <= share[d,a] <= portion[d,tail]

and for each beginning p of a path that must break one of its limits, Σ_{a in p} hop[a] <= |p| - 1.
"""

from itertools import islice

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.compiler.admissible import PathSearch
from ndc.compiler.builder import ABSENT, get, put
from ndc.compiler.model import Model, plain_axis
from ndc.compiler.parts.arc_routing import ArcRouting
from ndc.compiler.parts.design import DesignPart
from ndc.compiler.parts.ecmp.distances import Distances
from ndc.compiler.parts.ecmp.splitting import shares_along
from ndc.compiler.size import ModelTooLarge
from ndc.plan.plan import Plan

MOST_STEPS = 100_000
"""In one model. A step has about twenty coefficients, and solvers make little of more than these."""


class SteeredEcmp:
    """The variables and rows of ECMP for the `steered` situations.

    A *tree* is the shortest paths to one destination. Situations with the same links and metrics share their trees.
    """

    def __init__(self, model: Model, design: DesignPart, steered: Bools) -> None:
        self._model, self._design = model, design
        self._routed = (model.volume > 0) & steered[:, None]  # Q×D
        self._tree_of = np.full(self._routed.shape, ABSENT)
        self._list_states()
        hop = self._add_hops()
        self._hop = np.moveaxis(np.vstack([hop, np.full_like(hop[:1], ABSENT)])[self._tree_of], 0, 2)  # D×A×Q
        self.routing = ArcRouting(model, False, self._routed, self._hop != ABSENT)
        self._add_splitting()
        self._add_path_limits()
        model.starters.append(self._start)

    def _list_states(self) -> None:
        model, problem = self._model, self._model.problem
        assert problem.metric is not None
        trees: dict[tuple[int, int, bytes], int] = {}
        places, nodes, steps = list[tuple[int, int]](), list[list[int]](), list[Ints]()
        state_count, room = 0, MOST_STEPS
        for position in np.flatnonzero(self._routed.any(axis=1)).tolist():
            scenario, period, _ = model.situations[position]
            metric, usable = problem.metric[scenario, period], model.usable[position]
            sure = usable & ~self._design.may_close[period, problem.arcs.link]
            for target in np.unique(problem.demands.target[self._routed[position]]).tolist():
                tree = trees.setdefault((target, period, metric.tobytes() + usable.tobytes()), len(trees))
                self._tree_of[position, self._routed[position] & (problem.demands.target == target)] = tree
                if tree < len(places):
                    continue
                distances = Distances(problem, target, metric, usable, sure)
                own = np.array(list(islice(distances.steps(), room + 1)), np.int64).reshape(-1, 3)
                if (room := room - len(own)) < 0:
                    raise ModelTooLarge(
                        "the exact model of ECMP lists the distances that opening and closing links can give, "
                        f"and they are too many (it takes {MOST_STEPS:,}): set 'always_open: true' on the "
                        "links that stay, or use fewer distinct metrics"
                    )
                places.append((target, position))
                nodes.append(distances.node)
                steps.append(own + np.array([0, state_count, state_count]))
                state_count += len(distances.node)
        self._destination, self._position = np.array(places).T  # of each tree
        states = Ragged.of(nodes)
        self._tree, self._node = states.row_of_value, states.values  # of each state
        self._arc, self._head, self._tail = np.concatenate(steps).T  # of each step

    def _add_hops(self) -> Ints:
        """Adds the variables that say which arcs are next hops, and returns their numbers, trees × A."""
        model, axes, arcs = self._model, self._model.axes, self._model.problem.arcs
        tree, node, arc, head, tail = self._tree, self._node, self._arc, self._head, self._tail
        self._owner = owner = tree * len(axes.node) + node
        order = np.argsort(owner, kind="stable")
        rank, before = np.empty_like(order), np.full(len(order), ABSENT)
        rank[order] = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
        before[order[1:]] = np.where(rank[order[1:]] > 0, order[:-1], ABSENT)
        ranks = plain_axis("distance", range(1, rank.max() + 2))
        state_axes = axes.destination, axes.node, ranks, axes.situation
        states = self._destination[tree], node, rank, self._position[tree]
        is_root = node == self._destination[tree]
        meaning = "1 if the node is no further from the destination than its possible distance of that rank"
        self._near = near = model.variables("near", meaning, state_axes, states, lower=is_root, upper=1)
        nearer = np.where(rank > 0, near[before], ABSENT)

        def add_at(rows: Ints, state: Ints | slice, factor: float) -> None:
            model.add(rows, near[state], factor)
            model.add(rows, nearer[state], -factor)

        def state_rows(name: str, meaning: str, stated: Bools) -> Ints:
            rows = np.full(len(node), ABSENT)
            rows[stated] = model.rows(name, meaning, state_axes, tuple(i[stated] for i in states), lower=0)
            return rows

        step_axes = axes.destination, axes.arc, ranks, axes.situation
        steps = self._destination[tree[head]], arc, rank[head], self._position[tree[head]]
        is_open = self._design.open[model.period[steps[3]], arcs.link[arc]]
        self._step_open = is_open
        meaning = "1 if the arc is on a shortest path, and its head has the distance of that rank"
        self._tight = tight = model.variables("tight", meaning, step_axes, steps, upper=1)

        add_at(
            state_rows("near_rises", "a node that is near enough for one rank is so for the next", rank > 0),
            slice(None),
            1,
        )
        rows = state_rows("has_hop", "a node's distance comes from a tight arc", ~is_root)
        add_at(rows, slice(None), -1)
        model.add(rows[tail], tight)
        rows = model.rows(
            "shortest", "no node is further than through a neighbour", step_axes, steps, upper=1
        )
        for columns, factor in ((near[head], 1), (is_open, 1), (near[tail], -1)):
            model.add(rows, columns, factor)
        for end, state in (("head", head), ("tail", tail)):
            rows = model.rows(
                f"tight_{end}", f"a tight arc's {end} has its distance", step_axes, steps, upper=0
            )
            model.add(rows, tight)
            add_at(rows, state, -1)
        rows = model.rows("attracts", "an open arc on a shortest path is tight", step_axes, steps, upper=2)
        add_at(rows, head, 1)
        add_at(rows, tail, 1)
        model.add(rows, is_open)
        model.add(rows, tight, -1)

        pairs, first, pair_of = np.unique(
            tree[head] * len(arcs) + arc, return_index=True, return_inverse=True
        )
        hop_axes = axes.destination, axes.arc, axes.situation
        hops = steps[0][first], arc[first], steps[3][first]
        meaning = "1 if the arc is one of its tail's next hops for the destination"
        hop = model.variables("hop", meaning, hop_axes, hops, upper=1, integer=True)
        self._step_hop = hop[pair_of]
        rows = model.rows("hop_is_tight", "next hops are the tight arcs", hop_axes, hops, lower=0, upper=0)
        model.add(rows, hop)
        model.add(rows[pair_of], tight, -1)
        rows = model.rows("hop_needs_open", "a next hop is open", hop_axes, hops, upper=0)
        model.add(rows, hop)
        model.add(rows, is_open[first], -1)
        by_tree = np.full((len(self._position), len(arcs)), ABSENT)
        by_tree.flat[pairs] = hop
        return by_tree

    def _add_splitting(self) -> None:
        model, axes, tails = self._model, self._model.axes, self._model.problem.arcs.tail
        share, by_arc = self.routing.flow, (axes.demand, axes.arc, axes.situation)
        rows = model.rows("follows_hop", "traffic takes only next hops", by_arc, share != ABSENT, upper=0)
        model.add(rows, share)
        model.add(rows, self._hop, -1)
        choices = np.zeros((len(share), len(axes.node), share.shape[2]), np.int64)
        np.add.at(choices.swapaxes(0, 1), tails, (share != ABSENT).swapaxes(0, 1))
        meaning = "the share of the demand on each of the node's next hops"
        by_node = axes.demand, axes.node, axes.situation
        self._portion = model.variables("portion", meaning, by_node, choices > 1, upper=1)[:, tails]
        splits = (share != ABSENT) & (self._portion != ABSENT)
        rows = model.rows("at_most_portion", "no arc gets more than the portion", by_arc, splits, upper=0)
        model.add(rows, share)
        model.add(rows, self._portion, -1)
        rows = model.rows("at_least_portion", "a next hop gets the portion", by_arc, splits, upper=1)
        for columns, factor in ((self._portion, 1), (self._hop, 1), (share, -1)):
            model.add(rows, columns, factor)

    def _add_path_limits(self) -> None:
        model = self._model
        search = PathSearch(model.problem, "tighten it, or set 'always_open: true' on the links that stay")
        forbidden: dict[tuple[int, ...], tuple[int, int, int]] = {}
        for position, limits in model.limits.items():
            for demand in np.flatnonzero(limits.limited & self._routed[position]).tolist():
                hop = self._hop[demand, :, position]
                for number, path in enumerate(search(limits, hop != ABSENT, demand).too_long):
                    forbidden.setdefault(tuple(hop[list(path)].tolist()), (demand, number, position))
        if forbidden:
            hops, index = Ragged.of(list(forbidden)), tuple(np.array(list(forbidden.values())).T)
            axes = model.axes.demand, plain_axis("path", range(1, index[1].max() + 2)), model.axes.situation
            meaning = "the next hops don't lead the demand onto a path that is too long"
            rows = model.rows("path_limit", meaning, axes, index, upper=hops.lengths - 1)
            model.add(rows[hops.row_of_value], hops.values)

    def _start(self, plan: Plan, values: Floats) -> None:
        model = self._model
        roots = np.flatnonzero(self._node == self._destination[self._tree])
        owner = self._owner.tolist()
        state_of = {owner[root]: root for root in roots.tolist()}
        steps = np.flatnonzero(values[self._step_open] > 0.5)
        for step in steps[np.argsort(self._tail[steps], kind="stable")].tolist():
            head, tail = int(self._head[step]), int(self._tail[step])
            if state_of.get(owner[head]) == head and state_of.setdefault(owner[tail], tail) == tail:
                values[self._tight[step]] = values[self._step_hop[step]] = 1
        values[self._near] = [state >= state_of.get(each, len(owner)) for state, each in enumerate(owner)]
        for position in np.flatnonzero(self._routed.any(axis=1)).tolist():
            is_hop = get(values, self._hop[:, :, position]) > 0.5
            share = shares_along(model.problem, np.arange(len(is_hop)), is_hop)
            put(values, self.routing.flow[:, :, position], share)
            put(values, np.where(share > 0, self._portion[:, :, position], ABSENT), share)
