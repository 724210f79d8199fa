"""Rounded cut-set inequalities on the worst-case demand.

The working channels F that leave a set of nodes must hold the traffic r that has to be carried across them, each
within the share u of its capacity that it may use. With s a module size, f the fraction in r/s, and
φ(a) = ⌊a/s⌋ + min(frac(a/s) / f, 1):

    Σ_{c in F} φ(u_c · capacity_c) · open_c + Σ_m φ(u_c · size_cm) · owned_cm  >=  ⌈r/s⌉

Whole items count as modules do, and a continuous one with its size over s·f.
A closed link's modules carry nothing, so a link's terms may give way to ⌈r/s⌉ · open. Under uncertainty each channel
must hold its own worst case, so any one case for each channel gives a valid r. Every channel takes the one that is worst
for the crossing demands, and a demand counts with the least that it brings to any channel of F that it may use.
"""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats
from ndc.base.ragged import Ragged
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.separators.connectivity import partition_cuts
from ndc.heuristics.bounds.separators.node_sets import tight_sets
from ndc.heuristics.bounds.separators.providers import ProviderCuts
from ndc.heuristics.bounds.separators.rounding import rounded
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.milp.variables import capacity_terms
from ndc.problem.fields import declared_values
from ndc.problem.problem import INTACT, Situation
from ndc.problem.transforms.headroom import intact_ceilings

_MOST_NODES = 1200
"""Node sets are searched on dense matrices."""
_MOST_ORIGINS = 20_000
_MOST_REMEMBERED = 200_000


