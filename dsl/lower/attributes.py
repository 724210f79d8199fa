"""Checks the attributes that have a meaning, and turns them into the Problem's arrays."""

from collections.abc import Callable, Sequence

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Floats, Ints
from ndc.base.diagnostics import NdcError, did_you_mean
from ndc.dsl.evaluate.constants import NO_FUNCTION
from ndc.dsl.evaluate.entities import Entities
from ndc.dsl.evaluate.expressions import forgiving
from ndc.dsl.evaluate.values import Cells, Type, Value, at, first_cell
from ndc.dsl.statements.network import Network
from ndc.problem.network import Demands, Links, Nodes
from ndc.problem.problem import CostFunction


class _Reader:
    """Reads the attributes of all nodes, all links or all demands."""

    def __init__(self, network: Network, entities: Entities) -> None:
        self.entities = entities
        self.scope = network.scope.about(entities)
        self.shape = self.scope.shape

    def refuse(self, attribute: str, wrong: Cells, cause: str | Callable[[tuple[int, ...]], str]) -> None:
        if len(self.entities) and wrong.any():
            self.scope.refuse(wrong, self.entities.origin(attribute, first_cell(wrong)), cause)

    def demand(self, attribute: str, value: Value, holds: Cells, what: str) -> None:
        self.refuse(
            attribute, ~holds, lambda cell: f"{attribute} must be {what}, but is {value.describe(cell)}"
        )

    def numbers(self, attribute: str, *, signed: bool = False, unlimited: bool = False) -> Cells:
        value = self.scope.attribute(attribute)
        self.refuse(attribute, value.type == Type.UNSET, f"{attribute} is not set")
        self.demand(attribute, value, value.type == Type.NUMBER, "a number")
        self.demand(attribute, value, signed | (value.number >= 0), "at least 0")
        self.demand(attribute, value, unlimited | np.isfinite(value.number), "finite")
        return self.full(value.number)

    def booleans(self, attribute: str) -> Cells:
        value = self.scope.attribute(attribute)
        is_bit = (value.type == Type.NUMBER) & np.isin(value.number, (0, 1))
        self.demand(attribute, value, (value.type == Type.BOOLEAN) | is_bit, "true or false")
        return self.full(value.number != 0)

    def full(self, array: Cells) -> Cells:
        return np.broadcast_to(array, self.shape).copy()

    def shared(self, attribute: str, array: Cells) -> Cells:
        """T×L: an attribute of the design, which all scenarios must agree on."""
        differs = array != array[:1]
        if differs.any():
            cell = first_cell(differs)
            # The statement that came later is the one that made the difference.
            places = [self.entities.origin(attribute, (scenario, *cell[1:])) for scenario in (cell[0], 0)]
            place = (
                max(places, key=lambda place: place.line) if places[0].file == places[1].file else places[0]
            )
            name = self.entities.names[cell[2]]
            cause = f"{attribute} of link {name} differs between scenarios, but they all share the design"
            raise NdcError(cause, place)
        return np.broadcast_to(array[0], self.shape[1:]).copy()


def read_nodes(network: Network) -> Nodes:
    reader = _Reader(network, network.nodes)
    supply = reader.numbers("supply", signed=True)
    total = supply.sum(axis=2)
    for scenario, period in np.argwhere(np.abs(total) > 1e-9 * np.abs(supply).sum(axis=2)):
        node = np.flatnonzero(supply[scenario, period])[-1]
        where = f"period {reader.scope.periods[period]} of scenario {reader.scope.scenarios[scenario]}"
        cause = f"the supplies add up to {total[scenario, period]:.10g}, not 0, in {where}"
        raise NdcError(cause, network.nodes.origin("supply", (scenario, period, node)))

    def coordinate(attribute: str) -> Floats:
        value = reader.scope.attribute(attribute)
        known = (value.type == Type.NUMBER) & np.isfinite(value.number)
        return reader.full(np.where(known, value.number, np.nan))[0, 0].copy()

    return Nodes(tuple(network.nodes.names), supply, coordinate("lon"), coordinate("lat"))


def read_demands(network: Network) -> Demands:
    volume = _Reader(network, network.demands).numbers("volume")
    return Demands(tuple(network.demands.names), *network.demands.end_arrays(), volume)


def read_link_unit_costs(network: Network) -> Floats:
    return _Reader(network, network.links).numbers("unit_cost")


def read_links(network: Network, functions: Sequence[CostFunction]) -> Links:
    reader = _Reader(network, network.links)

    def design(attribute: str, unlimited: bool = False) -> Floats:
        return reader.shared(attribute, reader.numbers(attribute, unlimited=unlimited))

    size, cost = _modules(reader)
    max_modules = np.floor(forgiving(design("max_modules", unlimited=True)))
    return Links(
        tuple(network.links.names),
        *network.links.end_arrays(),
        kind=np.array(network.links.kinds, np.int64),
        capacity=design("capacity", unlimited=True),
        open_cost=design("open_cost"),
        keep_cost=design("keep_cost"),
        always_open=reader.shared("always_open", reader.booleans("always_open")),
        module_size=size,
        module_cost=cost * design("module_cost_factor")[:, :, None],
        # Modules stay, so a later limit also binds the periods before it.
        max_modules=np.minimum.accumulate(max_modules[::-1])[::-1].copy(),
        load_cost=_load_costs(reader, functions),
        failed=reader.booleans("failed"),
    )


def _modules(reader: _Reader) -> tuple[Floats, Floats]:
    modules = reader.scope.attribute("modules")
    form = "a list such as [10 at 3, 40 at 9]"
    reader.demand("modules", modules, modules.type == Type.LIST, form)
    type_count = int(modules.number.max(initial=0))
    place = reader.entities.origin("modules", first_cell(modules.number == type_count))
    cell_count = reader.shape[1] * reader.shape[2] * type_count
    limits.require_at_most(cell_count, limits.ARRAY_CELLS, "periods × links × types of module", place)
    sizes = np.zeros((reader.shape[2], type_count))
    costs = np.zeros((*reader.shape[1:], type_count))
    for position, module in enumerate(modules.items[:type_count]):
        present = position < modules.number
        reader.refuse("modules", present & (module.type != Type.MODULE), f"modules must be {form}")
        size, cost = (np.where(present, part.number, 0) for part in module.items[:2])
        reader.refuse(
            "modules",
            present & ~((size > 0) & np.isfinite(size)),
            "a module's size must be finite and above 0",
        )
        reader.refuse(
            "modules", ~((cost >= 0) & np.isfinite(cost)), "a module's cost must be finite and at least 0"
        )
        reader.refuse("modules", size != size[:, :1], "the sizes of modules may not change, but they do")
        sizes[:, position] = reader.shared("modules", size)[0]
        costs[:, :, position] = reader.shared("modules", cost)
    return sizes, costs


def _load_costs(reader: _Reader, functions: Sequence[CostFunction]) -> Ints:
    value = reader.scope.attribute("load_cost")
    is_set = value.type != Type.UNSET
    reader.demand("load_cost", value, ~is_set | (value.type == Type.TEXT), "the name of a function")
    index = np.full(np.broadcast_shapes(is_set.shape, value.text.shape), -1)
    for position, function in enumerate(functions):
        index[is_set & (value.text == function.name)] = position
    unknown = is_set & (index < 0) & (value.text != NO_FUNCTION)
    if unknown.any():
        cell = first_cell(unknown)
        name = at(value.text, cell)
        hint = did_you_mean(name, [function.name for function in functions])
        raise NdcError(f"there is no function '{name}'{hint}", reader.entities.origin("load_cost", cell))
    return reader.full(index)
