"""An evaluation as the data of a page. What would make the page large is left out, the least important first."""

from collections import defaultdict
from typing import Any

import numpy as np

from ndc.analysis.evaluation.findings import Evaluation
from ndc.analysis.evaluation.records import first_periods_over
from ndc.base.arrays import Floats, Ints
from ndc.heuristics.ecmp.loads import LoadBlock
from ndc.plan.bill_of_materials import Bill
from ndc.plan.plan import Design, Routing
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.reports.drawing import LOOKS, link_widths

MOST_DEMANDS = 3000
MOST_FAILURES = 3000
MOST_NUMBERS = {"failures": 100_000, "loads": 400_000, "routes": 600_000, "detours": 250_000}
"""The most numbers in each part of the data. One takes about five bytes, so a page stays at a few megabytes."""
_FAILURES_AT_ONCE = 64
_NOT_LISTED = -3


def network_data(problem: Problem) -> dict[str, Any]:
    links = problem.links
    return {
        "periods": list(problem.periods),
        "nodes": problem.nodes.names,
        "links": {"name": links.names, "source": links.source.tolist(), "target": links.target.tolist()},
    }


def design_data(evaluation: Evaluation, first: Situation) -> dict[str, Any]:
    return _Builder(evaluation).data(first)


def item_data(problem: Problem, design: Design) -> dict[str, Any]:
    """The bill of materials. Its items are those that the design ever has, and its figures go by period and item."""
    items, bill = problem.items, Bill.of(problem, design)
    shown = np.flatnonzero(bill.is_used.any(axis=0))
    figures = {
        "ordered": bill.ordered,
        "in_service": bill.in_service,
        "retired": bill.retired,
        "spend": bill.spend,
    }
    return {
        "nouns": list(zip(items.kinds, items.nouns)),
        "kind": [items.kinds[kind] for kind in items.kind[shown]],
        "at": [items.sites[item] for item in shown],
        **{name: [short(row) for row in values[:, shown]] for name, values in figures.items()},
    }


def short(values: Floats) -> list[float | None]:
    """The values to seven digits, which keeps a full link from looking overloaded. Unlimited is None."""
    rounded = [float(f"{value:.7g}") for value in values.tolist()]
    return [None if value == np.inf else int(value) if value.is_integer() else value for value in rounded]


