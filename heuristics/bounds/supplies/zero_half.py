"""Zero-half cuts: half the sum of some whole rows, rounded up.

Rows with an odd sum of right-hand sides give  Σ_j ⌈a_j / 2⌉ x_j >= (b + 1) / 2  for their sum a·x >= b. A point
violates it if their slacks and its values in the columns with odd a_j add up to less than 1. Gaussian elimination
modulo 2 looks for such sums, cancelling the heaviest columns first. Three cut-sets give a partition inequality.
"""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.base.jit.compiled import compiled, trailing_zeros
from ndc.heuristics.milp.rows import Rows

_MOST_ROWS = 6000
_LEAST_VIOLATION = 0.05
_NEGLIGIBLE = 1e-3


def zero_half_cuts(rows: Rows, values: Floats, most: int, rng: np.random.Generator) -> Rows:
    """At most so many cuts that `values` violate, from those `rows` that are whole and nearly tight."""
    slack = rows.slack(values)
    is_whole = (rows.rhs % 1 == 0) & (rows.matrix._with_data(rows.matrix.data % 1).sum(axis=1) == 0)
    near = np.flatnonzero(is_whole & (slack < 0.7))
    # Short rows come first, as they make short cuts.
    length = np.diff(rows.matrix.indptr)[near] * rng.uniform(1, 2, len(near))
    near = near[np.lexsort((length, slack[near].clip(min=0).round(6)))][:_MOST_ROWS]
    rows = rows.take(near)
    halves = light_odd_sums(rows.matrix, rows.rhs, values, slack[near].clip(min=0), 20 * most, rng) * 0.5
    matrix = halves @ rows.matrix
    matrix.data = np.ceil(matrix.data)
    return Rows(matrix, np.ceil(halves @ rows.rhs)).distinct().violated(values).deepest(values, most)


def light_odd_sums(
    matrix: sparse.csr_array, rhs: Floats, values: Floats, slack: Floats, most: int, rng: np.random.Generator
) -> sparse.csr_array:
    """Each row picks rows with an odd sum of `rhs`, whose slacks and odd columns' values add up to less than 1."""
    support = np.flatnonzero(
        (values > _NEGLIGIBLE) & (np.bincount(matrix.indices, minlength=len(values)) > 0)
    )
    support = support[np.argsort(-values[support] * rng.uniform(1, 2, len(support)))]
    row, column = (entries := matrix[:, support].tocoo()).coords
    odd, count = entries.data % 2 == 1, len(rhs)
    # A row of bits has the row's odd columns, and from the next word on a bit for each row that it is the sum of.
    words = len(support) // 64 + 1
    bits = np.zeros((count, words + count // 64 + 1), np.int64)
    row, column = np.append(row[odd], np.arange(count)), np.append(column[odd], 64 * words + np.arange(count))
    np.bitwise_or.at(bits, (row, column >> 6), np.int64(1) << (column & 63))
    weight = np.zeros(64 * bits.shape[1])
    weight[: len(support)], weight[64 * words : 64 * words + count] = values[support], slack
    sums = np.zeros((most, bits.shape[1] - words), np.int64)
    found = _eliminate(bits, ints(rhs % 2), floats(weight), len(support), sums)
    chosen = np.unpackbits(sums[:found].astype("<i8").view(np.uint8), axis=1, count=count, bitorder="little")
    return sparse.csr_array(chosen).astype(float)


@compiled
def _eliminate(bits: Ints, parity: Ints, weight: Floats, columns: int, sums: Ints) -> int:
    """Gaussian elimination modulo 2. Rows that become odd and light go to `sums`; gives their number."""
    count, width = bits.shape
    is_pivot, found = np.zeros(count, np.bool_), 0
    for column in range(columns):
        word, bit, pivot = column >> 6, column & 63, -1
        for row in range(count):
            if is_pivot[row] or not bits[row, word] >> bit & 1:
                continue
            if pivot < 0:
                pivot, is_pivot[row] = row, True
                continue
            for each in range(word, width):
                bits[row, each] ^= bits[pivot, each]
            parity[row] ^= parity[pivot]
            if parity[row] and _is_light(bits[row], weight, word):
                for each in range(sums.shape[1]):
                    sums[found, each] = bits[row, width - sums.shape[1] + each]
                found += 1
                is_pivot[row] = True
                if found == len(sums):
                    return found
    return found


@compiled
def _is_light(bits: Ints, weight: Floats, first_word: int) -> bool:
    """The weights of the set bits add up to clearly less than 1."""
    total = 0.0
    for word in range(first_word, len(bits)):
        left = bits[word]
        while left:
            total += weight[64 * word + trailing_zeros(left)]
            if total > 1 - _LEAST_VIOLATION:
                return False
            left &= left - 1
    return True
