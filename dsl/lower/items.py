"""`item` statements to the Problem's `Items`."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Ints
from ndc.base.diagnostics import NdcError
from ndc.dsl.evaluate.expressions import booleans, evaluate, forgiving, numbers
from ndc.dsl.evaluate.scope import Scope
from ndc.dsl.evaluate.values import Cells, Type, at, cells
from ndc.dsl.lower.sites import SiteLists, Sites
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax
from ndc.problem.items import NO_LINK, Items

NO_ITEM = -1

_BY_PERIOD = {"cost": 0.0, "rent": 0.0, "penalty": 0.0, "at_most": np.inf}
_FIXED = {"existing": 0.0, "lead_time": 0.0, "size": 0.0}
_WORDS_OF_RULES = "bought installed link_spend load open spend capex opex node group"


class ItemKind(NamedTuple):
    """What the name of an `item` statement stands for in a rule."""

    sites: Sites | None
    """None for an item of the whole network."""
    item: Ints
    """For each site, the number of its item in `Items`, or NO_ITEM."""


def read_items(spec: syntax.Spec, site_lists: SiteLists) -> tuple[Items, dict[str, ItemKind]]:
    network, statements = site_lists.network, spec.every(syntax.Item)
    kinds: dict[str, ItemKind] = {}
    if not statements:
        return Items.none(len(network.scope.periods)), kinds
    columns: list[dict[str, Any]] = []
    names: list[str] = []
    for number, statement in enumerate(statements):
        _require_own_name(statement.name, statements[:number], network)
        sites = site_lists.find(statement.each, statement.place) if statement.each else None
        members = _members(statement, sites, site_lists)
        cell_count = (len(names) + len(members)) * len(network.scope.periods)
        limits.require_at_most(
            cell_count, limits.ARRAY_CELLS // 10, "items × sites × periods", statement.place
        )
        item = np.full(len(sites.entities) if sites else 1, NO_ITEM)
        item[members] = len(names) + np.arange(len(members))
        kinds[statement.name.text] = ItemKind(sites, item)
        names += [sites.entities.names[member] if sites else "" for member in members]
        own = _read_block(statement, site_lists.scope({sites: members} if sites else {}), len(members))
        link = members if statement.each == "links" else np.full(len(members), NO_LINK)
        columns.append(own | {"kind": np.full(len(members), number), "link": link})
        if len(members) and not any(entry.key.text == "size" for entry in statement.block):
            _doubt_if_needless(statement, spec, network)
    arrays = {key: np.concatenate([each[key] for each in columns], axis=-1) for key in columns[0]}
    nouns = tuple(each.sites.entities.noun if each.sites else "network" for each in kinds.values())
    return Items(kinds=tuple(kinds), nouns=nouns, sites=tuple(names), **arrays), kinds


def _require_own_name(name: syntax.Name, earlier: Sequence[syntax.Item], network: Network) -> None:
    word, scope = name.text, network.scope
    takers = [f"the item on line {each.place.line}" for each in earlier if each.name.text == word]
    takers += ["a param or function"] * (word in scope.constants)
    for entities in (network.nodes, network.links, network.demands):
        takers += [f"an attribute of {entities.noun}s"] * (word in entities.attribute_names())
    takers += ["a word of the language"] * (
        word in _WORDS_OF_RULES.split() or scope.about(network.links).knows(word)
    )
    if takers:
        raise NdcError(f"'{word}' is already {takers[0]}; an item needs a name of its own", name.place)


def _members(statement: syntax.Item, sites: Sites | None, site_lists: SiteLists) -> Ints:
    """The sites at which the statement's `where` holds in the first period."""
    network, count = site_lists.network, len(sites.entities) if sites else 1
    scope = site_lists.scope({sites: np.arange(count)} if sites else {})
    first_period = scope.at_start.any(axis=0, keepdims=True) & np.ones((len(scope.scenarios), 1, count), bool)
    holds = booleans(statement.where, scope, first_period)[:, :1]
    if (where := statement.where) is not None:
        scope.refuse(
            holds != holds[:1], where.place, "all scenarios share the design, but this condition differs"
        )
        with contextlib.suppress(NdcError):  # What it reads need not be set later on.
            if (changes := booleans(where, scope) != holds).any():
                cause = (
                    f"this condition changes{scope.locate(changes)}, but it is read in the first period only"
                )
                network.doubt(f"{cause}; write {{ at_most: if ... then unlimited else 0 }}", where.place)
        if not holds.any():
            network.note_empty_selection(where, scope, scope.at_start, f"there is no {statement.name.text}")
    if sites:
        site_lists.doubt_groups(sites, holds[0, 0], statement.place)
    return np.flatnonzero(holds[0, 0])


