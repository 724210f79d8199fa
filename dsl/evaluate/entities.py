"""The nodes, links, demands or groups of a spec, with their attributes so far."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any

import numpy as np

from ndc.base import limits
from ndc.base.arrays import Ints
from ndc.base.diagnostics import NdcError, Place, did_you_mean
from ndc.dsl.evaluate.values import Cells, Type, Value, at, cells
from ndc.problem.network import Kind

DEFAULTS: dict[str, dict[str, Any]] = {
    "node": {"supply": 0, "lon": None, "lat": None},
    "link": {
        "capacity": 0,
        "open_cost": 0,
        "keep_cost": 0,
        "always_open": False,
        "modules": [],
        "module_cost_factor": 1,
        "max_modules": np.inf,
        "unit_cost": 0,
        "load_cost": None,
        "failed": False,
        "km": None,
    },
    "demand": {"volume": None},
}
"""The attributes that have a meaning. None stands for no default."""


class Origins:
    """Numbers the places at which attributes are set, without making a `Place` for each cell of a table."""

    def __init__(self) -> None:
        self._finders: list[Callable[[int], Place]] = []

    def add(self, place_of_row: Callable[[int], Place], rows: Any = 0) -> Cells:
        self._finders.append(place_of_row)
        return cells(rows, np.int64) + (len(self._finders) << 32)

    def place(self, origin: int) -> Place | None:
        return self._finders[(origin >> 32) - 1](origin & 0xFFFFFFFF) if origin else None


@dataclass
class _Attribute:
    """The values of one attribute. The arrays have spare room, so that declaring another entity is cheap."""

    value: Value
    origin: Cells


class Entities:
    def __init__(self, noun: str) -> None:
        self.noun = noun
        self.names: list[str] = []
        self.index: dict[str, int] = {}
        self._places: list[Place | Callable[[], Place]] = []
        self.ends: list[tuple[int, int]] = []
        self.kinds: list[Kind] = []
        self.unread: dict[str, None] = {}
        """The fields of files, to be suggested for an unknown word even if they were not kept."""
        self.read: set[str] = set()
        """The attributes that something has asked for."""
        self._attributes: dict[str, _Attribute] = {}
        self._origins = Origins()
        self._room = 2
        self._cells_each = 0
        self.cells_foreseen = 0
        """How many values each entity will have in the end, at least, as far as the spec's text tells."""
        self._arrays: tuple[Cells, Ints, int] = np.empty(0, object), np.zeros((0, 2), np.int64), 0

    def __len__(self) -> int:
        return len(self.names)

    @property
    def has_ends(self) -> bool:
        return self.noun in ("link", "demand")

    def add(self, name: str, place: Place, ends: tuple[int, int] = (0, 0), kind: Kind = Kind.DIRECTED) -> int:
        if name in self.index:
            first = self.place(self.index[name])
            hint = "" if self.noun == "node" else f"; parallel {self.noun}s need names of their own"
            raise NdcError(f"{self.noun} {name} is declared twice, first at {first}{hint}", place)
        self._require_memory(len(self) + 1, lambda: place)
        self.index[name] = len(self)
        self.names.append(name)
        self._places.append(place)
        self.ends.append(ends)
        self.kinds.append(kind)
        self._make_room()
        return len(self) - 1

    def extend(
        self, names: list[str], ends: list[tuple[int, int]], places: list[Callable[[], Place]]
    ) -> None:
        """Declares many new entities at once, all of them directed."""
        self._require_memory(len(self) + len(names), places[-1])
        self.index.update(zip(names, range(len(self), len(self) + len(names))))
        self.names += names
        self._places += places
        self.ends += ends
        self.kinds += [Kind.DIRECTED] * len(names)
        self._make_room()

    def _make_room(self) -> None:
        while len(self) > self._room:
            self._room *= 2
            for attribute in self._attributes.values():
                attribute.value = attribute.value.map(self._with_room)
                attribute.origin = self._with_room(attribute.origin)

    def find(self, name: str, place: Place) -> int:
        if name not in self.index:
            raise NdcError(f"there is no {self.noun} '{name}'{did_you_mean(name, self.names)}", place)
        return self.index[name]

    def end_arrays(self) -> tuple[Ints, Ints]:
        source, target = np.array(self.ends, np.int64).reshape(-1, 2).T.copy()
        return source, target

    def names_of(self, members: Ints) -> Cells:
        return self._as_arrays()[0][members]

    def ends_of(self, members: Ints) -> Ints:
        return self._as_arrays()[1][members]

    def _as_arrays(self) -> tuple[Cells, Ints]:
        """The names and the ends, copied once each into arrays that have room to spare."""
        names, ends, done = self._arrays
        if len(names) < len(self):
            names, ends, done = np.empty(self._room, object), np.zeros((self._room, 2), np.int64), 0
        if done < len(self):
            names[done : len(self)], ends[done : len(self)] = self.names[done:], self.ends[done:]
        self._arrays = names, ends, len(self)
        return names, ends

    def place(self, member: int) -> Place:
        """Where an entity was declared."""
        place = self._places[member]
        return place if isinstance(place, Place) else place()

    def has(self, attribute: str) -> bool:
        return attribute in self._attributes

    def attribute_names(self) -> list[str]:
        return list(dict.fromkeys([*self._attributes, *DEFAULTS.get(self.noun, ())]))

    def written(self, attribute: str, members: Any, scenario: int | None = None) -> Value:
        """The attribute as the spec has set it, without defaults, in all scenarios or in one."""
        if attribute not in self._attributes:
            return Value.of(Type.UNSET)
        value = self._attributes[attribute].value
        if scenario is not None:
            value = value.map(lambda array: array if len(array) == 1 else array[scenario : scenario + 1])
        return value.take(members)

    def origin(self, attribute: str, cell: Sequence[int]) -> Place:
        """Where a cell's value was set, or else where its entity was declared."""
        origin = at(self._attributes[attribute].origin, cell) if attribute in self._attributes else 0
        return self._origins.place(int(origin)) or self.place(cell[2])

    def assign(self, attribute: str, members: Ints, value: Value, mask: Cells, place: Place) -> None:
        """Set the attribute of `members` in the cells of `mask`."""
        self.assign_rows(attribute, members, value, mask, lambda _: place, 0)

    def assign_rows(
        self,
        attribute: str,
        members: Ints,
        value: Value,
        mask: Cells,
        place_of_row: Callable[[int], Place],
        rows: Any,
    ) -> None:
        """Like `assign`, for values that each come from a row of a file."""
        stored = self._attributes.get(attribute)
        self._cells_each += _growth(stored.value if stored else None, value, mask)
        self._require_memory(len(self), lambda: place_of_row(int(np.ravel(rows)[0])))
        if stored is None:
            stored = _Attribute(self._unset(), np.zeros((1, 1, self._room), np.int64))
            self._attributes[attribute] = stored
        self._store(stored.value, members, value, mask)
        stored.origin = _stored(stored.origin, members, self._origins.add(place_of_row, rows), mask)

    def _require_memory(self, count: int, place: Callable[[], Place]) -> None:
        if (total := count * max(self._cells_each, self.cells_foreseen)) > limits.ATTRIBUTE_CELLS:
            limits.require_at_most(
                total, limits.ATTRIBUTE_CELLS, f"values of {self.noun}s' attributes", place()
            )

    def _store(self, stored: Value, members: Ints, value: Value, mask: Cells) -> None:
        stored.type = _stored(stored.type, members, value.type, mask)
        stored.number = _stored(stored.number, members, value.number, mask)
        if stored.text.shape[2] > 1 or value.text.size > 1 or value.text.item() is not None:
            text = stored.text if stored.text.shape[2] > 1 else np.full((1, 1, self._room), None)
            stored.text = _stored(text, members, value.text, mask)
        stored.items += [self._unset() for _ in value.items[len(stored.items) :]]
        for stored_item, item in zip(stored.items, value.items):
            self._store(stored_item, members, item, mask)

    def _unset(self) -> Value:
        return Value(np.zeros((1, 1, self._room), np.int8), np.zeros((1, 1, self._room)))

    def _with_room(self, array: Cells) -> Cells:
        if array.shape[2] == 1:
            return array
        return np.concatenate([array, np.full_like(array, None if array.dtype == object else 0)], axis=2)


