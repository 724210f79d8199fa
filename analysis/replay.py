"""Traffic that a design was not made for, measured or sampled, and the overloads that it causes."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import special

from ndc.analysis.history.matrices import History, Pair
from ndc.base import limits
from ndc.base.arrays import Bools, Floats
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import Problem, Situation

_SAMPLES = 1000
"""That many matrices give a rate to within three points."""
_LEAST_SAMPLES = 20
_SAMPLED_VALUES = 10_000_000
"""By default a large network gets only as many matrices as hold these, since each is replayed under each failure."""


@dataclass(frozen=True, eq=False)
class Matrices:
    labels: tuple[str, ...]
    volume: Floats  # K×D
    foreign: dict[Pair, Floats]
    """The K volumes of each measured pair that is no demand of the spec."""


@dataclass(frozen=True, eq=False)
class Replay:
    load: Floats  # K×C
    capacity: Floats  # C

    @property
    def overloaded(self) -> Bools:
        """K×C: whether each matrix overloads each channel."""
        return self.load > self.capacity * (1 + TOLERANCE)

    @property
    def utilization(self) -> Floats:
        """K×C: load over capacity, and 0 without capacity."""
        return np.divide(self.load, self.capacity, out=np.zeros_like(self.load), where=self.capacity > 0)

    @property
    def excess(self) -> Floats:
        """K×C: the load above the capacity."""
        return np.where(self.overloaded, self.load - self.capacity, 0)


def measured_matrices(problem: Problem, situation: Situation, history: History) -> Matrices:
    """A history as volumes of the demands. Gaps get the forecast, and parallel demands share as their volumes do."""
    demands, nodes = problem.demands, problem.nodes.names
    forecast = demands.volume[situation.scenario, situation.period]
    limits.require_at_most(len(history.times) * len(forecast), limits.ARRAY_CELLS, "values to replay", None)
    between = defaultdict(list)
    for demand, (source, target) in enumerate(zip(demands.source, demands.target)):
        between[nodes[source], nodes[target]].append(demand)
    volume, foreign = np.tile(forecast, (len(history.times), 1)), {}
    for pair, measured in zip(history.pairs, history.volume.T):
        if not (own := between[pair]):
            foreign[pair] = np.nan_to_num(measured)
            continue
        weight = forecast[own] if forecast[own].any() else np.ones(len(own))
        known = ~np.isnan(measured)
        volume[np.ix_(known, own)] = measured[known, None] * (weight / weight.sum())
    return Matrices(history.times, volume, foreign)


def sample_count(problem: Problem, situations: int = 1) -> int:
    """How many matrices to draw for each of the `situations` that share one rate, unless the user says."""
    return max(min(_SAMPLES, _SAMPLED_VALUES // _width(problem)) // situations, _LEAST_SAMPLES)


def _width(problem: Problem) -> int:
    """The values that one matrix takes, as volumes or as loads."""
    return max(len(problem.demands.names), problem.arcs.channel_count, 1)


def sampled_matrices(
    problem: Problem, situation: Situation, count: int, spread: float | None, correlation: float, seed: int
) -> Matrices:
    """Random matrices: lognormal around the volumes, with the coefficient of variation `spread`, or else by the bands.

    The demands are tied by a Gaussian copula with one common factor.
    """
    forecast = problem.demands.volume[situation.scenario, situation.period]
    limits.require_at_most(
        count, limits.ARRAY_CELLS // _width(problem), "samples for a network of this size", None
    )
    rng = np.random.default_rng([seed, situation.scenario, situation.period])
    common, own = rng.standard_normal((count, 1)), rng.standard_normal((count, len(forecast)))
    normal = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
    if spread is None:
        assert problem.uncertainty is not None
        eligible = problem.eligible(situation.when)
        volume = forecast + problem.uncertainty.sample(situation.when, eligible, special.ndtr(normal))
    else:
        variance = np.log1p(spread**2)
        volume = forecast * np.exp(np.sqrt(variance) * normal - variance / 2)
    return Matrices(tuple(f"sample {number + 1}" for number in range(count)), volume, {})