class _Builder:
    """Collects a page's data. Demands and failures are numbered among those that are shown."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation, self.problem, self.survey = evaluation, evaluation.problem, evaluation.survey
        problem, survey = self.problem, self.survey
        self.room = dict(MOST_NUMBERS)
        self.routings: list[dict[str, Any]] = []
        self._known: dict[bytes, int] = {}
        self.demands = np.sort(
            np.argsort(-problem.demands.volume.max(axis=(0, 1)), kind="stable")[:MOST_DEMANDS]
        )
        self.demand_number = np.full(len(problem.demands.names), -1)
        self.demand_number[self.demands] = np.arange(len(self.demands))
        sets_a_size = np.isin(
            np.arange(len(problem.failures)), [survey.channels.worst_failure, survey.strain_failure]
        )
        strain, lost = (each.max(axis=(0, 1))[:INTACT] for each in (survey.strain, survey.lost))
        most = min(MOST_FAILURES, self.room["failures"] // (4 * len(problem.intact_situations())))
        self.worst_first = np.lexsort((-strain, -lost, ~(sets_a_size | (lost > 0))))[:most]
        self.failures = np.sort(self.worst_first)
        self.failure_number = np.append(np.full(len(problem.failures), _NOT_LISTED), INTACT)
        self.failure_number[self.failures] = np.arange(len(self.failures))

    def data(self, first: Situation) -> dict[str, Any]:
        problem, demands, arcs, failures = (
            self.problem,
            self.problem.demands,
            self.problem.arcs,
            self.problem.failures,
        )
        capacity = self.survey.limits.capacity[:, arcs.channel_start[:-1]]
        cells = {
            each[:2]: self._cell(each) for each in dict.fromkeys([first.intact, *problem.intact_situations()])
        }
        self._add_changes(cells)
        return {
            **network_data(problem),
            "first": list(first),
            "uncertain": problem.uncertainty is not None,
            "ecmp": problem.routing.decided_by_design,
            "tolerance": 2 * TOLERANCE,
            "looks": LOOKS,
            "arcs": {
                "tail": arcs.tail.tolist(),
                "head": arcs.head.tolist(),
                "link": arcs.link.tolist(),
                "channel": arcs.channel.tolist(),
            },
            "channels": {
                "name": [problem.channel_name(channel) for channel in range(arcs.channel_count)],
                "link": arcs.channel_link.tolist(),
                "runs_out": first_periods_over(self.survey),
            },
            "demands": {
                "count": len(demands.names),
                "name": [demands.names[each] for each in self.demands],
                "source": demands.source[self.demands].tolist(),
                "target": demands.target[self.demands].tolist(),
            },
            "failures": {
                "count": len(failures),
                "name": [failures.names[each] for each in self.failures],
                "statement": failures.statement[self.failures].tolist(),
                "links": [self._links_down(each) for each in self.failures.tolist()],
                "nodes": failures.nodes.take(self.failures).lists(),
            },
            "capacity": [short(row) for row in capacity],
            "width": link_widths(problem, capacity).tolist(),
            "cells": [
                [cells[s, t] for t in range(len(problem.periods))] for s in range(len(problem.scenarios))
            ],
            "routings": self.routings,
        }

    def _links_down(self, failure: int) -> list[int]:
        links, failures = self.problem.links, self.problem.failures
        down = failures.nodes_down(failure, len(self.problem.nodes.names))
        return np.union1d(
            failures.links[failure], np.flatnonzero(down[links.source] | down[links.target])
        ).tolist()

    def _cell(self, situation: Situation) -> dict[str, Any]:
        problem, survey, cell = self.problem, self.survey, situation[:2]
        routing, shown = self.evaluation.routed.routing(situation), (*cell, self.failures)
        figures = {
            "peak": survey.peak,
            "lost": survey.lost,
            "excused": survey.excused,
            "over": survey.over_count,
        }
        top = {
            "load": short(survey.channels.worst[cell]),
            "failure": self.failure_number[survey.channels.worst_failure[cell]].tolist(),
            "sizing": self.failure_number[survey.strain_failure[cell]].tolist(),
            "over": (survey.channel_strain[cell] > 1 + TOLERANCE).astype(int).tolist(),
        }
        shares = [terms.utilization[cell] for terms in problem.failures.statements]
        carry = [terms.carry[cell][self.demands] for terms in problem.failures.statements]
        return {
            "volume": short(problem.demands.volume[cell][self.demands]),
            "traffic": float(problem.demands.volume[cell].sum()),
            "failed": np.flatnonzero(problem.links.failed[cell]).tolist(),
            "load": short(survey.channels.nominal[cell]),
            "worst": short(survey.channels.intact_worst[cell]) if problem.uncertainty else None,
            "ceiling": short(survey.limits.ceiling(situation)),
            "allowed": [None if (share == 1).all() else short(share) for share in shares],
            "carry": [None if (share == 1).all() else short(share) for share in carry],
            "priced": short(self.evaluation.priced_load[cell]) if self.evaluation.is_priced_apart else None,
            "flow": _flow(routing),
            "routing": self._stored("routes", routing, np.zeros(0, np.int64)),
            "top": top if problem.survive else None,
            "failures": {name: short(values[shown]) for name, values in figures.items()},
            "changes": {},
        }

    def _add_changes(self, cells: dict[tuple[int, int], dict[str, Any]]) -> None:
        unrouted: dict[str, dict[Situation, list[int]]] = {
            "lost": defaultdict(list),
            "excused": defaultdict(list),
        }
        for kind, findings in zip(unrouted.values(), (self.survey.lost_demands, self.survey.excused_demands)):
            for situation, demand, _ in findings.rows:
                if (number := int(self.demand_number[demand])) >= 0:
                    kind[situation].append(number)
        for start in range(0, len(self.worst_first), _FAILURES_AT_ONCE):
            for block in self.evaluation.routed.blocks(
                None, self.worst_first[start : start + _FAILURES_AT_ONCE]
            ):
                for position in np.flatnonzero(block.failures != INTACT).tolist():
                    situation = block.situation(position)
                    change = self._change(block, position) | {k: v[situation] for k, v in unrouted.items()}
                    self.room["loads"] -= 20 + sum(
                        len(each) for each in change.values() if isinstance(each, list)
                    )
                    cells[block.cell]["changes"][int(self.failure_number[situation.failure])] = change
                    if self.room["loads"] <= 0:
                        return

    def _change(self, block: LoadBlock, position: int) -> dict[str, Any]:
        load, worst = block.nominal[position], block.worst[position]
        pairs = (
            (load, self.survey.channels.nominal[block.cell]),
            (worst, self.survey.channels.intact_worst[block.cell]),
        )
        changed = np.flatnonzero(
            ~np.all([np.isclose(new, old, rtol=1e-7, atol=0) for new, old in pairs], axis=0)
        )
        change: dict[str, Any] = {"channel": changed.tolist(), "load": short(load[changed])}
        if self.problem.uncertainty is not None:
            change["worst"] = short(worst[changed])
        if self.room["detours"] > 0 and (
            found := self.evaluation.routed.difference(block.situation(position))
        ):
            change |= {"routing": self._stored("detours", found[1], found[0]), "flow": _flow(found[1])}
            self.room["detours"] -= 2 * len(change["flow"])
        return change

    def _stored(self, part: str, routing: Routing, moved: Ints) -> int | None:
        """A routing's position in the page's list, or None if there is no room for it. Equal routings are stored once."""
        routing, moved = (
            routing.take(np.flatnonzero(self.demand_number[routing.demand] >= 0)),
            self.demand_number[moved],
        )
        key = b"|".join(
            array.tobytes() for array in (routing.demand, routing.share, routing.paths.values, moved)
        )
        if key not in self._known and self.room[part] > 0:
            self.room[part] -= len(routing.paths.values) + 3 * len(routing.demand)
            self._known[key] = len(self.routings)
            self.routings.append(
                {
                    "demand": self.demand_number[routing.demand].tolist(),
                    "share": short(routing.share),
                    "arcs": routing.paths.lists(),
                    "moved": moved[moved >= 0].tolist(),
                }
            )
        return self._known.get(key)


def _flow(routing: Routing) -> dict[int, float | None]:
    if routing.flow is None:
        return {}
    arcs = np.flatnonzero(routing.flow)
    return dict(zip(arcs.tolist(), short(routing.flow[arcs])))