def _read_block(statement: syntax.Item, scope: Scope, count: int) -> dict[str, Cells]:
    """Each entry of the block, or its default, for the statement's sites: by period and site, or by site."""
    stated = syntax.settings(statement.block, [*_BY_PERIOD, *_FIXED, "continuous"], "an item")
    if "size" in stated and statement.each != "links":
        cause = "only an item for links has a size; say what any other is needed for in a rule"
        raise NdcError(
            f"{cause}, as in: require sum(load for its links) <= 400 * card for nodes", stated["size"].place
        )
    stated = stated if count else {}
    shape = len(scope.periods), count
    is_continuous = _is_continuous(stated, scope)
    values = {"continuous": np.broadcast_to(is_continuous[0, 0], count)}
    for key, default in (_BY_PERIOD | _FIXED).items():
        value = _amounts(key, stated[key], scope, is_continuous) if key in stated else cells(default)
        values[key] = np.broadcast_to(value[0], shape)[slice(None) if key in _BY_PERIOD else 0]
    return values | {"lead_time": values["lead_time"].clip(max=limits.PERIODS).astype(np.int64)}


def _is_continuous(stated: Mapping[str, syntax.Expr], scope: Scope) -> Cells:
    if (expr := stated.get("continuous")) is None:
        return cells(False)
    value = evaluate(expr, scope)
    is_flag = (value.type == Type.BOOLEAN) | ((value.type == Type.NUMBER) & np.isin(value.number, (0, 1)))
    scope.refuse(~is_flag, expr.place, "continuous must be true or false, but is not")
    return _shared("continuous", value.number != 0, expr, scope)


def _amounts(key: str, expr: syntax.Expr, scope: Scope, is_continuous: Cells) -> Cells:
    value = numbers(expr, scope)

    def demand(holds: Cells, what: str) -> None:
        scope.refuse(~holds, expr.place, lambda cell: f"{key} must be {what}, but is {at(value, cell):g}")

    demand(value >= 0, "at least 0")
    if key == "at_most":
        return _shared(key, np.where(is_continuous, value, np.floor(forgiving(value))), expr, scope)
    demand(np.isfinite(value), "finite")
    if key in ("existing", "lead_time"):
        value = forgiving(value)
        what = (
            "a whole number of periods"
            if key == "lead_time"
            else "a whole number unless the item is continuous"
        )
        demand((value % 1 == 0) | (is_continuous & (key == "existing")), what)
    return _shared(key, value, expr, scope)


def _shared(key: str, value: Cells, expr: syntax.Expr, scope: Scope) -> Cells:
    """A value of the design, on which all scenarios must agree and, for some keys, all periods."""
    scope.refuse(value != value[:1], expr.place, f"all scenarios share the design, but {key} differs")
    if key not in _BY_PERIOD:
        scope.refuse(value != value[:, :1], expr.place, f"{key} is the same in all periods, but this changes")
    return value


def _doubt_if_needless(statement: syntax.Item, spec: syntax.Spec, network: Network) -> None:
    word = statement.name.text
    rules = spec.every(syntax.Require)
    if not any(expr.literal == word for rule in rules for expr in rule.comparison.walk()):
        remedy = (
            "give it a size, or " * (statement.each == "links") + "say in a 'require' what it is needed for"
        )
        network.doubt(
            f"nothing needs the item {word}, so no design would have any; {remedy}", statement.name.place
        )
