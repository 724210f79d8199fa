"""`survive` statements to the failures that they name."""

import contextlib
import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Bools, Ints
from ndc.base.diagnostics import NdcError, did_you_mean
from ndc.base.ragged import Ragged
from ndc.dsl.evaluate.entities import Entities
from ndc.dsl.evaluate.expressions import booleans, constant, numbers, whole_constant
from ndc.dsl.evaluate.scope import Scope
from ndc.dsl.evaluate.values import Cells, cells
from ndc.dsl.lower.groups import doubt_labels, group_labels
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax
from ndc.problem.failures import Failures, Survival
from ndc.problem.network import Nodes

_TERMS = ("carry", "utilization", "drop_cut_off")
_ALWAYS = (
    "but the same failures hold in every period and scenario; choose them by what stays the same and, "
    "for a later start, write { carry: if period >= ... then 100% else 0 }"
)
_NONE = np.zeros(0, np.int64)


class _Listed(NamedTuple):
    """The failures of one statement, under names that another statement's may share."""

    names: list[str]
    links: Ragged
    nodes: Ragged


def read_failures(statements: Sequence[syntax.Survive], network: Network, nodes: Nodes) -> Failures:
    if not statements:
        return Failures.none()
    supplied = np.asarray(nodes.supply.any(axis=(0, 1)))
    terms = tuple(_terms(statement, network, bool(supplied.any())) for statement in statements)
    listed: list[_Listed] = []
    for statement in statements:
        if statement.group is not None:
            listed.append(_groups(statement, statement.group, network, ~supplied))
        else:
            listed.append(_sets(statement, network, ~supplied, sum(len(each.names) for each in listed)))
        total = sum(len(each.names) for each in listed)
        limits.require_at_most(total, limits.FAILURES, "failures", statement.place)
    return Failures(
        _unique_names(statements, listed),
        np.repeat(np.arange(len(listed)), [len(each.names) for each in listed]),
        Ragged.joined([each.links for each in listed]),
        Ragged.joined([each.nodes for each in listed]),
        terms,
    )


def _terms(statement: syntax.Survive, network: Network, has_supplies: bool) -> Survival:
    stated = syntax.settings(statement.terms or (), _TERMS, "survive", {"utilisation": "utilization"})
    demands, links = network.scope.about(network.demands), network.scope.about(network.links)
    carry, supply_carry, utilization = np.ones(demands.shape), 1.0, np.ones(links.shape)
    if (expr := stated.get("carry")) and has_supplies:
        words = expr.variables()
        if any(word not in demands.constants and demands.knows(word) for word in words - {"true", "false"}):
            raise NdcError("with supplies, carry is one constant that scales them all", expr.place)
        supply_carry = constant(expr, network.scope)
        carry *= _share("carry", expr, network.scope.timeless)
    elif expr and len(network.demands):
        carry *= _share("carry", expr, demands)
    if expr := stated.get("utilization"):
        utilization *= _share("utilization", expr, links)
        links.refuse(utilization == 0, expr.place, "utilization must be above 0")
    expr = stated.get("drop_cut_off")
    drop_cut_off = expr is not None and bool(booleans(expr, network.scope.timeless).item())
    if expr and drop_cut_off and has_supplies:
        raise NdcError("drop_cut_off excuses demands, and cannot be used with supplies", expr.place)
    return Survival(statement.place, carry, supply_carry, utilization, drop_cut_off)


def _share(key: str, expr: syntax.Expr, scope: Scope) -> Cells:
    share = numbers(expr, scope)
    # 1.1 - 0.1 and its like may miss 1 by a rounding error.
    wrong = (share < 0) | (share > 1 + 1e-12)
    if wrong.any():
        found = share[wrong][0]
        is_bare = 2 <= found <= 100 and "%" not in expr.spelling
        cause = f"{key} must be from 0 to 100%, but is {100 * found:g}%{scope.locate(wrong)}"
        raise NdcError(cause + (f"; did you mean {found:g}%?" if is_bare else ""), expr.place)
    return np.minimum(share, 1)


