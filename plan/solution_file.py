"""Reads a solution file back, against a Problem."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Bools, ints
from ndc.base.diagnostics import NdcError, Place, did_you_mean
from ndc.base.ragged import Ragged
from ndc.base.text import Source, read_bytes, source_of
from ndc.base.wording import amount
from ndc.plan.failure_names import Declared, FailureMatcher
from ndc.plan.packed_routings import MISSING, Damaged, Positions, unpacked
from ndc.plan.plan import Design, Equipment, Plan, Routing
from ndc.plan.records import Record
from ndc.plan.solution import Progress
from ndc.plan.solution_formats import migrate, name_text
from ndc.problem.problem import INTACT, Problem, Situation


@dataclass(frozen=True)
class Stored:
    """What a solution file claims. None of it has been verified."""

    plan: Plan | None
    misfits: tuple[str, ...] = ()
    """Where the file and the spec disagree on what there is. Such records are left out of the plan."""
    status: str = "feasible"
    objective: float | None = None
    bound: float | None = None
    method: str | None = None
    seconds: float = 0.0
    history: tuple[Progress, ...] = ()
    message: str | None = None
    params: Mapping[str, Any] = field(default_factory=dict)
    fingerprint: str | None = None
    """The digest of the problem that was solved. None if the file has none, as a solver's has not."""
    source: str = "the solution"
    warnings: tuple[str, ...] = ()
    """The search's warnings. The spec's own, which name a place, arise again whenever the spec is read."""
    interrupted: bool = False


class _Misfit(Exception):
    """A well-formed record about something that the spec doesn't have."""


class _Malformed(Exception):
    pass


def read_solution_source(path: Path) -> Source:
    return source_of(read_bytes(path, most=limits.SOLUTION_BYTES), str(path), None, takes_options=False)


def read_stored(problem: Problem, source: Source) -> Stored:
    try:
        content = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise NdcError(
            f"this is not valid JSON: {error.msg}", source.place(error.lineno, error.colno)
        ) from None
    except (RecursionError, ValueError):
        raise NdcError(
            "this JSON is nested too deeply, or has too long a number", Place(source.name, 1)
        ) from None
    lacking = migrate(problem, content, source.name)
    reader = _Reader(problem, source, content)
    try:
        return Stored(
            plan=reader.plan(),
            history=tuple(reader.each("history", _progress)),
            misfits=tuple(dict.fromkeys([*reader.misfits, *lacking])),
            status=_field(content, "status", str, "feasible"),
            objective=_number(content, "objective", None),
            bound=_number(content, "bound", None),
            method=_field(content, "method", str, None),
            seconds=_number(content, "seconds", 0.0),
            message=_field(content, "message", str, None),
            params=_field(content, "params", dict, {}),
            fingerprint=_field(content, "fingerprint", str, None),
            source=source.name,
            warnings=tuple(
                text for text in map(str, _field(content, "warnings", list, [])) if ": warning: " not in text
            ),
            interrupted=_field(content, "interrupted", bool, False),
        )
    except _Malformed as error:
        raise NdcError(str(error), Place(source.name, 1)) from None


