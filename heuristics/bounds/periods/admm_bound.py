"""`admm-bound`: the master over the design, with metric inequalities from the prices of a consensus.

The consensus solves the linear relaxation of the heaviest period. A situation's prices π are lengths, and any lengths give

    Σ_c π_c · ceiling_c · installed_c  >=  Σ_d (the carried traffic of d) · (its distance under π)

in every period. The sum of these over the situations is a bound by itself. The master weighs them anew, and adds cut-sets.
"""

import time

import numpy as np

from ndc.base.arrays import Floats, floats, ints
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.capacity_prices import capacity_prices, unpaid_capacity
from ndc.heuristics.bounds.cheapest_paths import distances
from ndc.heuristics.bounds.periods.design_master import DesignMaster, tighten_heaviest_first
from ndc.heuristics.bounds.periods.period_model import branch_on_all
from ndc.heuristics.bounds.separators.metrics import metric_cut
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.consensus.capacities import Curves
from ndc.heuristics.consensus.consensus import Consensus, Rigour
from ndc.heuristics.consensus.forest import forest_of
from ndc.heuristics.loads.ceilings import ceilings, useful_capacity
from ndc.heuristics.milp.cut_loop import CuttingPlanes
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.milp.variables import capacity_terms
from ndc.heuristics.search import Search, Turns
from ndc.problem.problem import INTACT, Problem

_FIRST_PASSES, _MOST_PASSES = 30, 3000
_NEAR, _REACHED = 0.03, 5e-4
"""Twice the passes raise the bound by less than these shares: then the cut-sets begin, and then the passes end."""
_SHARE_FOR_CUTS = 0.7
"""Of the time of the passes before them."""
_FAINT = 1e-4
"""A price below this share of its link's rate counts as 0. That keeps the inequalities sparse, and distances quick."""


def run(search: Search) -> Turns:
    periods = _Master.for_all_periods(search)
    prices = _Prices(search, periods[0].problem)
    while not prices.prepare(search):
        search.turn.is_preparing = True
        yield
    bound, seconds_to_prove, is_reached = -np.inf, 0.0, False
    while not is_reached:
        for _ in search.rounds():
            began, job = time.monotonic(), search.overtime
            prices.improve(search.phase(0.8 * job.remaining - seconds_to_prove))
            passed, before = time.monotonic(), bound
            bound = _add_inequalities(job, prices.lengths(), periods)
            seconds_to_prove, rise = time.monotonic() - passed, (bound - before) / (abs(bound) or 1)
            is_reached = prices.passes >= _MOST_PASSES or abs(rise) <= _REACHED
            is_last = is_reached or (job.remaining < 4 * seconds_to_prove and not search.repeatable)
            search.turn.is_preparing = rise > _NEAR
            if is_last or rise <= _NEAR or search.repeatable:
                seconds = job.remaining if is_last else _SHARE_FOR_CUTS * (passed - began)
                tighten_heaviest_first(search.phase(seconds), periods)
            if is_reached:
                break
        else:
            yield
    yield from stage(search, 0.6, lambda phase: tighten_heaviest_first(phase, periods))
    yield from branch_on_all(search, periods)


class _Prices:
    """The consensus on a one-period problem whose capacity comes in any amount, and its mean prices."""

    def __init__(self, search: Search, problem: Problem) -> None:
        links, price = problem.links, capacity_prices(problem)
        self.rate: Floats = np.bincount(problem.arcs.channel_link, price).astype(float)
        most = np.minimum(problem.most_installed[0], useful_capacity(problem)[0])
        present = links.capacity[0] + problem.items.capacity(problem.items.existing[None], len(most))[0]
        free = np.where(problem.most_installed[0] > present, np.minimum(present, most), 0)
        self._is_sold_freely = np.isinf(problem.most_installed[0]) & np.isfinite(links.capacity[0])
        slope = floats(np.outer(self.rate, [0, 1, 1]).ravel())
        room = floats(np.column_stack([0 * most, free, most]).ravel())
        self._curves = Curves(ints(3 * np.arange(len(most) + 1)), room, slope, slope)
        length = np.where(most > 0, self.rate + (0.1 * self.rate.mean() or 1), np.inf)[problem.arcs.link]
        self.state = Consensus(search, problem, forest_of(problem, length), 0)
        self.passes, self._mean = 0, np.zeros(self.state.cells.price.shape)

    def prepare(self, search: Search) -> bool:
        """False if the time runs out before every situation has a routing."""
        return self.state.prepare(search, self.rate, np.zeros((1, len(self._mean[0]))))

    def improve(self, search: Search) -> None:
        """Up to as many passes again. They get ever softer and finer, which takes the noise out of the prices."""
        for _ in range(max(self.passes, _FIRST_PASSES)):
            if not search.running:
                break
            self.passes += 1
            coarse = min(2 * _FIRST_PASSES / self.passes, 1)
            stiffness = self.state.suitable_stiffness * coarse**0.6
            rigour = Rigour(stiffness, effort=1.25, toll=0.01 * coarse, least_gain=1e-3 * coarse**1.3)
            self.state.improve(self._curves, 0 * self.rate, rigour)
            # The mean is that of about the last eighth of the passes.
            self._mean += min(8 / self.passes, 1) * (self.state.cells.price - self._mean)

    def lengths(self) -> Floats:
        """Q×C. Where capacity can always be bought, a link's prices add up to at most its rate."""
        link, ceiling = self.state.problem.arcs.channel_link, self.state.ceiling
        price = self._mean * (self._mean > _FAINT * self.state.rate[link])
        paid = np.bincount(link, price.sum(axis=0))
        scale = np.divide(
            self.rate, paid, out=np.ones(len(paid)), where=self._is_sold_freely & (paid > self.rate)
        )
        return np.divide(price * scale[link], ceiling, out=np.zeros(price.shape), where=ceiling > 0)


