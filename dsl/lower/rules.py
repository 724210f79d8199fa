"""The user's own rules: `require` statements to sparse linear rows."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Ints
from ndc.base.diagnostics import NdcError
from ndc.dsl.evaluate.expressions import EVERYWHERE
from ndc.dsl.evaluate.values import Cells, cells
from ndc.dsl.lower.bands import count_bands_of_rule
from ndc.dsl.lower.costs import SURELY_A_PERCENTAGE
from ndc.dsl.lower.items import ItemKind
from ndc.dsl.lower.linear_terms import CONSTANT, TOTALS, Expansion, Term, quantities_of, scaled
from ndc.dsl.lower.sites import SiteLists
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.syntax.tree import Expr
from ndc.problem.fields import sliced
from ndc.problem.problem import Problem
from ndc.problem.rules import ALL_PERIODS, Rule, Terms
from ndc.problem.uncertainty import Protection


def read_rule(
    statement: syntax.Require,
    site_lists: SiteLists,
    items: Mapping[str, ItemKind],
    problem: Problem,
    uncertainty: syntax.Uncertainty | None,
) -> Rule:
    network, comparison = site_lists.network, statement.comparison
    if comparison.form not in ("<=", ">=", "=="):
        raise NdcError("a rule compares two sides with <=, >= or ==", comparison.place)
    on_load = "load" in comparison.variables()
    holds_once = any(expr.form == "sum" and expr.literal == "periods" for expr in comparison.walk())
    expansion = Expansion(site_lists, problem.arcs, items, quantities_of(network), holds_once)
    sites = site_lists.find(statement.each, statement.place) if statement.each else None
    if sites and sites.each == "links":
        # Only a rule on a link's own load tells its two directions apart.
        arcs = problem.arcs
        channels = np.arange(arcs.channel_count) if on_load else arcs.channel_start[:-1]
        expansion = replace(expansion, at_hand={sites: arcs.channel_link[channels]}, channel=channels)
    elif sites:
        expansion = replace(expansion, at_hand={sites: np.arange(len(sites.entities))})

    active, terms = _moved_left(statement, expansion)
    if holds_once:
        terms = [part for term in terms for part in _in_parts(term, problem)]
    by_scenario = on_load or any(len(array) > 1 for array in (active, *(term.factor for term in terms)))
    grid = (len(problem.scenarios) if by_scenario else 1, len(problem.periods), expansion.width)
    limits.require_at_most(math.prod(grid), limits.ARRAY_CELLS, "rows", statement.place)
    active = np.broadcast_to(active, grid)
    rows = np.nonzero(active)

    def total(quantity: str) -> Cells:
        """For a quantity that each row has one of."""
        own = (term.factor for term in terms if term.quantity == quantity)
        return sum((np.broadcast_to(factor, grid)[rows] for factor in own), np.zeros(len(rows[0])))

    sparse = {
        quantity: found
        for quantity in sorted({term.quantity for term in terms} - {CONSTANT, "spend"})
        if len(
            (found := _collect([term for term in terms if term.quantity == quantity], active, statement)).row
        )
    }
    _check(sparse, problem, comparison)
    if statement.each == "links" and {term.quantity for term in terms} == {"load", "installed"}:
        _doubt_percentage(sparse, problem.arcs.channel_link, network, comparison)
    protection = Protection() if "load" in sparse and problem.uncertainty is not None else None
    if protection is not None and uncertainty is not None and uncertainty.bands:
        protection = count_bands_of_rule(sparse["load"], rows, grid, network, problem, uncertainty)
    upper = -total(CONSTANT)
    lower = upper if comparison.form == "==" else np.full(len(upper), -np.inf)
    channel = np.full(len(upper), -1) if expansion.channel is None else expansion.channel[rows[2]]
    rule = Rule(statement.place, rows[0], rows[1], channel, sparse, total("spend"), lower, upper, protection)
    if sites and sites.each != "links":
        site_lists.doubt_groups(sites, np.asarray(active.any(axis=(0, 1))), statement.place)
        rule = replace(rule, site_noun=sites.entities.noun, site=np.array(sites.entities.names)[rows[2]])
    return _summed_over_periods(rule, rows[2]) if holds_once else rule


def _in_parts(term: Term, problem: Problem) -> list[Term]:
    """A term on `spend` as terms on its parts, which have a period of their own. Any other term stays as it is."""
    if term.quantity != "spend":
        return [term]
    if len(problem.items):
        return [replace(term, quantity=part) for part in ("capex", "opex")]
    entry, link = np.indices((len(term.position), len(problem.links.names))).reshape(2, -1)
    return [replace(term.take(entry), quantity="link_spend", subject=link)]


def _doubt_percentage(
    terms: Mapping[str, Terms], channel_link: Ints, network: Network, comparison: Expr
) -> None:
    """`load <= 80 * installed`, in any row that has both for one link."""
    if len(terms) < 2 or (terms["installed"].coefficient > 0).any():
        return
    load, installed, count = terms["load"], terms["installed"], len(network.links)
    keys = load.row * count + channel_link[load.subject], installed.row * count + installed.subject
    _, of_load, of_installed = np.intersect1d(*keys, return_indices=True)
    share = (-installed.coefficient[of_installed] / load.coefficient[of_load]).max(initial=0)
    if share >= SURELY_A_PERCENTAGE:
        cause = f"no load passes its capacity, so {share:g} times the capacity limits nothing"
        network.doubt(f"{cause}; for a percentage write {share:g}%, or divide by 100", comparison.place)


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
        cause = "this rule mentions none of open, installed, bought, load and spend"
        raise NdcError(cause + ", and no item" * bool(expansion.items), comparison.place)
    mentioned = {term.quantity for term in terms} - {CONSTANT}
    if statement.each and mentioned <= set(TOTALS):
        remedy = f"write link_spend for each link's own, or else drop 'for {statement.each}'"
        expansion.network.doubt(f"{min(mentioned)} is the cost of all links; {remedy}", comparison.place)
    return active, terms


def _summed_over_periods(rule: Rule, position: Ints) -> Rule:
    """Joins the rows that differ only in their period. Each of them has the whole rule's constant."""
    _, first, joined = np.unique(
        np.stack([rule.scenario, position]), axis=1, return_index=True, return_inverse=True
    )
    terms = {}
    for quantity, each in rule.terms.items():
        row = joined.ravel()[each.row]
        order = np.argsort(row, kind="stable")
        terms[quantity] = each._replace(row=row).take(order)
    return replace(sliced(rule, "R", first), period=np.full(len(first), ALL_PERIODS), terms=terms)


def _collect(terms: list[Term], is_row: Cells, statement: syntax.Require) -> Terms:
    """The coefficients of terms on one quantity, those of the same row and subject added up."""
    row_of_cell = np.where(is_row, np.cumsum(is_row).reshape(is_row.shape) - 1, -1)
    width = 1 + max(term.subject.max(initial=0) for term in terms)
    keys, coefficients = [], []
    for term in terms:
        shape = *is_row.shape[:2], len(term.subject)
        limits.require_at_most(math.prod(shape), limits.ARRAY_CELLS, "terms", statement.place)
        row, factor = row_of_cell[:, :, term.position], np.broadcast_to(term.factor, shape)
        counts = (row >= 0) & (factor != 0)
        keys.append((row * width + term.subject)[counts])
        coefficients.append(factor[counts])
    unique, position = np.unique(np.concatenate(keys), return_inverse=True)
    summed = np.bincount(position, np.concatenate(coefficients), len(unique))
    row, subject = np.divmod(unique[summed != 0], width)
    return Terms(row, subject, summed[summed != 0], np.nonzero(is_row)[1][row])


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
