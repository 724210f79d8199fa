"""The user's own rules: `require` statements to sparse linear rows."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ndc.dsl import limits, syntax
from ndc.dsl.bands import count_bands
from ndc.dsl.diagnostics import NdcError
from ndc.dsl.expressions import finite_numbers, numbers, truths
from ndc.dsl.network import Network
from ndc.dsl.problem import BandCounts, Ints, Problem, Rule, Terms
from ndc.dsl.scope import Scope
from ndc.dsl.syntax import Expr
from ndc.dsl.values import Cells, cells

_LINK_QUANTITIES = frozenset({"open", "installed", "bought", "load"})
_QUANTITIES = _LINK_QUANTITIES | {"spend"}
_CONSTANT = "1"


@dataclass(frozen=True)
class _Term:
    """`factor` times a quantity of the row's own link or, with `weights`, its weighted sum over all links."""

    quantity: str
    factor: Cells
    weights: Cells | None = None


def read_rule(
    statement: syntax.Require, network: Network, problem: Problem, uncertainty: syntax.Uncertainty | None
) -> Rule:
    comparison = statement.comparison
    if comparison.form not in ("<=", ">=", "=="):
        raise NdcError("a rule compares two sides with <=, >= or ==", comparison.place)
    on_load = "load" in comparison.variables()
    link_of_channel = problem.arcs.channel_link
    # Only a rule on a link's own load tells its two directions apart.
    channels = np.arange(len(link_of_channel))
    if not on_load:
        channels = np.searchsorted(link_of_channel, np.arange(len(network.links)))
    scope = (
        network.scope.about(network.links, link_of_channel[channels])
        if statement.for_links
        else network.scope
    )
    channels = channels if statement.for_links else np.array([-1])

    active = truths(_data(statement.where), scope)
    cap = comparison.operands[comparison.form == "<="]
    if comparison.form != "==" and _is_data(cap):
        active = active & (numbers(cap, scope, active) != np.inf)
    left, right = (_linear(side, scope, active, network) for side in comparison.operands)
    sign = -1.0 if comparison.form == ">=" else 1.0
    terms = _scaled(left, cells(sign)) + _scaled(right, cells(-sign))
    if all(term.quantity == _CONSTANT for term in terms):
        raise NdcError("this rule mentions none of open, installed, bought, load and spend", comparison.place)

    arrays = [active, *(term.factor for term in terms), *(term.weights for term in terms)]
    by_scenario = on_load or any(array is not None and len(array) > 1 for array in arrays)
    grid = (len(problem.scenarios) if by_scenario else 1, len(problem.periods), len(channels))
    limits.require_at_most(math.prod(grid), limits.ARRAY_CELLS, "rows", statement.place)
    rows = np.nonzero(np.broadcast_to(active, grid))
    channel = channels[rows[2]]

    def total(quantity: str) -> Cells:
        factors = (np.broadcast_to(term.factor, grid)[rows] for term in terms if term.quantity == quantity)
        return sum(factors, np.zeros(len(channel)))

    sparse = {
        quantity: found
        for quantity in sorted(_LINK_QUANTITIES)
        if len((found := _collect(quantity, terms, grid, rows, channel, problem, statement)).row)
    }
    _check(sparse, rows[1], problem, comparison)
    counts = None
    if "load" in sparse and problem.uncertainty is not None and uncertainty is not None:
        counts = _band_counts(sparse["load"], rows, grid, network, problem, uncertainty)
    upper = -total(_CONSTANT)
    lower = upper if comparison.form == "==" else np.full(len(upper), -np.inf)
    return Rule(statement.place, rows[0], rows[1], channel, sparse, total("spend"), lower, upper, counts)


def _varies(expr: Expr) -> bool:
    return bool(expr.variables() & _QUANTITIES)


def _is_data(expr: Expr) -> bool:
    return not _varies(expr) and all(inner.form != "sum" for inner in expr.walk())


def _data(condition: Expr | None) -> Expr | None:
    if condition is not None and _varies(condition):
        raise NdcError(
            "a rule must be linear, so a condition cannot depend on the design or the load", condition.place
        )
    return condition


def _scaled(terms: list[_Term], factor: Cells) -> list[_Term]:
    return [replace(term, factor=term.factor * factor) for term in terms]


def _linear(expr: Expr, scope: Scope, active: Cells, network: Network) -> list[_Term]:
    def part(operand: Expr, where: Cells = active) -> list[_Term]:
        return _linear(operand, scope, where, network)

    def factor(operand: Expr) -> Cells:
        return sum((term.factor for term in part(operand)), cells(0.0))

    if _is_data(expr):
        return [_Term(_CONSTANT, np.where(active, finite_numbers(expr, scope, active), 0))]
    match expr.form, [_varies(operand) for operand in expr.operands]:
        case "variable", _:
            if expr.literal in _LINK_QUANTITIES and scope.subject is None:
                word = expr.literal
                cause = f"'{word}' belongs to a link: add 'for links', or write sum({word} for links)"
                raise NdcError(cause, expr.place)
            return [_Term(expr.literal, active * 1.0)]
        case (("+" | "-"), _):
            return part(expr.operands[0]) + _scaled(
                part(expr.operands[1]), cells(-1.0 if expr.form == "-" else 1.0)
            )
        case "*", [False, _]:
            return _scaled(part(expr.operands[1]), factor(expr.operands[0]))
        case "*", [_, False]:
            return _scaled(part(expr.operands[0]), factor(expr.operands[1]))
        case "/", [_, False]:
            divisor = factor(expr.operands[1])
            scope.refuse(active & (divisor == 0), expr.place, "division by zero")
            return _scaled(part(expr.operands[0]), 1 / np.where(active, divisor, 1))
        case "if", _:
            holds = truths(_data(expr.operands[0]), scope, active)
            return part(expr.operands[1], holds) + part(expr.operands[2], active & ~holds)
        case "sum", _:
            return _sum(expr, active, network)
    raise NdcError(
        "a rule must be linear in open, installed, bought, load and spend, and this is not", expr.place
    )


