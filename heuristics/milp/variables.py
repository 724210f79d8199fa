"""What a formulation's variables belong to, what they cost, and what capacity they give."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.compiler.builder import get, joined_terms
from ndc.compiler.formulation import Formulation
from ndc.compiler.parts.items import ITEM_FAMILIES
from ndc.compiler.program import Program

DESIGN = "open", "kept", "buy", "owned", *ITEM_FAMILIES


class CapacityTerms(NamedTuple):
    """Links × terms. A link's capacity is the sum of its sizes times their variables; the first is its `open`."""

    columns: Ints  # the variables, or ABSENT
    sizes: Floats

    def installed(self, values: Floats) -> Floats:
        """Each link's capacity in a solution."""
        return (get(values, self.columns) * self.sizes).sum(axis=1)


def capacity_terms(
    formulation: Formulation, period: int | Ints, link: Ints | slice = slice(None), most: float = np.inf
) -> CapacityTerms:
    """Of the links in a period, indexed as in numpy. A link's own capacity counts up to `most`."""
    links, design = formulation.problem.links, formulation.design
    return CapacityTerms(
        np.column_stack([design.open[period, link], design.units.columns[period, link]]),
        np.column_stack([np.minimum(links.capacity[period, link], most), design.units.size[link]]),
    )


def of_families(program: Program, *names: str) -> Bools:
    """For each variable, whether it belongs to one of the named families."""
    chosen = np.zeros(len(program.cost), bool)
    for family in program.variables:
        chosen[family.span] = family.name in names
    return chosen


def tags(program: Program, by_axis: Mapping[str, Ints]) -> Ints:
    """For each variable, the entry of `by_axis` at its position on one of these axes, or -1 if it has none."""
    tagged = np.full(len(program.cost), -1)
    for family in program.variables:
        for axis, index in zip(family.axes, family.index):
            if axis.name in by_axis:
                tagged[family.span] = by_axis[axis.name][index]
    return tagged


def build_costs(formulation: Formulation) -> Floats:
    """The objective's coefficients on the design."""
    return formulation.program.cost * of_families(formulation.program, *DESIGN)


def operating_costs(formulation: Formulation) -> sparse.csr_array:
    """S × variables: the coefficients of each scenario's operating cost."""
    scenario, column, cost = joined_terms(formulation.model.operating_costs)
    shape = len(formulation.problem.scenarios), len(formulation.program.cost)
    return sparse.csr_array((cost, (scenario, column)), shape=shape)
