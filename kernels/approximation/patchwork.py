"""Approximate a smooth map of two inputs by one polynomial, a *patch*, for each cell of a lattice.

A patch is fitted when a point first falls into its cell, and is kept only if it then matches the
map to `TOLERANCE`. The lattice does not depend on the points, and a patch depends on its own cell
alone. So no point's result depends on the other points.

The map may give a *label* for each cell: whatever holds for all its points, such as their status.
"""

import ctypes
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..native import Bytes, Codes, Floats, Integers, Loop, aligned_floats, bicubic
from .axis import Axis
from .interpolation import Interpolation

TOLERANCE = 2e-7  # metres
MOST_BYTES = 128 * 2**20  # of all patchworks together; past it, they are dropped and made anew
# Each cell has the number of its label. The first two numbers stand for the cells without a patch.
_NOT_YET_FITTED, NO_PATCH = 0, 1
_MOST_LABELS = 256
_BICUBIC = 32  # coefficients: 4 × 4 powers, for each result of a pair
_UPKEEP = 20_000  # bytes, for what a patchwork and its key keep alive beside their arrays
_SAMPLES_AT_ONCE = 50_000
# Where a patch is checked, by its degree, in a cell that runs from −1 to 1. The outer checks lie
# just inside the cell, so that no rounding puts them into the next one.
_RIM = 1 - 1e-10
_CHECKS = {3: (-_RIM, _RIM, 0.0), 7: (-_RIM, _RIM, -0.7, 0.7, 0.0)}
_INTERPOLATIONS = {degree: Interpolation(degree, [at, at]) for degree, at in _CHECKS.items()}

# Runs the map on both inputs, each as [sample, cell]. The last sample is the cell's middle.
Sample = Callable[[Floats, Floats], "Sampled"]


class Lattice:
    """The cells between ascending lines along both inputs, for patches of degree 3 or 7."""

    def __init__(self, first: Floats, second: Floats, degree: int) -> None:
        self.axes, self.degree = (Axis(first), Axis(second)), degree


class Sampled(NamedTuple):
    """What a map gives over some cells. It may give several pairs of results for a point."""

    values: Floats  # [pair, first or second, sample, cell]
    metres: Sequence[float]  # how many metres one unit of each pair is
    labels: list[Any]  # what holds for all points of a cell; None if a border may cross it


class _Addresses(NamedTuple):
    """Where the compiled loops read and write, with one value in each place for each point.

    They take bare addresses, since arrays would double the time of converting a single point.
    """

    first: int  # the two inputs
    second: int
    rows: int  # the point's cell
    columns: int
    entries: int  # that cell's entry in the table of cells
    u: int  # the point's offsets from the middle of its cell
    v: int
    results: list[int]  # one for each pair: all its first results, followed by all its second ones


class _OnePoint(ctypes.Structure):
    """Room for all that `_Addresses` names, for a single point and its first pair."""

    _fields_ = (
        *((name, ctypes.c_double) for name in ("first", "second", "u", "v")),
        *((name, ctypes.c_uint32) for name in ("row", "column", "entry")),
        ("results", ctypes.c_double * 2),
    )

    def addresses(self) -> _Addresses:
        """Give the address of each field."""
        start, fields = ctypes.addressof(self), _OnePoint
        return _Addresses(
            start + fields.first.offset,
            start + fields.second.offset,
            start + fields.row.offset,
            start + fields.column.offset,
            start + fields.entry.offset,
            start + fields.u.offset,
            start + fields.v.offset,
            [start + fields.results.offset],
        )


class _Patches(NamedTuple):
    """The table of patches. Whoever reads it by address holds this, which keeps it alive."""

    coefficients: Floats  # [pair, patch, coefficient]
    addresses: list[int]  # of each pair's part


