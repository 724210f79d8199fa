"""The user's own rules: `require` statements to sparse linear rows."""

import math

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Ints
from ndc.base.diagnostics import NdcError
from ndc.dsl.evaluate.expressions import EVERYWHERE
from ndc.dsl.evaluate.values import Cells, cells
from ndc.dsl.lower.bands import count_bands_of_rule
from ndc.dsl.lower.costs import SURELY_A_PERCENTAGE
from ndc.dsl.lower.linear_terms import CONSTANT, LINK_QUANTITIES, Expansion, Term, scaled
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.syntax.tree import Expr
from ndc.problem.problem import ALL_PERIODS, Problem, Rule, Terms
from ndc.problem.uncertainty import Protection


def read_rule(
    statement: syntax.Require, network: Network, problem: Problem, uncertainty: syntax.Uncertainty | None
) -> Rule:
    comparison = statement.comparison
    if comparison.form not in ("<=", ">=", "=="):
        raise NdcError("a rule compares two sides with <=, >= or ==", comparison.place)
    on_load = "load" in comparison.variables()
    holds_once = any(expr.form == "sum" and expr.literal == "periods" for expr in comparison.walk())
    link_of_channel = problem.arcs.channel_link
    # Only a rule on a link's own load tells its two directions apart.
    channels = np.arange(len(link_of_channel))
    if not on_load:
        channels = np.searchsorted(link_of_channel, np.arange(len(network.links)))
    scope = network.scope.about(network.links, link_of_channel[channels]) if statement.each else network.scope
    channels = channels if statement.each else np.array([-1])

    active, terms = _moved_left(statement, Expansion.of(network, scope, holds_once))
    if holds_once:
        every_link = np.ones((1, 1, len(network.links)))
        terms = [
            Term("link_spend", term.factor, every_link) if term.quantity == "spend" else term
            for term in terms
        ]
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
        for quantity in LINK_QUANTITIES
        if len((found := _collect(quantity, terms, grid, rows, channel, problem, statement)).row)
    }
    _check(sparse, problem, comparison)
    if statement.each and {term.quantity for term in terms} == {"load", "installed"}:
        share = (-total("installed") / np.maximum(total("load"), 1e-30)).max(initial=0)
        if share >= SURELY_A_PERCENTAGE:
            cause = f"no load passes its capacity, so {share:g} times the capacity limits nothing"
            network.doubt(f"{cause}; for a percentage write {share:g}%, or divide by 100", comparison.place)
    protection = Protection() if "load" in sparse and problem.uncertainty is not None else None
    if protection is not None and uncertainty is not None and uncertainty.bands:
        protection = count_bands_of_rule(sparse["load"], rows, grid, network, problem, uncertainty)
    upper = -total(CONSTANT)
    lower = upper if comparison.form == "==" else np.full(len(upper), -np.inf)
    rule = Rule(statement.place, rows[0], rows[1], channel, sparse, total("spend"), lower, upper, protection)
    return _summed_over_periods(rule) if holds_once else rule


def _moved_left(statement: syntax.Require, expansion: Expansion) -> tuple[Cells, list[Term]]:
    """The cells in which the rule holds, and terms whose sum is at most 0 there, or is 0."""
    comparison = statement.comparison
    active = expansion.admitted(statement.where, EVERYWHERE)
    if not active.any():
        expansion.network.note_empty_selection(
            statement.where, expansion.scope, EVERYWHERE, "this rule limits nothing"
        )
    cap = comparison.operands[comparison.form == "<="]
    if comparison.form != "==" and expansion.is_data(cap):
        active = expansion.is_limited(cap, active)
    left, right = (expansion.terms(side, active) for side in comparison.operands)
    sign = -1.0 if comparison.form == ">=" else 1.0
    terms = scaled(left, cells(sign)) + scaled(right, cells(-sign))
    if all(term.quantity == CONSTANT for term in terms):
        raise NdcError("this rule mentions none of open, installed, bought, load and spend", comparison.place)
    if statement.each and {term.quantity for term in terms} <= {CONSTANT, "spend"}:
        cause = (
            "spend is the cost of all links; write link_spend for each link's own, or else drop 'for links'"
        )
        expansion.network.doubt(cause, comparison.place)
    return active, terms


def _summed_over_periods(rule: Rule) -> Rule:
    """Joins the rows that differ only in their period. Each of them has the whole rule's constant."""
    keys = np.stack([rule.scenario, rule.channel])
    _, first, joined = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    terms = {}
    for quantity, each in rule.terms.items():
        row = joined.ravel()[each.row]
        order = np.argsort(row, kind="stable")
        terms[quantity] = Terms(row[order], each.subject[order], each.coefficient[order], each.period[order])
    return Rule(
        rule.place,
        rule.scenario[first],
        np.full(len(first), ALL_PERIODS),
        rule.channel[first],
        terms,
        np.zeros(len(first)),
        rule.lower[first],
        rule.upper[first],
        None,
    )


def _collect(
    quantity: str,
    terms: list[Term],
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
    return Terms(row, subject, summed[summed != 0], rows[1][row])


def _check(terms: dict[str, Terms], problem: Problem, comparison: Expr) -> None:
    if "load" in terms and (comparison.form == "==" or (terms["load"].coefficient < 0).any()):
        raise NdcError("load can only be bounded from above", comparison.place)
    if "installed" in terms:
        _, link, _, period = terms["installed"]
        for unlimited in link[np.isinf(problem.links.capacity[period, link])]:
            name = problem.links.names[unlimited]
            raise NdcError(
                f"a rule cannot count the unlimited capacity of link {name}; add: where capacity < unlimited",
                comparison.place,
            )