class CutSets:
    """Separates on a formulation's design variables, for its own situations or for any others.

    A node set of an intact situation is also tried under each `survive` statement's failure that takes most from it.
    """

    def __init__(
        self,
        formulation: Formulation,
        rng: np.random.Generator,
        situations: Sequence[Situation] | None = None,
    ) -> None:
        self._formulation, self._rng = formulation, rng
        self._situations = formulation.situations if situations is None else situations
        self._problem = problem = formulation.problem
        self._requirements: dict[tuple[Situation, bytes], float] = {}
        self._origins: deque[tuple[Cut, Situation, Bools]] = deque(maxlen=_MOST_ORIGINS)
        periods = {each.period for each in self._situations} if len(problem.items) else ()
        self._providers = {period: ProviderCuts(formulation, period) for period in periods}
        self._headroom = intact_ceilings(problem)
        self._both_ways = problem.arcs.channel_count < len(problem.arcs)
        if (paths := problem.paths) is not None:
            entries = (
                np.ones(len(paths.arcs.values)),
                problem.arcs.channel[paths.arcs.values],
                paths.arcs.start,
            )
            self._path_channels = sparse.csr_array(entries, shape=(len(paths), problem.arcs.channel_count))
            self._has_paths, self._first_path = np.unique(paths.demand, return_index=True)

    def violated(self, values: Floats, effort: int = 200) -> list[Cut]:
        """`effort` is how many node sets are looked at closely, over all situations."""
        if len(self._problem.nodes.names) > _MOST_NODES:
            return []
        chosen = self._rng.permutation(len(self._situations))[: max(effort // 20, 1)]
        cuts = []
        for situation in (self._situations[position] for position in chosen):
            plenty = 2 * self._problem.demands.volume[situation.when].sum()
            terms = capacity_terms(self._formulation, situation.period, most=plenty)
            installed = terms.installed(values) * self._problem.working(situation)
            node_sets = self._node_sets(installed, situation)[: effort // len(chosen)]
            for inside in (*node_sets, *self._single_nodes(situation)):
                for each in (situation, *self._worst_failures(installed, situation, inside)):
                    cuts += self.across(values, each, inside)
            cuts += partition_cuts(self._formulation, situation, values, self._rng)
        return cuts

    def across(self, values: Floats, situation: Situation, inside: Bools) -> list[Cut]:
        """The most violated inequality of one node set, if there is any."""
        problem, arcs, demands = self._problem, self._problem.arcs, self._problem.demands
        crosses = np.not_equal if self._both_ways else np.greater
        channels = np.zeros(arcs.channel_count, bool)
        channels[arcs.channel[crosses(inside[arcs.tail], inside[arcs.head])]] = True
        channels &= problem.working(situation)[arcs.channel_link]
        if (key := (situation, np.packbits(inside).tobytes())) not in self._requirements:
            if len(self._requirements) == _MOST_REMEMBERED:
                self._requirements.clear()
            crossing = crosses(inside[demands.source], inside[demands.target])
            self._requirements[key] = self._requirement(situation, channels, crossing)
        usable = np.bincount(arcs.channel_link, channels * self._ceiling(situation)).astype(float)
        cuts = rounded(self._formulation, values, situation.period, usable, self._requirements[key])
        if self._providers:
            cuts += self._providers[situation.period].violated(values, usable, self._requirements[key])
        self._origins.extend((cut, situation, inside) for cut in cuts)
        return cuts

    def tight(self, values: Floats) -> list[tuple[Situation, Bools]]:
        """The situations and node sets of the recent inequalities that a solution meets with little to spare."""
        distinct = {
            (situation, inside.tobytes()): (situation, inside)
            for cut, situation, inside in self._origins
            if cut.coefficients @ values[cut.columns] < 1.02 * cut.lower + 0.05
        }
        return list(distinct.values())

    def _ceiling(self, situation: Situation) -> Floats:
        """C: the share of its capacity that a channel may use."""
        if situation.failure == INTACT:
            return self._headroom[situation.when]
        return self._problem.allowed_utilization(situation)[self._problem.arcs.channel_link]

    def _node_sets(self, installed: Floats, situation: Situation) -> Bools:
        """Sets × N: those that look tightest under the links' `installed` capacities, in a module size drawn at random."""
        problem, arcs, demands = self._problem, self._problem.arcs, self._problem.demands
        volume, ceiling = demands.volume[situation.when], self._ceiling(situation)
        capacity, traffic, adjacent = np.zeros((3, len(problem.nodes.names), len(problem.nodes.names)))
        np.add.at(capacity, (arcs.tail, arcs.head), installed[arcs.link] * ceiling[arcs.channel])
        np.add.at(traffic, (demands.source, demands.target), volume * problem.carried(situation))
        adjacent[arcs.tail, arcs.head] = adjacent[arcs.head, arcs.tail] = 1
        if self._both_ways:
            traffic += traffic.T
        if problem.uncertainty is not None:
            traffic *= 1 + 0.5 * problem.uncertainty.rise[situation.when].sum() / (volume.sum() or 1)
        units = self._formulation.design.units
        sizes = np.append(
            units.size[units.is_whole], np.minimum(problem.links.capacity[situation.period], volume.sum())
        )
        step = float(self._rng.choice(sizes[sizes > 0]) * ceiling.mean()) if sizes.any() else 1.0
        return tight_sets(capacity / step, traffic / step, adjacent, self._both_ways, self._rng)

    def _single_nodes(self, situation: Situation) -> Iterator[Bools]:
        """Each node as a set, and all the others, if items provide resources: these cuts round to the most money."""
        if self._providers and self._providers[situation.period].applies:
            for alone in np.eye(len(self._problem.nodes.names), dtype=bool):
                yield from (alone,) if self._both_ways else (alone, ~alone)

    def _worst_failures(self, installed: Floats, situation: Situation, inside: Bools) -> Iterator[Situation]:
        """For each `survive` statement, about the failure that takes most capacity from the cut."""
        links, failures = self._problem.links, self._problem.failures
        if situation.failure == INTACT and len(failures):
            crosses = inside[links.source] != inside[links.target]
            room = crosses * (installed + 1e-6) * self._rng.uniform(1, 1.2, len(installed))
            at_node = np.bincount(np.append(links.source, links.target), np.tile(room, 2), len(inside))
            lost = failures.links.sums(room) + failures.nodes.sums(at_node.astype(float))
            for statement in range(len(failures.statements)):
                if (own := lost * (failures.statement == statement)).any():
                    yield situation._replace(failure=int(own.argmax()))

    def _requirement(self, situation: Situation, channels: Bools, crossing: Bools) -> float:
        """r, for the cut's working `channels` (C) and the `crossing` demands (D)."""
        problem, uncertainty = self._problem, self._problem.uncertainty
        volume, cut = problem.demands.volume[situation.when], np.flatnonzero(channels)
        carried, crossings = problem.carried(situation), crossing.astype(float)
        if problem.paths is not None and len(problem.paths):
            # Candidate paths may cross a cut more often than the network makes them.
            is_broken = self._path_channels @ ~problem.working(situation)[problem.arcs.channel_link] > 0
            times = np.where(is_broken, len(channels), self._path_channels @ channels.astype(float))
            crossings[self._has_paths] = np.minimum.reduceat(times, self._first_path)
        if uncertainty is None or not len(cut):
            return float(crossings @ (volume * carried))
        by_channel = declared_values(uncertainty.protection(*situation.when, cut))
        if problem.paths is None and all((values == values[0]).all() for _, values in by_channel):
            cut = cut[:1]
        eligible = problem.may_use[cut] & (volume > 0)
        row, demand = np.nonzero(eligible & (crossings * carried > 0))
        users = Ragged.with_lengths(np.bincount(row, minlength=len(cut)), demand)
        protection, weight = uncertainty.protection(*situation.when, cut), carried[demand]
        gain = weight * uncertainty.worst_case(
            situation.when, users, weight, protection, eligible.sum(axis=1)
        )
        least = np.full(len(volume), np.inf)
        np.minimum.at(least, demand, gain)
        return float(crossings @ (volume * carried + np.where(np.isfinite(least), least, 0)))
