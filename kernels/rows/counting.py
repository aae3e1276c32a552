"""Count and translate small integers, at a fraction of what NumPy's indexing costs."""

from collections.abc import Callable

import numpy as np

from ..native import Bytes, Codes, Integers, Loop
from .grouping import Index


def translated(codes: Codes, values_of: Callable[[list[int]], list[int]]) -> Integers:
    """Replace each code by its meaning. `values_of` is asked once, for the codes that occur."""
    table = np.zeros(int(codes.max(initial=0)) + 1, np.int64)
    _mark(codes, len(codes), table)
    present = np.flatnonzero(table)
    table[present] = values_of(present.tolist())
    values = np.empty(len(codes), np.int64)
    _look_up(codes, len(codes), table, values)
    return values


def cross_counts(index: Index, kind: Bytes, kinds: int) -> Integers:
    """Count the points of each index (the rows) and kind (the columns). Row 0 is for index −1."""
    if isinstance(index, int) and kind.max(initial=0) < kinds:  # one row, which needs no indices
        counts = np.zeros((index + 2, kinds), np.int64)
        present = range(int(kind.max(initial=0)) + 1)
        counts[-1, present] = [np.count_nonzero(kind == each) for each in present]
        return counts
    index = np.ascontiguousarray(np.broadcast_to(index, kind.shape), np.int64)
    counts = np.zeros((index.max(initial=-1) + 2, kinds), np.int64)
    if _count(index, kind, len(kind), kinds, counts):
        raise IndexError(f"need indices from -1, and kinds below {kinds}")
    return counts


@Loop
def _mark(codes: Codes, size: int, table: Integers) -> int:
    """Set the table to 1 at each code that occurs."""
    for i in range(size):
        table[codes[i]] = 1
    return 0


@Loop
def _look_up(codes: Codes, size: int, table: Integers, values: Integers) -> int:
    """Write each code's entry of the table into `values`."""
    for i in range(size):
        values[i] = table[codes[i]]
    return 0


@Loop
def _count(index: Integers, kind: Bytes, size: int, kinds: int, counts: Integers) -> int:
    """Add each point to its cell of `counts`; give 1 if an index or a kind is out of range."""
    for i in range(size):
        if index[i] < -1 or kind[i] >= kinds:
            return 1
        counts[(index[i] + 1) * kinds + kind[i]] += 1
    return 0
