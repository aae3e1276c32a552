"""Bring the points of each origin together, so that the loops run over long stretches."""

import numpy as np

from ..native import Bytes, Floats, Integers, Loop

Index = Integers | int  # of the origin: one for each point, or one for all
Pair = tuple[Floats, Floats]


class Groups:
    """A stable ordering of points by the index of their origin.

    Points with index −1 have no origin: they come before `starts[0]`, and loops skip them.
    A single index stands for all `size` points, which then need no reordering.
    """

    def __init__(self, index: Index, origins: int, size: int) -> None:
        self._place: Integers | None = None  # where each row stands in group order
        if isinstance(index, int):  # the groups before and after that one are empty
            self.starts = np.where(np.arange(origins + 1) > index, size, 0).astype(np.int64)
            return
        self.starts, self._place = np.zeros(origins + 1, np.int64), np.empty(size, np.int64)
        if len(index) != size or _counting_sort(index, size, origins, self.starts, self._place):
            raise IndexError(f"need {size} indices from -1 to {origins - 1}")

    def gather(self, first: Floats, second: Floats) -> Pair:
        """Bring two arrays from row order into group order."""
        first, second = (np.require(values, requirements=["C", "A"]) for values in (first, second))
        return self._moved(_to_places, first, second)

    def scatter(self, first: Floats, second: Floats) -> Pair:
        """Bring two arrays from group order back into row order."""
        return self._moved(_from_places, first, second)

    def scatter_bytes(self, values: Bytes) -> Bytes:
        """Bring an array of bytes from group order back into row order."""
        return values if self._place is None else values.take(self._place, mode="wrap")

    def _moved(self, loop: Loop[...], first: Floats, second: Floats) -> Pair:
        """Reorder two arrays into new ones by `loop`; with a single index, give them back."""
        if self._place is None:
            return first, second
        if not len(first) == len(second) == len(self._place):
            raise IndexError("the arrays do not match the groups")
        moved = np.empty(len(first)), np.empty(len(first))
        loop(self._place, len(first), first, second, *moved)
        return moved


@Loop
def _counting_sort(
    index: Integers, size: int, origins: int, starts: Integers, place: Integers
) -> int:
    """Fill `place` with each point's position in group order, and `starts` with each group's.

    Give 1 if an index is out of range, else 0.
    """
    for i in range(size):
        if not -1 <= index[i] < origins:
            return 1
        starts[index[i] + 1] += 1
    total = 0
    for group in range(origins + 1):
        count = starts[group]
        starts[group] = total
        total += count
    # Each counter ends at the end of its group, which is the start of the next.
    for i in range(size):
        place[i] = starts[index[i] + 1]
        starts[index[i] + 1] += 1
    return 0


@Loop
def _to_places(
    place: Integers, size: int, first: Floats, second: Floats, first_out: Floats, second_out: Floats
) -> int:
    """Copy row i of both arrays to position `place[i]` of the outputs."""
    for i in range(size):
        first_out[place[i]], second_out[place[i]] = first[i], second[i]
    return 0


@Loop
def _from_places(
    place: Integers, size: int, first: Floats, second: Floats, first_out: Floats, second_out: Floats
) -> int:
    """Copy position `place[i]` of both arrays to row i of the outputs."""
    for i in range(size):
        first_out[i], second_out[i] = first[place[i]], second[place[i]]
    return 0
