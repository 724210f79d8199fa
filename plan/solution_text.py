"""Writes a solution file, piece by piece: under failures it can have millions of records.

Format 1 has a complete routing for each failure, and format 2 only what differs from the intact one.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from ndc.plan.excuses import Excuses
from ndc.plan.plan import Plan, Routing
from ndc.plan.records import Record, situation_labels
from ndc.problem.problem import INTACT, Problem, Situation

FORMATS = ("ndc-solution/1", "ndc-solution/2")
CHECKSUM_KEY = "checksum"

_BETWEEN = ",\n    "
_LABELS = "\0"
"""Stands for a record's period, scenario and failure. JSON never holds this character unescaped."""

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_encode_tightly = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def is_format_2(problem: Problem, compact: bool) -> bool:
    return compact or not problem.in_first_release


def json_pieces(content: Mapping[str, Any]) -> Iterator[str]:
    yield from _lines(content)
    yield "\n}\n"


def checksummed_pieces(content: Mapping[str, Any]) -> Iterator[str]:
    """A solution file. It ends with a checksum of all before, which tells a later run whether someone edited it."""
    digest = hashlib.sha256()
    for piece in _lines(content):
        digest.update(piece.encode())
        yield piece
    yield last_lines(digest.hexdigest())


def last_lines(digest: str) -> str:
    return f',\n  "{CHECKSUM_KEY}": "{digest[:16]}"\n}}\n'


def _lines(content: Mapping[str, Any]) -> Iterator[str]:
    """A line for each key and for each record. An iterator stands for a table, and yields blocks of lines."""
    for position, (key, value) in enumerate(content.items()):
        yield f'{"," if position else "{"}\n  "{key}": '
        if not isinstance(value, list | Iterator):
            yield _encode(value)
            continue
        before = "[\n    "
        for block in filter(None, [_BETWEEN.join(map(_encode, value))] if isinstance(value, list) else value):
            yield before + block
            before = _BETWEEN
        yield "\n  ]" if before == _BETWEEN else "[]"


def records_in(blocks: Iterable[str]) -> list[Record]:
    return [record for block in blocks for record in json.loads(f"[{block}]")]


class RoutingText:
    """The tables `routing` and `flows`, as a block of lines for each situation."""

    def __init__(self, problem: Problem, plan: Plan, compact: bool) -> None:
        self._problem, self._routings = problem, plan.routings
        self._is_format_2 = is_format_2(problem, compact)
        self._encode = _encode_tightly if self._is_format_2 else _encode
        self._comma, self._colon = (",", ":") if self._is_format_2 else (", ", ": ")
        self._link_of_arc = [_encode(problem.links.names[link]) for link in problem.arcs.link.tolist()]
        self._demands = list(map(_encode, problem.demands.names))
        self._line = cache(self._route_line)

    def routing(self) -> Iterator[str]:
        problem = self._problem
        if problem.routing.decided_by_design:
            return
        intact = {each: self._by_demand(self._routings[each]) for each in problem.intact_situations()}
        excuses = Excuses(problem)
        excused = {each: excuses[each] for each in intact}
        for situation in problem.situations():
            lines = before = intact[situation.intact]
            if situation.failure != INTACT:
                moved = self._by_demand(self._routings.get(situation))
                if self._is_format_2:
                    carried = problem.failures.terms(situation.failure).carry[situation[:2]] > 0
                    carried[excused[situation.intact][situation.failure]] = False
                    lines = {
                        key: text for key, text in moved.items() if text != before.get(key) and carried[key]
                    }
                else:
                    lines = before | moved
            yield self._labelled(lines.values(), situation)

    def flows(self) -> Iterator[str]:
        problem, comma, colon = self._problem, self._comma, self._colon
        tails = [_encode(problem.nodes.names[node]) for node in problem.arcs.tail.tolist()]
        for situation in problem.situations() if problem.has_supplies else ():
            own, before = self._routings.get(situation), self._routings[situation.intact].flow
            flow = before if own is None or own.flow is None else own.flow
            is_difference = self._is_format_2 and situation.failure != INTACT
            if flow is None or (is_difference and before is not None and np.array_equal(flow, before)):
                continue
            # Without a record the supplies would keep their intact flow.
            listed = np.flatnonzero(flow) if flow.any() or not is_difference else np.zeros(1, np.int64)
            lines = [
                f'{{"link"{colon}{self._link_of_arc[arc]}{comma}{_LABELS}{comma}'
                f'"from"{colon}{tails[arc]}{comma}"amount"{colon}{amount!r}}}'
                for arc, amount in zip(listed.tolist(), flow[listed].tolist())
            ]
            yield self._labelled(lines, situation)

    def _by_demand(self, routing: Routing | None) -> dict[int, str]:
        if routing is None:
            return {}
        demands = routing.demand.tolist()
        lines = list(map(self._line, demands, routing.paths.as_bytes(), routing.share.tolist()))
        if len(by_demand := dict(zip(demands, lines))) < len(lines):
            by_demand = {}
            for demand, line in zip(demands, lines):
                by_demand[demand] = by_demand[demand] + _BETWEEN + line if demand in by_demand else line
        return by_demand

    def _route_line(self, demand: int, path: bytes, share: float) -> str:
        comma, colon = self._comma, self._colon
        links = comma.join([self._link_of_arc[arc] for arc in memoryview(path).cast("i")])
        return (
            f'{{"demand"{colon}{self._demands[demand]}{comma}{_LABELS}{comma}'
            f'"links"{colon}[{links}]{comma}"share"{colon}{float(share)!r}}}'
        )

    def _labelled(self, lines: Iterable[str], situation: Situation) -> str:
        if not (block := _BETWEEN.join(lines)):
            return block
        labels = situation_labels(self._problem, situation, self._is_format_2)
        return block.replace(_LABELS, self._encode(labels)[1:-1])
