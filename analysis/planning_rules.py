"""The ways to plan from past traffic that a backtest compares. Each has one setting, from thrifty to cautious."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import numpy as np
from scipy import sparse

from ndc.analysis.bands import Bands
from ndc.analysis.coverage_fit import coverage_bands
from ndc.analysis.network_fit import BandShape, Calibration, Tuning
from ndc.base.arrays import Floats, Ints

Needs = Callable[[float], Floats]
"""A function from a rule's setting to the capacity that each channel needs, on one routing."""
Terms = Callable[[sparse.csr_array], tuple[Floats, Floats]]
"""A function from shares (C×P) to each channel's need at the setting 0, and to what a unit of the setting adds."""

FIT, CALIBRATED = "network fit", "calibrated fit"

_FACTORS = (1, 1.15, 1.3, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10)
_PEAK_FACTORS = (0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.5, 2, 3)
_MARGINS = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 1, 1.5, 2.5, 4, 8)
_FITTING_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class PastTraffic:
    traffic: Floats  # K×P, without gaps
    shares: sparse.csr_array  # C×P, on shortest paths
    link: Ints  # C
    tuning: Tuning = field(default_factory=Tuning)


@dataclass(frozen=True)
class PlanningRule:
    name: str
    kind: Literal["fit", "operators", "other"]
    meaning: str
    """What the rule's setting stands for."""
    settings: tuple[float, ...]
    needs: Callable[[sparse.csr_array], Needs]
    bands: Callable[[float], Bands] | None = None
    """The bands at a setting. None for a rule about links' loads, which the language cannot state."""
    is_continuous: bool = True


def planning_rules(past: PastTraffic) -> list[PlanningRule]:
    traffic, mean = past.traffic, past.traffic.mean(axis=0)
    mean_load = float((past.shares @ mean)[np.diff(past.shares.indptr) > 0].mean())
    shape = BandShape.of(traffic, past.shares, past.tuning)
    calibration = cache(lambda: Calibration.of(traffic, past.shares, past.link, past.tuning))
    rise = np.maximum(np.quantile(traffic, 0.99, axis=0) - mean, 0)[:, None]

    def with_bursts(
        name: str, meaning: str, settings: tuple[float, ...], size: Callable[[float], float]
    ) -> PlanningRule:
        def bands(setting: float) -> Bands:
            return shape.bands(size(setting))

        def needs(shares: sparse.csr_array) -> Needs:
            return lambda setting: shape.loads(shares, size(setting))

        return PlanningRule(name, "fit", meaning, settings, needs, bands, name == FIT)

    def percentile(shares: sparse.csr_array) -> Floats:
        return np.quantile(shares @ traffic.T, 0.95, axis=1)

    def scaled(
        name: str, settings: tuple[float, ...], load: Callable[[sparse.csr_array], Floats]
    ) -> PlanningRule:
        needs = _linear(lambda shares: (np.zeros(shares.shape[0]), load(shares)))
        return PlanningRule(name, "operators", "factor", settings, needs)

    return [
        with_bursts(FIT, "burst, in mean link loads", _MARGINS, lambda setting: setting * mean_load),
        with_bursts(
            CALIBRATED, "overload rate", (0.1, 0.05, 0.01, 0.001), lambda rate: calibration().size(rate)
        ),
        _by_bands(
            "coverage fit",
            "coverage",
            (0.5, 0.8, 0.9, 0.95, 0.99, 1),
            lambda coverage: coverage_bands(traffic, coverage, 4)[0],
        ),
        _by_bands(
            "one band",
            "demands at their 99th percentile",
            (1, 2, 3, 5, 10, 30),
            lambda count: Bands(mean, rise, np.array([int(count)])),
        ),
        scaled("demand peak", _PEAK_FACTORS, lambda shares: shares @ traffic.max(axis=0)),
        scaled("link peak", _PEAK_FACTORS, lambda shares: (shares @ traffic.T).max(axis=1)),
        scaled("link 95th percentile", _FACTORS, percentile),
        PlanningRule(
            "link mean + deviations",
            "operators",
            "standard deviations",
            (1, 2, 3, 4, 5, 6.5, 8, 11, 15, 25, 50),
            _linear(lambda shares: (shares @ mean, (shares @ traffic.T).std(axis=1))),
        ),
        PlanningRule(
            "link 95th percentile + margin",
            "other",
            "margin, in mean link loads",
            _MARGINS,
            _linear(lambda shares: (percentile(shares), mean_load * (np.diff(shares.indptr) > 0))),
        ),
    ]


def equivalent_volumes(rule: PlanningRule, setting: float, past: PastTraffic) -> Floats:
    """P volumes that load the shortest paths about as the rule does, so that a solver can look for a routing.

    Iterative proportional fitting, from what the rule asks for each demand on a link of its own.
    """
    shares, mean = past.shares, past.traffic.mean(axis=0)
    volume = np.maximum(rule.needs(sparse.eye_array(len(mean), format="csr"))(setting), mean)
    need, hops = np.maximum(rule.needs(shares)(setting), shares @ mean), shares.sum(axis=0)
    for _ in range(_FITTING_ROUNDS):
        ratio = np.divide(need, shares @ volume, out=np.ones_like(need), where=shares @ volume > 0)
        volume = np.maximum(volume * np.exp(np.log(ratio) @ shares / np.where(hops > 0, hops, 1)), mean)
    return volume


def _linear(terms: Terms) -> Callable[[sparse.csr_array], Needs]:
    def needs(shares: sparse.csr_array) -> Needs:
        base, step = terms(shares)
        return lambda setting: base + setting * step

    return needs


def _by_bands(
    name: str, meaning: str, settings: tuple[float, ...], make: Callable[[float], Bands]
) -> PlanningRule:
    bands = cache(make)

    def needs(shares: sparse.csr_array) -> Needs:
        return lambda setting: bands(setting).worst_loads(shares)

    return PlanningRule(name, "other", meaning, settings, needs, bands, is_continuous=False)
