"""One side of a rule as a sum of terms, each a factor on one quantity of the design or the load."""

from dataclasses import dataclass, replace

import numpy as np

from ndc.base.diagnostics import NdcError
from ndc.dsl.evaluate.expressions import booleans, finite_numbers, numbers
from ndc.dsl.evaluate.scope import Scope
from ndc.dsl.evaluate.values import Cells, cells
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax.tree import Expr

LINK_QUANTITIES = ("bought", "installed", "link_spend", "load", "open")
CONSTANT = "1"


@dataclass(frozen=True)
class Term:
    """`factor` times a quantity of the row's own link or, with `weights`, its weighted sum over all links."""

    quantity: str
    factor: Cells
    weights: Cells | None = None


def scaled(terms: list[Term], factor: Cells) -> list[Term]:
    return [replace(term, factor=term.factor * factor) for term in terms]


@dataclass(frozen=True)
class Expansion:
    """Expands the expressions at one position in a rule."""

    network: Network
    scope: Scope
    quantities: frozenset[str]
    timeless: bool
    """The rule sums over periods, and this position is outside those sums."""
    sums: tuple[str, ...] = ()
    """What the enclosing sums range over."""

    @staticmethod
    def of(network: Network, scope: Scope, timeless: bool) -> "Expansion":
        # The language gained `link_spend` later, so whatever a spec calls so hides it.
        names = (network.nodes.index, network.links.index, network.scenario_index)
        is_hidden = scope.about(network.links).knows("link_spend") or any(
            "link_spend" in each for each in names
        )
        quantities = frozenset({*LINK_QUANTITIES, "spend"} - ({"link_spend"} if is_hidden else set()))
        return Expansion(network, scope, quantities, timeless)

    def varies(self, expr: Expr) -> bool:
        return bool(expr.variables() & self.quantities)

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
        return self._timely(active & (numbers(cap, self.scope, active) != np.inf), cap)

    def terms(self, expr: Expr, active: Cells) -> list[Term]:
        def part(position: int, where: Cells = active) -> list[Term]:
            return self.terms(expr.operands[position], where)

        def factor(position: int) -> Cells:
            return sum((term.factor for term in part(position)), cells(0.0))

        if self.is_data(expr):
            value = np.where(active, finite_numbers(expr, self.scope, active), 0)
            return [Term(CONSTANT, self._timely(value, expr))]
        match expr.form, [self.varies(operand) for operand in expr.operands]:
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
                return (self._over_links if expr.literal == "links" else self._over_periods)(expr, active)
        cause = "a rule must be linear in open, installed, bought, load and spend, and this is not"
        raise NdcError(cause, expr.place)

    def _quantity(self, expr: Expr, active: Cells) -> Term:
        word = expr.literal
        if word == "load" and (self.timeless or "periods" in self.sums):
            raise NdcError("a rule that sums over periods cannot bound load", expr.place)
        if self.timeless:
            cause = f"a rule that sums over periods holds once, so '{word}' must stand inside such a sum"
            raise NdcError(cause, expr.place)
        if word in LINK_QUANTITIES and self.scope.subject is None:
            cause = f"'{word}' belongs to a link: add 'for links', or write sum({word} for links)"
            raise NdcError(cause, expr.place)
        if word == "spend" and "links" in self.sums:
            cause = "spend is the cost of all links, so this counts it once for each"
            self.network.doubt(
                f"{cause}; write link_spend for each link's own, or move it out of the sum", expr.place
            )
        return Term(word, active * 1.0)

    def _timely(self, value: Cells, expr: Expr) -> Cells:
        if not self.timeless:
            return value
        if (value != value[:, :1]).any():
            cause = (
                "a rule that sums over periods holds once, but this varies by period; move it into the sum"
            )
            raise NdcError(cause, expr.place)
        return value[:, :1]

    def _over_links(self, expr: Expr, active: Cells) -> list[Term]:
        links = self.network.links
        inner = replace(self, scope=self.network.scope.about(links), sums=(*self.sums, "links"))
        admitted = inner._selected(expr, active.any(axis=2, keepdims=True) & np.ones(len(links), bool))
        return [
            Term(term.quantity, active * 1.0, term.factor)
            if term.quantity in LINK_QUANTITIES
            else Term(term.quantity, active * term.factor.sum(axis=2, keepdims=True))
            for term in inner.terms(expr.operands[0], admitted)
        ]

    def _over_periods(self, expr: Expr, active: Cells) -> list[Term]:
        """A quantity keeps a factor for each period. A constant is added up here."""
        inner = replace(self, timeless=False, sums=(*self.sums, "periods"))
        admitted = inner._selected(expr, active & np.ones((1, len(self.scope.periods), 1), bool))
        return [
            Term(CONSTANT, term.factor.sum(axis=1, keepdims=True)) if term.quantity == CONSTANT else term
            for term in inner.terms(expr.operands[0], admitted)
        ]

    def _selected(self, total: Expr, active: Cells) -> Cells:
        where = total.operands[1] if len(total.operands) > 1 else None
        admitted = self.admitted(where, active)
        if active.any() and not admitted.any():
            self.network.note_empty_selection(where, self.scope, active, "this sum is 0")
        return admitted
