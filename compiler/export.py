"""A problem's whole MILP for export: scaled if its numbers need that, and with notes on how to read it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ndc.base.diagnostics import NdcError
from ndc.compiler.builder import joined_terms
from ndc.compiler.fingerprint import fingerprinted
from ndc.compiler.formulation import Formulation, is_aggregated, linear_obstacle
from ndc.compiler.program import Program
from ndc.compiler.scaling import scale_of
from ndc.compiler.size import situation_count
from ndc.problem.items import Items
from ndc.problem.problem import Problem
from ndc.problem.transforms.costs import Ceiling, cost_sizes
from ndc.problem.transforms.scale import traffic_span
from ndc.problem.transforms.units import Units

_LARGEST_COST = 1e15
"""The largest coefficient in an exported objective. Some solvers take 1e20 for infinite, and sums reach that sooner."""
_WIDEST_COSTS = 1e10
_SLIVER = 1e-6
"""The share of a variable's range that is within a solver's tolerance of 0."""
_IN_TRAFFIC = ("flow", "supply_flow", "load_piece")
_IN_MONEY = ("cost_level", "cost_excess")


@dataclass(frozen=True, eq=False)
class Export:
    formulation: Formulation
    """The formulation of the problem after its conversion to `units`."""
    program: Program
    """What is written: the formulation's program, with the fingerprint and the notes added."""
    units: Units
    warnings: tuple[str, ...]


def exportable(problem: Problem, formulation: str | None = None, scale: bool = True) -> Export:
    if obstacle := linear_obstacle(problem):
        raise NdcError(f"this spec cannot be exported: {obstacle}")
    aggregated = is_aggregated(problem, formulation, situation_count(problem))
    name = "aggregated" if aggregated else "disaggregated"
    if not scale:
        built = Formulation(problem, formulation=name)
        return Export(built, fingerprinted(built.program, name), Units(), ())

    found = scale_of(problem)
    # Where they can be avoided, the huge rates are taken out of the model instead.
    ceiling = replace(found.ceiling, rate=math.inf) if found.is_avoidable else found.ceiling
    units = Units.for_export(found.ceiling.applied_to(problem), ceiling.cost)
    built = Formulation(
        units.applied_to(ceiling.applied_to(problem), keep_ordinary_rules=True), formulation=name
    )
    program = _without_never(built, ceiling.cost / units.money) if found.is_avoidable else built.program
    keeps_money = units.money > 1 and np.abs(program.cost).max(initial=0) * units.money <= _LARGEST_COST
    program = replace(
        program,
        cost=program.cost * units.money if keeps_money else program.cost,
        traffic_unit=units.traffic,
        cost_unit=1.0 if keeps_money else units.money,
    )
    warnings = _warnings(problem, found.ceiling, found.is_avoidable)
    notes = (
        *_unit_notes(program, units, problem.items),
        *_ceiling_notes(ceiling, found.is_avoidable),
        *warnings,
    )
    return Export(built, fingerprinted(replace(program, notes=notes), name), units, warnings)


def _without_never(formulation: Formulation, ceiling: float) -> Program:
    """Fixes at 0 each traffic variable that is so dear that even a sliver of it costs more than a known design."""
    program = formulation.program
    scenario, column, cost = joined_terms(formulation.model.operating_costs)
    sliver = _SLIVER * np.minimum(program.upper[column], 1)
    kept = np.ones(len(program.cost))
    kept[column[formulation.problem.probability[scenario] * cost * sliver >= ceiling]] = 0
    matrix = sparse.csr_array(program.matrix * kept)
    matrix.eliminate_zeros()
    return replace(program, cost=program.cost * kept, upper=np.where(kept, program.upper, 0), matrix=matrix)


def _unit_notes(program: Program, units: Units, items: Items) -> list[str]:
    notes, names = [], [family.name for family in program.variables]
    if program.cost_unit != 1:
        notes.append(f"Multiply the objective by {program.cost_unit:g} for the cost in the spec's money.")
    if units.traffic != 1:
        scaled = [name for name in names if name in _IN_TRAFFIC or name.endswith(("_band", "_surplus"))]
        ending = ": multiply by that the values of " + ", ".join(scaled) if scaled else ""
        notes.append(f"One unit of traffic here is {units.traffic:g} of the spec's{ending}.")
    for unit in sorted(set(units.items) - {1}):
        names_of_items = dict.fromkeys(items.kinds[kind] for kind in items.kind[np.equal(units.items, unit)])
        notes.append(
            f"One unit of {', '.join(names_of_items)} here is {unit:g} of the spec's, at some sites or at all."
        )
    if units.money != 1 and (scaled := [name for name in names if name in _IN_MONEY]):
        notes.append(f"Multiply {' and '.join(scaled)} by {units.money:g} for the spec's money.")
    return notes


def _ceiling_notes(ceiling: Ceiling, is_avoidable: bool) -> list[str]:
    if not is_avoidable:
        return []
    return [
        f"A design is known that costs less than {ceiling.cost:g}. So higher costs are lowered to that, and "
        "traffic that would cost far more is held at 0. The optimum is the same."
    ]


def _warnings(problem: Problem, ceiling: Ceiling, is_avoidable: bool) -> tuple[str, ...]:
    warnings = []
    if ceiling != Ceiling() and not is_avoidable:
        warnings.append(
            f"costs above {ceiling.cost:g} are taken to mean 'never', and are lowered: a solution that costs "
            "that much or more may not be the best, and 'ndc verify' gives its true cost"
        )
    sizes = cost_sizes(ceiling.applied_to(problem))
    spans = [traffic_span(problem)]
    if len(sizes) and sizes[-1] > _WIDEST_COSTS * sizes[0] and not is_avoidable:
        spans.append(f"the costs range from {sizes[0]:g} to {sizes[-1]:g}")
    warnings += [f"{span}, so a solver may overlook the small ones" for span in spans if span]
    return tuple(warnings)
