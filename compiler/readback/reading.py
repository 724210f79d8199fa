"""Matches a solver's values to the model that they are for, and reads the plan in them."""

import re

import numpy as np

from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError, Place
from ndc.base.text import Source
from ndc.compiler.export import Export, exportable
from ndc.compiler.fingerprint import FINGERPRINT
from ndc.compiler.formulation import FORMULATIONS, aggregation_obstacle, linear_obstacle
from ndc.compiler.program import Label
from ndc.compiler.readback.formats import dialect_of, entries, status_of
from ndc.compiler.repair import repaired_plan
from ndc.compiler.solution_faults import TOLERANCE, faults
from ndc.compiler.writers.names import Names
from ndc.plan.plan import Design
from ndc.plan.solution_file import Stored
from ndc.problem.problem import Problem

_FINGERPRINT = re.compile(rf"{FINGERPRINT}\((\w*),(\w*)\)")


def read_solver_file(problem: Problem, source: Source) -> Stored:
    dialect = dialect_of(source)
    if (status := status_of(source, dialect)) != "feasible":
        return Stored(None, status=status, method=dialect.solver)
    listed = list(entries(source, dialect))
    marks = ((entry.line, match) for entry in listed if (match := _FINGERPRINT.fullmatch(entry.name)))
    line, match = next(marks, (1, None))
    if match is None:
        cause = "this is not for an export of ndc, or is cut short: it has no variable 'fingerprint(...)'"
        raise NdcError(cause, source.place(line))
    export = export_with(problem, match.groups(), source.place(line))
    program = export.program

    column_of = {name: column for column, name in enumerate(Names(program).of(program.variables))}
    # CBC may list the rows before the variables.
    row_families = {family.name for family in program.rows}
    values = np.full(len(program.cost), np.nan)
    for entry in listed:
        if (column := column_of.get(entry.name)) is None:
            if entry.name.partition("(")[0] not in row_families:
                raise NdcError(f"the model has no variable '{entry.name[:120]}'", source.place(entry.line))
        elif np.isnan(values[column]):
            values[column] = entry.value
        else:
            raise NdcError(f"'{entry.name}' has a value already", source.place(entry.line))
    return answer_in(export, np.nan_to_num(values[:-1]), dialect.solver)


def export_with(problem: Problem, fingerprint: Label, place: Place | None) -> Export:
    """The export of `problem` that has this fingerprint."""
    name = str(fingerprint[0])
    possible = FORMULATIONS if aggregation_obstacle(problem) is None else ("disaggregated",)
    if name in possible and linear_obstacle(problem) is None:
        for scale in (True, False):
            export = exportable(problem, name, scale)
            if export.program.variables[-1].labels() == [tuple(fingerprint)]:
                return export
    raise NdcError(
        "this is a solution of another model: the spec, its data, --set, --nominal and the version of ndc "
        "must be as they were at the export",
        place,
    )


def answer_in(export: Export, values: Floats, method: str) -> Stored:
    """The plan in a solver's values. Errors from rounded digits are repaired.

    Larger errors are reported as misfits, though the plan may still serve as a start.
    """
    formulation = export.formulation
    program = formulation.program
    misfits = faults(export.program, np.append(values, 1))
    values = np.clip(values, np.maximum(program.lower, -1e15), np.minimum(program.upper, 1e15))
    if misfits:
        return Stored(formulation.plan(values).in_spec_units(export.units), tuple(misfits), method=method)
    plan, stated = repaired_plan(formulation, values), formulation.design.read(values)
    if not _is_same(formulation.problem, plan.design, stated):
        misfits = ["the design holds only within the solver's tolerances; 'ndc solve --start' repairs it"]
    return Stored(plan.in_spec_units(export.units), tuple(misfits), method=method)


def _is_same(problem: Problem, repaired: Design, stated: Design) -> bool:
    """Continuous items may differ by the digits that a solver's file loses."""
    pairs = zip(repaired.equipment(problem), stated.equipment(problem))
    has_same_items = all(np.allclose(*pair, rtol=TOLERANCE, atol=TOLERANCE) for pair in pairs)
    return (
        has_same_items
        and np.array_equal(repaired.open, stated.open)
        and np.array_equal(repaired.buy, stated.buy)
    )
