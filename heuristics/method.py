"""How a method describes itself, without importing its code, and how it is started."""

import importlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

from ndc.base.diagnostics import NdcError, did_you_mean, listing
from ndc.base.option import Option
from ndc.problem.problem import Problem
from ndc.problem.traits import Trait, traits_of
from ndc.problem.transforms.relaxations import RELAXATIONS, relaxed

if TYPE_CHECKING:
    from ndc.heuristics.search import Search, Turns

ITERATIONS = Option("iterations", 0, "stop after this many rounds of the main loop (0: at the time limit)")

_REPAIRABLE = {Trait.DESIGN_RULES, Trait.LOAD_RULES, Trait.ITEMS}
"""What a search may leave out: the repair of its designs, and prices on their costs, look after these."""


class Role(Enum):
    SEARCH = "search"
    BOUND = "bound"
    """Serves every problem that relaxes to what it handles."""
    PAPER = "paper"
    """Runs only by name, on what it handles, and reports its own result."""


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    entry: str
    """`module:function` below `ndc.heuristics`. The function takes a `Search`.

    A method of `auto` is a generator: it works until its turn ends, yields, and goes on from there in its next turn.
    It returns when it has nothing more to give. A plain function has one turn.
    """
    role: Role
    handles: frozenset[Trait]
    """The traits that it honours. It refuses a problem with any other, unless a relaxation takes that out."""
    needs: frozenset[Trait] = frozenset()
    """The traits without which it has nothing to work on."""
    limit: Callable[[Problem], str | None] = lambda problem: None
    """Why it doesn't apply although the traits fit: mostly the size."""
    options: tuple[Option, ...] = ()
    is_in_auto: bool = True
    builds_whole_model: bool = False
    """It starts from the compact MILP, so on a large problem a short turn gives nothing."""
    suits: Callable[[Problem], bool] = lambda problem: True
    """Whether it earns its turns at the problem's size. If not, `auto` leaves it out, unless no method of its role does."""
    scales: bool = False
    """It works on trees of next hops: on several threads, and to a first design sooner than `construct`."""
    leads_on_relaxations: bool = True
    """False for a bound that others beat wherever it must relax the problem. Under `auto` it is then in reserve."""
    finds_designs: bool = True
    """False only for a method that is not even to return the constructed design."""

    def adapted(self, problem: Problem) -> Problem:
        """The problem itself if the method handles it, or else the relaxation that it works on."""
        dispensable = {Role.BOUND: set(RELAXATIONS), Role.SEARCH: _REPAIRABLE, Role.PAPER: set()}[self.role]
        return relaxed(problem, self.handles | (set(Trait) - dispensable))

    def obstacle(self, problem: Problem) -> str | None:
        """Why it doesn't apply, or None if it does."""
        problem = self.adapted(problem)
        traits = traits_of(problem)
        if missing := [trait for trait in Trait if trait in self.needs - traits]:
            return f"the spec has no {listing(missing, 'or')}"
        if beyond := [trait for trait in Trait if trait in traits - self.handles]:
            return f"it cannot honour the spec's {listing(beyond)}"
        return self.limit(problem)

    def turns(self, search: "Search") -> "Turns":
        """Each step of this generator is one turn, which lasts until `search.turn.end`."""
        # Late, so that listing the methods loads no solver.
        from ndc.heuristics.construction.construct import offer_repaired
        from ndc.heuristics.construction.construct import run as construct

        if search.own_best is not None and not self.scales:
            construct(search)
        for _ in self.load()(search.on(self.adapted(search.problem), offer_repaired)) or ():
            if search.repeatable:
                return
            yield

    def run(self, search: "Search") -> None:
        """Give it all the time of the search."""
        for _ in self.turns(search):
            if not search.running:
                return

    def load(self) -> Callable[["Search"], Iterator[None] | None]:
        module, function = self.entry.split(":")
        return getattr(importlib.import_module(f"ndc.heuristics.{module}"), function)

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """A value for each of its options: the given one, checked, or else the default."""
        known = {option.name: option for option in self.options}
        for name in given.keys() - known.keys():
            hint = did_you_mean(name, known) or (f"; it has {listing(known, most=20)}" if known else "")
            raise NdcError(f"method {self.name} has no option '{name}'{hint}")
        return {
            name: option.parsed(given[name]) if name in given else option.default
            for name, option in known.items()
        }
