"""Finds the link, or the like, that a planner means, however its name was typed."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property

from ndc.base.diagnostics import NdcError, Place, did_you_mean, listing
from ndc.problem.network import ARROWS, Kind
from ndc.problem.problem import Problem

_SPREADSHEET_APOSTROPHE = re.compile(r"""(^|[;\t\r\n])'(?=[\s"]*[=+\-@＝＋－＠])""")
_TWO_WAY_ARROWS = ("--", "<->", "-", "–", "—", "↔")


class LinkNames:
    """Looks links up by name or by their ends. Case and spaces don't matter, nor the order of a two-way link's ends."""

    def __init__(self, problem: Problem) -> None:
        self._links, self._nodes = problem.links, problem.nodes.names
        self._exact = {name: link for link, name in enumerate(problem.links.names)}

    def find(self, text: str) -> int | None:
        """The link of exactly this name, which a CSV file may have guarded with an apostrophe."""
        text = unicodedata.normalize("NFC", text)
        return self._exact.get(text, self._exact.get(_unguarded(text)))

    def guess(self, text: str, place: Place) -> int:
        """The only link that the text can mean."""
        ranked = self._loose.get(_folded(_unguarded(text)))
        if not ranked:
            raise NdcError(f"the spec has no link '{text}'{self._hint(text)}", place)
        meant = sorted({link for rank, link in ranked if rank == min(ranked)[0]})
        if len(meant) > 1:
            names = listing((f"'{self._links.names[link]}'" for link in meant), "or")
            raise NdcError(f"'{text}' may be the link {names}; write the name of the one you mean", place)
        return meant[0]

    @cached_property
    def _loose(self) -> dict[str, list[tuple[int, int]]]:
        """For each spelling without case and spaces, the links that it can mean, each with its rank."""
        found = defaultdict(list)
        for link in range(len(self._links.names)):
            for rank, spelling in self._spellings(link):
                found[_folded(spelling)].append((rank, link))
        return found

    def _spellings(self, link: int) -> Iterator[tuple[int, str]]:
        """The ways to write a link, each with a rank: its name comes before its ends, and its own arrow before another."""
        name, (source, target) = self._links.names[link], self._ends(link)
        own = ARROWS[Kind(self._links.kind[link])]
        yield 0, name
        is_directed = own == ARROWS[Kind.DIRECTED]
        # Parallel links have a number after their ends.
        number = name.removeprefix(f"{source}{own}{target}")
        for first, second in [(source, target)] + [(target, source)] * (not is_directed):
            for arrow in (own, "→") if is_directed else _TWO_WAY_ARROWS:
                for suffix in {"", number} - {name}:
                    yield 1 if arrow == own else 2, f"{first}{arrow}{second}{suffix}"

    def _ends(self, link: int) -> tuple[str, str]:
        return self._nodes[self._links.source[link]], self._nodes[self._links.target[link]]

    def _hint(self, text: str) -> str:
        """A suggestion for an unknown link. One between the same nodes is preferred to one of a similar name."""
        ends = set(re.split("<->|->|<-|--", _folded(text)))
        for link, name in enumerate(self._links.names):
            if set(map(_folded, self._ends(link))) == ends:
                return f"; between these nodes it has '{name}'"
        return did_you_mean(text, self._exact)


def loosely(text: str, names: Collection[str]) -> str | None:
    """The name that the text is, or else the only one that it is but for case and spaces."""
    if text in names:
        return text
    alike = [name for name in names if _folded(name) == _folded(_unguarded(text))]
    return next((name for name in alike if len(alike) == 1 or name == _unguarded(text)), None)


def _unguarded(text: str) -> str:
    return _SPREADSHEET_APOSTROPHE.sub(r"\1", text)


def _folded(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())
