"""Text to syntax tree, with syntax errors in the user's words."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, UnexpectedCharacters, UnexpectedToken
from lark.exceptions import VisitError
from lark.lark import PostLex

from ndc.dsl import limits, syntax
from ndc.dsl.diagnostics import NdcError, Place, did_you_mean, listing
from ndc.dsl.text import Source
from ndc.dsl.tree_builder import TreeBuilder

_CLOSING = {"(": ")", "[": "]", "{": "}"}
_DESCRIPTIONS = {
    "_NL": "the end of the line",
    "$END": "the end of the file",
    "WORD": "a name",
    "LABEL": "a name",
    "NUMBER": "a value",
    "STRING": "a name",
}
_OPERATORS = {
    "PLUS",
    "MINUS",
    "STAR",
    "SLASH",
    "CARET",
    "COMPARE",
    "AND",
    "OR",
    "AT",
    "LSQB",
    "DOT",
    "PERCENT",
}
_CURLY_QUOTES = "“”„‘’'"


class _Brackets(PostLex):
    """Drops the line ends inside ( ) and [ ]."""

    always_accept = ("_NL",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        depth = 0
        for token in stream:
            depth += (token in ("(", "[")) - (token in (")", "]"))
            if token.type != "_NL" or depth <= 0:
                yield token


@cache
def _lark() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=["spec", "lone_expression"], postlex=_Brackets())


def parse_spec(source: Source) -> syntax.Spec:
    return _parse(source, "spec")


def parse_expression(source: Source) -> syntax.Expr:
    return _parse(source, "lone_expression")


def _parse(source: Source, start: str) -> Any:
    try:
        tree = _lark().parse(source.text + "\n", start=start)
    except (UnexpectedToken, UnexpectedCharacters) as error:
        raise _explain(source, error, start) from None
    try:
        return TreeBuilder(source).transform(tree)
    except VisitError as error:
        raise error.orig_exc from None


def _explain(source: Source, error: UnexpectedToken | UnexpectedCharacters, start: str) -> NdcError:
    if isinstance(error, UnexpectedToken):
        kind, found = error.token.type, str(error.token)
    else:
        kind, found = "", error.char
    place = source.place(error.line, error.column, 1 if kind == "_NL" else len(found))
    if found == '"':
        return NdcError('this string has no closing "', place)
    if found and found in _CURLY_QUOTES:
        return NdcError('strings are written between straight double quotes: "like this"', place)
    if unclosed := _unclosed_bracket(source):
        bracket, opened_at = unclosed
        if kind == "$END" or opened_at.line < place.line:
            return NdcError(f"this '{bracket}' has no closing '{_CLOSING[bracket]}'", opened_at)

    accepted = _accepted_at(source, error.pos_in_stream or 0, start)
    spellings = {terminal.name: terminal.pattern.value for terminal in _lark().terminals}
    keywords = [spellings[name] for name in accepted - _DESCRIPTIONS.keys() - {"COMPARE"}]
    hint = did_you_mean(found, [word for word in keywords if word.isidentifier()])
    if "PARAM" in accepted:
        return NdcError(f"a statement cannot start with '{found}'{hint}", place)
    if accepted & {"NODE", "LINK"} == {"NODE", "LINK"} and not hint:
        return NdcError("a scenario holds only updates of nodes, links and demands, and tables", place)
    if "NUMBER" in accepted:
        accepted -= {"WORD", "STRING", "IF", "NOT", "PLUS", "MINUS", "LSQB", "LPAR"}
    elif "STAR" in accepted and len(accepted - _OPERATORS - {"LPAR"}) > 0:
        accepted -= _OPERATORS | {"LPAR"}
    wanted = sorted({_DESCRIPTIONS.get(name) or f"'{spellings[name]}'" for name in accepted - {"COMPARE"}})
    if found in ("-", ".") and "LBRACE" in accepted:
        hint = f"; a name with '{found}' in it needs double quotes"
    seen = _DESCRIPTIONS[kind] if kind in ("_NL", "$END") else f"'{found[:40]}'"
    return NdcError(f"expected {listing(wanted, 'or')}, but found {seen}{hint}", place)


def _accepted_at(source: Source, position: int, start: str) -> set[str]:
    """The tokens that may follow the text before `position`.

    The failed parser cannot say: it may have finished a rule on seeing the bad token.
    """
    parser = _lark().parse_interactive(source.text[:position], start=start)
    parser.exhaust_lexer()
    return set(parser.accepts())


def _unclosed_bracket(source: Source) -> tuple[str, Place] | None:
    stack: list[tuple[str, int, int]] = []
    for number, line in enumerate(source.lines, 1):
        for match in re.finditer(r'"(?:[^"\\]|\\.)*"|#.*|[][(){}]', line):
            if match[0] in _CLOSING:
                stack.append((match[0], number, match.start() + 1))
            elif stack and match[0] == _CLOSING[stack[-1][0]]:
                stack.pop()
        if len(stack) > limits.NESTING:
            break
    return (stack[-1][0], source.place(*stack[-1][1:])) if stack else None
