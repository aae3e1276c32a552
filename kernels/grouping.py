"""Bring the points of each origin together, so that the loops run over long stretches."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .jit import Integers, Loop

Scalar = TypeVar("Scalar", bound=np.generic)
Index = Integers | int  # of the origin: one for each point, or one for all


class Groups:
    """A stable ordering of points by the index of their origin.

    Points with index −1 have no origin: they come before `starts[0]`, and loops skip them.
    A single index stands for all `size` points, which then need no reordering.
    """

    def __init__(self, index: Index, origins: int, size: int) -> None:
        self._order: Integers | None = None
        if isinstance(index, int):
            self.starts = np.where(np.arange(origins + 1) > index, size, 0).astype(np.int64)
            return
        if len(index) != size or (size and not -1 <= index.min() <= index.max() < origins):
            raise IndexError(f"need {size} indices from -1 to {origins - 1}")
        self.starts = np.zeros(origins + 1, np.int64)
        self._order, self._place = np.empty((2, size), np.int64)
        _counting_sort(index, size, origins, self.starts, self._order, self._place)

    def gather(self, values: NDArray[Scalar]) -> NDArray[Scalar]:
        """Row order to group order."""
        if self._order is None:
            return np.require(values, requirements=["C", "A"])
        return values.take(self._order, mode="wrap")

    def scatter(self, values: NDArray[Scalar]) -> NDArray[Scalar]:
        """Group order back to row order."""
        return values if self._order is None else values.take(self._place, mode="wrap")


@Loop
def _counting_sort(
    index: Integers, size: int, origins: int, starts: Integers, order: Integers, place: Integers
) -> int:
    for i in range(size):
        starts[index[i] + 1] += 1
    total = 0
    for group in range(origins + 1):
        total, starts[group] = total + starts[group], total
    # Each counter ends at the end of its group, which is the start of the next.
    for i in range(size):
        slot = starts[index[i] + 1]
        starts[index[i] + 1] = slot + 1
        order[slot], place[i] = i, slot
    return 0
