"""The network as the statements build it up: its nodes, links and demands, and what is in doubt."""

import contextlib
import difflib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Bools, Ints
from ndc.base.diagnostics import NdcError, Place, listing, warning
from ndc.dsl.evaluate.entities import DEFAULTS, Entities
from ndc.dsl.evaluate.expressions import booleans
from ndc.dsl.evaluate.scope import LITERALS, Scope
from ndc.dsl.evaluate.values import Cells, Type, Value
from ndc.dsl.statements.hints import Hints
from ndc.dsl.statements.unit_ledger import UnitLedger
from ndc.dsl.statements.unused import Unused
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.tables.headers import folded
from ndc.dsl.tables.table import Table
from ndc.problem.network import ARROWS, Kind

KINDS = {kind.name.lower(): kind for kind in Kind}
ALIASES = {"lon": ("longitude", "long", "lng"), "lat": ("latitude",)}


@dataclass
class Field:
    """Something that the input says about nodes, links or demands, and the attributes that it sets."""

    noun: str
    name: str
    form: str  # attribute, column, or field or entry of an import
    place: Place
    attributes: Sequence[str]
    texts: Sequence[str] = ()
    doubt: str | None = None
    """The error to give if nothing reads this field, where its reader knows one. An empty text says that this is fine."""
    left_texts: Sequence[str] = ()
    """The cells of the column to the left, in a file with commas between them. A comma may have split a number."""


class Forecast(NamedTuple):
    """A table whose rows are each for one period or scenario."""

    noun: str
    members: Ints
    covered: Bools  # S×T: some row is for this scenario and period
    declares: bool
    """Whether the table's demands are new, so that they have no traffic where it has no row."""
    place: Place


