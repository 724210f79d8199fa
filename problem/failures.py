"""What may fail, and what is asked of the network then."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.diagnostics import Place
from ndc.base.ragged import Ragged
from ndc.problem.fields import DeclaredFields, Note, Part, Plain


@dataclass(frozen=True, eq=False)
class Survival(DeclaredFields):
    """What one `survive` statement asks of the network under each of its failures."""

    place: Annotated[Place, Note()]
    carry: Annotated[Floats, Plain("STD")]
    """The share of each demand, and of its deviations, that must still be routed."""
    supply_carry: Annotated[float, Plain()]
    """The share of the supplies that must still be routed."""
    utilization: Annotated[Floats, Plain("STL")]
    """The share of its installed capacity that a link may then use."""
    drop_cut_off: Annotated[bool, Plain()]
    """A demand that the failure leaves without a path need not be routed."""


@dataclass(frozen=True, eq=False)
class Failures(DeclaredFields):
    """Sets of links and nodes that are down together."""

    names: Annotated[tuple[str, ...], Plain("F")]
    statement: Annotated[Ints, Plain("F")]
    """An index into `statements`."""
    links: Annotated[Ragged, Plain("F")]
    """Without the links that only go down because one of their nodes does."""
    nodes: Annotated[Ragged, Plain("F")]
    statements: Annotated[tuple[Survival, ...], Part()]

    @staticmethod
    def none() -> "Failures":
        return Failures((), np.zeros(0, np.int64), Ragged.of([]), Ragged.of([]), ())

    def __len__(self) -> int:
        return len(self.names)

    def terms(self, failure: int) -> Survival:
        return self.statements[self.statement[failure]]

    def nodes_down(self, failure: int, node_count: int) -> Bools:
        down = np.zeros(node_count, bool)
        down[self.nodes[failure]] = True
        return down

    def take(self, failures: Ints) -> "Failures":
        return replace(
            self,
            names=tuple(self.names[failure] for failure in failures),
            statement=self.statement[failures],
            links=self.links.take(failures),
            nodes=self.nodes.take(failures),
        )