class _Reader:
    def __init__(self, problem: Problem, source: Source, content: Record) -> None:
        self.problem, self.source, self.content = problem, source, content
        self.misfits: list[str] = []
        self.indexes = {
            "link": _index(problem.links.names),
            "demand": _index(problem.demands.names),
            "node": _index(problem.nodes.names),
            "scenario": _index(problem.scenarios),
            "period": _index([str(period) for period in problem.periods]),
            "item": _index(problem.items.kinds),
        }
        self.item_at = {
            key: item for item, key in enumerate(zip(problem.items.kind.tolist(), problem.items.sites))
        }
        arcs = problem.arcs
        self.arc_from = {key: arc for arc, key in enumerate(zip(arcs.tail.tolist(), arcs.link.tolist()))}
        self.heads = arcs.head.tolist()
        self.failures = FailureMatcher(problem)
        # Most paths and labels come back many times.
        self.paths: dict[Any, list[int]] = {}
        self.situations: dict[Any, list[Situation]] = {}

    def each(self, table: str, read: Callable[[Record], Any]) -> Iterator[Any]:
        for position, record in enumerate(_field(self.content, table, list, [])):
            try:
                if not isinstance(record, dict):
                    raise _Malformed("it must be an object")
                yield read(record)
            except _Misfit as misfit:
                self.misfits.append(str(misfit))
            except _Malformed as error:
                raise NdcError(
                    f'record {position + 1} of "{table}": {error}', self._place(table, position)
                ) from None

    def plan(self) -> Plan | None:
        if not self.content.get("design"):
            return None
        problem = self.problem
        is_open = np.zeros(problem.links.capacity.shape, bool)
        buy = np.zeros(problem.links.module_cost.shape, np.int64)
        stated = np.zeros(is_open.shape, np.int64)
        for cell, opened, numbers in self.each("design", self._design):
            is_open[cell], buy[cell][: len(numbers)] = opened, numbers
            stated[cell] += 1
        for period, link in np.argwhere(stated != 1)[:100]:
            what = f"link {problem.links.names[link]} in period {problem.periods[period]}"
            self.misfits.append(f"the design has {stated[period, link] or 'no'} records for {what}")
        for link, sizes in self.each("module_sizes", self._module_sizes):
            self._compare_sizes(link, sizes, buy[:, link].sum(axis=0) > 0)

        self.failures.match(declared := list(self.each("failures", _failure)))
        routings = self._routings()
        if (packed := _field(self.content, "packed", dict, None)) is not None:
            if any(self.content.get(table) for table in ("routing", "flows")):
                raise _Malformed('a file with "packed" must have no records in "routing" and "flows"')
            routings |= self._unpacked(packed, declared)
        if problem.routing.decided_by_design:
            if any(self.content.get(table) for table in ("routing", "flows", "packed")):
                self.misfits.append("the file has a routing, but under 'routing ecmp' the design decides it")
            routings = {}
        return Plan(Design(is_open, buy, self._equipment()), routings)

    def _module_sizes(self, record: Record) -> tuple[int, list[float]]:
        sizes = [_number({"sizes": size}, "sizes") for size in _field(record, "sizes", list)]
        return self._find("link", record.get("link")), sizes

    def _compare_sizes(self, link: int, sizes: list[float], is_bought: Bools) -> None:
        """`buy` goes by position, so a type that is bought must still have the size that it had."""
        offered = self.problem.links.module_size[link]
        if any(bought and not math.isclose(old, new) for old, new, bought in zip(sizes, offered, is_bought)):
            then, now = (", ".join(amount(size) for size in each if size) for each in (sizes, offered))
            name = self.problem.links.names[link]
            self.misfits.append(f"link {name} buys modules of the sizes [{then}], but the spec has [{now}]")

    def _equipment(self) -> Equipment | None:
        problem, stated = self.problem, set()
        equipment = Equipment(*np.zeros((2, *problem.items.at_most.shape)))
        for cell, count, ordered in self.each("items", self._item):
            if cell in stated:
                what = f"item {problem.items.name(cell[1])} in period {problem.periods[cell[0]]}"
                self.misfits.append(f"the design has several records for {what}")
            equipment.in_service[cell], equipment.ordered[cell] = count, ordered
            stated.add(cell)
        return equipment if len(problem.items) else None

    def _item(self, record: Record) -> tuple[tuple[int, int], float, float]:
        count, ordered = _number(record, "count"), _number(record, "ordered")
        kind, period = self._find("item", record.get("item")), self._find("period", record.get("period"))
        site = "" if record.get("at") is None else _name("site", record["at"])
        if (item := self.item_at.get((kind, site))) is None:
            where = f"at '{site}'" if site else "for the whole network"
            raise _Misfit(f"the spec has no item {self.problem.items.kinds[kind]} {where}")
        return (period, item), count, ordered

    def _routings(self) -> dict[Situation, Routing]:
        routes = defaultdict(list)
        for situations, route in self.each("routing", self._route):
            for situation in situations:
                routes[situation].append(route)
        flows: dict[Situation, Any] = defaultdict(lambda: np.zeros(len(self.problem.arcs)))
        for situations, arc, flow in self.each("flows", self._flow):
            for situation in situations:
                flows[situation][arc] += flow
        routings = {}
        for situation in dict.fromkeys([*self.problem.intact_situations(), *routes, *flows]):
            demand, share, paths = zip(*routes[situation]) if routes[situation] else ((), (), ())
            arrays = np.array(demand, np.int64), np.array(share, float), Ragged.of(paths)
            routings[situation] = Routing(*arrays, flows.get(situation))
        return routings

    def _unpacked(self, packed: Record, declared: list[Declared]) -> dict[Situation, Routing]:
        def positions(noun: str, key: str) -> list[int]:
            names = [_name(noun, name) for name in _field(packed, key, list)]
            unknown = dict.fromkeys(name for name in names if name not in self.indexes[noun])
            self.misfits += [f"the spec has no {noun} '{name}'" for name in unknown if noun == "demand"]
            return [self.indexes[noun].get(name, MISSING) for name in names]

        tails, links = positions("node", "arc_tails"), positions("link", "arc_links")
        if len(tails) != len(links):
            raise _Malformed('"arc_tails" and "arc_links" must have the same length')
        arcs, rows = (
            [self.arc_from.get(key, MISSING) for key in zip(tails, links)],
            np.zeros(len(self.problem.failures), int),
        )
        for row, failure in enumerate(declared, 1):
            rows[self.failures.named(failure.name) or []] = row
        nodes, demands = ints(positions("node", "nodes")), ints(positions("demand", "demands"))
        known = Positions(nodes, ints(arcs), ints(tails), demands, rows, len(declared) + 1)
        routings: dict[Situation, Routing] = {}
        for number, record in enumerate(_field(packed, "routings", list), 1):
            try:
                if not isinstance(record, dict):
                    raise _Malformed("it must be an object")
                routings_in = unpacked(self.problem, record, known)
                for labels in _field(record, "situations", list):
                    if not isinstance(labels, dict):
                        raise _Malformed('"situations" must hold objects')
                    try:
                        when = [self._find(noun, labels.get(noun)) for noun in ("scenario", "period")]
                        routings |= routings_in(Situation(*when))
                    except _Misfit as misfit:
                        self.misfits.append(str(misfit))
            except (_Malformed, Damaged) as error:
                raise _Malformed(f'routing {number} of "packed": {error}') from None
        return routings

    def _design(self, record: Record) -> tuple[tuple[int, int], bool, list[int]]:
        numbers = [_number({"buy": number}, "buy") for number in _field(record, "buy", list)]
        is_open = _field(record, "open", bool)
        period, link = self._find("period", record.get("period")), self._find("link", record.get("link"))
        name = self.problem.links.names[link]
        if not all(float(number).is_integer() and abs(number) < 2**50 for number in numbers):
            raise _Misfit(f"link {name} buys {numbers}, which are not whole numbers of modules")
        offered = np.count_nonzero(self.problem.links.module_size[link])
        if any(numbers[offered:]):
            raise _Misfit(f"link {name} buys {len(numbers)} types of module, but offers {offered}")
        return (period, link), is_open, [int(number) for number in numbers[:offered]]

    def _route(self, record: Record) -> tuple[list[Situation], tuple[int, float, list[int]]]:
        share, links = _number(record, "share"), _field(record, "links", list)
        situations, demand = self._situations(record), self._find("demand", record.get("demand"))
        if (key := (demand, repr(links))) not in self.paths:
            self.paths[key] = self._path(demand, links, situations)
        return situations, (demand, share, self.paths[key])

    def _path(self, demand: int, links: list[Any], situations: list[Situation]) -> list[int]:
        problem = self.problem
        node, path = int(problem.demands.source[demand]), []
        for name in links:
            if (arc := self.arc_from.get((node, self._find("link", name)))) is None:
                where = f" in {problem.describe(situations[0])}" if situations else ""
                gap = f"link {name} doesn't leave {problem.nodes.names[node]}"
                raise _Misfit(f"a path of demand {problem.demands.names[demand]} is broken{where}: {gap}")
            path.append(arc)
            node = self.heads[arc]
        return path

    def _flow(self, record: Record) -> tuple[list[Situation], int, float]:
        flow = _number(record, "amount")
        arc = self.arc_from.get(
            (self._find("node", record.get("from")), self._find("link", record.get("link")))
        )
        if arc is None:
            raise _Misfit(f"a flow enters link {record['link']} at {record['from']}, where it cannot")
        if flow < 0:
            raise _Misfit(f"a flow on link {record['link']} is negative")
        return self._situations(record), arc, flow

    def _situations(self, record: Record) -> list[Situation]:
        """The situations that a record is about. Empty for a failure that the spec doesn't ask to survive."""
        get = record.get
        scenario, period, name = labels = get("scenario"), get("period"), get("failure")
        if (key := repr(labels)) not in self.situations:
            failures = [INTACT]
            if name is not None:
                if (found := self.failures.named(_name("failure", name))) is None:
                    raise _Misfit(f"neither the file nor the spec has a failure '{name}'")
                failures = found
            when = self._find("scenario", scenario), self._find("period", period)
            self.situations[key] = [Situation(*when, failure) for failure in failures]
        return self.situations[key]

    def _find(self, noun: str, name: Any) -> int:
        index = self.indexes[noun]
        if isinstance(name, str) and name in index:
            return index[name]
        text = _name(noun, name)
        if text not in index:
            hint = did_you_mean(text, index) if noun != "period" and len(self.misfits) < 10 else ""
            raise _Misfit(f"the spec has no {noun} '{text}'{hint}")
        return index[text]

    def _place(self, table: str, position: int) -> Place:
        """The line of a record. The JSON parser keeps none, but records are flat, so braces count them."""
        offset = (
            max((found.end() for found in re.finditer(rf'"{table}"\s*:\s*\[', self.source.text)), default=0)
            - 1
        )
        for _ in range(position + 1):
            offset = self.source.text.find("{", offset + 1)
        return self.source.place(self.source.text.count("\n", 0, max(offset, 0)) + 1)


