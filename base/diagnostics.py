"""Places in users' files, and the errors and warnings that point at them."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rich.cells import cell_len

_EXCERPT_WIDTH = 120


@dataclass(frozen=True, slots=True)
class Place:
    """A spot in a file. Lines and columns count from 1; 0 means that it is not known."""

    file: str
    line: int = 0
    column: int = 0
    width: int = 1
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file

    def excerpt(self) -> str:
        """The source line, with the spot marked below it."""
        if not self.text.strip():
            return ""
        skipped = max(0, self.column - _EXCERPT_WIDTH + 20) if len(self.text) > _EXCERPT_WIDTH else 0
        line = self.text[skipped : skipped + _EXCERPT_WIDTH].replace("\t", " ")
        gutter = f"{self.line:>4} | "
        shown = gutter + printable(line)
        if not self.column:
            return shown
        start = self.column - 1 - skipped
        indent = cell_len(printable(line[:start]))
        marker = "^" * max(1, cell_len(printable(line[start : start + self.width])))
        return f"{shown}\n{'| ':>{len(gutter)}}{' ' * indent}{marker}"


class NdcError(Exception):
    """Bad input or usage. Its text is ready to be shown to the user, with any `others` found along with it."""

    def __init__(self, cause: str, place: Place | None = None, others: Sequence["NdcError"] = ()) -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place
        self.others = tuple(others)

    def __str__(self) -> str:
        return "\n".join([located(self.cause, self.place), *map(str, self.others)])


def located(cause: str, place: Place | None) -> str:
    if place is None:
        return printable(cause)
    return f"{printable(f'{place}: {cause}')}\n{place.excerpt()}".rstrip()


def warning(cause: str, place: Place) -> str:
    return located(f"warning: {cause}", place)


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in ("Cc", "Cs") or "\u202a" <= char <= "\u202e"
        else char
        for char in text
    )


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing if no known word is near."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold()[:200], by_folded, n=1, cutoff=0.65)
    return f"; did you mean '{by_folded[near[0]]}'?" if near else ""


def listing(words: Iterable[str], conjunction: str = "and", most: int = 8) -> str:
    """`a, b and c`, cut short after `most` words."""
    items = list(words)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} more"]
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else "".join(items)
