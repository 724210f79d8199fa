"""The ways to solve that a sweep or a benchmark goes through: methods, their options, solvers and seeds."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ndc.base import limits
from ndc.base.diagnostics import NdcError, did_you_mean
from ndc.engine.settings import Settings
from ndc.heuristics.catalogue import METHODS

MOST_RUNS = 10_000


class Variant(NamedTuple):
    labels: dict[str, Any]
    """The variant's value on each axis that has several values. None for an option that its method lacks."""
    settings: Settings


@dataclass(frozen=True)
class Axes:
    """The values to try of each setting. An empty axis leaves that setting as it is."""

    methods: Sequence[str] = ()
    options: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """`NAME` is for each of the methods that has such an option, and `METHOD.NAME` for one of them."""
    solvers: Sequence[str] = ()
    seeds: Sequence[int] = ()

    def variants(self, settings: Settings, repeats: int = 1) -> list[Variant]:
        """Every combination. A method is not repeated for the values of an option that it lacks.

        Each is to be run `repeats` times. Too many runs are refused before any variant is made.
        """
        methods = list(dict.fromkeys(self.methods)) or [settings.method]
        solvers = list(dict.fromkeys(self.solvers)) or [settings.solver]
        seeds = list(dict.fromkeys(self.seeds)) or [settings.seed]
        takers = {key: self._takers(key, methods) for key in self.options}
        counts = {"method": len(methods), "solver": len(solvers), "seed": len(seeds)}
        counts |= {f"option {key}": len(values) for key, values in self.options.items()}
        # A method's own value comes last, and so wins.
        keys = {
            method: {key.rpartition(".")[2]: key for key in sorted(takers, key=len) if method in takers[key]}
            for method in methods
        }
        ways = sum(math.prod(len(self.options[key]) for key in own.values()) for own in keys.values())
        limits.require_at_most(repeats * ways * len(solvers) * len(seeds), MOST_RUNS, "runs", None)
        variants = []
        for method, own in keys.items():
            choices = itertools.product(*(self.options[key] for key in own.values()))
            for values, solver, seed in itertools.product(choices, solvers, seeds):
                options, by_key = (
                    {**settings.options, **dict(zip(own, values))},
                    dict(zip(own.values(), values)),
                )
                if method in METHODS:
                    METHODS[method].settings(options)
                labels = {"method": method, **{f"option {key}": by_key.get(key) for key in self.options}}
                labels |= {"solver": solver, "seed": seed}
                varied = {name: value for name, value in labels.items() if counts[name] > 1}
                variants.append(
                    Variant(
                        varied, replace(settings, method=method, options=options, solver=solver, seed=seed)
                    )
                )
        return variants

    def _takers(self, key: str, methods: list[str]) -> list[str]:
        method, _, name = key.rpartition(".")
        if not len(self.options[key]):
            raise NdcError(f"the option '{key}' has no values")
        if method and method not in methods:
            raise NdcError(f"the option '{key}' is for '{method}', which is not among the methods")
        # Which options `auto` has depends on the spec. Beside named methods it runs as it comes.
        if method == "auto" or methods == ["auto"]:
            return ["auto"]
        known = {
            each: {option.name for option in METHODS[each].options}
            for each in ([method] if method else methods)
            if each in METHODS
        }
        if not (takers := [each for each, names in known.items() if name in names]):
            raise NdcError(
                f"none of the methods has an option '{key}'{did_you_mean(name, set().union(*known.values()))}"
            )
        return takers
