"""Which methods each worker runs, and in what order."""

from ndc.dsl.diagnostics import NdcError, did_you_mean
from ndc.dsl.headroom import with_headroom_folded_in
from ndc.dsl.problem import Problem
from ndc.engine.settings import Settings
from ndc.heuristics.catalogue import FAMILIES, METHODS, find_method
from ndc.heuristics.method import Stage

Lane = tuple[Stage, ...]

_MOST_WORKERS = 8
"""Each worker holds the problem and perhaps a model; beyond this, more of them add memory and little else."""
SMALL_MODEL = 2_500
"""Coefficients up to which the MIP is the likeliest way to a proof."""
_HOPELESS_MODEL = 4_000_000
"""Coefficients beyond which the whole model only takes memory and time from methods that don't need it."""


def plan_lanes(problem: Problem, settings: Settings, model_size: int) -> list[Lane]:
    problem = with_headroom_folded_in(problem)
    if settings.method != "auto":
        method = find_method(settings.method)
        if obstacle := method.obstacle(problem):
            raise NdcError(f"method {method.name} doesn't apply: {obstacle}")
        method.settings(settings.options)
        return [(Stage(method.name, 1.0, settings.options),)]

    portfolio = next(found for family in FAMILIES if (found := family.portfolio(problem)))
    designs, bounds = (_applicable(problem, lane) for lane in (portfolio.designs, portfolio.bounds))
    if model_size <= SMALL_MODEL and bounds and bounds[0].method != "mip":
        bounds = (
            Stage("mip", 0.2),
            *(stage._replace(share=stage.share / 2) for stage in bounds),
            Stage("mip"),
        )
    # A lane that finishes early goes on with what suits every spec.
    designs += () if designs and designs[-1].method == "improve" else (Stage("improve"),)
    bounds += () if bounds and bounds[-1].method == "mip" else (Stage("mip"),)
    if model_size > _HOPELESS_MODEL:
        designs, bounds = _without(designs, "improve"), _without(bounds, "mip")
    if settings.thread_count == 1:
        first, *rest = designs
        halved = (stage._replace(share=stage.share / 3) for stage in bounds)
        lanes = [(first._replace(share=first.share / 5), *halved, first, *rest)]
    else:
        spare = [(Stage("mip"),)] * (len(bounds) > 1) + [designs, (Stage("improve"),)] * _MOST_WORKERS
        spare = spare if model_size <= _HOPELESS_MODEL else [designs] * _MOST_WORKERS
        lanes = [designs, (*bounds, *designs), *spare][: min(settings.thread_count, _MOST_WORKERS)]
    return _with_options(lanes, settings)


def _without(lane: Lane, method: str) -> Lane:
    """Unless it is all that the lane has. The stage that is then last takes its time."""
    *earlier, last = [stage for stage in lane if stage.method != method] or lane
    return (*earlier, last._replace(share=1.0))


def _applicable(problem: Problem, lane: Lane) -> Lane:
    return tuple(stage for stage in lane if METHODS[stage.method].obstacle(problem) is None)


def _with_options(lanes: list[Lane], settings: Settings) -> list[Lane]:
    """Under `auto`, an option goes to each method that has it."""
    taken = {
        stage.method: {option.name for option in METHODS[stage.method].options}
        for lane in lanes
        for stage in lane
    }
    known = set().union(*taken.values())
    for name in settings.options.keys() - known:
        raise NdcError(
            f"no method that auto runs on this spec has an option '{name}'{did_you_mean(name, known)}"
        )

    def with_options(stage: Stage) -> Stage:
        given = {name: value for name, value in settings.options.items() if name in taken[stage.method]}
        METHODS[stage.method].settings(given)
        return stage._replace(options={**stage.options, **given})

    return [tuple(map(with_options, lane)) for lane in lanes]
