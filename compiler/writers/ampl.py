"""An indexed AMPL model and its data, in the subset that GLPK's MathProg also runs.

A family has the set of its members. For each family of variables in a family of rows, a row has the set
of its terms: a variable's labels, then its coefficient. Both programs generate this in linear time.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats
from ndc.compiler.program import Family, Label, Program
from ndc.compiler.writers.names import Spellings, describe, heading, labels_by_column, respellings, spelt
from ndc.compiler.writers.text import Strings, chunks, numbers, strings, write_lines, writing

_LONGEST_STRING = 96
"""The longest label, in bytes. MathProg takes 100."""

_HEADER = """\
# Written by ndc. The numbers are in the .dat file beside this one, which also says if they are scaled.
#   AMPL:  model NAME.mod; data NAME.dat; solve;
#   GLPK:  glpsol --model NAME.mod --data NAME.dat
# A set ROWS_VARIABLES[row] holds the row's terms: a variable's labels, then its coefficient.
"""


def write(program: Program, model_path: Path, data_path: Path) -> None:
    spellings = spellings_of(program)
    with writing(model_path) as model, writing(data_path) as data:
        model.write(_HEADER)
        data.writelines(f"# {line}\n" for line in (*heading(program), *respellings(spellings, str)))
        data.write("data;\n")
        keys = {family: _keys(family, spellings, " ") for family in program.variables}
        for family in program.variables:
            _declare_variables(model, data, program, family, keys[family])
        charges = (
            f"{_sum(family)}{family.name}_cost{_subscript(family)} * {family.name}{_subscript(family)}"
            for family in program.variables
        )
        model.write("\nminimize cost:\n    " + "\n  + ".join(charges) + ";\n")
        for family in program.rows:
            _declare_rows(model, data, program, family, spellings, keys)
        data.write("\nend;\n")
        model.write("\nend;\n")


def spellings_of(program: Program) -> Spellings:
    """How labels are written: as the user's own names, unless they are too long or cannot be printed."""

    def spell(label: str | int) -> str:
        return "".join(char if char.isprintable() and char != "\\" else "_" for char in str(label))

    columns = labels_by_column((*program.variables, *program.rows))
    return {column: spelt(labels, spell, _LONGEST_STRING) for column, labels in columns.items()}


def members(family: Family, spellings: Spellings) -> list[Label]:
    """The family's labels as AMPL knows them."""
    return [_respelt(family.columns, label, spellings) for label in family.labels()]


def _declare_variables(model: TextIO, data: TextIO, program: Program, family: Family, keys: Strings) -> None:
    name, span, own = family.name, family.span, _subscript(family)
    values = {"lower": program.lower[span], "upper": program.upper[span], "cost": program.cost[span]}
    _declare_parameters(model, data, family, keys, values)
    kind = " integer," if program.integer[family.first] else ""
    model.write(f"var {name}{_domain(family)}{kind}\n    >= {name}_lower{own},\n    <= {name}_upper{own};\n")


def _declare_rows(
    model: TextIO,
    data: TextIO,
    program: Program,
    family: Family,
    spellings: Spellings,
    keys: dict[Family, Strings],
) -> None:
    name, own = family.name, _subscript(family)
    lower, upper = program.row_lower[family.span], program.row_upper[family.span]
    if (lower == upper).all():
        values, form = {"value": lower}, "{terms}\n    = {value}"
    elif np.isinf(lower).all():
        values, form = {"upper": upper}, "{terms}\n    <= {upper}"
    elif np.isinf(upper).all():
        values, form = {"lower": lower}, "{terms}\n    >= {lower}"
    else:
        values, form = {"lower": lower, "upper": upper}, "{lower} <=\n    {terms}\n    <= {upper}"
    _declare_parameters(model, data, family, _keys(family, spellings, " "), values)

    subscripts = "[" + _keys(family, spellings, ",") + "]" if family.axes else strings([""])
    sums = []
    for variables, block in _blocks(program, family):
        terms, dummies = f"{name}_{variables.name}", _dummies(variables, "v")
        model.write(f"set {terms}{_over(family)} dimen {len(dummies) + 1};\n")
        variable = variables.name + _subscript(variables, "v")
        sums.append(f"sum {{{_tuple([*dummies, 'a'])} in {terms}{own}}}\n        a * {variable}")
        _write_terms(data, f"set {terms}", subscripts, block, keys[variables])
    statement = form.format(terms="\n  + ".join(sums), **{key: f"{name}_{key}{own}" for key in values})
    model.write(f"subject to {name}{_domain(family)}:\n    {statement};\n")


