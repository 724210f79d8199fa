"""What the words in an expression stand for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ndc.base.arrays import Ints
from ndc.base.diagnostics import NdcError, Place, did_you_mean
from ndc.dsl.evaluate.entities import DEFAULTS, Entities
from ndc.dsl.evaluate.values import Cells, Type, Value, cells, first_cell

EARTH_RADIUS_KM = 6371.0
LITERALS = {"true": True, "false": False, "unlimited": np.inf}
_OUT_OF_REACH = {
    **dict.fromkeys(("t", "period", "scenario"), "; this value is the same in all periods and scenarios"),
    **dict.fromkeys(("name", "source", "target"), "; this value belongs to no node, link or demand"),
    **{
        word: f"; for each {word}, write: for {sites}"
        for word, sites in (("node", "nodes"), ("group", "groups by ..."))
    },
}


@dataclass(frozen=True)
class Scope:
    """The words that mean the same for every entity and, if there is a subject, its attributes."""

    constants: Mapping[str, Value]
    periods: tuple[int, ...] = ()
    scenarios: tuple[str, ...] = ()
    nodes: Entities = field(default_factory=lambda: Entities("node"))
    subject: Entities | None = None
    members: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    own_words: Mapping[str, Value] = field(default_factory=dict)
    only: int | None = None
    """The scenario whose block is being read. Values are then those of this scenario alone."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.scenarios), len(self.periods), len(self.members)

    @property
    def timeless(self) -> "Scope":
        """Knows only the constants."""
        return Scope(self.constants)

    @property
    def at_start(self) -> Cells:
        """Marks the first period of the first scenario."""
        first = np.zeros((*self.shape[:2], 1), bool)
        first[0, 0] = True
        return first

    def about(self, subject: Entities, members: Any = None) -> "Scope":
        chosen = np.arange(len(subject)) if members is None else np.asarray(members, np.int64)
        return replace(self, subject=subject, members=chosen)

    def knowing(self, **words: Value) -> "Scope":
        return replace(self, own_words={**self.own_words, **words})

    def refuse(self, wrong: Cells, place: Place, cause: Callable[[tuple[int, ...]], str] | str) -> None:
        """Raise an error about the first cell of `wrong`, if there is one."""
        if wrong.any():
            cell = first_cell(wrong)
            raise NdcError((cause if isinstance(cause, str) else cause(cell)) + self.locate(wrong), place)

    def locate(self, wrong: Cells) -> str:
        """Names the first cell of `wrong`, leaving out the axes that make no difference."""
        scenario, period, member = first_cell(wrong)
        words = []
        if self.subject is not None and len(self.members):
            words.append(f" for {self.subject.noun} {self.subject.names[self.members[member]]}")
        if wrong.shape[1] > 1:
            words.append(f" in period {self.periods[period]}")
        if wrong.shape[0] > 1 or (self.only is not None and len(self.scenarios) > 1):
            words.append(f" in scenario {self.scenarios[self.only or scenario]}")
        return "".join(words)

    def knows(self, word: str) -> bool:
        return word in self.constants or word in self._other_words()

    def read(self, word: str, active: Cells, place: Place) -> Value:
        if word in self.own_words:
            return self.own_words[word]
        if (value := self._built_in(word)) is not None:
            return value
        if not self.knows(word) and (active.any() or self.subject is None):
            unread = self.subject.unread if self.subject else {}
            hint = did_you_mean(word, [*self.constants, *self._other_words(), *unread])
            if self.subject is None:
                raise NdcError(f"there is no param '{word}'{_OUT_OF_REACH.get(word, hint)}", place)
            name = self.subject.names[self.members[first_cell(active)[2]]]
            cause = f"'{word}' is neither a param nor an attribute of {self.subject.noun} {name}"
            raise NdcError(cause + hint, place)
        fallback = self.constants.get(word)
        if self.subject is None:
            return fallback or Value.of(Type.UNSET)
        value = self.attribute(word, fallback)
        self.refuse(active & (value.type == Type.UNSET), place, f"'{word}' is not set")
        return value

    def attribute(self, word: str, fallback: Value | None = None) -> Value:
        """The subject's attribute where it is set; elsewhere the fallback, or else the default."""
        assert self.subject is not None
        self.subject.read.add(word)
        value = self.subject.written(word, self.members, self.only)
        is_set = value.type != Type.UNSET
        if is_set.all():
            return value
        if fallback is None:
            is_distance = word == "km" and self.subject.has_ends
            default = DEFAULTS.get(self.subject.noun, {}).get(word)
            fallback = self._great_circle() if is_distance else Value.of_python(default)
        return value.where(is_set, fallback)

    def node_value(self, nodes: Ints) -> Value:
        """A value that is one of these nodes for each member."""
        return Value(
            cells(Type.NODE, np.int8), cells(nodes, float), cells(self.nodes.names_of(nodes), object)
        )

    def node_attribute(self, node: Value, word: str) -> Value:
        """The attribute of whichever node stands in each cell."""
        if word == "name":
            return Value.of_text(node.text)
        index = np.where(node.type == Type.NODE, node.number, 0).astype(np.int64)
        members, position = np.unique(index, return_inverse=True)
        position = position.reshape(index.shape)

        def gathered(array: Cells) -> Cells:
            return array if array.shape[2] == 1 else np.take_along_axis(array, position, axis=2)

        return self.about(self.nodes, members).attribute(word).map(gathered)

    def _other_words(self) -> list[str]:
        words = [*LITERALS, *self.own_words]
        if self.periods:
            words += ["t", "period", "scenario"]
        if self.subject is not None:
            words += ["name", *self.subject.attribute_names()]
            words += ["source", "target", "km"] if self.subject.has_ends else []
        return words

    def _built_in(self, word: str) -> Value | None:
        if word in LITERALS:
            return Value.of_python(LITERALS[word])
        if self.periods and word in ("t", "period"):
            numbers = np.arange(len(self.periods)) if word == "t" else np.array(self.periods)
            return Value.of(Type.NUMBER, numbers[None, :, None])
        if self.periods and word == "scenario":
            scenarios = self.scenarios if self.only is None else [self.scenarios[self.only]]
            return Value.of_text(np.array(scenarios, object)[:, None, None])
        if self.subject is not None and word == "name":
            return Value.of_text(self.subject.names_of(self.members))
        if self.subject is not None and self.subject.has_ends and word in ("source", "target"):
            return self.node_value(self.subject.ends_of(self.members)[:, int(word == "target")])
        return None

    def _great_circle(self) -> Value:
        ends = [self._built_in(end) for end in ("source", "target")]
        angles = [self.node_attribute(end, axis) for end in ends if end for axis in ("lon", "lat")]
        known = cells(True)
        for angle in angles:
            known = known & (angle.type == Type.NUMBER) & np.isfinite(angle.number)
        lon1, lat1, lon2, lat2 = (np.radians(np.where(known, angle.number, 0)) for angle in angles)
        haversine = (
            np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
        )
        km = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
        return Value.of(Type.NUMBER, km).where(known, Value.of(Type.UNSET))
