"""The syntax tree of a spec."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ndc.base import limits
from ndc.base.diagnostics import NdcError, Place, did_you_mean, listing


@dataclass
class Expr:
    """`form` is an operator, or one of number, string, variable, field, call, sum, list and if.

    The `literal` of a sum is what it ranges over, as written: periods, "its links", or sites as for an `Item`.
    `place` spans the whole expression, or as much of it as stands on its first line.
    """

    form: str
    place: Place
    operands: tuple["Expr", ...] = ()
    literal: Any = None
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        self.depth = 1 + max((operand.depth for operand in self.operands), default=0)
        if self.depth > limits.NESTING:
            cause = f"this expression is more than {limits.NESTING} operations deep; give parts of it names"
            raise NdcError(cause, self.place)

    @property
    def spelling(self) -> str:
        return self.place.text[self.place.column - 1 :][: self.place.width]

    def walk(self) -> Iterator["Expr"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    def conjuncts(self) -> list["Expr"]:
        """The parts of a condition that `and` joins."""
        return [part for each in self.operands for part in each.conjuncts()] if self.form == "and" else [self]

    def variables(self) -> set[str]:
        return {expr.literal for expr in self.walk() if expr.form == "variable"}


@dataclass(frozen=True)
class Name:
    text: str
    place: Place


@dataclass(frozen=True)
class Entry:
    key: Name
    value: Expr


Block = tuple[Entry, ...]


def settings(
    block: Block, known: Sequence[str], owner: str, aliases: Mapping[str, str] | None = None
) -> dict[str, Expr]:
    """The entries of a block that takes only the `known` keys, each once."""
    stated: dict[str, Expr] = {}
    for entry in block:
        key = (aliases or {}).get(entry.key.text, entry.key.text)
        if key not in known:
            raise NdcError(f"{owner} takes only {listing(known)}{did_you_mean(key, known)}", entry.key.place)
        if key in stated:
            raise NdcError(f"'{key}' is already stated", entry.key.place)
        stated[key] = entry.value
    return stated


@dataclass(frozen=True)
class Statement:
    place: Place


@dataclass(frozen=True)
class Param(Statement):
    name: Name
    value: Expr


@dataclass(frozen=True)
class Periods(Statement):
    first: Expr | None
    last: Expr


@dataclass(frozen=True)
class NodeDeclaration(Statement):
    names: tuple[Name, ...]
    block: Block


@dataclass(frozen=True)
class PairDeclaration(Statement):
    """A link or a demand, given by its ends."""

    entity: str
    name: Name | None
    source: Name
    arrow: str
    target: Name
    block: Block


@dataclass(frozen=True)
class Update(Statement):
    entity: str
    name: Name
    block: Block


@dataclass(frozen=True)
class Selection(Statement):
    entity: str
    where: Expr | None
    block: Block


@dataclass(frozen=True)
class FromFile(Statement):
    """A table of `content` (nodes, links, ...), or an import if that is `network`."""

    content: str
    file: Expr
    options: Block


@dataclass(frozen=True)
class Scenario(Statement):
    name: Name
    probability: Expr | None
    body: tuple[Statement, ...]


@dataclass(frozen=True)
class NodePath(Statement):
    nodes: tuple[Name, ...]


@dataclass(frozen=True)
class LinkPath(Statement):
    demand: Name
    links: tuple[Name, ...]


@dataclass(frozen=True)
class Function(Statement):
    name: Name
    measure: Name
    slopes: tuple[tuple[Expr, Expr], ...]


@dataclass(frozen=True)
class Routing(Statement):
    rule: Name
    paths: str | None = None
    """all, listed or shortest, if the statement says which."""
    count: Expr | None = None
    length: Expr | None = None
    options: Block = ()


@dataclass(frozen=True)
class Band(Statement):
    is_amount: bool
    deviation: Expr
    counts: Block


@dataclass(frozen=True)
class Uncertainty(Statement):
    bands: tuple[Band, ...]


@dataclass(frozen=True)
class Minimize(Statement):
    measure: str
    parameter: Expr | None = None


@dataclass(frozen=True)
class Survive(Statement):
    """`entity` is link, node or group. `count` of them fail together, or all that share the attribute `group`."""

    entity: str
    count: Expr | None
    group: Name | None
    where: Expr | None
    terms: Block | None


@dataclass(frozen=True)
class Require(Statement):
    comparison: Expr
    each: str | None  # demands, or sites as for an `Item`
    where: Expr | None


@dataclass(frozen=True)
class Item(Statement):
    name: Name
    each: str | None
    """The sites, as written after `for`: links, nodes, or "groups by ATTRIBUTE"."""
    where: Expr | None
    block: Block


@dataclass(frozen=True)
class Discount(Statement):
    rate: Expr


@dataclass(frozen=True)
class Unused(Statement):
    """Attributes, columns or params that are only data."""

    names: tuple[Name, ...]


def with_bodies(statements: Sequence[Statement]) -> Iterator[Statement]:
    for statement in statements:
        yield statement
        yield from statement.body if isinstance(statement, Scenario) else ()


@dataclass(frozen=True)
class Spec:
    statements: tuple[Statement, ...]
    words_read: frozenset[str]
    """Every variable and field that some expression mentions."""
    words_set: frozenset[str]
    """The key of every entry in a block."""
    operations: tuple[Expr, ...]
    """Every comparison, every product and every quotient."""

    def every(self, kind: type) -> list[Any]:
        return [statement for statement in self.statements if isinstance(statement, kind)]

    def only(self, kind: type) -> Any:
        """The statement of a kind that may stand once, or None."""
        found = self.every(kind)
        if len(found) > 1:
            first = found[0].place.line
            raise NdcError(f"'{kind.__name__.lower()}' is already stated on line {first}", found[1].place)
        return found[0] if found else None
