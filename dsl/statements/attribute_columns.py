"""Which column of a table holds which attribute, and for which period."""

import re
from collections import defaultdict
from functools import partial
from typing import NamedTuple

from ndc.base.diagnostics import NdcError, listing
from ndc.dsl.evaluate.constants import RESERVED
from ndc.dsl.evaluate.entities import DEFAULTS, Entities
from ndc.dsl.statements.key_columns import KEY_COLUMNS
from ndc.dsl.statements.network import ALIASES, Network
from ndc.dsl.syntax.parser import quoted
from ndc.dsl.tables.headers import folded, period_in, words
from ndc.dsl.tables.table import Table
from ndc.dsl.tables.units import ANGLE, CALENDAR, LENGTH, RATE, SHARE, TIME, TRAFFIC, Unit, split_header

VOLUME_WORDS = frozenset(
    {"volume", "traffic", "demand", "load", "flow", "value", "amount", "quantity", "qty", "forecast"}
    | {"bandwidth", "rate", "verkehr", "bedarf", "trafic"}
)
_YEARS = range(1900, 2200)


class Column(NamedTuple):
    attribute: str
    header: str
    period: int | None = None


def attribute_columns(network: Network, entities: Entities, table: Table, fields: list[str]) -> list[Column]:
    """The columns that set attributes which have a meaning or are read. `fields` are the headers that are no keys."""
    noun = entities.noun
    found = [Column(word, header, period) for header, (word, period) in table.across.items()]
    plain = [header for header in fields if header not in table.across]
    for attribute, header in network.fields_in_use(noun, plain).items():
        if folded(header) == folded(attribute):
            table.header(attribute)  # Refuses two spellings of it.
        found.append(Column(attribute, header))
    doubts: dict[str, str] = {}
    for guess in (partial(_by_period, doubts), _by_stem, _volume, _distance):
        taken = {*(column.header for column in found), *table.written}
        free = [header for header in plain if header not in taken and header not in network.unused]
        wanted = _open_to_guesses(network, entities) - {column.attribute for column in found}
        found += guess(network, entities, table, free, wanted) if free else []
    _note(network, entities, table, fields, found, doubts)
    return found


def _open_to_guesses(network: Network, entities: Entities) -> set[str]:
    """The attributes whose column may be guessed: not those that a param or a statement gives a value."""
    stated = {*RESERVED, *network.scope.constants, *filter(entities.has, network.words_set)}
    return {*DEFAULTS[entities.noun], *(network.words_read - stated)}


def _by_stem(
    network: Network, entities: Entities, table: Table, free: list[str], wanted: set[str]
) -> list[Column]:
    """Finds headers with a unit, like `Capacity (Gbit/s)`. One like `Capacity (old)` must not replace a default."""
    found = []
    for word in sorted(wanted):
        has_default = word in DEFAULTS[entities.noun] and word != "volume"
        spellings = (folded(word), *ALIASES.get(word, ()))
        matches = [header for header in free if folded(split_header(header).stem) in spellings]
        if len(matches) == 1:
            unit = split_header(matches[0]).unit
            if _suits(word, unit) if unit else not has_default:
                found.append(Column(word, matches[0]))
    return found


def _suits(attribute: str, unit: Unit) -> bool:
    """Whether an attribute can be in this unit. `Open cost (EUR/km)` is not the cost of opening."""
    if attribute in ("open_cost", "keep_cost", "unit_cost"):
        allowed = {"keep_cost": set(CALENDAR), "open_cost": set()}.get(attribute, set(unit.per) - {LENGTH})
        return unit.dimension not in (RATE, LENGTH, TIME, SHARE) and allowed.issuperset(unit.per)
    if attribute in TRAFFIC:
        return not unit.is_money and unit.dimension not in (LENGTH, TIME, SHARE, ANGLE)
    if attribute == "km":
        return unit[:3] == (LENGTH, 1e3, ())
    return attribute != "module_cost_factor" or unit.dimension != SHARE


def _is_volume(text: str) -> bool:
    return bool(text) and VOLUME_WORDS.issuperset(words(text))


def _declares(entities: Entities, table: Table) -> bool:
    """Whether all the table's demands are new, so that no earlier statement can have given them a volume."""
    if entities.noun != "demand":
        return False
    keys = zip(table.texts("name"), table.texts("source"), table.texts("target"))
    return not any((name or f"{source}->{target}") in entities.index for name, source, target in keys)


