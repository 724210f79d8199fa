"""Doubts about names that miss what they were meant for, and conditions that select nothing."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ndc.base.diagnostics import Place, did_you_mean
from ndc.dsl.evaluate.values import Type
from ndc.dsl.statements.network import Network
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.syntax.parser import quoted
from ndc.dsl.syntax.tree import Expr

_MOST_TWINS = 5
_MOST_MISSES = 50
"""Each costs a search through all names, and a spec with so many is refused anyway."""
# A gap between digits stays, since "R1 11" is not "R11 1".
_GAPS = re.compile(
    r"(?<!\d)[\s-]+(?=\w)|(?<=\w)[\s-]+(?!\d)|[\u200b\ufeff]|(?<=[a-z])[\u0300-\u036f]+|(?<=\d)\.0$"
)


def doubt_names(spec: syntax.Spec, network: Network, scenarios: Mapping[str, Place]) -> None:
    _twin_names(spec, network, scenarios)
    blamed = set()
    in_empty = {expr.place for where, _ in network.empty_selections for expr in where.walk()}
    texts = cache(partial(_texts, network))
    for subject, other in _comparisons(spec):
        is_empty = other.place in in_empty
        if cause := _hidden(network, subject, other) or _missed(network, subject, other, texts, is_empty):
            network.doubt("this condition selects nothing: " * is_empty + cause, other.place)
            blamed.add(other.place)
            if len(blamed) > _MOST_MISSES:
                return
    for where, so in network.empty_selections:
        if not any(expr.place in blamed for expr in where.walk()):
            words, periods = where.variables(), network.scope.periods
            span = f" (period runs from {periods[0]} to {periods[-1]}, and t from 0 to {len(periods) - 1})"
            cause = f"this condition selects nothing{span * bool(words & {'period', 't'})}, so {so}"
            remedy = "correct it, remove it, or let a param switch it off: where PARAM and ..."
            network.doubt(f"{cause}; {remedy}", where.place)


def twins(names: Iterable[str], marks: str = "") -> list[tuple[str, str]]:
    """Pairs that differ only in case, spacing, hyphens, accents, a closing `.0`, or `marks` at their ends."""
    first: dict[str, str] = {}
    return [
        (twin, name) for name in names if (twin := first.setdefault(_plain(name.strip(marks)), name)) != name
    ]


def _plain(name: str) -> str:
    return _GAPS.sub("", unicodedata.normalize("NFKD", name).casefold())


def doubt_twins(
    network: Network, noun: str, pair: tuple[str, str], place: Place, apart: str = "rename one"
) -> None:
    """`apart` is how to say that they are two."""
    cause = f"'{pair[0]}' and '{pair[1]}' are two {noun}s, though they are spelt nearly alike"
    network.doubt(f"{cause}; if they are one, spell them alike, and if they are two, {apart}", place)


def _twin_names(spec: syntax.Spec, network: Network, scenarios: Mapping[str, Place]) -> None:
    for pair in twins(scenarios)[:_MOST_TWINS]:
        doubt_twins(network, "scenario", pair, scenarios[pair[1]])
    for name, place in scenarios.items():
        if (
            name.casefold() in ("all", "*")
            and len(scenarios) > 1
            and not place.text.lstrip().startswith("scenario")
        ):
            network.doubt(
                f"'{name}' is a scenario of its own; for all scenarios leave the cell empty, or else rename it",
                place,
            )
    nodes = network.nodes
    # Nodes that one statement or import declares, or that a link joins, cannot be one.
    apart: list[Collection[int]] = [*network.imported_nodes, *network.links.ends]
    apart += [{nodes.index[name.text] for name in each.names} for each in spec.every(syntax.NodeDeclaration)]
    for first, second in twins(nodes.names)[:_MOST_MISSES]:
        if not any(nodes.index[first] in each and nodes.index[second] in each for each in apart):
            remedy = f"add: node {quoted(first)}, {quoted(second)}"
            doubt_twins(network, "node", (first, second), nodes.place(nodes.index[second]), remedy)
    for entities in (network.links, network.demands):
        # Default names only repeat the slips of their nodes.
        for pair in twins(name for name in entities.names if "--" not in name and "->" not in name):
            one, other = (entities.index[name] for name in pair)
            if set(entities.ends[one]) == set(entities.ends[other]):
                doubt_twins(network, entities.noun, pair, entities.place(other))


def _comparisons(spec: syntax.Spec) -> Iterator[tuple[Expr, Expr]]:
    for expr in spec.operations:
        if expr.form in ("==", "!="):
            left, right = expr.operands
            yield from (
                (one, other)
                for one, other in ((left, right), (right, left))
                if one.form in ("variable", "field")
            )


def _names(network: Network, form: str, word: str) -> tuple[str, Collection[str]] | None:
    """What a built-in word ranges over."""
    if (form, word) in (("variable", "source"), ("variable", "target"), ("field", "name")):
        return "node", network.nodes.index
    if (form, word) in (("variable", "node"), ("variable", "group")) and not any(
        network.scope.about(each).knows(word) for each in (network.nodes, network.links, network.demands)
    ):
        return word, network.nodes.index if word == "node" else network.group_names
    if (form, word) == ("variable", "scenario"):
        return "scenario", network.scenario_index
    if word == "name":
        return "node, link or demand", _AllNames(network)
    return None


class _AllNames(Collection[str]):
    """A view, since a spec may compare names often and have many demands."""

    def __init__(self, network: Network) -> None:
        self._parts = network.nodes.index, network.links.index, network.demands.index

    def __contains__(self, name: object) -> bool:
        return any(name in part for part in self._parts)

    def __iter__(self) -> Iterator[str]:
        return (name for part in self._parts for name in part)

    def __len__(self) -> int:
        return sum(map(len, self._parts))


def _hidden(network: Network, subject: Expr, other: Expr) -> str | None:
    """`scenario == peak`, where `peak` is also a param."""
    names, word = _names(network, subject.form, subject.literal), other.literal
    if names is None or other.form != "variable" or word not in names[1]:
        return None
    constant = network.scope.constants.get(word)
    if constant is not None and constant.type.item() != Type.TEXT:
        hider = "param"
    elif any(
        each.has(word) and word in each.read for each in (network.nodes, network.links, network.demands)
    ):
        hider = "attribute"
    else:
        return None
    return f'{word} is the {hider} here, not the {names[0]} of that name; for the {names[0]}, write "{word}"'


def _missed(
    network: Network, subject: Expr, other: Expr, texts: Callable[[str, str], "_Texts"], selects_nothing: bool
) -> str | None:
    """A string that a name or an attribute is compared with, and that is not quite what they hold."""
    names = _names(network, subject.form, subject.literal)
    constant = network.scope.constants.get(other.literal) if other.form == "variable" else None
    text = other.literal if other.form == "string" else constant.text.item() if constant else None
    if text is None or (names and text in names[1]):
        return None
    if names and not constant:
        return f"there is no {names[0]} '{text}'{did_you_mean(text, names[1])}"
    values, by_plain, _ = found = texts(subject.form, subject.literal)
    if twin := min(by_plain.get(_plain(text), set()) - {text}, default=None):
        if text in values:
            return (
                f"{subject.literal} is also spelt '{twin}', which does not equal '{text}'; spell them alike"
            )
        return f"{subject.literal} is never '{text}'; did you mean '{twin}'?"
    if holders := found.within.get(text):
        return f"a cell of {subject.literal} such as '{holders}' is compared as a whole, so it does not equal '{text}'"
    # A param may name nothing on purpose, to switch its statement off.
    if not values or text in values or constant:
        return None
    # A class that today's data happens to lack is no slip, so only a near miss is reported on its own.
    near = values if selects_nothing else [value for value in values if _is_typo(text, value)]
    hint = did_you_mean(text, sorted(near))
    return f"{subject.literal} is never '{text}'{hint}" if hint else None


class _Texts(NamedTuple):
    values: set[str]
    by_plain: dict[str, set[str]]
    """The same, by their spelling without case and gaps."""
    within: dict[str, str]
    """For each part of a list such as `d1;d2`, one such list."""


def _texts(network: Network, form: str, word: str) -> _Texts:
    """All that a built-in word or an attribute holds: one of a link's end, if `form` is field."""
    owners = [network.nodes] if form == "field" else [network.nodes, network.links, network.demands]
    columns = (each.written(word, np.arange(len(each))).text for each in owners if word in each.read)
    names = _names(network, form, word)
    values = set(
        names[1] if names else (text for column in columns for text in column.ravel().tolist() if text)
    )
    by_plain = defaultdict(set)
    for value in values:
        by_plain[_plain(value)].add(value)
    within = {part.strip(): value for value in sorted(values) if ";" in value for part in value.split(";")}
    return _Texts(values, by_plain, {} if names else within)


def _is_typo(text: str, value: str) -> bool:
    if re.findall(r"\d+", text) != re.findall(r"\d+", value) or min(len(text), len(value)) < 4:
        return False
    return (
        sorted(text) == sorted(value) or difflib.SequenceMatcher(None, text[:50], value[:50]).ratio() > 0.82
    )
