"""A Program as it leaves ndc: with one more variable, whose name says which model it is.

A solver's solution file holds only names and values, and leaves out zeros. So the variable is held at 1,
and is called `fingerprint(formulation,digest)`. It also gives an empty row something to hold, and a model
without rows a row, neither of which every reader can do without.
"""

import hashlib
import json
from dataclasses import replace

import numpy as np
from scipy import sparse

from ndc.compiler.program import Axis, Family, Program

FINGERPRINT = "fingerprint"


def fingerprinted(program: Program, formulation: str = "") -> Program:
    """The program with the fingerprint's variable and row added as its last ones."""
    matrix, (height, width) = program.matrix, program.matrix.shape
    axis = Axis("model", ("formulation", "digest"), ((formulation, _digest(program)),))

    def family(name: str, meaning: str, first: int) -> Family:
        return Family(name, meaning, (axis,), (np.zeros(1, np.int32),), first, 1)

    pointers = np.append(matrix.indptr, matrix.indptr[-1])
    is_empty = np.diff(pointers) == 0
    places = pointers[:-1][is_empty]
    pointers[1:] += np.cumsum(is_empty, dtype=pointers.dtype)
    entries = np.insert(matrix.data, places, 1.0), np.insert(matrix.indices, places, width), pointers
    return replace(
        program,
        variables=(*program.variables, family(FINGERPRINT, "tells ndc which model was solved", width)),
        rows=(*program.rows, family("fingerprint_held", "puts the fingerprint in every solution", height)),
        cost=np.append(program.cost, 0.0),
        lower=np.append(program.lower, 0.0),
        upper=np.append(program.upper, 1.0),
        integer=np.append(program.integer, False),
        matrix=sparse.csr_array(entries, shape=(height + 1, width + 1)),
        row_lower=np.append(program.row_lower, 0.0) + is_empty,
        row_upper=np.append(program.row_upper, 0.0) + is_empty,
    )


def _digest(program: Program) -> str:
    digest = hashlib.sha256()
    for family in (*program.variables, *program.rows):
        digest.update(json.dumps([family.name, family.size, [axis.labels for axis in family.axes]]).encode())
        for index in family.index:
            digest.update(index.astype("<i4").data)
    if (units := (program.traffic_unit, program.cost_unit)) != (1, 1):
        digest.update(json.dumps(units).encode())
    matrix = program.matrix
    for whole in (matrix.indptr, matrix.indices, program.integer):
        digest.update(whole.astype("<i4").data)
    # In single precision, since two machines may differ in the last digit of a power or a logarithm.
    with np.errstate(over="ignore"):
        for real in (
            matrix.data,
            program.cost,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
        ):
            digest.update((real.astype("<f4") + np.float32(0)).data)
    return digest.hexdigest()[:16]
