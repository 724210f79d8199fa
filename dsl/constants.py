"""The params of a spec, with the caller's replacements, and the names of its cost functions."""

import graphlib
import math
import reprlib
from collections.abc import Mapping
from numbers import Real
from typing import Any, cast

from ndc.dsl import limits, syntax
from ndc.dsl.diagnostics import NdcError, Place, did_you_mean
from ndc.dsl.expressions import evaluate
from ndc.dsl.parser import parse_expression
from ndc.dsl.scope import LITERALS, Scope
from ndc.dsl.text import Source, normalised
from ndc.dsl.values import Value

NO_FUNCTION = "none"
RESERVED = frozenset({*LITERALS, "t", "period", "scenario", "name", "source", "target"})


def evaluate_constants(spec: syntax.Spec, replacements: Mapping[str, Any]) -> dict[str, Value]:
    definitions: dict[str, syntax.Expr] = {}
    for statement in spec.every(syntax.Param) + spec.every(syntax.Function):
        name = statement.name
        if name.text in RESERVED:
            raise NdcError(f"'{name.text}' has a meaning of its own; choose another name", name.place)
        if name.text in definitions:
            raise NdcError(
                f"'{name.text}' is also defined on line {definitions[name.text].place.line}", name.place
            )
        is_param = isinstance(statement, syntax.Param)
        definitions[name.text] = (
            statement.value if is_param else syntax.Expr("string", name.place, (), name.text)
        )

    params = [param.name.text for param in spec.every(syntax.Param)]
    for word, replacement in replacements.items():
        if word not in params:
            raise NdcError(f"the spec has no param '{word}' to set{did_you_mean(word, params)}")
        if isinstance(replacement, str) and definitions[word].form == "string" and replacement[:1] != '"':
            definitions[word] = syntax.Expr("string", definitions[word].place, (), normalised(replacement))
        elif isinstance(replacement, str):
            definitions[word] = parse_expression(Source(f"--set {word}", normalised(replacement)))
        else:
            definitions[word] = _literal(replacement, Place(f"param {word}"))

    definitions.setdefault(NO_FUNCTION, syntax.Expr("string", Place(NO_FUNCTION), (), NO_FUNCTION))
    needs = {word: expr.variables() & definitions.keys() for word, expr in definitions.items()}
    constants: dict[str, Value] = {}
    try:
        for word in graphlib.TopologicalSorter(needs).static_order():
            constants[word] = evaluate(definitions[word], Scope(constants))
    except graphlib.CycleError as error:
        cycle = error.args[1]
        cause = f"param {cycle[0]} depends on itself: {' needs '.join(reversed(cycle))}"
        raise NdcError(cause, definitions[cycle[0]].place) from None
    return constants


def _literal(value: Any, place: Place) -> syntax.Expr:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return syntax.Expr("variable", place, (), "true" if value else "false")
    if isinstance(value, str):
        return syntax.Expr("string", place, (), normalised(value))
    if isinstance(value, list | tuple):
        return syntax.Expr("list", place, tuple(_literal(item, place) for item in value))
    if isinstance(value, Real) and (abs(cast(float, value)) <= limits.MAGNITUDE or value == math.inf):
        return syntax.Expr("number", place, (), float(value))
    raise NdcError(f"{reprlib.repr(value)} is not a finite number, a truth, a string or a list", place)
