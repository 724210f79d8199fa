"""Applies the statements that take effect in file order."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ndc.base.diagnostics import NdcError, Place
from ndc.dsl.evaluate.constants import RESERVED
from ndc.dsl.evaluate.entities import DEFAULTS, Entities
from ndc.dsl.evaluate.expressions import EVERYWHERE, booleans, evaluate
from ndc.dsl.evaluate.scope import Scope
from ndc.dsl.evaluate.values import Cells, varies_along
from ndc.dsl.statements.files import ImportStatement, TableStatement
from ndc.dsl.statements.import_updates import apply_import
from ndc.dsl.statements.network import Field, Network
from ndc.dsl.statements.table_updates import apply_table
from ndc.dsl.statements.unit_ledger import Stated
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.tables.units import TRAFFIC
from ndc.problem.network import ARROWS

_KIND_OF_ARROW = {arrow: kind for kind, arrow in ARROWS.items()}


def apply_statements(
    network: Network, statements: Sequence[syntax.Statement], scenario: str | None = None
) -> None:
    mask = EVERYWHERE if scenario is None else network.only_scenario(scenario)
    scope = replace(network.scope, only=None if scenario is None else network.scenario_index[scenario])
    for statement in statements:
        match statement:
            case syntax.Scenario():
                apply_statements(network, statement.body, statement.name.text)
            case syntax.NodeDeclaration():
                nodes = {network.declare_node(name.text, name.place) for name in statement.names}
                _apply_block(network, scope.about(network.nodes, sorted(nodes)), statement.block, mask)
            case syntax.PairDeclaration():
                member = _declare(network, statement, scenario is not None, mask)
                _apply_block(
                    network, scope.about(network.entities(statement.entity), [member]), statement.block, mask
                )
            case syntax.Update():
                entities = network.entities(statement.entity)
                member = entities.find(statement.name.text, statement.name.place)
                _apply_block(network, scope.about(entities, [member]), statement.block, mask)
            case syntax.Selection(entity="demand", where=None) if scenario is None and _resets_volume(
                statement.block
            ):
                with _noting_lost_variation(network, statement.place):
                    _apply_selection(network, scope, statement, mask)
            case syntax.Selection():
                _apply_selection(network, scope, statement, mask)
            case TableStatement(content="demands") if scenario is None:
                with _noting_lost_variation(network, statement.place):
                    apply_table(network, statement, mask)
            case TableStatement():
                apply_table(network, statement, mask)
            case ImportStatement():
                apply_import(network, statement.network)
            case syntax.NodePath() | syntax.LinkPath():
                network.paths.append(statement)


def _resets_volume(block: syntax.Block) -> bool:
    return any(entry.key.text == "volume" and "volume" not in entry.value.variables() for entry in block)


@contextlib.contextmanager
def _noting_lost_variation(network: Network, place: Place) -> Iterator[None]:
    """Notes the demands whose volumes varied by scenario or period before this block, and no longer do after it."""
    demands = np.arange(len(network.demands))

    def varying() -> list[Cells]:
        volume = network.demands.written("volume", demands).number
        return [varies_along(volume, axis) for axis in (0, 1)]

    before = varying()
    yield
    for axis, (varied, varies) in enumerate(zip(before, varying())):
        if len(lost := np.flatnonzero(varied & ~varies)):
            network.flattened.append((axis, lost, place))


def _declare(network: Network, statement: syntax.PairDeclaration, in_scenario: bool, mask: Cells) -> int:
    name = statement.name.text if statement.name else None
    source, target = statement.source, statement.target
    place = (statement.name or source).place
    if statement.entity == "link":
        if in_scenario:
            label = name or f'"{source.text}{statement.arrow}{target.text}"'
            cause = f"links are declared outside scenarios; to update one here, write: link {label} {{ ... }}"
            raise NdcError(cause, place)
        return network.declare_link(name, source, _KIND_OF_ARROW[statement.arrow], target, place)
    if in_scenario and (known := network.existing_demand(name, source.text, target.text, place)) is not None:
        network.check_ends(network.demands, known, source.text, target.text, place)
        return known
    demand = network.declare_demand(name, source, target, place)
    network.silence_elsewhere([demand], mask, place)
    return demand


def _apply_selection(network: Network, scope: Scope, statement: syntax.Selection, mask: Cells) -> None:
    entities = network.entities(statement.entity)
    if not len(entities):
        cause = f"there are no {entities.noun}s yet, so this changes nothing"
        network.doubt(f"{cause}; move it below the {entities.noun}s, or remove it", statement.place)
        return
    scope = scope.about(entities, _named_member(entities, statement.where))
    admitted = booleans(statement.where, scope)
    if not admitted.any():
        network.note_empty_selection(statement.where, scope, EVERYWHERE, "this changes nothing")
    elif admitted.shape[2] > 1:
        chosen = admitted.any(axis=(0, 1))
        scope, admitted = scope.about(entities, scope.members[chosen]), admitted[:, :, chosen]
    _apply_block(network, scope, statement.block, mask, EVERYWHERE if admitted.all() else admitted)


def _named_member(entities: Entities, where: syntax.Expr | None) -> list[int] | None:
    """The entity that a condition `name == ...` selects, found without a pass over all entities."""
    for part in where.conjuncts() if where else ():
        for word, name in (part.operands, part.operands[::-1]) if part.form == "==" else ():
            is_name = word.form == "variable" and word.literal == "name"
            if is_name and name.form == "string" and name.literal in entities.index:
                return [entities.index[name.literal]]
    return None


def _apply_block(
    network: Network, scope: Scope, block: syntax.Block, mask: Cells, admitted: Cells = EVERYWHERE
) -> None:
    """`mask` marks the scenario of the statement, and `admitted` the cells of its `where`."""
    entities = scope.subject
    assert entities is not None
    for entry in block:
        attribute, place = entry.key.text, entry.key.place
        if attribute in RESERVED and (attribute not in ("source", "target") or entities.noun != "node"):
            raise NdcError(f"'{attribute}' has a meaning of its own and cannot be set", place)
        if meant := network.misspelling(entities.noun, attribute):
            raise NdcError(f"'{attribute}' is set but never read; did you mean '{meant}'?", place)
        texts = [entry.value.literal if entry.value.form == "string" else entry.value.spelling]
        network.note(Field(entities.noun, attribute, "attribute", place, [attribute], texts))
        value = evaluate(entry.value, scope, admitted)
        is_copy = attribute in TRAFFIC and entry.value.form == "variable"
        # `capacity: speed_mbps` hands on a unit.
        if is_copy and (unit := network.units.unit_of(entities.noun, entry.value.literal)):
            ratio = network.units.record(Stated(entities.noun, attribute, unit, place))
            value = replace(value, number=value.number * ratio)
        entities.assign(attribute, scope.members, value, mask & admitted, place)


def foresee_attribute_sizes(network: Network, statements: Sequence[syntax.Statement]) -> None:
    """Tells from the text which attributes will vary by scenario and period, to refuse too many before they are stored."""
    scenario_count, period_count, _ = network.scope.shape
    axes: dict[str, dict[str, set[str]]] = {noun: {} for noun in DEFAULTS}
    for outer in statements:
        for statement in outer.body if isinstance(outer, syntax.Scenario) else [outer]:
            known = axes[getattr(statement, "entity", "node")] if hasattr(statement, "block") else {}
            for entry in getattr(statement, "block", ()):
                where = getattr(statement, "where", None)
                words = entry.value.variables() | (where.variables() if where else set())
                words |= {"scenario"} if statement is not outer else set()
                inherited = [known.get(word, set()) for word in (*words, entry.key.text)]
                known[entry.key.text] = (words & {"scenario", "t", "period"}).union(*inherited)
    for noun, attributes in axes.items():
        network.entities(noun).cells_foreseen = sum(
            (scenario_count if "scenario" in each else 1) * (period_count if each - {"scenario"} else 1)
            for each in attributes.values()
        )
