"""What a formulation's variables belong to, and what they cost."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.compiler.builder import joined_terms
from ndc.compiler.formulation import Formulation
from ndc.compiler.program import Program

DESIGN = "open", "kept", "buy", "owned"


def of_families(program: Program, *names: str) -> Bools:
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
    """S × variables"""
    scenario, column, cost = joined_terms(formulation.model.operating_costs)
    shape = len(formulation.problem.scenarios), len(formulation.program.cost)
    return sparse.csr_array((cost, (scenario, column)), shape=shape)
