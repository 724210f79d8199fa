"""What planners call the columns that say which node, link, demand or period a row is about."""

import re
from collections.abc import Iterable

from ndc.dsl.tables.units import split_header

NAME_COLUMNS = frozenset({"name", "source", "target", "link", "links", "demand", "from", "scenario"})
PERIOD_WORDS = frozenset(
    {"year", "yr", "fy", "fiscalyear", "planningyear", "jahr", "année", "annee", "año", "anno"}
)
SCENARIO_WORDS = frozenset(
    {"case", "scen", "scenarios", "scenarioname", "scenarioid", "szenario", "scénario"}
)
TIME_WORDS = frozenset({"date", "time", "timestamp", "datetime"})
NOUN_WORDS = {
    "node": frozenset(
        {"node", "site", "city", "town", "pop", "router", "location", "station", "device", "host", "hostname"}
        | {"hub", "bus", "vertex", "standort", "knoten"}
    ),
    "link": frozenset({"link", "edge", "arc", "circuit", "span", "line", "segment"}),
    "demand": frozenset({"demand", "flow", "commodity", "service"}),
    "scenario": frozenset({"scenario", "case", "szenario", "scénario"}),
}
_LABELS = frozenset({"id", "name", "code", "label", "no", "nr", "number", "ref"})
_END_FILLERS = NOUN_WORDS["node"] | _LABELS | {"end", "endpoint", "side", "point", "loc"}
_ENDS = (
    (
        frozenset(
            {"source", "src", "from", "origin", "orig", "ingress", "von", "quelle", "origen", "origine"}
        ),
        frozenset(
            {"target", "tgt", "dst", "dest", "to", "destination", "sink", "egress", "nach", "ziel", "destino"}
        ),
    ),
    (frozenset({"a"}), frozenset({"z", "b"})),
    *(
        (frozenset({source}), frozenset({target}))
        for source, target in ("12", "uv", "ij", "od", ("start", "end"), ("tail", "head"), ("de", "vers"))
    ),
)
"""Words for a source and for a target, the surest first."""
_PERIOD = re.compile(r"(.*?)(?<![\d.])(\d{1,9})(?:\.0|-01-01|-12-31|[eEF]\b)?(?![\d.])(.*)", re.DOTALL)


def folded(header: str) -> str:
    """A header without case, spaces or punctuation: `Open Cost`, `open_cost` and `OpenCost` give the same."""
    return re.sub(r"[\s_-]+|(?<=[^\W\d])[./](?![0-9])", "", header).casefold()


def words(header: str) -> list[str]:
    """The words of a header, in lower case: `maxUtilization` and `Max. utilization` give the same."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=[A-Z][a-z]{2})", " ", header[:200])
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def end_columns(headers: Iterable[str]) -> tuple[str, str] | None:
    """The headers of a source and a target, such as `From` and `To` or `Site A` and `Site Z`."""
    cores = {}
    for header in headers:
        parts = words(header)
        core = [word for word in parts if word not in _END_FILLERS] or parts[:1]
        if len(core) == 1:
            cores[header] = core[0]
    for sides in _ENDS:
        sources, targets = ([header for header, core in cores.items() if core in side] for side in sides)
        # Beside `From`, a column `From city` is only data.
        sources, targets = (
            [header for header in side if len(words(header)) == 1] or side for side in (sources, targets)
        )
        if sources and targets:
            return (sources[0], targets[0]) if len(sources) == len(targets) == 1 else None
    return None


def name_columns(headers: Iterable[str], noun: str) -> list[str]:
    """The headers that may hold names, such as `Site`, `Node ID` or `Label`."""
    known = NOUN_WORDS[noun] | _LABELS
    return [header for header in headers if (parts := words(header)) and known.issuperset(parts)]


def period_in(header: str) -> tuple[str, int] | None:
    """What a header says beside a period's number, and that number: `Volume FY2027 (Gbit/s)` gives `volume`."""
    stem, unit = split_header(header)
    found = _PERIOD.fullmatch(stem if unit else header) if len(header) < 200 else None
    if found is None:
        return None
    rest = f"{found[1]} {found[3]}".strip(" _")
    parts = words(split_header(rest).stem if split_header(rest).unit else rest)
    if any(part.isdigit() for part in parts):
        return None
    return "".join(part for part in parts if part not in PERIOD_WORDS | {"y", "period", "in"}), int(found[2])