class _Master(DesignMaster):
    def __init__(self, search: Search, number: int, problem: Problem) -> None:
        super().__init__(search, number, problem)
        self.situations = problem.situations()
        self.ceiling = (
            ceilings(problem, self.situations) * (problem.most_installed[0] > 0)[problem.arcs.channel_link]
        )
        self._capacity = capacity_terms(self.model, 0, most=float(useful_capacity(problem)[0]))
        self._levels = [problem.levels(each.when) for each in problem.intact_situations()]
        self._waiting: list[Cut] = []
        price = capacity_prices(problem)
        for number in range(len(problem.scenarios)):
            distance = distances(
                problem, np.where(self.ceiling[number] > 0, price, np.inf)[problem.arcs.channel]
            )
            self.prove_by_lengths(price, self.least_traffic(number, price, distance))

    def least_traffic(self, number: int, length: Floats, distance: Floats) -> float:
        """The right side for a situation. Under uncertainty, the demands deviate in a way that all channels must bear.

        A demand without a path counts for nothing, so an excused one does too.
        """
        problem, situation = self.problem, self.situations[number]
        carry = (
            1.0
            if situation.failure == INTACT
            else problem.failures.terms(situation.failure).carry[situation.when]
        )
        weight, volume = (
            np.where(distance < np.inf, distance, 0) * carry,
            problem.demands.volume[situation.when],
        )
        if problem.uncertainty is None:
            return float(weight @ volume)
        levels, users = self._levels[situation.scenario], np.flatnonzero(weight > 0)
        gain = weight[users, None] * levels.steps[users]
        ranked = np.pad(gain[np.argsort(-gain.sum(axis=1))].cumsum(axis=0), ((1, 0), (0, 0)))
        places = levels.places[length > 0].min(axis=0, initial=len(users))
        return float(weight @ (volume + levels.lowest) + ranked[places, np.arange(len(places))].sum())

    def prove_by_lengths(self, price: Floats, least: float) -> float:
        """From  Σ_c price_c · installed_c >= least,  scaled so that no link's price is above its rate."""
        link = self.problem.arcs.channel_link
        paid, rate = np.bincount(link, price), np.bincount(link, capacity_prices(self.problem))
        factor = np.min(rate[paid > 0] / paid[paid > 0]) if paid.any() else 0.0
        self.prove_by_model(bound := factor * least - unpaid_capacity(self.problem, factor * price))
        return bound

    def add(self, lengths: Floats, least: Floats) -> float:
        """Takes an inequality for each situation, and gives the bound of their sum."""
        price, link = lengths * self.ceiling * (least > 0)[:, None], self.problem.arcs.channel_link
        self._waiting = [
            metric_cut(self._capacity, np.bincount(link, price[number]).astype(float), least[number])
            for number in np.flatnonzero(least > 0)
        ]
        self.is_tight = False
        return self.prove_by_lengths(price.sum(axis=0), float(least.sum()))

    def tighten(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        self.built(search)[1].add(self._waiting)
        self._waiting = []
        return super().tighten(search)


def _add_inequalities(search: Search, lengths: Floats, periods: list[_Master]) -> float:
    """For the situations that there is time for. Gives the bound of the heaviest period."""
    least, channel = np.zeros((len(periods), len(lengths))), periods[0].problem.arcs.channel
    for number in np.flatnonzero(lengths.any(axis=1)).tolist():
        if not search.remaining:
            break
        distance_if_up: dict[bytes, Floats] = {}
        for position, period in enumerate(periods):
            is_up = period.ceiling[number] > 0
            if (key := is_up.tobytes()) not in distance_if_up:
                distance_if_up[key] = distances(
                    period.problem, np.where(is_up, lengths[number], np.inf)[channel]
                )
            least[position, number] = period.least_traffic(number, lengths[number], distance_if_up[key])
    bounds = [period.add(lengths, own) for period, own in zip(periods, least)]
    return bounds[0]
