"""Applies the statements that take effect in file order."""

from collections.abc import Sequence
from typing import Any

from ndc.dsl import syntax
from ndc.dsl.constants import RESERVED
from ndc.dsl.diagnostics import NdcError
from ndc.dsl.entities import Entities
from ndc.dsl.expressions import EVERYWHERE, evaluate, truths
from ndc.dsl.files import ImportStatement, TableStatement
from ndc.dsl.import_updates import apply_import
from ndc.dsl.network import Network
from ndc.dsl.problem import ARROWS
from ndc.dsl.table_updates import apply_table
from ndc.dsl.values import Cells

_KIND_OF_ARROW = {arrow: kind for kind, arrow in ARROWS.items()}


def apply_statements(
    network: Network, statements: Sequence[syntax.Statement], scenario: str | None = None
) -> None:
    mask = EVERYWHERE if scenario is None else network.only_scenario(scenario)
    for statement in statements:
        match statement:
            case syntax.Scenario():
                apply_statements(network, statement.body, statement.name.text)
            case syntax.NodeDeclaration():
                nodes = {network.declare_node(name.text, name.place) for name in statement.names}
                _apply_block(network, network.nodes, sorted(nodes), statement.block, mask)
            case syntax.PairDeclaration():
                member = _declare(network, statement, scenario is not None, mask)
                _apply_block(network, network.entities(statement.entity), [member], statement.block, mask)
            case syntax.Update():
                entities = network.entities(statement.entity)
                member = entities.find(statement.name.text, statement.name.place)
                _apply_block(network, entities, [member], statement.block, mask)
            case syntax.Selection():
                _apply_selection(network, statement, mask)
            case TableStatement():
                apply_table(network, statement, mask)
            case ImportStatement():
                apply_import(network, statement.network)
            case syntax.NodePath() | syntax.LinkPath():
                network.paths.append(statement)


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


def _apply_selection(network: Network, statement: syntax.Selection, mask: Cells) -> None:
    entities = network.entities(statement.entity)
    if not len(entities):
        network.warn(f"there are no {entities.noun}s yet, so this changes nothing", statement.place)
        return
    admitted = truths(statement.where, network.scope.about(entities), mask)
    _apply_block(network, entities, None, statement.block, admitted)


def _apply_block(
    network: Network, entities: Entities, members: Any, block: syntax.Block, mask: Cells
) -> None:
    scope = network.scope.about(entities, members)
    for entry in block:
        attribute, place = entry.key.text, entry.key.place
        if attribute in RESERVED and (attribute not in ("source", "target") or entities.noun != "node"):
            raise NdcError(f"'{attribute}' has a meaning of its own and cannot be set", place)
        if meant := network.misspelling(entities.noun, attribute):
            raise NdcError(f"'{attribute}' is set but never read; did you mean '{meant}'?", place)
        value = evaluate(entry.value, scope, mask)
        entities.assign(attribute, scope.members, value, mask, place)
