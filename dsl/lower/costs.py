"""Cost functions, tables of unit costs, the discount rate, and the objective."""

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError, did_you_mean
from ndc.dsl.evaluate.expressions import constant
from ndc.dsl.evaluate.scope import Scope
from ndc.dsl.lower.attributes import read_link_unit_costs
from ndc.dsl.statements.column_mapping import FIXED_COLUMNS
from ndc.dsl.statements.network import Network
from ndc.dsl.statements.table_updates import ALL, row_limits
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.tables.table import Table
from ndc.problem.network import Arcs
from ndc.problem.problem import CostFunction, Objective

_MEASURES = ("utilization", "load")
SURELY_A_PERCENTAGE = 2
_MOST_COMPOUNDING = 1e9


def read_function(statement: syntax.Function, network: Network) -> CostFunction:
    scope = network.scope
    measure = statement.measure.text.replace("utilisation", "utilization")
    if measure not in _MEASURES:
        raise NdcError(
            f"slopes go by utilization or by load{did_you_mean(measure, _MEASURES)}", statement.measure.place
        )
    if not statement.slopes:
        raise NdcError("a function needs at least one slope", statement.place)
    points: list[float] = []
    slopes: list[float] = []
    for point_expr, slope_expr in statement.slopes:
        point, slope = constant(point_expr, scope), constant(slope_expr, scope)
        if point < 0 or (points and point <= points[-1]):
            raise NdcError("the points of a function must rise, from 0 on", point_expr.place)
        if measure == "utilization" and point > SURELY_A_PERCENTAGE:
            raise NdcError(f"utilization ends at 100%; did you mean {point:g}%?", point_expr.place)
        if measure == "utilization" and point > 1 and not (points and points[-1] > 1):
            network.doubt(
                "no load may pass 100% of its capacity, so the slopes from here on never apply; remove them or, "
                "to allow overload, write: item overload for links { size: 1, penalty: PRICE, continuous: true }",
                point_expr.place,
            )
        if slope < 0:
            raise NdcError(f"a slope is a cost and must be at least 0, but is {slope:g}", slope_expr.place)
        if measure == "utilization" and slopes and slope < slopes[-1]:
            cause = f"slopes by utilization must not fall, but {slope:g} follows {slopes[-1]:g}"
            raise NdcError(cause, slope_expr.place)
        points.append(point)
        slopes.append(slope)
    if points[0] > 0:
        points, slopes = [0.0, *points], [0.0, *slopes]
    # No load passes its capacity, so a point such as 110% is never reached.
    reached = sum(measure == "load" or point <= 1 for point in points)
    by_utilization = measure == "utilization"
    return CostFunction(
        statement.name.text, by_utilization, np.array(points[:reached]), np.array(slopes[:reached])
    )


def read_objective(statement: syntax.Minimize | None, scope: Scope) -> Objective:
    if statement is None or statement.parameter is None:
        return Objective("worst" if statement and statement.measure == "worst" else "expected")
    parameter, place = constant(statement.parameter, scope), statement.parameter.place
    if statement.measure == "semideviation":
        if parameter < 0:
            raise NdcError(f"the weight of the semideviation must be at least 0, but is {parameter:g}", place)
        return Objective("semideviation", parameter) if parameter else Objective()
    if not 0 <= parameter < 1:
        raise NdcError(f"the level of cvar must be from 0% to below 100%, but is {100 * parameter:g}%", place)
    return Objective("cvar", parameter)


def read_discount(statement: syntax.Discount | None, scope: Scope) -> float:
    if statement is None:
        return 0.0
    rate, place = constant(statement.rate, scope), statement.rate.place
    is_bare = rate >= 1 and "%" not in statement.rate.spelling
    if rate < 0 or is_bare:
        meant = f"{100 * (rate - 1):g}%" if 1 < rate < 1.5 else f"{rate:g}%"
        cause = f"the discount rate is {100 * rate:g}% a period"
        raise NdcError(
            f"{cause}; did you mean {meant}?" if is_bare else f"{cause}, but must be at least 0", place
        )
    if np.log1p(rate) * (len(scope.periods) - 1) > np.log(_MOST_COMPOUNDING):
        cause = f"at {100 * rate:g}% a period, the last period would count less than 1/{_MOST_COMPOUNDING:g} of the first"
        raise NdcError(f"{cause}; give the rate for one period", place)
    return rate


def read_unit_costs(network: Network, arcs: Arcs) -> tuple[Floats, Floats | None]:
    """The unit costs by arc and, if any row names a demand, by demand and arc. Later rows win."""
    by_arc = read_link_unit_costs(network)[:, :, arcs.link]
    by_demand = None
    for table, mask in network.unit_cost_tables:
        table.require("link")
        table.allow_only(FIXED_COLUMNS["unit_costs"])
        if table.header("unit_cost") is None:
            table.require("unit_cost")
        if by_demand is None and any(table.texts("demand")):
            size = by_arc.size * len(network.demands)
            limits.require_at_most(size, limits.ARRAY_CELLS, "unit costs by demand", table.header_place)
            by_demand = np.repeat(by_arc[:, :, None, :], len(network.demands), axis=2)
        scenarios, periods = row_limits(network, table)
        costs = table.numbers("unit_cost")
        for row in np.flatnonzero(costs < 0).tolist():
            raise NdcError(
                f"unit_cost must be at least 0, but is {costs[row]:g}", table.place(row, "unit_cost")
            )
        if not mask.all():
            enclosing = int(mask.argmax())
            costs[(scenarios != ALL) & (scenarios != enclosing)] = np.nan
            scenarios[:] = enclosing
        demands, row_arcs = table.texts("demand"), _arcs_of_rows(network, arcs, table)
        for row in np.flatnonzero(~np.isnan(costs)).tolist():
            scenario, period = (
                slice(None) if index == ALL else index for index in (scenarios[row], periods[row])
            )
            if not demands[row]:
                by_arc[scenario, period, row_arcs[row]] = costs[row]
            if by_demand is not None:
                demand = network.demands.index.get(demands[row], slice(None))
                if demands[row] and isinstance(demand, slice):
                    network.demands.find(demands[row], table.place(row, "demand"))
                by_demand[scenario, period, demand, row_arcs[row]] = costs[row]
    return np.ascontiguousarray(by_arc), by_demand


def _arcs_of_rows(network: Network, arcs: Arcs, table: Table) -> list[slice]:
    found: dict[tuple[str, str], slice] = {}
    keys = list(zip(table.texts("link"), table.texts("from")))
    for row, (name, entry) in enumerate(keys):
        if (name, entry) in found:
            continue
        link = network.links.find(name, table.place(row, "link"))
        first, last = arcs.of_link[link, 0], arcs.of_link[link].max()
        if entry:
            first = last = arcs.leaving(network.nodes.find(entry, table.place(row, "from")), link)
            if first < 0:
                raise NdcError(f"traffic cannot enter link {name} at {entry}", table.place(row, "from"))
        found[name, entry] = slice(first, last + 1)
    return [found[key] for key in keys]
