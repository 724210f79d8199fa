"""Lark's parse tree to our syntax tree: a method for each rule of the grammar."""

import re
from dataclasses import replace
from functools import reduce
from typing import Any

from lark import Token, v_args
from lark.visitors import Transformer_NonRecursive

from ndc.base import limits
from ndc.base.diagnostics import NdcError, Place
from ndc.base.text import Source
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.syntax.tree import Block, Expr, Name, Statement


@v_args(inline=True)
class TreeBuilder(Transformer_NonRecursive[Token, Any]):
    def __init__(self, source: Source) -> None:
        super().__init__(visit_tokens=False)
        self._source = source
        self._words_read: set[str] = set()
        self._words_set: set[str] = set()
        self._operations: list[Expr] = []

    def _at(self, token: Token) -> Place:
        return self._source.place(token.line or 0, token.column or 0, len(token))

    def _span(self, first: Token | Expr, last: Token | Expr) -> Place:
        start, end = (part.place if isinstance(part, Expr) else self._at(part) for part in (first, last))
        stop = end.column + end.width if end.line == start.line else len(start.text.rstrip()) + 1
        return self._source.place(start.line, start.column, stop - start.column)

    def spec(self, *statements: Statement) -> syntax.Spec:
        return syntax.Spec(
            statements, frozenset(self._words_read), frozenset(self._words_set), tuple(self._operations)
        )

    def lone_expression(self, expr: Expr) -> Expr:
        return expr

    def name(self, token: Token) -> Name:
        text = _unquoted(token) if token.type == "STRING" else str(token)
        if not text:
            raise NdcError("a name cannot be empty", self._at(token))
        return Name(text, self._at(token))

    def block(self, *entries: syntax.Entry) -> Block:
        return entries

    def entry(self, key: Token, value: Expr) -> syntax.Entry:
        self._words_set.add(str(key))
        return syntax.Entry(self.name(key), value)

    def param(self, keyword: Token, name: Token, value: Expr) -> Statement:
        return syntax.Param(self._at(keyword), self.name(name), value)

    def periods(self, keyword: Token, first: Expr, last: Expr | None) -> Statement:
        return syntax.Periods(self._at(keyword), first if last else None, last or first)

    def node(self, keyword: Token, *parts: Any) -> Statement:
        return syntax.NodeDeclaration(self._at(keyword), parts[:-1], parts[-1] or ())

    def link(
        self, keyword: Token, name: Name | None, source: Name, arrow: Token, target: Name, block: Block | None
    ) -> Statement:
        place = self._at(keyword)
        return syntax.PairDeclaration(place, str(keyword), name, source, str(arrow), target, block or ())

    def link_update(self, keyword: Token, name: Name, block: Block | None) -> Statement:
        return syntax.Update(self._at(keyword), str(keyword), name, block or ())

    demand = link
    demand_update = link_update

    def selection(self, keyword: Token, where: Expr | None, block: Block) -> Statement:
        return syntax.Selection(self._at(keyword), keyword[:-1], where, block)

    def table(self, keyword: Token, file: Expr, options: Block | None) -> Statement:
        return syntax.FromFile(self._at(keyword), str(keyword), file, options or ())

    def import_file(self, keyword: Token, file: Expr, options: Block | None) -> Statement:
        return syntax.FromFile(self._at(keyword), "network", file, options or ())

    def scenario(
        self, keyword: Token, name: Name, probability: Expr | None, body: tuple[Statement, ...] | None
    ) -> Statement:
        return syntax.Scenario(self._at(keyword), name, probability, body or ())

    def scenario_body(self, *statements: Statement) -> tuple[Statement, ...]:
        return statements

    def node_path(self, keyword: Token, *nodes: Name) -> Statement:
        return syntax.NodePath(self._at(keyword), nodes)

    def link_path(self, keyword: Token, demand: Name, *links: Name) -> Statement:
        return syntax.LinkPath(self._at(keyword), demand, links)

    def function(self, keyword: Token, name: Token, measure: Token, *slopes: tuple[Expr, Expr]) -> Statement:
        return syntax.Function(self._at(keyword), self.name(name), self.name(measure), slopes)

    def slope(self, point: Expr, slope: Expr) -> tuple[Expr, Expr]:
        return point, slope

    def routing(self, keyword: Token, rule: Token, *entries: Any) -> Statement:
        options = tuple(entry for entry in entries if isinstance(entry, syntax.Entry))
        choices = [entry for entry in entries if not isinstance(entry, syntax.Entry)]
        if len(choices) > 1:
            raise NdcError("'paths' is already stated", self._at(choices[1][0]))
        paths, count, length = choices[0][1:] if choices else (None, None, None)
        return syntax.Routing(self._at(keyword), self.name(rule), paths, count, length, options)

    def named_paths(self, key: Token, which: Token) -> tuple[Any, ...]:
        return key, str(which), None, None

    def shortest_paths(self, key: Token, count: Expr, length: Expr | None) -> tuple[Any, ...]:
        return key, "shortest", count, length

    def uncertainty(self, keyword: Token, *bands: syntax.Band) -> Statement:
        return syntax.Uncertainty(self._at(keyword), bands)

    def band(self, keyword: Token, by: Token | None, deviation: Expr, counts: Block | None) -> Statement:
        return syntax.Band(self._at(keyword), by is not None, deviation, counts or ())

    def expected(self, keyword: Token, factors: tuple[Expr, ...] | None) -> Statement:
        place = self._at(keyword)
        if factors is None:
            return syntax.Minimize(place, "expected")
        one = Expr("number", place, literal=1.0)
        weight = reduce(lambda left, right: Expr("*", right.place, (left, right)), factors, one)
        return syntax.Minimize(place, "semideviation", weight)

    def weight(self, *factors: Expr) -> tuple[Expr, ...]:
        return factors

    def worst(self, keyword: Token) -> Statement:
        return syntax.Minimize(self._at(keyword), "worst")

    def cvar(self, keyword: Token, level: Expr) -> Statement:
        return syntax.Minimize(self._at(keyword), "cvar", level)

    def survive(
        self, keyword: Token, count: Expr | None, noun: Token, where: Expr | None, terms: Block | None
    ) -> Statement:
        entity = noun.removesuffix("s")
        if count is None and noun != entity:
            raise NdcError(f"write 'any {entity}' for one at a time, or 'any 2 {noun}'", self._at(noun))
        return syntax.Survive(self._at(keyword), entity, count, None, where, terms)

    def survive_groups(
        self, keyword: Token, word: Token, where: Expr | None, terms: Block | None
    ) -> Statement:
        self._words_read.add(str(word))
        return syntax.Survive(self._at(keyword), "group", None, self.name(word), where, terms)

    def require(self, keyword: Token, comparison: Expr, each: str | None, where: Expr | None) -> Statement:
        return syntax.Require(self._at(keyword), comparison, each and str(each), where)

    def item_declaration(
        self, keyword: Token, name: Token, each: str | None, where: Expr | None, block: Block | None
    ) -> Statement:
        return syntax.Item(self._at(keyword), self.name(name), each and str(each), where, block or ())

    def groups(self, keyword: Token, attribute: Token) -> str:
        self._words_read.add(str(attribute))
        return f"groups by {attribute}"

    def its_links(self, *words: Token) -> str:
        return "its links"

    def discount(self, keyword: Token, rate: Expr) -> Statement:
        return syntax.Discount(self._at(keyword), rate)

    def unused(self, keyword: Token, *names: Name) -> Statement:
        return syntax.Unused(self._at(keyword), names)

    def conditional(self, keyword: Token, *operands: Expr) -> Expr:
        return Expr("if", self._span(keyword, operands[-1]), operands)

    def binary(self, left: Expr, operator: Token, right: Expr) -> Expr:
        expr = Expr(str(operator), self._span(left, right), (left, right))
        if operator in ("==", "!=", "<", "<=", ">", ">=", "*", "/"):
            self._operations.append(expr)
        return expr

    def unary(self, operator: Token, operand: Expr) -> Expr:
        if operator == "not":
            return Expr("not", self._span(operator, operand), (operand,))
        zero = Expr("number", self._at(operator), literal=0.0)
        return self.binary(zero, operator, operand)

    def item(self, sequence: Expr, index: Expr, closing: Token) -> Expr:
        return Expr("[", self._span(sequence, closing), (sequence, index))

    def field(self, owner: Expr, word: Token) -> Expr:
        self._words_read.add(str(word))
        return Expr("field", self._span(owner, word), (owner,), str(word))

    def number(self, digits: Token, percent: Token | None) -> Expr:
        value = float(digits) / (100 if percent else 1)
        if value > limits.MAGNITUDE:
            raise NdcError(f"this number is above the limit of {limits.MAGNITUDE:g}", self._at(digits))
        return Expr("number", self._span(digits, percent or digits), literal=value)

    def string(self, token: Token) -> Expr:
        return Expr("string", self._at(token), literal=_unquoted(token))

    def variable(self, word: Token) -> Expr:
        self._words_read.add(str(word))
        return Expr("variable", self._at(word), literal=str(word))

    def call(self, word: Token, *parts: Any) -> Expr:
        return Expr("call", self._span(word, parts[-1]), parts[:-1], str(word))

    def sum_over(self, word: Token, term: Expr, over: str, where: Expr | None, closing: Token) -> Expr:
        if word != "sum":
            raise NdcError(f"only sum(... for {over}) ranges over {over}", self._at(word))
        return Expr("sum", self._span(word, closing), (term, where) if where else (term,), str(over))

    def list_of(self, opening: Token, *parts: Any) -> Expr:
        return Expr("list", self._span(opening, parts[-1]), parts[:-1])

    def group(self, opening: Token, expr: Expr, closing: Token) -> Expr:
        return replace(expr, place=self._span(opening, closing))


def _unquoted(token: Token) -> str:
    """Only `\\"` and `\\\\` are escapes, so that a Windows path reads as it is written."""
    return re.sub(r'\\(["\\])', r"\1", token[1:-1])
