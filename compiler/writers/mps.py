"""Free MPS. Every integer variable states its upper bound, since readers disagree on the default."""

from pathlib import Path
from typing import TextIO

import numpy as np
from scipy import sparse

from ndc.compiler.program import Program
from ndc.compiler.writers.names import Names
from ndc.compiler.writers.text import (
    Strings,
    chunks,
    in_objective,
    joined,
    numbers,
    senses,
    sides,
    write_lines,
    writing,
)


def write(program: Program, path: Path) -> None:
    names, columns = Names(program), _columns(program)
    variables, rows = names.of(program.variables, " "), np.append(names.of(program.rows, " "), " cost")
    with writing(path) as file:
        file.writelines(f"* {line}\n" for line in names.legend())
        # Without the word FREE, CBC reads short names by their columns.
        file.write("NAME ndc FREE\nROWS\n N cost\n")
        write_lines(file, senses(program, " L", " G", " E"), rows[:-1], "\n")

        file.write("COLUMNS\n")
        for family in program.variables:
            is_integer = bool(program.integer[family.first])
            file.write(" MARKER 'MARKER' 'INTORG'\n" * is_integer)
            for chunk in chunks(columns.indptr[family.span.stop], columns.indptr[family.first]):
                entry = np.arange(chunk.start, chunk.stop, dtype=columns.indptr.dtype)
                column = np.searchsorted(columns.indptr, entry, side="right") - 1
                values = numbers(columns.data[chunk], " {}\n")
                file.write(joined(variables[column], rows[columns.indices[chunk]], values))
            file.write(" MARKER 'MARKER' 'INTEND'\n" * is_integer)

        file.write("RHS\n")
        side = sides(program)
        write_lines(file, " RHS", rows[:-1][side != 0], numbers(side[side != 0], " {}\n"))
        _write_bounds(file, program, variables)
        file.write("ENDATA\n")


def _columns(program: Program) -> sparse.csc_array:
    """The matrix by columns, with the objective as its last row."""
    listed = np.flatnonzero(in_objective(program)).astype(np.int32)
    pointers = np.array([0, len(listed)], np.int32)
    objective = sparse.csr_array((program.cost[listed], listed, pointers), shape=(1, len(program.cost)))
    return sparse.vstack([program.matrix, objective], format="csr").tocsc()


def _write_bounds(file: TextIO, program: Program, variables: Strings) -> None:
    lower, upper = program.lower, program.upper
    is_fixed, has_lower, has_upper = lower == upper, np.isfinite(lower), np.isfinite(upper)
    file.write("BOUNDS\n")
    for kind, members, values in (
        ("FX", is_fixed, lower),
        ("FR", ~has_lower & ~has_upper, None),
        ("MI", ~has_lower & has_upper, None),
        ("LO", has_lower & (lower != 0) & ~is_fixed, lower),
        ("PL", program.integer & has_lower & ~has_upper, None),
        ("UP", has_upper & ~is_fixed, upper),
    ):
        ending = "\n" if values is None else numbers(values[members], " {}\n")
        write_lines(file, f" {kind} BOUND", variables[members], ending)