def _growth(stored: Value | None, value: Value, mask: Cells) -> int:
    """How many more cells each entity takes once the value is stored."""
    before = stored.number.shape[:2] if stored else (0, 0)
    growth = math.prod(map(max, before, value.number.shape, mask.shape)) - math.prod(before)
    items = chain(stored.items if stored else (), repeat(None))
    return growth + sum(_growth(old, new, mask) for old, new in zip(items, value.items))


def _stored(array: Cells, members: Ints, new: Cells, mask: Cells) -> Cells:
    """The array with new values written into it. It gains a scenario or period axis only once values differ along it."""
    grid = np.broadcast_shapes(array.shape[:2], new.shape[:2], mask.shape[:2])
    if grid != array.shape[:2]:
        array = np.broadcast_to(array, (*grid, array.shape[2])).copy()
    if len(mask) > 1 and len(scenarios := np.flatnonzero(mask.any(axis=(1, 2)))) == 1:
        # One scenario of many: leave the others untouched, or their blocks and rows take quadratic time.
        own = array[scenarios[0]]
        own[:, members] = np.where(
            mask[scenarios[0]], new[scenarios[0] if len(new) > 1 else 0], own[:, members]
        )
    else:
        array[:, :, members] = np.where(mask, new, array[:, :, members])
    return array
