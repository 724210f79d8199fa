"""Groups of links or nodes, such as ducts, which an attribute names."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from ndc.base.diagnostics import NdcError
from ndc.dsl.evaluate.entities import Entities
from ndc.dsl.evaluate.expressions import EVERYWHERE
from ndc.dsl.evaluate.values import Cells, Type, Value, first_cell
from ndc.dsl.lower.name_slips import doubt_twins, twins
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax

_BETWEEN_NAMES = re.compile(r"\s*[,|/&+\n]\s*|(?<=\d) +(?=[A-Za-z]*\d)")
_PLACEHOLDERS = frozenset({"none", "-", "n/a", "#n/a", "null", "nan", "unknown", "tbd", "?"})


def doubt_labels(groups: Collection[str], by: syntax.Name, network: Network, effect: str, word: str) -> None:
    """One group spelt in two ways, or several joined by something else than a semicolon.

    `effect` says what being a group means in the statement, and `word` is the name of a group in its `where`.
    """
    for pair in twins(groups)[:1]:
        doubt_twins(network, "group", pair, by.place)
    for label in groups:
        if label.casefold() in _PLACEHOLDERS:
            cause = f'{by.text} "{label}" is a group, {effect}; if it stands for no group'
            network.doubt(f'{cause}, add: where {word} != "{label}". If it is one, rename it', by.place)
        elif label[0] + label[-1] in ("[]", "{}"):
            network.doubt(
                f"{by.text} {label} is one group; for several, write their names with ; between them",
                by.place,
            )
            break
    parts_of = {label: [part for part in _BETWEEN_NAMES.split(label) if part] for label in groups}
    uses = Counter(part for parts in parts_of.values() for part in set(parts))
    for label, parts in parts_of.items():
        # Two ducts `Bonn/Köln` and `Bonn/Mainz` share a town, and no risk.
        is_shared = any(part in groups or (uses[part] > 1 and "/" not in label) for part in parts)
        if len(parts) > 1 and is_shared:
            cause = f'{by.text} "{label}" is one group; for several, write "{";".join(parts)}"'
            network.doubt(f'{cause}, and for one, "{"_".join(parts)}"', by.place)
            break


def group_labels(
    attribute: str, entities: Entities, network: Network, if_it_varies: str
) -> list[dict[str, None]]:
    """The groups that each link or node is in. `if_it_varies` ends the error for an attribute that changes."""
    scope = network.scope.about(entities)
    labels: list[dict[str, None]] = [{} for _ in entities.names]

    def add(value: Value, present: Cells) -> None:
        kinds, spellings, there = (
            np.broadcast_to(array[0, 0], len(entities)) for array in (value.type, value.spellings(), present)
        )
        for member in np.flatnonzero(there & ~np.isin(kinds, (Type.UNSET, Type.LIST))).tolist():
            if kinds[member] in (Type.BOOLEAN, Type.MODULE) and value.text_at((0, 0, member)) is None:
                found = f"is {value.describe((0, 0, member))} for {entities.noun} {entities.names[member]}"
                cause = f"{attribute} must be a name, a number or a list of these, but {found}"
                raise NdcError(cause, entities.origin(attribute, (0, 0, member)))
            # A data frame writes 7 as 7.0 once its column has a gap.
            names = (re.sub(r"^(\d+)\.0$", r"\1", name.strip()) for name in spellings[member].split(";"))
            labels[member].update(dict.fromkeys(filter(None, names)))
        for position, item in enumerate(value.items):
            add(item, present & (value.type == Type.LIST) & (position < value.number))

    value = scope.attribute(attribute)
    add(value.map(lambda array: array[:1, :1]), EVERYWHERE)
    for array in (array for part in (value, *value.items) for array in (part.number, part.text)):
        if (differs := array != array[:1, :1]).any():
            place = entities.origin(attribute, first_cell(differs))
            network.doubt(f"{attribute} changes{scope.locate(differs)}, {if_it_varies}", place)
            break
    return labels
