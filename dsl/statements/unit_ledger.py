"""The units that tables and imports state for attributes. Numbers that meet in the model must agree in them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from ndc.base.diagnostics import Place
from ndc.dsl.evaluate.values import Value
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.tables.units import RATE, SHARE, TRAFFIC, Unit, split_header


class Stated(NamedTuple):
    noun: str
    attribute: str
    unit: Unit
    place: Place


class Mismatch(NamedTuple):
    """Two units that disagree. `ratio` converts `stated` to the unit of `other`, or is None if no factor does."""

    stated: Stated
    other: Stated
    ratio: float | None


class UnitLedger:
    def __init__(self, spec: syntax.Spec, constants: Mapping[str, Value]) -> None:
        self.stated: list[Stated] = []
        self._spec, self._constants = spec, constants

    def record(self, stated: Stated) -> float:
        """Notes a column's unit. Returns the factor that converts it to the unit that its attribute already has."""
        for earlier in self.stated:
            if earlier[:2] == stated[:2] and (found := self._mismatch(stated, earlier)) and found.ratio:
                return found.ratio
        self.stated.append(stated)
        return 1.0

    def unit_of(self, noun: str, attribute: str) -> Unit | None:
        """The unit of an attribute of the user's own, if its column or its name states a data rate."""
        stated = (each.unit for each in self.stated if each[:2] == (noun, attribute))
        unit = next(stated, None) or split_header(attribute).unit
        if not unit or unit.dimension != RATE or attribute in TRAFFIC or self._factors_into[attribute]:
            return None
        return unit

    def mismatches(self, read: list[Stated]) -> Iterator[Mismatch]:
        """The disagreements among units of traffic, and among units of money, that the spec does not settle by scaling."""
        first: dict[bool, Stated] = {}
        for stated in read:
            if stated.unit.is_money or (stated.attribute in TRAFFIC and stated.unit.dimension):
                mismatch = self._mismatch(stated, first.setdefault(stated.unit.is_money, stated))
                if mismatch:
                    yield mismatch

    def is_unscaled_percentage(self, stated: Stated) -> bool:
        """Whether the spec takes 60 under `Limit (%)` as 60: it neither divides by 100 nor compares with such a number."""
        if stated.unit.dimension != SHARE or _has_factor(self._factors_beside[stated.attribute], 100):
            return False
        return not any(
            any(each.form == "variable" and each.literal == stated.attribute for each in expr.operands)
            and any(each.form == "number" and each.literal > 1 for each in expr.operands)
            for expr in self._spec.operations
            if expr.form not in "*/"
        )

    def _mismatch(self, stated: Stated, other: Stated) -> Mismatch | None:
        both = stated.attribute, other.attribute
        is_traffic = stated.attribute in TRAFFIC
        by_attribute = self._factors_into if is_traffic else self._factors_beside
        factors = by_attribute[stated.attribute] | by_attribute[other.attribute]
        # Two kinds of cost are rightly for different things, but two amounts of traffic are not.
        pers = {
            each.unit.per for each in (stated, other) if each.unit.per and (is_traffic or len(set(both)) == 1)
        }
        if stated.unit.dimension != other.unit.dimension or len(pers) > 1:
            return None if factors else Mismatch(stated, other, None)
        ratio = stated.unit.scale / other.unit.scale
        return None if ratio == 1 or _has_factor(factors, ratio) else Mismatch(stated, other, ratio)

    def traffic_unit(self) -> Unit | None:
        """The unit of the problem's volumes, or else of its capacities. None if the spec converts them."""
        stated = [each for each in self.with_capacities_last() if each.attribute in TRAFFIC]
        factors = (each for word in TRAFFIC for each in self._factors_into[word] if each)
        return stated[0].unit if stated and all(0.01 < each < 100 for each in factors) else None

    def with_capacities_last(self) -> list[Stated]:
        """The stated units, capacities last.

        All are converted to the first, so volumes keep the unit of their history.
        """
        return sorted(self.stated, key=lambda each: each.attribute == "capacity")

    @cached_property
    def _factors_into(self) -> defaultdict[str, set[float]]:
        """For each attribute, the numbers by which statements scale it, or what they compute it from."""
        found: defaultdict[str, set[float]] = defaultdict(set)
        for statement in syntax.with_bodies(self._spec.statements):
            for entry in getattr(statement, "block", ()):
                inherited = [found[word] for word in entry.value.variables() - {entry.key.text}]
                found[entry.key.text].update(self._factors_in(entry.value), *inherited)
        return found

    @cached_property
    def _factors_beside(self) -> defaultdict[str, set[float]]:
        """For each attribute, the numbers that multiply or divide something in an expression that has it."""
        found: defaultdict[str, set[float]] = defaultdict(set)
        for expr in self._spec.operations:
            factors = self._factors_in(expr)
            for word in {each.literal for each in expr.walk() if each.form in ("variable", "field")}:
                found[word] |= factors
        return found

    def _factors_in(self, expr: syntax.Expr) -> set[float]:
        return {
            self._constants[each.literal].number.item() if each.form == "variable" else each.literal
            for product in expr.walk()
            if product.form in "*/"
            for each in product.walk()
            if each.form == "number" or (each.form == "variable" and each.literal in self._constants)
        }


def _has_factor(factors: set[float], ratio: float) -> bool:
    """Whether one of the factors is about `ratio` or its inverse. 1024, or 1200 with a margin, counts as 1000."""
    return any(0.5 < each / wanted < 2 for each in factors for wanted in (ratio, 1 / ratio))