_REQUIRED: Any = object()


def _name(noun: str, name: Any) -> str:
    if isinstance(name, bool) or not isinstance(name, str | int | float):
        raise _Malformed(f"the {noun} is missing, or is not a name")
    return name_text(name)


def _failure(record: Record) -> Declared:
    links, nodes = (
        frozenset(_name(noun, name) for name in _field(record, f"{noun}s", list, []))
        for noun in ("link", "node")
    )
    return Declared(_name("failure", record.get("failure")), _number(record, "statement", None), links, nodes)


def _index(names: Sequence[str]) -> dict[Any, int]:
    return {name: position for position, name in enumerate(names)}


def _field(record: Record, key: str, kind: Any, default: Any = _REQUIRED) -> Any:
    value = record.get(key)
    if value is None and default is not _REQUIRED:
        return default
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
        wanted = {str: "a string", list: "a list", bool: "true or false", dict: "an object"}.get(
            kind, "a number"
        )
        raise _Malformed(f'"{key}" must be {wanted}')
    return value


def _number(record: Record, key: str, default: Any = _REQUIRED) -> Any:
    value = _field(record, key, (int, float), default)
    if value is not None and not (abs(value) <= limits.MAGNITUDE**3 and math.isfinite(value)):
        raise _Malformed(f'"{key}" must be a finite number')
    return value


def _progress(record: Record) -> Progress:
    objective, bound = _number(record, "objective", None), _number(record, "bound", None)
    return Progress(_number(record, "seconds"), objective, bound, _field(record, "method", str, ""))