class Patchwork:
    """Stands in for a map that gives some `pairs` of results, wherever a patch passes its check.

    A cell's entry holds two numbers in one: that of its patch × `_MOST_LABELS` + that of its label.
    Patch 0 is all NaN, and serves the cells that have none.
    """

    def __init__(self, lattice: Lattice, pairs: int) -> None:
        self.labels: list[Any] = [None, None]  # by their numbers
        self._axes, self._degree, self._pairs = lattice.axes, lattice.degree, pairs
        self._fitting = threading.Lock()
        self._cells = np.full([axis.count + 1 for axis in self._axes], _NOT_YET_FITTED, np.uint32)
        self._cells[-1] = self._cells[:, -1] = NO_PATCH  # for the points beyond the lattice
        self._cells_address = self._cells.ctypes.data
        width = 2 * (lattice.degree + 1) ** 2
        self._patches, self._patch_count = _Patches(np.empty((pairs, 0, width)), []), 0
        self._store(np.full((pairs, 1, width), np.nan))
        _spend(self._cells.nbytes + _UPKEEP)

    def evaluate(
        self, first: Floats, second: Floats, sample: Sample, pairs: int
    ) -> tuple[list[Floats], Bytes]:
        """Give the first `pairs` pairs of results, and the number of each point's label.

        A pair is [first or second, point], and NaN where that number is `NO_PATCH`. Patches that
        are still missing are fitted first, to the values that `sample` gives.
        """
        first, second = (np.require(values, np.float64, ["C", "A"]) for values in (first, second))
        size = min(len(first), len(second))
        results = [np.empty((2, size)) for _ in range(pairs)]
        rows, columns, entries = np.empty((3, size), np.uint32)
        u, v = results[0]  # the offsets borrow the room of the first pair, which saves memory
        addresses = _Addresses(
            first=first.ctypes.data,
            second=second.ctypes.data,
            rows=rows.ctypes.data,
            columns=columns.ctypes.data,
            entries=entries.ctypes.data,
            u=u.ctypes.data,
            v=v.ctypes.data,
            results=[pair.ctypes.data for pair in results],
        )
        while not self._run(size, addresses):
            cells = (rows * self._cells.shape[1] + columns)[entries == _NOT_YET_FITTED]
            self._fit(np.flatnonzero(np.bincount(cells)), sample)
        return results, entries.astype(np.uint8)  # which is the remainder by `_MOST_LABELS`

    def point(self, first: float, second: float, sample: Sample) -> tuple[float, float, Any]:
        """Evaluate one point without arrays; give two results and its cell's label.

        These are NaN, NaN and None if the cell has no patch.
        """
        point = _OnePoint(first, second)
        while not self._run(1, point.addresses()):
            self.evaluate(np.array([first]), np.array([second]), sample, 1)  # fits the patch
        return point.results[0], point.results[1], self.labels[point.entry % _MOST_LABELS]

    def _run(self, size: int, at: _Addresses) -> bool:
        """Find the points' cells and evaluate their patches; give False if one is missing."""
        self._axes[0].locate(size, at.first, at.rows, at.u)
        self._axes[1].locate(size, at.second, at.columns, at.v)
        table, width = self._cells_address, self._cells.shape[1]
        if _look_up_loop.native(table, width, size, at.rows, at.columns, at.entries):
            return False
        evaluate, patches = _LOOPS[self._degree].native, self._patches
        for pair in reversed(range(len(at.results))):  # the first pair may overwrite u and v
            evaluate(patches.addresses[pair], size, at.entries, at.u, at.v, at.results[pair])
        return True

    def _fit(self, cells: Integers, sample: Sample) -> None:
        """Fit and store a patch for each of some cells, or mark the cell as having none."""
        at_once = _SAMPLES_AT_ONCE // len(_INTERPOLATIONS[self._degree].u)
        with self._fitting:
            cells = cells[self._cells.flat[cells] == _NOT_YET_FITTED]  # another thread may be ahead
            for start in range(0, len(cells), at_once):
                some = cells[start : start + at_once]
                patches, label_numbers = self._checked_patches(some, sample)
                has_patch = label_numbers != NO_PATCH
                patch_numbers = self._patch_count - 1 + np.cumsum(has_patch)
                entries = patch_numbers * _MOST_LABELS + label_numbers
                self._store(patches[:, has_patch])
                # Only now, since another thread may follow an entry to its patch at once.
                self._cells.flat[some] = np.where(has_patch, entries, NO_PATCH)

    def _store(self, new: Floats) -> None:
        """Append patches. A full table gives way to a larger copy; its readers may keep it."""
        old, before = self._patches.coefficients, self._patch_count
        after = before + new.shape[1]
        if after > old.shape[1]:
            size = max(after, 2 * before) * new[:, 0].size
            larger = aligned_floats(size).reshape(len(new), -1, new.shape[2])
            larger[:, :before] = old[:, :before]
            self._patches = _Patches(larger, [pair.ctypes.data for pair in larger])
            _spend(larger.nbytes - old.nbytes)
        self._patches.coefficients[:, before:after] = new
        self._patch_count = after

    @np.errstate(invalid="ignore", over="ignore")
    def _checked_patches(self, cells: Integers, sample: Sample) -> tuple[Floats, Integers]:
        """Interpolate over some cells; give their coefficients and the numbers of their labels.

        That number is `NO_PATCH` where a patch misses `TOLERANCE`, or a border may cross the cell.
        """
        interpolation, order = _INTERPOLATIONS[self._degree], self._degree + 1
        (rows, columns), (u_axis, v_axis) = np.unravel_index(cells, self._cells.shape), self._axes
        u_reach, v_reach = u_axis.reaches[rows], v_axis.reaches[columns]
        values, metres, labels = sample(
            u_axis.middles[rows] + np.outer(interpolation.u, u_reach),
            v_axis.middles[columns] + np.outer(interpolation.v, v_reach),
        )
        values = values.transpose(2, 0, 1, 3)  # [sample, pair, first or second, cell]
        middle = values[-1]  # taken off, so that the sums keep their digits
        coefficients, misses = interpolation.through(values - middle)
        errors = np.hypot(misses[:, :, 0], misses[:, :, 1]) * np.reshape(metres, (-1, 1))
        has_passed = errors.max(axis=(0, 1)) <= TOLERANCE
        label_numbers = [self._number_of(label) for label in labels]

        coefficients[0, 0] += middle
        for power in range(1, order):  # from the square of ±1 to the inputs' own units
            coefficients[power:] /= u_reach
            coefficients[:, power:] /= v_reach
        # Each cell and pair gets blocks of 4 × 4 powers, in the layout that `bicubic` reads.
        # The axes go from [u block, u power, v block, v power, pair, first or second, cell]
        # to [pair, cell, u block, v block, u power, v power, first or second].
        blocks = coefficients.reshape(order // 4, 4, order // 4, 4, self._pairs, 2, len(cells))
        patches = blocks.transpose(4, 6, 0, 2, 1, 3, 5).reshape(self._pairs, len(cells), -1)
        return patches, np.where(has_passed, label_numbers, NO_PATCH)

    def _number_of(self, label: Any) -> int:
        """Give a label's place in `labels`, adding a new one; `NO_PATCH` for None, or when full."""
        if label is None:
            return NO_PATCH
        if label not in self.labels and len(self.labels) < _MOST_LABELS:
            self.labels.append(label)
        return self.labels.index(label) if label in self.labels else NO_PATCH


_cache: dict[Hashable, Patchwork | None] = {}
_spent = 0  # bytes


def cached_patchwork(
    key: Hashable, lattice: Callable[[], Lattice | None], pairs: int
) -> Patchwork | None:
    """Give the cached patchwork for a key, made at first use; None if `lattice` gives none.

    The key must say all that the patchwork's map depends on.
    """
    try:
        return _cache[key]
    except KeyError:
        cells = lattice()
        return _cache.setdefault(key, Patchwork(cells, pairs) if cells else None)


def _spend(size: int) -> None:
    """Add bytes to the memory that patchworks use, and empty their cache past `MOST_BYTES`.

    That changes no result, since they are made again with the same bits.
    """
    global _spent
    _spent += size
    if _spent > MOST_BYTES:
        _cache.clear()
        _spent = size


@Loop
def _look_up_loop(
    table: Codes, width: int, size: int, rows: Codes, columns: Codes, entries: Codes
) -> int:
    """Copy each point's entry from the table of all cells; count those not yet fitted."""
    missing = 0
    for i in range(size):
        entries[i] = entry = table[rows[i] * width + columns[i]]
        missing += entry == _NOT_YET_FITTED
    return missing


@Loop
def _cubic_loop(
    patches: Floats, size: int, entries: Codes, u: Floats, v: Floats, out: Floats
) -> int:
    """Evaluate the bicubic of each point's entry, into the two halves of `out`."""
    for i in range(size):
        out[i], out[size + i] = bicubic(patches, entries[i] // _MOST_LABELS * _BICUBIC, u[i], v[i])
    return 0


@Loop
def _wide_loop(
    patches: Floats, size: int, entries: Codes, u: Floats, v: Floats, out: Floats
) -> int:
    """Evaluate each point's patch of degree 7: four bicubics, times 1, v⁴, u⁴ and u⁴v⁴."""
    for i in range(size):
        at, x, y = entries[i] // _MOST_LABELS * 4 * _BICUBIC, u[i], v[i]
        x4, y4 = (x * x) * (x * x), (y * y) * (y * y)
        a = bicubic(patches, at, x, y)
        b = bicubic(patches, at + _BICUBIC, x, y)
        c = bicubic(patches, at + 2 * _BICUBIC, x, y)
        d = bicubic(patches, at + 3 * _BICUBIC, x, y)
        out[i] = a[0] + (y4 * b[0] + x4 * (c[0] + y4 * d[0]))
        out[size + i] = a[1] + (y4 * b[1] + x4 * (c[1] + y4 * d[1]))
    return 0


_LOOPS = {3: _cubic_loop, 7: _wide_loop}