class Network:
    def __init__(self, scope: Scope, spec: syntax.Spec, hints: Hints) -> None:
        self.scope = scope
        self.nodes = scope.nodes
        self.links = Entities("link")
        self.demands = Entities("demand")
        self.paths: list[syntax.NodePath | syntax.LinkPath] = []
        self.unit_cost_tables: list[tuple[Table, Cells]] = []
        self.warnings: list[str] = []
        self.doubts: list[NdcError] = []
        self.unused = Unused(spec)
        self.words_read = spec.words_read
        self.words_set = spec.words_set
        self.group_names: set[str] = set()
        """Of the groups of links that items and rules range over."""
        self.scenario_index = {name: index for index, name in enumerate(scope.scenarios)}
        self.demands_between: dict[tuple[int, int], list[int]] = defaultdict(list)
        self.hints = hints
        self.flattened: list[tuple[int, Ints, Place]] = []
        """Where a table made volumes constant that varied before: the axis (scenario or period), the demands, the place."""
        self.imported_nodes: list[range] = []
        self.drawn_nodes: list[int] = []
        """The nodes whose imported coordinates are pixels."""
        self.fields: dict[tuple[str, str, str], Field] = {}
        self.units = UnitLedger(spec, scope.constants)
        self.forecasts: list[Forecast] = []
        self.hop_limit: Place | None = None
        """The place of the first imported demand that has a hop limit."""
        self.empty_selections: list[tuple[syntax.Expr, str]] = []
        """Each `where` that admits nothing, with what follows from that."""
        periods = spec.only(syntax.Periods)
        has_set_horizon = periods is not None and bool(periods.last.variables())
        self._switches = {*scope.constants, *(("t", "period") if has_set_horizon else ())}
        self._links_declare_nodes = False

    def entities(self, noun: str) -> Entities:
        return {"node": self.nodes, "link": self.links, "demand": self.demands}[noun]

    def warn(self, cause: str, place: Place) -> None:
        """Notes a warning, about input that is odd but cannot change the answer."""
        self.warnings.append(warning(cause, place))

    def warn_of_loops(self, noun: str, nodes: Iterable[str], place: Place) -> None:
        self.warn(f"{noun}s from a node to itself are left out: at {listing(dict.fromkeys(nodes))}", place)

    def doubt(self, cause: str, place: Place) -> None:
        """Notes an error, about input that would give another answer if it meant what it looks like.

        Reading goes on, so that the spec is refused with all its doubts at once. `cause` shows how to say what is meant.
        """
        self.doubts.append(NdcError(cause, place))

    def note_empty_selection(self, where: syntax.Expr | None, scope: Scope, among: Cells, so: str) -> None:
        if where is None or self._is_switched_off(where, scope, among):
            return
        if (where.operands[0] if where.form == "not" else where).form == "variable":
            # A flag is true or false, so there is nothing in it to get wrong.
            self.warn(f"this condition selects nothing, so {so}", where.place)
        else:
            self.empty_selections.append((where, so))

    def _is_switched_off(self, where: syntax.Expr, scope: Scope, among: Cells) -> bool:
        """Whether params are why a condition admits nothing: by themselves, as thresholds or as the horizon."""
        parts = where.conjuncts()
        with contextlib.suppress(NdcError):  # A part may make sense only behind the one that is switched off.
            for part in parts:
                if (
                    part.variables() <= {*scope.constants, *LITERALS}
                    and not booleans(part, scope, among).any()
                ):
                    return True
            for part in parts:
                if self._switches.isdisjoint(part.variables()):
                    among = booleans(part, scope, among)
        return bool(among.any())

    def note(self, field: Field) -> Field:
        return self.fields.setdefault((field.noun, field.name, field.place.file), field)

    def note_column(self, noun: str, table: Table, header: str, attributes: Sequence[str]) -> Field:
        name, texts = table.spelt(header), table.columns[header]
        headers = list(table.columns)
        position = headers.index(header)
        left = table.columns[headers[position - 1]] if position and table.separator == "," else []
        doubt = "" if header in table.displaced else None
        return self.note(Field(noun, name, "column", table.header_place, attributes, texts, doubt, left))

    def only_scenario(self, name: str) -> Cells:
        return (np.arange(len(self.scope.scenarios)) == self.scenario_index[name])[:, None, None]

    def declare_node(self, name: str, place: Place) -> int:
        return self.nodes.index[name] if name in self.nodes.index else self._add(self.nodes, name, place)

    def declare_link(
        self, name: str | None, source: syntax.Name, kind: Kind, target: syntax.Name, place: Place
    ) -> int:
        if not len(self.links):
            self._links_declare_nodes = not len(self.nodes)
        find = self.declare_node if self._links_declare_nodes else self.nodes.find
        ends = find(source.text, source.place), find(target.text, target.place)
        name = name or self.default_link_name(source.text, kind, target.text)
        return self._add(self.links, name, place, ends, kind)

    def default_link_name(self, source: str, kind: Kind, target: str) -> str:
        """The name of a link that is given none. `B -- A` means the link `A--B`, if that exists."""
        mirrored = f"{target}{ARROWS[kind]}{source}"
        is_mirror = kind != Kind.DIRECTED and mirrored in self.links.index
        return mirrored if is_mirror else f"{source}{ARROWS[kind]}{target}"

    def declare_demand(self, name: str | None, source: syntax.Name, target: syntax.Name, place: Place) -> int:
        ends = self.nodes.find(source.text, source.place), self.nodes.find(target.text, target.place)
        demand = self._add(self.demands, name or f"{source.text}->{target.text}", place, ends)
        self.demands_between[ends].append(demand)
        return demand

    def declare_demands(
        self, names: list[str], ends: list[tuple[int, int]], places: list[Callable[[], Place]]
    ) -> range:
        """Declares many demands at once. They must be new, and each between two different nodes."""
        first = len(self.demands)
        self._require_room(self.demands, len(names), places[-1]())
        self.demands.extend(names, ends, places)
        for demand, pair in enumerate(ends, first):
            self.demands_between[pair].append(demand)
        return range(first, first + len(names))

    def existing_demand(self, name: str | None, source: str, target: str, place: Place) -> int | None:
        """The demand that a name, or else a pair of ends, refers to."""
        if (known := self.demands.index.get(name or f"{source}->{target}")) is not None or name:
            return known
        ends = self.nodes.index.get(source, -1), self.nodes.index.get(target, -1)
        between = self.demands_between.get(ends, [])
        if len(between) > 1:
            raise NdcError(
                f"{len(between)} demands go from {source} to {target}; name the one you mean", place
            )
        return between[0] if between else None

    def check_ends(self, entities: Entities, member: int, source: str, target: str, place: Place) -> None:
        """Refuses an update that changes an entity's ends. It may repeat them."""
        ends = [self.nodes.names[node] for node in entities.ends[member]]
        orders = [ends] if entities.kinds[member] == Kind.DIRECTED else [ends, ends[::-1]]
        if not any(source in ("", first) and target in ("", second) for first, second in orders):
            cause = f"{entities.noun} {entities.names[member]} already goes from {ends[0]} to {ends[1]}"
            raise NdcError(cause, place)

    def silence_elsewhere(self, demands: Collection[int], mask: Cells, place: Place) -> None:
        """Give new demands the volume 0 outside the cells that they are declared for."""
        if len(demands) and not mask.all():
            self.demands.assign("volume", np.array(list(demands)), Value.of(Type.NUMBER, 0), ~mask, place)

    def fields_in_use(self, noun: str, fields: Collection[str]) -> dict[str, str]:
        """For each attribute that has a meaning or is read, the field of a file that holds it."""
        by_folded = {folded(field): field for field in reversed(list(fields))}
        found = {}
        for word in [*DEFAULTS[noun], *sorted(self.words_read)]:
            spellings = (folded(word), *ALIASES.get(word, ()))
            matches = [word] * (word in fields) + [by_folded[key] for key in spellings if key in by_folded]
            if matches:
                found[word] = matches[0]
        return found

    def misspelling(self, noun: str, attribute: str, also: Collection[str] = ()) -> str | None:
        """The attribute with a meaning that an unread one is plainly meant to be."""
        meaningful = [*DEFAULTS[noun], *also]
        if attribute in meaningful or attribute in self.words_read or attribute in self.unused:
            return None
        return _plainly_meant(attribute.casefold(), tuple(meaningful))

    def _add(
        self,
        entities: Entities,
        name: str,
        place: Place,
        ends: tuple[int, int] = (0, 1),
        kind: Kind = Kind.DIRECTED,
    ) -> int:
        if ends[0] == ends[1]:
            raise NdcError(f"{entities.noun} {name} starts and ends at the same node", place)
        self._require_room(entities, 1, place)
        return entities.add(name, place, ends, kind)

    def _require_room(self, entities: Entities, more: int, place: Place) -> None:
        size = (len(entities) + more) * len(self.scope.scenarios) * len(self.scope.periods)
        limits.require_at_most(size, limits.ARRAY_CELLS, f"{entities.noun}s × periods × scenarios", place)


@lru_cache
def _plainly_meant(word: str, meaningful: tuple[str, ...]) -> str | None:
    for near in difflib.get_close_matches(word, meaningful, n=1, cutoff=0.82):
        is_variant = near in word and (len(word) > len(near) + 1 or word[-1].isdigit())
        if not is_variant and (len(near) > 3 or near == word):
            return near
    return None
