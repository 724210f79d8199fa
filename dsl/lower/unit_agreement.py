"""Columns in different units: converted where that has one meaning, and refused elsewhere."""

from dataclasses import replace

from ndc.dsl.statements.network import Network
from ndc.dsl.statements.unit_ledger import Stated
from ndc.dsl.syntax import tree as syntax
from ndc.problem.problem import Problem


def with_units_agreed(spec: syntax.Spec, network: Network, problem: Problem) -> Problem:
    """The problem with its capacities in the unit of its traffic."""
    columns = network.units.with_capacities_last()
    read = [each for each in columns if each.attribute in network.entities(each.noun).read]
    for stated in filter(network.units.is_unscaled_percentage, read):
        cause = f"{stated.attribute} is in %, but 5 is read as 5; where it is read, write {stated.attribute} / 100"
        network.doubt(cause, stated.place)
    for stated, other, ratio in network.units.mismatches(read):
        cause = f"{stated.attribute} is in {stated.unit.spelling} here, but {other.attribute} is in {other.unit.spelling}"
        if ratio is None:
            network.doubt(f"{cause}; convert one with: {_update(stated, '* RATE')}", stated.place)
        elif stated[:2] == ("link", "capacity") and not _has_traffic_without_unit(spec, problem):
            problem = replace(problem, links=replace(problem.links, capacity=problem.links.capacity * ratio))
        else:
            operation = f"* {ratio:g}" if ratio > 1 else f"/ {1 / ratio:g}"
            cause += f", and the spec's own numbers may be in either. If they are in {other.unit.spelling}, write: "
            network.doubt(cause + _update(stated, operation), stated.place)
    return problem


def _update(stated: Stated, operation: str) -> str:
    return f"{stated.noun}s {{ {stated.attribute}: {stated.attribute} {operation} }}"


def _has_traffic_without_unit(spec: syntax.Spec, problem: Problem) -> bool:
    """Whether the answer depends on which unit the traffic is counted in."""
    bands = spec.only(syntax.Uncertainty)
    return bool(
        problem.links.module_size.size
        or len(problem.items)
        or problem.unit_cost.any()
        or problem.demand_unit_cost is not None
        or problem.functions
        or (bands and any(band.is_amount for band in bands.bands))
        or any(rule.upper.any() and {"load", "installed"} & rule.terms.keys() for rule in problem.rules)
    )