def _volume(
    network: Network, entities: Entities, table: Table, free: list[str], wanted: set[str]
) -> list[Column]:
    """Finds the column of volumes under a header such as `Traffic`, or just `Gbit/s`."""
    if "volume" not in wanted or not _declares(entities, table):
        return []
    matches = []
    for header in free:
        stem, unit = split_header(header)
        is_named = _is_volume(stem) or (not stem and unit is not None and unit.dimension == RATE)
        if (
            is_named
            and (not unit or _suits("volume", unit))
            and any(text[:1].isdigit() for text in table.columns[header])
        ):
            matches.append(Column("volume", header))
    return matches if len(matches) == 1 else []


def is_distance(header: str) -> bool:
    stem, unit = split_header(header)
    return unit is not None and _suits("km", unit) and bool({"length", "distance", "dist"} & set(words(stem)))


def _distance(
    network: Network, entities: Entities, table: Table, free: list[str], wanted: set[str]
) -> list[Column]:
    """Finds `km` under a header such as `Length (km)`, unless coordinates give it a value already."""
    has_coordinates = network.nodes.has("lon") or "lon" in network.words_set
    if (
        "km" not in wanted
        or "km" not in network.words_read
        or "km" in network.scope.constants
        or has_coordinates
    ):
        return []
    matches = [Column("km", header) for header in free if is_distance(header)]
    return matches if len(matches) == 1 else []


def _by_period(
    doubts: dict[str, str],
    network: Network,
    entities: Entities,
    table: Table,
    free: list[str],
    wanted: set[str],
) -> list[Column]:
    """Finds a column for each period: `2027`, `2028` for volumes, and `Capacity 2027` for any attribute.

    A series that lacks a period is not read, and `doubts` gets the reason under its first header.
    """
    by_folded = {folded(word): word for word in sorted(wanted)}
    is_forecast = "volume" in wanted and entities.noun == "demand"
    series: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for header in free:
        if parts := period_in(header):
            is_volume = is_forecast and (not parts[0] or parts[0] in VOLUME_WORDS)
            word, unit = "volume" if is_volume else by_folded.get(parts[0]), split_header(header).unit
            if word and (unit is None or _suits(word, unit)):
                series[word].append((parts[1], header))
    periods, found = network.scope.periods, []
    for word, headers in series.items():
        numbers = [number for number, _ in headers]
        are_years = all(number in _YEARS for number in numbers)
        # `capacity1` and `capacity2` may as well be two variants, so small numbers must be just the periods.
        is_series = are_years or (len(periods) > 1 and sorted(numbers) == list(periods))
        if not is_series or len(set(numbers)) < len(numbers):
            continue
        lacking = [str(period) for period in periods if period not in numbers]
        if not lacking:
            found += [Column(word, header, number) for number, header in headers if number in periods]
            continue
        cause = f"{table.source.name} has {word} for {listing(map(str, numbers))}, but not for period {listing(lacking)}"
        if len(lacking) == len(periods):
            cause += f"; state the years with: periods {min(numbers)}..{max(numbers)}"
        for words_of_error in (f"{word} is not set", f"'{word}' is n"):
            network.hints[words_of_error] = cause
        if DEFAULTS[entities.noun].get(word) is not None:
            doubts[headers[0][1]] = cause
    return found


def _note(
    network: Network,
    entities: Entities,
    table: Table,
    fields: list[str],
    found: list[Column],
    doubts: dict[str, str],
) -> None:
    """Tells the network of each column, so that it can say in the end which of them nothing read."""
    supplied = {column.attribute for column in found}
    for header in fields:
        attributes = [column.attribute for column in found if column.header == header]
        field = network.note_column(entities.noun, table, header, attributes)
        if attributes or header in table.displaced:
            continue
        stem = folded(re.split(r"[(\[]", header)[0])
        known = (*DEFAULTS[entities.noun], *KEY_COLUMNS[entities.noun] * header.endswith("(1)"))
        meant = next((word for word in known if folded(word) == stem), None)
        meant = meant or network.misspelling(entities.noun, header, KEY_COLUMNS[entities.noun])
        if meant and header in table.written:
            raise NdcError(
                f"'{header}' is given a column but never read; did you mean '{meant}'?", table.named_at
            )
        if meant and meant not in supplied and meant not in table.columns:
            field.doubt = f"if it is '{meant}', write {{ {meant}: {quoted(header)} }} after the table's name"
        field.doubt = doubts.get(header, field.doubt)
    taken = {column.header for column in found}
    if free := [f"'{table.spelt(header)}'" for header in fields if header not in taken]:
        for word in ("volume",) if entities.noun == "demand" and "volume" not in supplied else ():
            remedy = f'if it is in {listing(free, "or")}, write {{ {word}: "..." }} after the table\'s name'
            network.hints.setdefault(f"{word} is not set", remedy)
    entities.unread.update(dict.fromkeys(fields))
