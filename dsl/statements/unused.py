"""The `unused` statements of a spec: which attributes, columns and params are only data."""

from ndc.dsl.syntax import tree as syntax
from ndc.dsl.syntax.parser import quoted
from ndc.dsl.tables.headers import folded, words
from ndc.dsl.tables.units import split_header


class Unused:
    """The names declared `unused`. A column goes by its header, or by its words alone: `"Price (EUR)"` or `price`."""

    def __init__(self, spec: syntax.Spec) -> None:
        self.names = {folded(name.text): name for each in spec.every(syntax.Unused) for name in each.names}

    def __contains__(self, name: str) -> bool:
        return not self.names.keys().isdisjoint(spellings(name))


def spellings(name: str) -> set[str]:
    stem = split_header(name).stem or name
    return {folded(name), folded(stem), "".join(words(name)), "".join(words(stem))}


def way_out(name: str) -> str:
    """The end of an error about something that nothing reads."""
    return f"If it is only data, write: unused {name if name.isidentifier() else quoted(name)}"
