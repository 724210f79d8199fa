"""The formats of the solution file. One is written; a file of an older one is migrated here as it is read.

To add a format, append it to `FORMATS`, and append to `_MIGRATIONS` the step from the format before it.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any
from unicodedata import normalize

import numpy as np

from ndc.base.diagnostics import NdcError, Place, listing
from ndc.plan.records import Record, failure_records
from ndc.problem.problem import Problem, Situation

FORMATS = ("ndc-solution/1", "ndc-solution/2", "ndc-solution/3")
FORMAT = FORMATS[-1]

_MOST_MISFITS = 100


def migrate(problem: Problem, content: Any, file: str) -> list[str]:
    """Changes a parsed solution file to the present format. Returns what the file lacks by its own format's rules."""
    found = content.get("format") if isinstance(content, dict) else None
    if found not in FORMATS:
        is_newer = isinstance(found, str) and found.startswith("ndc-solution/")
        cause = (
            f"this ndc reads {listing(FORMATS)}, not {found}"
            if is_newer
            else f'this is no solution file: "format" is not "{FORMAT}"'
        )
        raise NdcError(cause, Place(file, 1))
    return [misfit for step in _MIGRATIONS[FORMATS.index(found) :] for misfit in step(problem, content)]


def _from_format_1(problem: Problem, content: Record) -> list[str]:
    """Format 1 has no table of failures: a record names the link that has `failed`."""
    routes, flows = (_records(content, table) for table in ("routing", "flows"))
    failed = {}
    for record in (*routes, *flows):
        if (link := record.pop("failed", None)) is not None:
            record["failure"] = failed[str(link)] = link
    content["failures"] = [{"failure": link, "links": [link]} for link in failed.values()]
    known = set(problem.links.names)
    misfits = [
        f"the spec has no link '{link}'" for link in map(name_text, failed.values()) if link not in known
    ]
    gaps = _unrouted(problem, routes, flows) if routes or flows else iter(())
    return [*misfits, *islice(gaps, _MOST_MISFITS)]


def _from_format_2(problem: Problem, content: Record) -> list[str]:
    """Format 3 only adds keys, so one of these in an older file is the user's own."""
    for key in ("packed", "items", "module_sizes"):
        content.pop(key, None)
    return []


def _unrouted(problem: Problem, routes: list[Record], flows: list[Record]) -> Iterator[str]:
    """Format 1 has a whole routing for each failed link, so traffic without a record there has no routing."""
    labels = "scenario", "period", "failure"
    routed = {tuple(name_text(record.get(key)) for key in (*labels, "demand")) for record in routes}
    supplied = {tuple(name_text(record.get(key)) for key in labels) for record in flows}
    for number, failure in enumerate(failure_records(problem)):
        if len(failure["links"]) != 1 or failure["nodes"]:
            continue
        for s, t, _ in problem.intact_situations():
            situation = Situation(s, t, number)
            key = problem.scenarios[s], str(problem.periods[t]), failure["links"][0]
            is_due = problem.demands.volume[s, t] * problem.carried(situation) > 0
            names = (problem.demands.names[demand] for demand in np.flatnonzero(is_due))
            missing = [f"demand {name}" for name in names if (*key, name) not in routed]
            if (
                key not in supplied
                and problem.nodes.supply[s, t].any()
                and problem.carried_supplies(situation)
            ):
                missing.append("the supplies")
            if missing:
                yield f"there is no routing for {missing[0]} in {problem.describe(situation)}"


def _records(content: Record, table: str) -> list[Record]:
    """The well-formed records of a table. The reader reports the others."""
    found = content.get(table)
    return [record for record in found if isinstance(record, dict)] if isinstance(found, list) else []


def name_text(name: Any) -> str:
    """A name as the spec spells it. A file may have it as a number, or with decomposed accents."""
    return normalize("NFC", name) if isinstance(name, str) else str(name).removesuffix(".0")


_MIGRATIONS: tuple[Callable[[Problem, Record], list[str]], ...] = (_from_format_1, _from_format_2)