def _sum(expr: Expr, active: Cells, network: Network) -> list[_Term]:
    scope = network.scope.about(network.links)
    where = _data(expr.operands[1]) if len(expr.operands) > 1 else None
    admitted = truths(where, scope, active.any(axis=2, keepdims=True) & np.ones(len(network.links), bool))
    terms = []
    for term in _linear(expr.operands[0], scope, admitted, network):
        if term.weights is not None:
            raise NdcError("a sum cannot stand inside another", expr.place)
        if term.quantity in _LINK_QUANTITIES:
            terms.append(_Term(term.quantity, active * 1.0, term.factor))
        else:
            terms.append(_Term(term.quantity, active * term.factor.sum(axis=2, keepdims=True)))
    return terms


def _collect(
    quantity: str,
    terms: list[_Term],
    grid: tuple[int, ...],
    rows: tuple[Ints, ...],
    channel: Ints,
    problem: Problem,
    statement: syntax.Require,
) -> Terms:
    """All coefficients on one quantity, those of the same row and subject added up."""
    link_of_channel = problem.arcs.channel_link
    link_of_subject = link_of_channel if quantity == "load" else np.arange(len(problem.links.names))
    width = max(len(link_of_subject), 1)
    keys, coefficients = [np.zeros(0, np.int64)], [np.zeros(0)]
    for term in (term for term in terms if term.quantity == quantity):
        factor = np.broadcast_to(term.factor, grid)[rows]
        if term.weights is None:
            keys.append(
                np.arange(len(factor)) * width + (channel if quantity == "load" else link_of_channel[channel])
            )
            coefficients.append(factor)
        else:
            limits.require_at_most(len(factor) * width, limits.ARRAY_CELLS, "terms", statement.place)
            weights = np.broadcast_to(term.weights, (*grid[:2], term.weights.shape[2]))[rows[:2]]
            dense = factor[:, None] * weights[:, link_of_subject]
            keys.append(np.flatnonzero(dense))
            coefficients.append(dense.ravel()[keys[-1]])
    unique, position = np.unique(np.concatenate(keys), return_inverse=True)
    summed = np.bincount(position, np.concatenate(coefficients), len(unique))
    row, subject = np.divmod(unique[summed != 0], width)
    return Terms(row, subject, summed[summed != 0])


def _check(terms: dict[str, Terms], period: Ints, problem: Problem, comparison: Expr) -> None:
    if "load" in terms and (comparison.form == "==" or (terms["load"].coefficient < 0).any()):
        raise NdcError("load can only be bounded from above", comparison.place)
    if "installed" in terms:
        row, link, _ = terms["installed"]
        for unlimited in link[np.isinf(problem.links.capacity[period[row], link])]:
            name = problem.links.names[unlimited]
            raise NdcError(
                f"a rule cannot count the unlimited capacity of link {name}; add: where capacity < unlimited",
                comparison.place,
            )


def _band_counts(
    load: Terms,
    rows: tuple[Ints, ...],
    grid: tuple[int, ...],
    network: Network,
    problem: Problem,
    uncertainty: syntax.Uncertainty,
) -> BandCounts:
    """A row on one channel has that channel's counts. Any other counts `n` over all its channels."""
    assert problem.uncertainty is not None
    row_count = len(rows[0])
    channel = np.zeros(row_count, np.int64)
    channel[load.row] = load.subject
    counts = problem.uncertainty.counts[rows[0], rows[1], channel]
    lengths = np.bincount(load.row, minlength=row_count)
    counts.at_least[lengths == 0] = counts.at_most[lengths == 0] = 0
    wide = np.flatnonzero(lengths > 1)
    if len(wide):
        eligible = np.zeros(grid, np.int64)
        for row in wide:
            users = problem.may_use[load.subject[load.row == row]].any(axis=0)
            cell = tuple(axis[row] for axis in rows)
            eligible[cell] = np.count_nonzero(users & (problem.demands.volume[cell[:2]] > 0))
        links = np.unique(problem.arcs.channel_link[load.subject])
        scope = network.scope.about(network.links, links) if len(links) == 1 else network.scope
        try:
            summed = count_bands(uncertainty, scope, eligible)[tuple(axis[wide] for axis in rows)]
        except NdcError as error:
            raise NdcError(
                f"{error.cause} (a rule sums the load of several links here)", error.place
            ) from None
        counts.at_least[wide], counts.at_most[wide] = summed.at_least, summed.at_most
    return counts
