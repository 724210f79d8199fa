"""One side of a rule as a sum of terms, each with factors on one quantity of the design or the load.

An expression is expanded for many *positions* at once: the links, nodes or groups of the rule or, inside a sum, the
things that are summed over. Positions are the last axis of all cells.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Ints
from ndc.base.diagnostics import NdcError, did_you_mean
from ndc.base.ragged import Ragged
from ndc.dsl.evaluate.expressions import booleans, finite_numbers, numbers, typed
from ndc.dsl.evaluate.scope import Scope
from ndc.dsl.evaluate.values import Cells, Type, cells
from ndc.dsl.lower.items import NO_ITEM, ItemKind
from ndc.dsl.lower.sites import SiteLists, Sites
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax.tree import Expr
from ndc.problem.network import Arcs

LINK_QUANTITIES = ("bought", "installed", "link_spend", "load", "open")
TOTALS = ("spend", "capex", "opex")
"""The quantities of the whole network."""
CONSTANT = "1"

_HIDEABLE = ("link_spend", "capex", "opex")
"""Whatever a spec calls so hides the quantity."""


@dataclass(frozen=True)
class Term:
    """Entries that each add `factor` times the quantity of a `subject` to one `position`.

    The constant and the `TOTALS` have one entry for each position, in order.
    """

    quantity: str
    factor: Cells
    position: Ints
    subject: Ints

    def take(self, entries: Ints) -> "Term":
        return Term(self.quantity, self.factor[:, :, entries], self.position[entries], self.subject[entries])


def scaled(terms: list[Term], factor: Cells) -> list[Term]:
    """`factor` is by position."""
    is_one = factor.shape[2] == 1
    return [
        replace(term, factor=term.factor * (factor if is_one else factor[:, :, term.position]))
        for term in terms
    ]


def quantities_of(network: Network) -> frozenset[str]:
    """The words for quantities that the spec does not hide."""
    names = network.nodes.index, network.links.index, network.scenario_index
    scopes = network.scope.about(network.links), network.scope.about(network.nodes)

    def is_hidden(word: str) -> bool:
        is_attribute = any(scope.knows(word) for scope in scopes[: 1 if word == "link_spend" else 2])
        return word in _HIDEABLE and (is_attribute or any(word in each for each in names))

    return frozenset(word for word in (*LINK_QUANTITIES, *TOTALS) if not is_hidden(word))


@dataclass(frozen=True)
class Expansion:
    """Expands the expressions at one place in a rule."""

    site_lists: SiteLists
    arcs: Arcs
    items: Mapping[str, ItemKind]
    quantities: frozenset[str]
    timeless: bool
    """The rule sums over periods, and this place is outside those sums."""
    at_hand: Mapping[Sites, Ints] = field(default_factory=dict)
    """The site of each position. Inside a sum the sum's own come last, after the node or group around it."""
    channel: Ints | None = None
    """In a rule for links and outside its sums, the channel of each position."""
    sums: tuple[str, ...] = ()
    """What the enclosing sums range over."""

    @property
    def network(self) -> Network:
        return self.site_lists.network

    @cached_property
    def scope(self) -> Scope:
        return self.site_lists.scope(self.at_hand)

    @property
    def width(self) -> int:
        """The number of positions."""
        return len(self.scope.members) if self.at_hand else 1

    def varies(self, expr: Expr) -> bool:
        return any(
            each.literal in self.items or (each.form == "variable" and each.literal in self.quantities)
            for each in expr.walk()
            if each.form in ("variable", "field")
        )

    def is_data(self, expr: Expr) -> bool:
        return not self.varies(expr) and all(inner.form != "sum" for inner in expr.walk())

    def admitted(self, condition: Expr | None, active: Cells) -> Cells:
        if condition is None:
            return active
        if self.varies(condition):
            cause = "a rule must be linear, so a condition cannot depend on the design or the load"
            raise NdcError(cause, condition.place)
        return self._timely(booleans(condition, self.scope, active), condition)

    def is_limited(self, cap: Expr, active: Cells) -> Cells:
        self._refuse_near_misses(cap)
        return self._timely(active & (numbers(cap, self.scope, active) != np.inf), cap)

    def terms(self, expr: Expr, active: Cells) -> list[Term]:
        def part(operand: int, where: Cells = active) -> list[Term]:
            return self.terms(expr.operands[operand], where)

        def factor(operand: int) -> Cells:
            return sum((term.factor for term in part(operand)), cells(0.0))

        if self.is_data(expr):
            self._refuse_near_misses(expr)
            value = np.where(active, finite_numbers(expr, self.scope, active), 0)
            return [self._term(CONSTANT, self._timely(value, expr))]
        match expr.form, [self.varies(operand) for operand in expr.operands]:
            case "variable" | "field", _ if expr.literal in self.items:
                return [self._item("in_service", expr, active)]
            case "call", [True] if expr.literal == "ordered":
                return [self._item("ordered", expr.operands[0], active)]
            case "variable", _:
                return [self._quantity(expr, active)]
            case (("+" | "-"), _):
                return part(0) + scaled(part(1), cells(-1.0 if expr.form == "-" else 1.0))
            case "*", [False, _]:
                return scaled(part(1), factor(0))
            case "*", [_, False]:
                return scaled(part(0), factor(1))
            case "/", [_, False]:
                divisor = factor(1)
                self.scope.refuse(active & (divisor == 0), expr.place, "division by zero")
                return scaled(part(0), 1 / np.where(active, divisor, 1))
            case "if", _:
                holds = self.admitted(expr.operands[0], active)
                return part(1, holds) + part(2, active & ~holds)
            case "sum", _:
                if expr.literal in self.sums:
                    raise NdcError(f"a sum cannot stand inside another over {expr.literal}", expr.place)
                return (self._over_periods if expr.literal == "periods" else self._over_sites)(expr, active)
        cause = "a rule must be linear in open, installed, bought, load and spend"
        raise NdcError(f"{cause}{', and in the items' * bool(self.items)}, and this is not", expr.place)

    def _term(self, quantity: str, factor: Cells, subject: Ints | int = 0) -> Term:
        """With one entry for each position."""
        factor = np.broadcast_to(factor * 1.0, (*factor.shape[:2], self.width))
        return Term(quantity, factor, np.arange(self.width), np.broadcast_to(subject, self.width))

    def _refuse_near_misses(self, data: Expr) -> None:
        """An unknown word that was meant to be an item, or a quantity that is hidden."""
        for each in data.walk():
            if each.form == "call" and each.literal == "ordered":
                hint = did_you_mean(each.operands[0].spelling, self.items)
                raise NdcError(f"ordered(...) takes the name of an item{hint}", each.place)
            if each.form != "variable" or self.scope.knows(word := each.literal):
                continue
            if word in self.network.nodes.index or word in self.network.scenario_index:
                continue
            if word in TOTALS and word not in self.network.links.index:
                cause = (
                    f"an attribute '{word}' hides the network's {word}; rename the attribute to limit that"
                )
                raise NdcError(cause, each.place)
            if hint := did_you_mean(word, self.items):
                raise NdcError(f"'{word}' is no item, param or attribute{hint}", each.place)

    def _require_period(self, expr: Expr) -> None:
        if self.timeless:
            cause = (
                f"a rule that sums over periods holds once, so '{expr.literal}' must stand inside such a sum"
            )
            raise NdcError(cause, expr.place)

    def _members(self, each: str, expr: Expr) -> Ints:
        """The links, nodes or groups at hand, to which the word `expr` belongs."""
        for sites, members in self.at_hand.items():
            if sites.each == each:
                return members
        word, noun = expr.literal, each.split()[0][:-1]
        way = f"add 'for {each}', or write sum({word} for {each})"
        if each == "links" and self.at_hand:
            way = f"write sum({word} for its links), or sum({word} for links)"
        elif each == "nodes" and self.scope.subject is self.network.links:
            way = f"write source.{word} or target.{word} for the ends of a link"
        raise NdcError(f"'{word}' belongs to a {noun}: {way}", expr.place)

    def _quantity(self, expr: Expr, active: Cells) -> Term:
        word = expr.literal
        if word == "load" and (self.timeless or "periods" in self.sums):
            raise NdcError("a rule that sums over periods cannot bound load", expr.place)
        self._require_period(expr)
        if word in TOTALS:
            if set(self.sums) - {"periods"}:
                cause = f"{word} is the cost of all links, so this counts it once for each"
                self.network.doubt(
                    f"{cause}; write link_spend for each link's own, or move it out of the sum", expr.place
                )
            return self._term(word, active)
        term = self._term(word, active, link := self._members("links", expr))
        if word != "load":
            return term
        if self.channel is not None:
            return replace(term, subject=self.channel)
        channels = Ragged(self.arcs.channel_start, np.arange(self.arcs.channel_count)).take(link)
        return replace(term.take(channels.row_of_value), subject=channels.values)

    def _item(self, quantity: str, expr: Expr, active: Cells) -> Term:
        """`expr` is an item's name, alone or after a node and a dot."""
        if expr.form not in ("variable", "field") or expr.literal not in self.items:
            raise NdcError("ordered(...) takes the name of one item", expr.place)
        self._require_period(expr)
        sites, item = self.items[expr.literal]
        if expr.form == "variable":
            item = item[self._members(sites.each, expr)] if sites else item
        elif sites is None or sites.each != "nodes":
            raise NdcError(f"'{expr.literal}' is not an item for nodes, so write its name alone", expr.place)
        else:
            node = typed(expr.operands[0], Type.NODE, self.scope, active).number
            if (node != node[:1, :1]).any():
                raise NdcError(
                    "this must be the same node in all periods and scenarios", expr.operands[0].place
                )
            item = item[node[0, 0].astype(np.int64)]
        term = self._term(quantity, active, item)
        return term.take(np.flatnonzero(term.subject != NO_ITEM))

    def _timely(self, value: Cells, expr: Expr) -> Cells:
        if not self.timeless:
            return value
        if (value != value[:, :1]).any():
            cause = (
                "a rule that sums over periods holds once, but this varies by period; move it into the sum"
            )
            raise NdcError(cause, expr.place)
        return value[:, :1]

    def _over_sites(self, expr: Expr, active: Cells) -> list[Term]:
        """Each position is paired with the sites that it sums over. If no node or group is at hand, one stands for all."""
        is_own = expr.literal == "its links"
        sites = self.site_lists.find("links" if is_own else expr.literal, expr.place)
        noun, count = sites.entities.noun, len(sites.entities)
        around = {
            key: members for key, members in self.at_hand.items() if key.entities.noun not in ("link", noun)
        }
        if is_own and not around:
            raise NdcError(
                "'its links' are those of a node or a group: add 'for nodes' or 'for groups by ...'",
                expr.place,
            )
        if is_own:
            owner, members = list(around.items())[-1]
            pairs = owner.links.take(members)
        else:
            width = self.width if around else 1
            self._require_room(width * count, active, expr)
            pairs = Ragged.with_lengths(np.full(width, count), np.tile(np.arange(count), width))
        outer = pairs.row_of_value
        at_hand = {key: members[outer] for key, members in around.items()} | {sites: pairs.values}
        inner = replace(self, at_hand=at_hand, channel=None, sums=(*self.sums, expr.literal))
        active = np.broadcast_to(active, (*active.shape[:2], self.width))
        is_summed = active if around else cells(active.any(axis=2, keepdims=True))
        admitted = inner._selected(expr, is_summed[:, :, outer])
        self.site_lists.doubt_groups(
            sites, np.bincount(pairs.values, admitted.any(axis=(0, 1)), count) > 0, expr.place
        )
        terms = [
            self._added_up(term, outer, len(pairs), expr) for term in inner.terms(expr.operands[0], admitted)
        ]
        return scaled(terms, active)

    def _added_up(self, term: Term, outer: Ints, width: int, total: Expr) -> Term:
        """A term of a sum's inside as one of this place. `outer` is the position, of `width`, that each inner one adds to."""
        if term.quantity in (CONSTANT, *TOTALS):
            factor = np.zeros((*term.factor.shape[:2], width))
            np.add.at(factor.T, outer, term.factor.T)
            return self._term(term.quantity, factor)
        term = term.take(np.flatnonzero(term.factor.any(axis=(0, 1))))
        if width == self.width:
            return replace(term, position=outer[term.position])
        self._require_room(self.width * len(term.subject), term.factor, total)
        position, entry = np.indices((self.width, len(term.subject))).reshape(2, -1)
        return replace(term.take(entry), position=position)

    def _require_room(self, entries: int, each: Cells, total: Expr) -> None:
        periods = max(each.shape[1], len(self.scope.periods))
        limits.require_at_most(entries * len(each) * periods, limits.ARRAY_CELLS, "terms", total.place)

    def _over_periods(self, expr: Expr, active: Cells) -> list[Term]:
        """A quantity keeps a factor for each period. A constant is added up here."""
        inner = replace(self, timeless=False, sums=(*self.sums, "periods"))
        admitted = inner._selected(expr, active & np.ones((1, len(self.scope.periods), 1), bool))
        return [
            replace(term, factor=term.factor.sum(axis=1, keepdims=True))
            if term.quantity == CONSTANT
            else term
            for term in inner.terms(expr.operands[0], admitted)
        ]

    def _selected(self, total: Expr, active: Cells) -> Cells:
        where = total.operands[1] if len(total.operands) > 1 else None
        admitted = self.admitted(where, active)
        if active.any() and not admitted.any():
            self.network.note_empty_selection(where, self.scope, active, "this sum is 0")
        return admitted
