"""A stress test: matrices replayed on a plan, intact and with each link failed, summed up as flat records."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ndc.dsl.history import pair_name
from ndc.dsl.problem import Floats, Problem, Situation
from ndc.engine.restoration import restore, usable_capacity
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan
from ndc.plan.records import Record
from ndc.plan.replay import Matrices, Replay, channel_loads, load_changes


@dataclass(frozen=True)
class Stress:
    """Each record also names its period and scenario."""

    situations: list[Record] = field(default_factory=list)
    links: list[Record] = field(default_factory=list)
    unrouted: list[Record] = field(default_factory=list)
    failures: list[Record] = field(default_factory=list)


def stress(
    problem: Problem,
    plan: Plan,
    situations: Sequence[Situation],
    traffic: Callable[[Situation], Matrices],
    seconds_for_failures: float,
) -> Stress:
    result, began = Stress(), time.monotonic()
    plan = replace(plan, design=_with_free_links_open(problem, plan.design))
    capacities = usable_capacity(problem, plan.design)[:, problem.arcs.channel_link]
    for done, situation in enumerate(situations):
        matrices, routing = traffic(situation), plan.routings[situation]
        when = {
            "period": problem.periods[situation.period],
            "scenario": problem.scenarios[situation.scenario],
        }
        replay = Replay(channel_loads(problem, routing, matrices.volume), capacities[situation.period])
        unrouted = _unrouted(problem, plan, situation, matrices)
        result.situations.append({**when, **_overall(problem, replay, matrices, unrouted)})
        result.links.extend({**when, **record} for record in _by_link(problem, replay, matrices))
        result.unrouted.extend(
            {**when, "demand": name, "matrices": int(np.count_nonzero(volume)), "peak": float(volume.max())}
            for name, volume in unrouted.items()
        )
        deadline = began + seconds_for_failures * (done + 1) / len(situations)
        failures = _failures(problem, plan, situation, matrices, replay, deadline)
        result.failures.extend({**when, **record} for record in failures)
    return result


def _with_free_links_open(problem: Problem, design: Design) -> Design:
    """A solution may call an unused link closed although nothing speaks against having it open."""
    if any({"open", "installed"} & rule.terms.keys() for rule in problem.rules):
        return design
    is_free = ~(problem.links.open_cost + problem.links.keep_cost).any(axis=0)
    return replace(design, open=design.open | is_free)


def _unrouted(problem: Problem, plan: Plan, situation: Situation, matrices: Matrices) -> dict[str, Floats]:
    idle = np.setdiff1d(np.arange(len(problem.demands.names)), plan.routings[situation].demand)
    volumes = {problem.demands.names[demand]: matrices.volume[:, demand] for demand in idle}
    volumes |= {pair_name(pair): volume for pair, volume in matrices.foreign.items()}
    return {name: volume for name, volume in volumes.items() if volume.any()}


def _overall(problem: Problem, replay: Replay, matrices: Matrices, unrouted: dict[str, Floats]) -> Record:
    utilization, carried = replay.utilization, replay.load.sum()
    matrix, channel = np.unravel_index(utilization.argmax(), utilization.shape)
    return {
        "matrices": len(matrices.labels),
        "overloaded": int(replay.overloaded.any(axis=1).sum()),
        "with_unrouted": int(np.count_nonzero(sum(unrouted.values()))),
        "excess_share": float(replay.excess.sum() / carried) if carried else 0.0,
        "peak_utilization": float(utilization[matrix, channel]),
        "peak_link": problem.channel_name(int(channel)),
        "peak_at": matrices.labels[matrix],
    }


def _by_link(problem: Problem, replay: Replay, matrices: Matrices) -> Iterator[Record]:
    overloaded, excess, utilization = replay.overloaded.sum(axis=0), replay.excess, replay.utilization
    for channel in np.flatnonzero(replay.capacity > 0).tolist():
        load, capacity = replay.load[:, channel], float(replay.capacity[channel])
        yield {
            "link": problem.channel_name(channel),
            "capacity": capacity if np.isfinite(capacity) else None,
            "mean_load": float(load.mean()),
            "peak_load": float(load.max()),
            "peak_utilization": float(utilization[:, channel].max()),
            "peak_at": matrices.labels[load.argmax()],
            "overloaded": int(overloaded[channel]),
            "mean_excess": float(excess[:, channel].sum() / max(overloaded[channel], 1)),
        }


def _failures(
    problem: Problem, plan: Plan, intact: Situation, matrices: Matrices, replay: Replay, deadline: float
) -> Iterator[Record]:
    capacity, before = replay.capacity, plan.routings[intact]
    overloads = replay.overloaded.sum(axis=1)
    carried = np.bincount(problem.arcs.channel_link, Loads(problem, intact, before).nominal)
    in_use = np.flatnonzero(np.bincount(problem.arcs.channel_link, capacity > 0) * problem.working(intact))
    for done, link in enumerate(in_use.tolist()):
        situation = intact._replace(failed=link)
        # Many failures need no solver, so each may take more than an even share.
        seconds = (deadline - time.monotonic()) * min(3 / (len(in_use) - done), 1)
        restored = restore(problem, plan, situation, seconds)
        forecast = Replay(Loads(problem, situation, restored.routing).nominal[None], capacity)
        channels, change = load_changes(problem, before, restored.routing, matrices.volume)
        old, new = (Replay(replay.load[:, channels] + shift, capacity[channels]) for shift in (0, change))
        fullest = int(forecast.utilization.argmax())
        yield {
            "failed": problem.links.names[link],
            "carried": float(carried[link]),
            "outcome": restored.outcome,
            "lost": restored.lost,
            "excess": float(forecast.excess.sum()),
            "fullest_link": problem.channel_name(fullest) if forecast.load.any() else None,
            "utilization": float(forecast.utilization[0, fullest]),
            "overloaded": int(
                np.count_nonzero(overloads - old.overloaded.sum(axis=1) + new.overloaded.sum(axis=1))
            ),
        }
