"""Which methods each worker runs.

Every method that applies is in the portfolio. The first worker leads with the searches and the second with the
bounds; a single one has both. Further workers only add to that, so more threads take no time from any method. On a large
network the two workers divide all threads between them instead.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ndc.base.diagnostics import NdcError, did_you_mean
from ndc.engine.settings import Settings
from ndc.heuristics.catalogue import METHODS, find_method
from ndc.heuristics.limits import is_large
from ndc.heuristics.method import Method, Role
from ndc.problem.problem import Problem
from ndc.problem.transforms.headroom import with_headroom_folded_in

SMALL_MODEL = 2_500
"""Coefficients up to which the MILP is the likeliest way to a proof."""
_LARGE_MODEL = 100_000
"""Coefficients beyond which a solver gets nowhere in a short turn."""
_HOPELESS_MODEL = 4_000_000
"""Coefficients beyond which the whole model only takes memory and time from methods that don't need it."""
_MOST_WORKERS = 8
"""Each worker holds the problem and perhaps a model; beyond this, more of them add memory and little else."""


class Lane(NamedTuple):
    """The methods of one worker, by name. `schedule` shares the worker's time among them."""

    leading: tuple[str, ...]
    """Each gets a first turn, in this order."""
    reserve: tuple[str, ...] = ()
    """These get theirs while no other method is gaining."""
    threads: int = 1
    """That a method which scales may keep busy."""
    constructs: bool = True
    """Whether the constructed design comes first. Under many failures it would take longer than a search's own."""

    @property
    def first(self) -> Method:
        return METHODS[self.leading[0]]

    @property
    def names(self) -> tuple[str, ...]:
        return self.leading + self.reserve


def plan_lanes(problem: Problem, settings: Settings, model_size: int) -> list[Lane]:
    problem = with_headroom_folded_in(problem)
    if settings.method != "auto":
        method = find_method(settings.method)
        if obstacle := method.obstacle(problem):
            raise NdcError(f"method {method.name} doesn't apply: {obstacle}")
        method.settings(settings.options)
        return [Lane((method.name,), (), settings.thread_count, not (is_large(problem) and method.scales))]

    searches, bounds = (_lane(problem, role, model_size) for role in (Role.SEARCH, Role.BOUND))
    _check_options(searches.names + bounds.names, settings.options)
    scales, threads = (
        is_large(problem) and any(METHODS[name].scales for name in searches.leading),
        settings.thread_count,
    )
    if threads == 1 or not (searches.leading and bounds.leading):
        return [
            Lane(searches.leading + bounds.leading, bounds.reserve + searches.reserve, threads, not scales)
        ]
    lanes = [searches, Lane(bounds.leading, bounds.reserve + searches.names)]
    if scales:
        shares = threads - max(threads // 3, 1), max(threads // 3, 1)
        return [lane._replace(threads=share, constructs=False) for lane, share in zip(lanes, shares)]
    for bound in reversed(bounds.names[1:]):
        lanes += [Lane((bound,), searches.names), searches]
    return (lanes + [searches] * _MOST_WORKERS)[: min(settings.thread_count, _MOST_WORKERS)]


def options_of(method: Method, given: Mapping[str, Any]) -> dict[str, Any]:
    """The method's settings. Under `auto`, an option goes to each method that has it."""
    return method.settings({each.name: given[each.name] for each in method.options if each.name in given})


def _lane(problem: Problem, role: Role, model_size: int) -> Lane:
    """The methods of one role that apply."""
    methods = [
        method
        for method in METHODS.values()
        if method.role is role and method.is_in_auto and method.obstacle(problem) is None
    ]
    methods = [method for method in methods if method.suits(problem)] or methods
    if not all(method.builds_whole_model for method in methods) and model_size > _HOPELESS_MODEL:
        methods = [method for method in methods if not method.builds_whole_model]

    def waits(method: Method) -> bool:
        is_slow = method.builds_whole_model and model_size > _LARGE_MODEL
        return is_slow or not (method.leads_on_relaxations or method.adapted(problem) is problem)

    reserve = tuple(method.name for method in methods if waits(method))
    leading = tuple(method.name for method in methods if method.name not in reserve)
    return Lane(leading or reserve[:1], reserve if leading else reserve[1:])


def _check_options(names: tuple[str, ...], given: Mapping[str, Any]) -> None:
    known = {option for name in names for option in options_of(METHODS[name], given)}
    for name in given.keys() - known:
        raise NdcError(
            f"no method that auto runs on this spec has an option '{name}'{did_you_mean(name, known)}"
        )