def _admitted(where: syntax.Expr | None, network: Network, entities: Entities, among: Bools) -> Ints:
    """Those of `among` that the condition lets fail. Failures are the same in all periods and scenarios."""
    if not among.any():
        return _NONE
    scope = network.scope.about(entities)
    admitted = booleans(where, scope, scope.at_start & among)[0, 0]
    with contextlib.suppress(NdcError):  # What it reads need not be set later on.
        if where and (differs := booleans(where, scope, cells(among)) != admitted).any():
            network.doubt(f"this condition changes{scope.locate(differs)}, {_ALWAYS}", where.place)
    return np.flatnonzero(admitted)


def _sets(statement: syntax.Survive, network: Network, node_may_fail: Bools, earlier: int) -> _Listed:
    """Each set of so many links, or of so many nodes."""
    entities, noun = network.entities(statement.entity), statement.entity
    size = whole_constant(statement.count, network.scope, f"the number of {noun}s") if statement.count else 1
    if statement.count and size < 1:
        raise NdcError(f"the number of {noun}s must be at least 1, but is {size}", statement.count.place)
    may_fail = node_may_fail if noun == "node" else np.ones(len(entities), bool)
    members = _admitted(statement.where, network, entities, may_fail)
    count = math.comb(len(members), size)
    limits.require_at_most(min(earlier + count, 10**30), limits.FAILURES, "failures", statement.place)
    limits.require_at_most(count * size, limits.TABLE_CELLS, f"{noun}s in failures", statement.place)
    if not may_fail.any():
        cause = "every node has a supply, and such a node does not fail; remove this statement"
        network.doubt(cause, statement.place)
    elif not len(members):
        scope = network.scope.about(entities)
        network.note_empty_selection(statement.where, scope, scope.at_start & may_fail, "nothing fails here")
    elif not count:
        cause = (
            f"fewer than {size} {noun}s take part, so nothing fails here; lower the number to {len(members)}"
        )
        network.doubt(cause, statement.place)
    sets = list(combinations(members.tolist(), size)) if count else []
    prefix = "" if noun == "link" else "node " if size == 1 else "nodes "
    names = [prefix + " + ".join([entities.names[member] for member in each]) for each in sets]
    down, none = Ragged.of(sets), Ragged.with_lengths(np.zeros(count, np.int64), _NONE)
    return _Listed(names, down, none) if noun == "link" else _Listed(names, none, down)


def _groups(statement: syntax.Survive, by: syntax.Name, network: Network, node_may_fail: Bools) -> _Listed:
    both = network.links, network.nodes
    if not any(by.text in entities.attribute_names() for entities in both):
        known = [word for entities in both for word in (*entities.attribute_names(), *entities.unread)]
        cause = f"no link or node has an attribute '{by.text}'{did_you_mean(by.text, known)}"
        raise NdcError(cause, by.place)
    groups: dict[str, tuple[list[int], list[int]]] = {}
    for side, entities in enumerate(both):
        labels = group_labels(by.text, entities, network, _ALWAYS)
        takes_part = np.array([bool(each) for each in labels]) & (node_may_fail if side else True)
        for member in _admitted(statement.where, network, entities, takes_part).tolist():
            for label in labels[member]:
                groups.setdefault(label, ([], []))[side].append(member)
    if not groups and statement.where:
        scope = network.scope.about(network.links if network.links.has(by.text) else network.nodes)
        network.note_empty_selection(statement.where, scope, scope.at_start, "nothing fails here")
    elif not groups:
        cause = f"no link or node that can fail has a {by.text}, so nothing fails here; fill it in, or remove this"
        network.doubt(cause, by.place)
    doubt_labels(groups, by, network, "whose members fail together", by.text)
    links, nodes = ([sides[side] for sides in groups.values()] for side in (0, 1))
    return _Listed([f"{by.text} {label}" for label in groups], Ragged.of(links), Ragged.of(nodes))


def _unique_names(statements: Sequence[syntax.Survive], listed: Sequence[_Listed]) -> tuple[str, ...]:
    """Single links choose first, so that the first `survive any link` names its failures as the links."""

    def turn(index: int) -> tuple[bool, int]:
        links = listed[index].links
        return statements[index].entity != "link" or len(links.values) != len(links), index

    taken: set[str] = set()
    names = [list(each.names) for each in listed]
    for index in sorted(range(len(listed)), key=turn):
        for position, name in enumerate(names[index]):
            while name in taken:
                name += f" (statement {index + 1})"
            taken.add(name)
            names[index][position] = name
    return tuple(name for each in names for name in each)
