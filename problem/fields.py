"""How the fields of a `Problem`, and of its parts, declare what they hold.

Each field is annotated with one declaration, which gives its axes and its unit:

    capacity: Annotated[Floats, TrafficAmount("TL")]

Slicing, changes of units, fingerprints, the price of a design and the rounding of bounds all read the declarations, so
none of them can forget a field. A class with an undeclared field cannot be defined.

Axes are letters: S scenarios, T periods, N nodes, L links, A arcs, C channels, M module types, D demands, P candidate
paths, J kinds of item, I items, B bands, F failures, R rows of a rule, K pieces of a cost function.
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum, auto
from typing import Any, ClassVar, TypeVar

import numpy as np


@dataclass(frozen=True)
class Declaration:
    axes: str = ""
    _: KW_ONLY
    trait: str | None = None
    """The value of a `Trait`, for an optional field. Every new field is one.

    While the field is `neutral` it is left out of the fingerprint, so saved solutions still match. Otherwise the
    problem has this trait, so the methods that don't list it stay away.
    """
    neutral: float = 0.0
    fingerprint_key: str | None = None
    """The name under which the field enters the fingerprint, if not its own."""

    def is_unused(self, value: Any) -> bool:
        """Whether this is an optional field that is absent, empty or neutral throughout."""
        if self.trait is None or value is None:
            return self.trait is not None
        return (
            not value
            if isinstance(value, DeclaredFields)
            else bool(np.all(np.asarray(value) == self.neutral))
        )


@dataclass(frozen=True)
class Plain(Declaration):
    """Data that is neither traffic nor money: names, indices, flags, counts, shares and lengths."""


@dataclass(frozen=True)
class TrafficAmount(Declaration):
    """An amount of traffic, or a capacity."""

    unless: str | None = None
    """The name of a flag in the same part. Where it is true, the field has no unit."""


class Decision(Enum):
    """What a design decides in a period, and so what a build cost can be paid for."""

    OPENED = auto()
    """T×L: 1 if the link is open, and was not in the period before."""
    KEPT = auto()
    """T×L: 1 if the link is open, and was in the period before."""
    BOUGHT = auto()
    """T×L×M: the modules bought in the period."""
    OWNED = auto()
    """T×L×M: the modules bought up to and in the period."""
    ORDERED = auto()
    """T×I: the items ordered in the period."""
    IN_SERVICE = auto()
    """T×I: the items in service in the period."""


CAPEX = frozenset({Decision.OPENED, Decision.BOUGHT, Decision.ORDERED})
OPEX = frozenset(Decision) - CAPEX
"""The decisions whose money a rule counts as `opex`. That of the others is `capex`."""


@dataclass(frozen=True, kw_only=True)
class BuildCost(Declaration):
    """Money, at least 0, for each unit of a decision, as a present value. It counts in the objective."""

    paid_for: Decision
    whole: bool
    """Whether it only ever multiplies whole numbers, so that a bound may be rounded up to a multiple of it."""
    part: str
    """Its name among the parts of a solution's cost."""
    is_spent: bool = True
    """Whether it also counts in `spend`. A penalty does not."""


@dataclass(frozen=True)
class Rate(Declaration):
    """Money, at least 0, for each unit of traffic. Traffic does not come in whole numbers."""

    typical: int | None = None
    """How many of the first entries are of a typical size, if not all."""


@dataclass(frozen=True)
class Part(Declaration):
    """Holds a `DeclaredFields` object, a tuple of them, or None. Its axes come before those of their fields."""


@dataclass(frozen=True)
class Derived(Declaration):
    """Follows from other fields and has no unit. It is sliced, and left out of the fingerprint."""


@dataclass(frozen=True)
class Note(Declaration):
    """Says where the problem came from, or how to show it. It cannot change an answer."""


class DeclaredFields:
    """The base of the `Problem` and of its parts, which are frozen dataclasses."""

    declarations: ClassVar[dict[str, Declaration]] = {}

    def __init_subclass__(cls) -> None:
        cls.declarations = dict(cls.declarations)
        for name, annotation in inspect.get_annotations(cls).items():
            if getattr(annotation, "__origin__", None) is ClassVar:
                continue
            found = [
                each for each in getattr(annotation, "__metadata__", ()) if isinstance(each, Declaration)
            ]
            if len(found) != 1:
                raise TypeError(
                    f"{cls.__name__}.{name} must declare its axes and unit; see problem/fields.py"
                )
            cls.declarations[name] = found[0]


_Part = TypeVar("_Part", bound=DeclaredFields)


def declared_values(part: DeclaredFields) -> Iterator[tuple[Declaration, Any]]:
    """Each field that is not None, with its declaration. The fields of a part follow the part itself."""
    for name, declaration in part.declarations.items():
        if (value := getattr(part, name)) is not None:
            yield declaration, value
            if isinstance(declaration, Part):
                for inner in value if isinstance(value, tuple) else (value,):
                    yield from declared_values(inner)


def mapped(part: _Part, change: Callable[[Declaration, Any], Any], outer_axes: str = "") -> _Part:
    """A copy with `change(declaration, value)` in each field that is not None, in the inner parts too.

    `change` sees a field's complete axes and its actual unit. A part in which it changes nothing is not copied.
    """
    changes = {}
    for name, declaration in part.declarations.items():
        if (value := getattr(part, name)) is None or isinstance(declaration, Note):
            continue
        axes = outer_axes + declaration.axes
        if isinstance(declaration, Part) and isinstance(value, tuple):
            new: Any = tuple(mapped(inner, change, axes) for inner in value)
            new = value if all(after is before for after, before in zip(new, value)) else new
        elif isinstance(declaration, Part):
            new = mapped(value, change, axes)
        elif (
            isinstance(declaration, TrafficAmount)
            and declaration.unless
            and getattr(part, declaration.unless)
        ):
            new = change(Plain(axes), value)
        else:
            new = change(replace(declaration, axes=axes) if outer_axes else declaration, value)
        if new is not value:
            changes[name] = new
    return replace(part, **changes) if changes else part  # type: ignore[type-var]


def sliced(part: _Part, axis: str, index: Any) -> _Part:
    """A copy with only `index` along an axis, in every field that has the axis. Tuples take only a slice."""

    def narrow(declaration: Declaration, value: Any) -> Any:
        if (position := declaration.axes.find(axis)) < 0:
            return value
        return value[index] if position == 0 else value[(slice(None),) * position + (index,)]

    return mapped(part, narrow)
