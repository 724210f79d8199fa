"""A binary min-heap in two arrays. An item may be in it several times; the caller skips stale entries."""

from ndc.base.arrays import Floats, Ints
from ndc.base.jit.compiled import compiled


@compiled
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Gives the new size."""
    hole = size
    while hole > 0 and keys[(hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        keys[hole], items[hole] = keys[parent], items[parent]
        hole = parent
    keys[hole], items[hole] = key, item
    return size + 1


@compiled
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Removes the least entry, which the caller has read at position 0. Gives the new size."""
    size -= 1
    key, item = keys[size], items[size]
    hole, child = 0, 1
    while child < size:
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[hole], items[hole] = keys[child], items[child]
        hole, child = child, 2 * child + 1
    keys[hole], items[hole] = key, item
    return size
