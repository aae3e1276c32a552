"""Find the cell between some lines in which each value lies."""

import numpy as np

from ..native import Codes, Floats, Loop

_BINS_PER_CELL = 64


class Axis:
    """Ascending lines. The cell after the last, number `count`, is for all values beyond them.

    Uneven lines get a table of even bins, which gives most values their cell without a search.
    """

    def __init__(self, lines: Floats) -> None:
        self.count = len(lines) - 1
        self.middles = np.append((lines[:-1] + lines[1:]) / 2, np.nan)
        self.reaches = np.diff(lines) / 2
        self._lines = np.append(lines, np.inf)  # which ends every search
        is_even = np.array_equal(lines, np.linspace(lines[0], lines[-1], len(lines)))
        bin_count = 0 if is_even else self.count * _BINS_PER_CELL
        # A bin names its first cell, plus `count` + 1 if a line runs through the bin.
        bin_of_line = ((lines - lines[0]) * (bin_count / (lines[-1] - lines[0]))).astype(np.int64)
        bins = bin_of_line[1:-1].searchsorted(np.arange(bin_count))
        bins += np.isin(np.arange(bin_count), bin_of_line[1:]) * (self.count + 1)
        self._bins = np.append(bins, self.count).astype(np.uint32)
        tables = self._lines, self.middles, self._bins
        self._arguments = *(table.ctypes.data for table in tables), self.count, bin_count

    def locate(self, size: int, values: int, cells: int, offsets: int, stride: int) -> None:
        """Write each value's cell into `cells`, and its distance from the middle into `offsets`.

        The three arrays are given by address. What `cells` held is multiplied by `stride` and
        added, so that two axes together number the cells of a lattice.
        """
        _locate_loop.native(*self._arguments, size, values, cells, offsets, stride)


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
    stride: int,
) -> int:
    """Set `cells` to `cells` × `stride` + each value's cell, and `offsets` to value − middle."""
    start, length = lines[0], lines[count] - lines[0]
    if not bin_count:  # without a table, this runs on the vector units
        for i in range(size):
            whole = np.floor((values[i] - start) * (count / length))
            whole = whole if (whole >= 0) & (whole < count) else count
            cells[i] = cells[i] * stride + np.int32(whole)
            offsets[i] = values[i] - (start + (whole + 0.5) * (length / count))
        return 0
    # A loop of its own finds the bins, since without the table it too runs on the vector units.
    # `offsets` holds them until the next loop.
    for i in range(size):
        place = (values[i] - start) * (bin_count / length)
        offsets[i] = place if (place >= 0) & (place < bin_count) else bin_count
    for i in range(size):
        value, cell = values[i], np.int64(bins[int(offsets[i])])
        if cell > count:  # a line runs through the bin
            cell -= count + 1
            while value >= lines[cell + 1]:
                cell += 1
        cells[i] = cells[i] * stride + cell
        offsets[i] = value - middles[cell]
    return 0
