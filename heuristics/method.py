"""How a method and a family of methods describe themselves, without importing their code."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ndc.dsl.diagnostics import NdcError, did_you_mean, listing
from ndc.dsl.option import Option
from ndc.dsl.problem import Problem

Obstacle = Callable[[Problem], str | None]
"""Says why something doesn't apply to a problem, or None if it does."""


ITERATIONS = Option("iterations", 0, "stop after this many rounds of the main loop (0: at the time limit)")


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    entry: str
    """`module:function` below `ndc.heuristics`. The function takes a `Search`."""
    obstacle: Obstacle = lambda problem: None
    options: tuple[Option, ...] = ()
    finds_designs: bool = True
    """False only for a method that is not even to return the constructed design."""

    def load(self) -> Callable[..., None]:
        module, function = self.entry.split(":")
        return getattr(importlib.import_module(f"ndc.heuristics.{module}"), function)

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        known = {option.name: option for option in self.options}
        for name in given.keys() - known.keys():
            hint = did_you_mean(name, known) or (f"; it has {listing(known, most=20)}" if known else "")
            raise NdcError(f"method {self.name} has no option '{name}'{hint}")
        return {
            name: option.parsed(given[name]) if name in given else option.default
            for name, option in known.items()
        }


class Stage(NamedTuple):
    """A method, run for a share of the time that is left when its turn comes."""

    method: str
    share: float = 1.0
    options: Mapping[str, Any] = {}


@dataclass(frozen=True)
class Portfolio:
    """What `auto` runs: a lane of stages for designs beside one for bounds. A stage that doesn't apply is left out."""

    designs: tuple[Stage, ...]
    bounds: tuple[Stage, ...]


@dataclass(frozen=True)
class Family:
    methods: tuple[Method, ...]
    portfolio: Callable[[Problem], Portfolio | None] = field(default=lambda problem: None)
    """None leaves the problem to the next family."""


def unsupported(problem: Problem, *features: str) -> str | None:
    """An obstacle made of the named features that the problem has."""
    has = {
        "demands": lambda: problem.demands.volume.any(),
        "supplies": lambda: problem.has_supplies,
        "uncertainty": lambda: problem.uncertainty is not None,
        "scenarios": lambda: len(problem.scenarios) > 1,
        "periods": lambda: len(problem.periods) > 1,
        "rules": lambda: problem.rules,
        "survive": lambda: problem.survive,
        "load costs": lambda: (problem.links.load_cost >= 0).any(),
        "falling slopes": lambda: any(not function.is_convex for function in problem.functions),
        "operating costs": lambda: problem.has_operating_costs,
        "modules": lambda: problem.links.module_size.any(),
        "opening costs": lambda: problem.has_opening_costs,
        "candidate paths": lambda: problem.paths is not None,
    }
    rules = ("splittable", "single_path", "next_hop")
    found = [name for name in features if (problem.routing == name if name in rules else has[name]())]
    return f"it cannot honour the spec's {listing(found)}" if found else None
