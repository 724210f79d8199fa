"""Rounded cut-set inequalities on the worst-case demand.

The channels F that join the parts of a partition of the nodes must hold the traffic r that has to
cross them. With s a module size, f the fraction in r/s, and φ(a) = ⌊a/s⌋ + min(frac(a/s) / f, 1):

    Σ_{c in F} φ(capacity_c) · open_c + Σ_m φ(size_cm) · owned_cm  >=  ⌈r/s⌉

Under uncertainty each channel must hold its own worst case, so any one assignment for each gives a
valid r: every channel fills its bands with the largest crossing demands, and a demand counts with the
least that it is on any channel of F that it may use. Where the demands connect k parts to each other,
at least k - 1 of the links between those parts are built.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.compiler.builder import ABSENT, get
from ndc.compiler.formulation import Formulation
from ndc.dsl.problem import Bools, Floats, Ints, Situation
from ndc.dsl.ragged import Ragged
from ndc.plan.worst_case import worst_bands

_WALKERS = 48
_MOST_NODES = 1200
"""Node sets are searched on dense matrices."""
_LEAST_VIOLATION = 1e-3


class Cut(NamedTuple):
    """Σ coefficients · x[columns] >= lower"""

    columns: Ints
    coefficients: Floats
    lower: float


class CutSets:
    """Separates cut-set inequalities for the design variables of a formulation."""

    def __init__(self, formulation: Formulation, rng: np.random.Generator) -> None:
        self._problem, self._design, self._rng = formulation.problem, formulation.design, rng
        self._situations = formulation.situations
        self._requirements: dict[tuple[Situation, bytes], float] = {}
        problem, paths = self._problem, self._problem.paths
        if paths is not None:
            entries = (
                np.ones(len(paths.arcs.values)),
                problem.arcs.channel[paths.arcs.values],
                paths.arcs.start,
            )
            self._path_channels = sparse.csr_array(
                entries, shape=(len(paths), problem.arcs.channel_count)
            ).tocsc()
            self._has_paths, self._first_path = np.unique(paths.demand, return_index=True)

    def violated(self, values: Floats, effort: int = 200) -> list[Cut]:
        """`effort` is how many node sets are looked at closely, over all situations."""
        if len(self._problem.nodes.names) > _MOST_NODES:
            return []
        chosen = self._rng.permutation(len(self._situations))[: max(effort // 20, 1)]
        cuts = []
        for situation in (self._situations[position] for position in chosen):
            seen = set()
            for channels, crossing in self._node_sets(values, situation, effort // len(chosen)):
                if (
                    key := (situation, np.packbits(channels).tobytes() + np.packbits(crossing).tobytes())
                ) not in seen:
                    seen.add(key)
                    if key not in self._requirements:
                        self._requirements[key] = self._requirement(situation, channels, crossing)
                    cuts += self._rounded(values, situation, channels, self._requirements[key])
            cuts += self._connectivity(values, situation)
        return cuts

    def _node_sets(self, values: Floats, situation: Situation, count: int) -> Iterator[tuple[Bools, Bools]]:
        """The channels and demands that cross the node sets whose capacity is nearest their rounded traffic.

        Many sets walk at once, each by moving the node that leaves it the least slack.
        """
        problem, arcs, demands = self._problem, self._problem.arcs, self._problem.demands
        nodes, period = len(problem.nodes.names), situation.period
        volume = demands.volume[situation[:2]]
        sizes = problem.links.module_size
        existing = np.minimum(problem.links.capacity[period], volume.sum())
        installed = existing * values[self._design.open[period]]
        installed += (get(values, self._design.owned[period]) * sizes).sum(axis=1)
        capacity, traffic = np.zeros((2, nodes, nodes))
        np.add.at(capacity, (arcs.tail, arcs.head), (installed * problem.working(situation))[arcs.link])
        np.add.at(traffic, (demands.source, demands.target), volume)
        both_ways = arcs.channel_count < len(arcs)
        if both_ways:
            traffic += traffic.T
        if problem.uncertainty is not None:
            traffic *= 1 + 0.5 * max(
                problem.uncertainty.deviation[situation[:2]][:, -1].sum() / (volume.sum() or 1), 0
            )
        steps = np.concatenate(
            [sizes[sizes > 0], existing[existing > 0], [] if sizes.any() or existing.any() else [1]]
        )
        step = float(self._rng.choice(steps))

        members = np.zeros((_WALKERS, nodes))
        members[np.arange(_WALKERS), self._rng.integers(nodes, size=_WALKERS)] = 1
        adjacent = np.zeros((nodes, nodes))
        adjacent[arcs.tail, arcs.head] = adjacent[arcs.head, arcs.tail] = 1
        singles = np.eye(nodes, dtype=bool)
        found = [singles]
        slacks = [capacity.sum(axis=1) / step - np.ceil(traffic.sum(axis=1) / step)]
        for turn in range(min(nodes, 40)):
            held, needed = (_after_each_move(members, matrix) / step for matrix in (capacity, traffic))
            slack = held - np.ceil(needed - 1e-9)
            lure = held - needed - 0.5 * (np.ceil(needed) - needed) + self._rng.normal(0, 0.3, held.shape)
            # Sets mostly grow, and along links: one in two pieces is no stronger than its pieces.
            barred = np.where(
                members > 0,
                (turn % 4 != 3) | (members.sum(axis=1, keepdims=True) < 2),
                members @ adjacent == 0,
            )
            for score in (slack, lure):
                move = np.arange(_WALKERS), np.where(barred | (needed < 1e-9), np.inf, score).argmin(axis=1)
                moved = members.copy()
                moved[move] = 1 - moved[move]
                found.append(moved > 0)
                slacks.append(slack[move])
            members = moved
        sets, slack = np.vstack(found), np.concatenate(slacks)
        if not both_ways:
            sets, slack = np.vstack([sets, ~sets]), np.concatenate([slack, slack + 0.2])
        _, distinct = np.unique(
            np.packbits(sets ^ (sets[:, :1] & both_ways), axis=1), axis=0, return_index=True
        )
        for inside in sets[
            distinct[np.argsort(slack[distinct] + self._rng.normal(0, 0.1, len(distinct)))[:count]]
        ]:
            channels = np.zeros(arcs.channel_count, bool)
            leaving, crossing = (
                inside[arcs.tail] & ~inside[arcs.head],
                inside[demands.source] & ~inside[demands.target],
            )
            if both_ways:
                leaving, crossing = (
                    inside[arcs.tail] != inside[arcs.head],
                    inside[demands.source] != inside[demands.target],
                )
            channels[arcs.channel[leaving]] = True
            yield channels & problem.working(situation)[arcs.channel_link], crossing

    def _requirement(self, situation: Situation, channels: Bools, crossing: Bools) -> float:
        problem, bands = self._problem, self._problem.uncertainty
        volume, cut = problem.demands.volume[situation[:2]], np.flatnonzero(channels)
        crossings = crossing.astype(float)
        if problem.paths is not None and len(problem.paths):
            # Candidate paths may cross a cut more often than the network makes them.
            crossings[self._has_paths] = np.minimum.reduceat(
                self._path_channels @ channels.astype(float), self._first_path
            )
        if bands is None or not len(cut):
            return float(crossings @ volume)
        eligible = problem.may_use[cut] & (volume > 0)
        row, demand = np.nonzero(eligible & (crossings > 0))
        users = Ragged.with_lengths(np.bincount(row, minlength=len(cut)), demand)
        _, gain = worst_bands(
            bands,
            situation,
            users,
            np.ones(len(row)),
            bands.counts[*situation[:2], cut],
            eligible.sum(axis=1),
        )
        least = np.full(len(volume), np.inf)
        np.minimum.at(least, demand, gain)
        return float(crossings @ (volume + np.where(np.isfinite(least), least, 0)))

    def _terms(self, situation: Situation, channels: Bools) -> tuple[Ints, Floats]:
        """The design variables of some channels, with the capacity that each gives them."""
        links, period = self._problem.links, situation.period
        link, times = np.unique(self._problem.arcs.channel_link[channels], return_counts=True)
        columns = np.column_stack([self._design.open[period, link], self._design.owned[period, link]])
        sizes = np.column_stack([links.capacity[period, link], links.module_size[link]]) * times[:, None]
        counted = (columns != ABSENT) & (sizes > 0)
        return columns[counted], sizes[counted]

    def _rounded(
        self, values: Floats, situation: Situation, channels: Bools, requirement: float
    ) -> list[Cut]:
        """The most violated rounding, over the sizes that the solution uses."""
        columns, sizes = self._terms(situation, channels)
        certain = np.isin(
            columns, self._design.open[situation.period, ~self._design.may_close[situation.period]]
        )
        # What the verifier forgives must stay feasible.
        requirement = requirement * (1 - 2e-6) - sizes[certain].sum()
        if requirement <= 0 or certain.all():
            return []
        columns, sizes = columns[~certain], np.minimum(sizes[~certain], requirement)
        divisors = np.unique(np.append(sizes[values[columns] > 1e-6], sizes.max()))[:, None]
        whole, fraction = (
            np.ceil(requirement / divisors),
            1 - (np.ceil(requirement / divisors) - requirement / divisors),
        )
        coefficients = np.floor(sizes / divisors) + np.minimum((sizes / divisors) % 1 / fraction, 1)
        violation = whole[:, 0] - coefficients @ values[columns]
        best = int(np.argmax(violation / np.linalg.norm(coefficients, axis=1)))
        return (
            [Cut(columns, coefficients[best], float(whole[best, 0]))]
            if violation[best] > _LEAST_VIOLATION
            else []
        )

    def _connectivity(self, values: Floats, situation: Situation) -> list[Cut]:
        """Contract the links that are built most, one by one, and keep the most violated partition on the way."""
        problem, links, period = self._problem, self._problem.links, situation.period
        nodes, present = len(problem.nodes.names), problem.demands.volume[situation[:2]] > 0
        pairs = problem.demands.source[present], problem.demands.target[present]
        _, group = csgraph.connected_components(
            sparse.csr_array((np.ones(present.sum()), pairs), (nodes, nodes)), directed=False
        )
        terminal = group == np.bincount(group).argmax()
        # A link is built if it is open with a capacity, or has a module.
        columns = np.column_stack(
            [
                np.where(links.capacity[period] > 0, self._design.open[period], ABSENT),
                self._design.owned[period],
            ]
        )
        columns[~problem.working(situation)] = ABSENT
        built = get(values, columns).sum(axis=1)
        if np.count_nonzero((built > 1e-6) & (built < 1 - 1e-6)) < 2 or self._may_vanish(situation):
            return []
        part, best, best_violation = np.arange(nodes), [], _LEAST_VIOLATION
        for link in [None, *np.argsort(-built - self._rng.normal(0, 0.05, len(built)))]:
            if link is not None:
                if part[links.source[link]] == part[links.target[link]]:
                    continue
                part[part == part[links.source[link]]] = part[links.target[link]]
            between, lower = part[links.source] != part[links.target], len(np.unique(part[terminal])) - 1
            if (
                violation := (lower - built[between].sum()) / math.sqrt(between.sum() or 1)
            ) > best_violation and between.any():
                chosen = columns[between][columns[between] != ABSENT]
                best, best_violation = [Cut(chosen, np.ones(len(chosen)), float(lower))], violation
        return best

    def _may_vanish(self, situation: Situation) -> bool:
        """A demand that a band takes to 0 may need no capacity at all."""
        bands, volume = self._problem.uncertainty, self._problem.demands.volume[situation[:2]]
        return bands is not None and bool(
            ((volume > 0) & (volume + bands.deviation[situation[:2]][:, 0] <= 0)).any()
        )


def _after_each_move(members: Floats, matrix: Floats) -> Floats:
    """For each set and node, what leaves the set by `matrix` once that node has changed sides."""
    outward, inward = (1 - members) @ matrix.T, members @ matrix
    return (members * outward).sum(axis=1, keepdims=True) + (1 - 2 * members) * (outward - inward)
