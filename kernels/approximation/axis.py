"""Find the cell between some lines in which each value lies."""

import numpy as np

from ..native import Codes, Floats, Loop

_BINS_PER_CELL = 64


class Axis:
    """Ascending lines. The cell after the last, number `count`, is for all values beyond them.

    The axis is cut into even bins. Between even lines, those are the cells themselves. Between
    uneven ones they are much finer, and a table gives most values their cell without a search.
    """

    def __init__(self, lines: Floats) -> None:
        self.count = len(lines) - 1
        self.middles = np.append((lines[:-1] + lines[1:]) / 2, np.nan)
        self.reaches = np.diff(lines) / 2
        self._lines = np.append(lines, np.inf)  # which ends every search
        is_even = np.array_equal(lines, np.linspace(lines[0], lines[-1], len(lines)))
        bin_count = self.count if is_even else self.count * _BINS_PER_CELL
        # A bin names its first cell, plus `count` + 1 if a line runs through the bin.
        bin_of_line = ((lines - lines[0]) * (bin_count / (lines[-1] - lines[0]))).astype(np.int64)
        self._bins = bin_of_line[1:-1].searchsorted(np.arange(bin_count + 1)).astype(np.uint32)
        self._bins[bin_of_line[1:]] += self.count + 1
        self._bins[-1] = self.count  # the bin for all values beyond the lines
        tables = self._lines, self.middles, self._bins
        self._arguments = *(table.ctypes.data for table in tables), self.count, bin_count

    def locate(self, size: int, values: int, cells: int, offsets: int) -> None:
        """Write each value's cell, and its distance from that cell's middle; all by address."""
        _locate_loop.native(*self._arguments, size, values, cells, offsets)


@Loop
def _locate_loop(
    lines: Floats,
    middles: Floats,
    bins: Codes,
    count: int,
    bin_count: int,
    size: int,
    values: Floats,
    cells: Codes,
    offsets: Floats,
) -> int:
    """Find each value's bin on the vector units; between uneven lines, then look up its cell."""
    start, length, is_even = lines[0], lines[count] - lines[0], bin_count == count
    for i in range(size):
        whole = np.floor((values[i] - start) * (bin_count / length))
        whole = whole if (whole >= 0) & (whole < bin_count) else bin_count
        cells[i] = np.int32(whole)
        if is_even:
            offsets[i] = values[i] - (start + (whole + 0.5) * (length / count))
    if is_even:
        return 0
    for i in range(size):
        value, cell = values[i], np.int64(bins[cells[i]])
        if cell > count:  # a line runs through the bin
            cell -= count + 1
            while value >= lines[cell + 1]:
                cell += 1
        cells[i], offsets[i] = cell, value - middles[cell]
    return 0
