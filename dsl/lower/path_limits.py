"""`require length(...) <= ... for demands` to a length for each link and a limit for each demand."""

from collections.abc import Sequence

import numpy as np

from ndc.base.diagnostics import NdcError
from ndc.dsl.evaluate.expressions import EVERYWHERE, booleans, finite_numbers, numbers
from ndc.dsl.evaluate.values import Type, Value
from ndc.dsl.readers.imported import MAX_HOPS
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax
from ndc.problem.rules import PathLimit

_FORM = "a path limit is written: require length(km) <= 1500 for demands"


def is_path_limit(statement: syntax.Require) -> bool:
    return statement.each == "demands" or any(map(_is_length, statement.comparison.walk()))


def _is_length(expr: syntax.Expr) -> bool:
    return expr.form == "call" and expr.literal == "length"


def read_path_limits(rules: Sequence[syntax.Require], network: Network) -> tuple[PathLimit, ...]:
    """The spec's own, and the hop limits of an import unless one of its own deals with them."""
    stated = [rule for rule in rules if is_path_limit(rule)]
    found = [_read(rule, network) for rule in stated]
    if network.hop_limit and not any(MAX_HOPS in rule.comparison.variables() for rule in stated):
        links, demands = network.scope.about(network.links), network.scope.about(network.demands)
        hops = demands.attribute(MAX_HOPS, Value.of(Type.NUMBER, np.inf))
        is_wrong = (hops.type != Type.NUMBER) | (hops.number < 0)
        demands.refuse(is_wrong, network.hop_limit, f"{MAX_HOPS} must be a number, at least 0, but is not")
        if np.isfinite(hops.number).any():
            limit = np.broadcast_to(hops.number, demands.shape).copy()
            found.append(PathLimit(network.hop_limit, np.ones(links.shape), limit))
    return tuple(found)


def _read(statement: syntax.Require, network: Network) -> PathLimit:
    comparison = statement.comparison
    if comparison.form not in ("<=", ">=") or statement.each != "demands":
        raise NdcError(_FORM, comparison.place)
    call, bound = comparison.operands[:: 1 if comparison.form == "<=" else -1]
    if _is_length(bound):
        raise NdcError("a path's length can only be bounded from above", comparison.place)
    if not _is_length(call) or len(call.operands) != 1:
        raise NdcError(_FORM, comparison.place)
    links, demands = network.scope.about(network.links), network.scope.about(network.demands)
    length = finite_numbers(call.operands[0], links)
    links.refuse(length < 0, call.operands[0].place, "a length must be at least 0, but is negative")
    limit = np.full(demands.shape, np.inf)
    if len(network.demands):
        active = booleans(statement.where, demands)
        if not active.any():
            network.note_empty_selection(statement.where, demands, EVERYWHERE, "this rule limits nothing")
        stated = numbers(bound, demands, active)
        demands.refuse(active & (stated < 0), bound.place, "a limit must be at least 0, but is negative")
        limit = np.where(active, stated, limit)
    else:
        cause = "path limits are for demands, and the spec has none; declare demands, or remove the limit"
        network.doubt(cause, statement.place)
    return PathLimit(statement.place, np.broadcast_to(length, links.shape).copy(), limit)
