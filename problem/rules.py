"""The parts of a `Problem` that hold the spec's `require` statements."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.diagnostics import Place
from ndc.problem.fields import (
    DeclaredFields,
    Derived,
    Note,
    Part,
    Plain,
)
from ndc.problem.uncertainty import Protection

ALL_PERIODS = -1
"""The period of a rule's row that sums over periods."""

ON_ITEMS = frozenset({"in_service", "ordered"})
"""The quantities whose subject is an item."""

MONEY = frozenset({"link_spend", "capex", "opex"})
"""The quantities that are amounts of money. Like all costs they are present values."""


class Terms(NamedTuple):
    """A rule's coefficients on one quantity.

    `subject` is a channel for `load`, an item for those `ON_ITEMS`, 0 for `capex` and `opex`, and otherwise a link.
    """

    row: Ints
    subject: Ints
    coefficient: Floats
    period: Ints  # the row's own, unless the row sums over periods

    def take(self, entries: Bools | Ints) -> "Terms":
        return Terms(
            self.row[entries], self.subject[entries], self.coefficient[entries], self.period[entries]
        )


@dataclass(frozen=True, eq=False)
class Rule(DeclaredFields):
    """One `require` statement, as rows `lower <= Σ terms + spend · build cost of the period <= upper`.

    A row has no unit of its own. `Units` converts each coefficient by the unit of the quantity that it multiplies.
    """

    place: Annotated[Place, Note()]
    scenario: Annotated[Ints, Plain("R")]
    period: Annotated[Ints, Plain("R")]
    """ALL_PERIODS in a rule that sums over periods."""
    channel: Annotated[Ints, Plain("R")]
    """The channel that a row of a rule `for links` is about, otherwise -1."""
    terms: Annotated[Mapping[str, Terms], Plain()]
    """By quantity: open, installed, bought, load, or one of `ON_ITEMS` or `MONEY`. The coefficients on load are positive."""
    spend: Annotated[Floats, Plain("R")]
    """0 in a rule that sums over periods, which has terms on the parts of the spending instead."""
    lower: Annotated[Floats, Plain("R")]
    upper: Annotated[Floats, Plain("R")]
    protection: Annotated[Protection | None, Part("R", fingerprint_key="counts")]
    """What the rows must withstand. None unless the rule is on load and the traffic is uncertain."""
    site_noun: Annotated[str, Note()] = ""
    """node or group, in a rule for each of these."""
    site: Annotated[NDArray[np.str_] | None, Derived("R")] = None
    """In such a rule, the name of the one that a row is about."""

    @property
    def counts_money(self) -> bool:
        return bool(self.spend.any() or MONEY & self.terms.keys())


@dataclass(frozen=True, eq=False)
class PathLimit(DeclaredFields):
    """Every path that a demand uses in the intact network has a length of at most its limit."""

    place: Annotated[Place, Note()]
    length: Annotated[Floats, Plain("STL")]
    limit: Annotated[Floats, Plain("STD")]
    """Infinite for a demand that has none."""
