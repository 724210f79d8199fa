"""Names like `buy(Berlin.Hamburg,1,2027)`, which every common solver reads and no two members share."""

import json
import re
import textwrap
import unicodedata
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ndc.compiler.program import Family, Program
from ndc.compiler.writers.text import Strings, strings

LONGEST_NAME = 100
"""The longest name that CBC's LP reader takes. Other readers take more."""
_SHORTEST_CUT = 8
_ARROW = re.compile("<->|--|->")

Spellings = dict[str, dict[str | int, str]]
"""For each column, such as `link`, how its labels are written."""


class Names:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._families = families = (*program.variables, *program.rows)
        self._labels = labels_by_column(families)
        longest = {
            column: max(len(_plain(label)) for label in labels) for column, labels in self._labels.items()
        }

        def fits(width: int) -> bool:
            # A label that needs a tag grows by up to that much.
            return all(
                len(family.name) + 1 + sum(min(longest[c] + 5, width) + 1 for c in family.columns)
                <= LONGEST_NAME
                for family in families
            )

        width = next(filter(fits, range(LONGEST_NAME, _SHORTEST_CUT, -1)), _SHORTEST_CUT)
        self._spellings = {column: spelt(labels, _plain, width) for column, labels in self._labels.items()}

    def of(self, families: Sequence[Family], before: str = "") -> Strings:
        return np.concatenate([self._members(family, before) for family in families])

    def legend(self) -> Iterator[str]:
        """Lines for a comment: what the families mean, and the labels that are not plain to see."""
        yield from heading(self._program)
        for family in self._families:
            yield describe(family)
        yield from respellings(self._spellings, lambda label: _ARROW.sub(".", str(label)))

    def _members(self, family: Family, before: str) -> Strings:
        names = np.full(family.size, before + family.name, object)
        for place, (axis, index) in enumerate(zip(family.axes, family.index)):
            opening, closing = "," if place else "(", ")" if place == len(family.axes) - 1 else ""
            spellings = [self._spellings[column] for column in axis.columns]
            parts = (",".join(map(dict.__getitem__, spellings, label)) for label in axis.labels)
            names += strings(opening + part + closing for part in parts)[index]
        return names


def heading(program: Program) -> list[str]:
    """The lines of a file's first comment. By its first words ndc knows a file that it may replace."""
    return ["Written by ndc.", *(line for note in program.notes for line in textwrap.wrap(note, 110))]


def describe(family: Family) -> str:
    return f"{family.name}{'(' + ','.join(family.columns) + ')' if family.axes else ''}: {family.meaning}"


def labels_by_column(families: Iterable[Family]) -> dict[str, list[str | int]]:
    found: dict[str, dict[str | int, None]] = defaultdict(dict)
    for axis in dict.fromkeys(axis for family in families for axis in family.axes):
        for column, labels in zip(axis.columns, zip(*axis.labels)):
            found[column] |= dict.fromkeys(labels)
    return {column: list(labels) for column, labels in found.items()}


def spelt(labels: Sequence[str | int], spell: Callable[[str | int], str], width: int) -> dict[str | int, str]:
    """Distinct spellings of at most `width` bytes. One that is cut, or would be shared, ends in a tag."""
    wanted = {label: spell(label) for label in labels}
    claims = Counter(wanted.values())
    spellings = {
        label: text
        for label, text in wanted.items()
        if len(text.encode()) <= width and (claims[text] == 1 or text == label)
    }
    taken = set(spellings.values())
    for label in labels:
        tag = zlib.crc32(ascii(label).encode()) % 36**4
        while label not in spellings:
            stem = wanted[label].encode()[: width - 5].decode(errors="ignore")
            if (text := f"{stem}~{np.base_repr(tag, 36).lower():0>4}") not in taken:
                spellings[label] = text
                taken.add(text)
            tag = (tag + 1) % 36**4
    return spellings


def respellings(spellings: Spellings, evident: Callable[[str | int], str]) -> Iterator[str]:
    for column, by_label in spellings.items():
        for label, text in by_label.items():
            if text != evident(label):
                # Readers limit the length of a comment too.
                yield f"{column} {text} is {json.dumps(label)}"[:240]


def _plain(label: str | int) -> str:
    """A label in characters that all solvers read: arrows become dots, accents go, and other letters become code points."""
    text = unicodedata.normalize("NFKD", _ARROW.sub(".", str(label)))
    return re.sub(r"[^A-Za-z0-9_.]", lambda match: _stand_in(match[0]), text)


def _stand_in(char: str) -> str:
    if unicodedata.combining(char):
        return ""
    return _LATIN.get(char) or (f"u{ord(char):04x}" if char.isalnum() else "_")


_LATIN = dict(zip("ßæÆøØłŁđĐı", ("ss", "ae", "AE", "o", "O", "l", "L", "d", "D", "i")))
