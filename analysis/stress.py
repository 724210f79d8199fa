"""A stress test: matrices replayed on a plan, intact and under failures, summed up as flat records."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ndc.analysis.evaluation.link_shares import link_shares, replayed
from ndc.analysis.evaluation.routed import Routed, routed_by
from ndc.analysis.history.matrices import pair_name
from ndc.analysis.replay import Matrices, Replay
from ndc.analysis.restoration import Outcome, Restoration, restore, with_link_failures
from ndc.base.arrays import Bools, Floats
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan, Routing, usable_capacity
from ndc.plan.records import Record
from ndc.problem.problem import Problem, Situation


@dataclass(frozen=True, repr=False)
class Stress:
    """A solution on other traffic, with its routing kept. Each record also names its `period` and `scenario`.

    - `situations`: records of how many `matrices` were tried and `overloaded`, and the `peak_utilization`.
    - `links`: records of each link's `capacity`, `mean_load`, `peak_load`, and how often it was `overloaded`.
    - `unrouted`: records of each `demand` that has traffic but no route.
    - `failures`: records of what `failed`, the `outcome`, and the traffic that is `lost`.
    - `traffic`: in words, where the matrices came from.
    - `warnings`
    """

    situations: list[Record] = field(default_factory=list)
    links: list[Record] = field(default_factory=list)
    unrouted: list[Record] = field(default_factory=list)
    failures: list[Record] = field(default_factory=list)
    traffic: str = ""
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        over, tried = (sum(each[key] for each in self.situations) for key in ("overloaded", "matrices"))
        return f"<Stress: {over:,} of {tried:,} matrices overload the intact network>"

    def tables(self) -> dict[str, list[Record]]:
        return {name: getattr(self, name) for name in ("situations", "links", "unrouted", "failures")}


def stress(
    problem: Problem,
    plan: Plan,
    situations: Sequence[Situation],
    traffic: Callable[[Situation], Matrices],
    seconds_for_failures: float,
    progress: Callable[[float], object] = lambda share: None,
) -> Stress:
    result, began = Stress(), time.monotonic()
    installed, own_failures = usable_capacity(problem, plan.design), len(problem.failures)
    # Under ECMP an open link draws traffic whatever its capacity.
    in_use = plan.design.open if problem.routing.decided_by_design else installed > 0
    problem = with_link_failures(problem.nominal(), in_use.max(axis=0))
    routed, capacities = routed_by(problem, plan), installed[:, problem.arcs.channel_link]
    for done, situation in enumerate(situations):
        matrices, routing = traffic(situation), routed.routing(situation)
        when = {
            "period": problem.periods[situation.period],
            "scenario": problem.scenarios[situation.scenario],
        }
        replay = Replay(
            replayed(problem, Loads(problem, situation, routing), matrices.volume),
            capacities[situation.period],
        )
        unrouted = _unrouted(problem, routing, matrices)
        result.situations.append({**when, **_overall(problem, replay, matrices, unrouted)})
        result.links.extend({**when, **record} for record in _by_link(problem, replay, matrices))
        result.unrouted.extend(
            {**when, "demand": name, "matrices": int(np.count_nonzero(volume)), "peak": float(volume.max())}
            for name, volume in unrouted.items()
        )
        deadline = began + seconds_for_failures * (done + 1) / len(situations)
        trial = _FailureTrial(problem, routed, own_failures, situation, matrices, replay.capacity)
        failures = trial.failures_of(in_use[situation.period])
        for position, failure in enumerate(failures):
            # Many failures need no solver, so each may take more than an even share.
            seconds = (deadline - time.monotonic()) * min(3 / (len(failures) - position), 1)
            result.failures.append({**when, **trial.record(failure, seconds)})
            progress((done + (position + 1) / len(failures)) / len(situations))
    return result


def _unrouted(problem: Problem, routing: Routing, matrices: Matrices) -> dict[str, Floats]:
    idle = np.setdiff1d(np.arange(len(problem.demands.names)), routing.demand)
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


class _FailureTrial:
    """The failures of one period and scenario. Each changes the loads only by the demands that it moves."""

    def __init__(
        self,
        problem: Problem,
        routed: Routed,
        own_failures: int,
        intact: Situation,
        matrices: Matrices,
        capacity: Floats,
    ) -> None:
        self._problem, self._routed, self._own_failures = problem, routed, own_failures
        self._intact, self._capacity, self._routing = intact, capacity, routed.routing(intact)
        self._shares = link_shares(problem, self._routing.steps).tocsc()
        self._forecast = problem.demands.volume[intact[:2]]
        # D×(1+K), the forecast first. A sparse product would copy it each time if it were not by rows.
        self._volume = np.ascontiguousarray(np.vstack([self._forecast, matrices.volume]).T)
        self._carried = np.bincount(problem.arcs.channel_link, Loads(problem, intact, self._routing).nominal)
        self._baselines: dict[int, tuple[Floats, Floats]] = {}

    def failures_of(self, in_use: Bools) -> list[int]:
        """The failures that take down a node, or a link that is in use."""
        failures = self._problem.failures
        hits = failures.links.sums(in_use & self._problem.working(self._intact)) + failures.nodes.lengths
        return np.flatnonzero(hits).tolist()

    def record(self, failure: int, seconds: float) -> Record:
        problem, situation, capacity = self._problem, self._intact._replace(failure=failure), self._capacity
        restored, excused = self._restored(situation, seconds), problem.excused(situation)
        base, overloads = self._baseline(situation)
        carry = problem.failures.terms(failure).carry[situation[:2]]
        moved = np.union1d(restored.moved, np.flatnonzero(excused))
        steps = restored.routing.steps
        new = link_shares(problem, steps._replace(share=steps.share * ~excused[steps.demand]))
        shift = (new[:, moved] - self._shares[:, moved]).tocsr()
        supplied = self._supplied(steps.flow) - problem.carried_supplies(situation) * self._supplied(
            self._routing.flow
        )
        channels = np.union1d(shift.nonzero()[0], np.flatnonzero(supplied))
        # Picking the moved demands in the sparse factor spares a copy of their volumes in every matrix.
        picked = sparse.csr_array((carry[moved], (np.arange(len(moved)), moved)), (len(moved), len(carry)))
        load = base[channels] + (shift[channels] @ picked) @ self._volume + supplied[channels, None]
        # Taking traffic away leaves rounding errors.
        load[load <= 1e-12 * base[channels]] = 0
        before, after = (
            Replay(each.T, capacity[channels]).overloaded.sum(axis=1) for each in (base[channels], load)
        )
        forecast = Replay(base[None, :, 0].copy(), capacity)
        forecast.load[0, channels] = load[:, 0]
        outcome: Outcome = (
            "undecided" if restored.is_undecided else "overloads" if forecast.overloaded.any() else "fits"
        )
        fullest = int(forecast.utilization.argmax())
        return {
            "failed": problem.failures.names[failure],
            "carried": float(self._carried[~problem.working(situation)].sum()),
            "outcome": "cut off" if restored.lost else outcome,
            "lost": restored.lost,
            "excess": float(forecast.excess.sum()),
            "fullest_link": problem.channel_name(fullest) if forecast.load.any() else None,
            "utilization": float(forecast.utilization[0, fullest]),
            "overloaded": int(np.count_nonzero((overloads - before + after)[1:])),
            "statement": int(problem.failures.statement[failure]) + 1
            if failure < self._own_failures
            else None,
            "excused": float(self._forecast @ excused),
        }

    def _restored(self, situation: Situation, seconds: float) -> Restoration:
        problem = self._problem
        if not problem.routing.decided_by_design and situation.failure >= self._own_failures:
            return restore(problem, self._routing, situation, self._capacity, seconds)
        found = self._routed.difference(situation)
        assert found is not None
        stranded = np.setdiff1d(found[0], found[1].demand)
        return Restoration(*found, float(self._forecast[stranded] @ problem.carried(situation)[stranded]))

    def _baseline(self, situation: Situation) -> tuple[Floats, Floats]:
        """The intact routing's loads for the traffic that this failure must carry, and each matrix's count of overloads."""
        failures = self._problem.failures
        if (number := int(failures.statement[situation.failure])) not in self._baselines:
            terms = failures.statements[number]
            load = self._shares @ (self._volume * terms.carry[situation[:2]][:, None])
            load += terms.supply_carry * self._supplied(self._routing.flow)[:, None]
            self._baselines[number] = load, Replay(load.T, self._capacity).overloaded.sum(axis=1)
        return self._baselines[number]

    def _supplied(self, flow: Floats | None) -> Floats:
        arcs = self._problem.arcs
        return np.bincount(arcs.channel, np.zeros(len(arcs)) if flow is None else flow).astype(float)