def _declare_parameters(
    model: TextIO, data: TextIO, family: Family, keys: Strings, values: dict[str, Floats]
) -> None:
    """Declares a family's parameters. MathProg's data cannot say Infinity, so that is the default, written as a dot."""
    model.write(f"\n# {describe(family)}\n")
    if family.axes:
        model.write(f"set {family.name.upper()} dimen {len(family.columns)};\n")
    defaults = {"lower": " default -Infinity", "upper": " default Infinity"}
    for key, column in values.items():
        model.write(f"param {family.name}_{key}{_over(family)}{defaults.get(key, '')};\n")
        if not family.axes and np.isfinite(column[0]):
            data.write(f"\nparam {family.name}_{key} := {numbers(column)[0]};\n")
    if family.axes:
        data.write(
            f"\nparam: {family.name.upper()}: {' '.join(f'{family.name}_{key}' for key in values)} :=\n"
        )
        cells = (np.where(np.isfinite(column), numbers(column, " {}"), " .") for column in values.values())
        write_lines(data, "  ", keys, *cells, "\n")
        data.write(";\n")


def _blocks(program: Program, rows: Family) -> Iterator[tuple[Family, sparse.csr_array]]:
    matrix = program.matrix[rows.span]
    for variables in program.variables:
        if (block := matrix[:, variables.span]).nnz:
            yield variables, block


def _write_terms(
    data: TextIO, head: str, subscripts: Strings, block: sparse.csr_array, keys: Strings
) -> None:
    for chunk in chunks(len(subscripts)):
        part = block[chunk]
        terms = ("\n  " + keys[part.indices] + numbers(part.data, " {}")).tolist()
        ends = part.indptr.tolist()
        for subscript, first, last in zip(subscripts[chunk], ends, ends[1:]):
            data.write(f"{head}{subscript} :={''.join(terms[first:last]) or ' '};\n")


def _keys(family: Family, spellings: Spellings, separator: str) -> Strings:
    keys = np.full(family.size, "", object)
    for place, (axis, index) in enumerate(zip(family.axes, family.index)):
        labels = (map(_literal, _respelt(axis.columns, label, spellings)) for label in axis.labels)
        keys += strings((separator if place else "") + separator.join(label) for label in labels)[index]
    return keys


def _respelt(columns: tuple[str, ...], label: Label, spellings: Spellings) -> Label:
    return tuple(spellings[c][part] if isinstance(part, str) else part for c, part in zip(columns, label))


def _literal(part: str | int) -> str:
    return "'" + part.replace("'", "''") + "'" if isinstance(part, str) else str(part)


def _dummies(family: Family, prefix: str = "i") -> list[str]:
    """Names for the indices in a declaration. They have a prefix, since `from` and `node` are AMPL's own words."""
    return [f"{prefix}_{column}" for column in family.columns]


def _tuple(dummies: list[str]) -> str:
    return dummies[0] if len(dummies) == 1 else f"({', '.join(dummies)})"


def _subscript(family: Family, prefix: str = "i") -> str:
    return f"[{', '.join(_dummies(family, prefix))}]" if family.axes else ""


def _over(family: Family) -> str:
    return f" {{{family.name.upper()}}}" if family.axes else ""


def _domain(family: Family) -> str:
    return f" {{{_tuple(_dummies(family))} in {family.name.upper()}}}" if family.axes else ""


def _sum(family: Family) -> str:
    return f"sum{_domain(family)}\n        " if family.axes else ""
