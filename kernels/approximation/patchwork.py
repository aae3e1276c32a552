"""A checked piecewise polynomial: one patch for each cell between fixed lines.

The lines do not depend on the data, and a patch depends on its own cell alone. So although a patch
is made only when a point first falls into its cell, no result depends on the other points.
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
MOST_BYTES = 128 * 2**20  # of all patchworks together
UNMADE, LEFT = 0, 1  # the two kinds of cell that have no patch
_KINDS = 256
_UPKEEP = 20_000  # bytes, for what a patchwork and its key keep alive beside their arrays
_SAMPLES_AT_ONCE = 50_000
_RIM = 1 - 1e-10  # no rounding puts a sample into the next cell, and no border fits beyond it
_CHECKS = {3: (-_RIM, _RIM, 0.0), 7: (-_RIM, _RIM, -0.7, 0.7, 0.0)}  # by degree
_INTERPOLATIONS = {degree: Interpolation(degree, [at, at]) for degree, at in _CHECKS.items()}
_FourFloats, _ThreeCodes = ctypes.c_double * 4, ctypes.c_uint32 * 3
# It takes both inputs as [sample, cell]. The last sample is the cell's middle.
Sample = Callable[[Floats, Floats], "Sampled"]


class Lattice:
    """The cells between ascending lines along both inputs, for patches of degree 3 or 7."""

    def __init__(self, first: Floats, second: Floats, degree: int) -> None:
        self.axes, self.degree = (Axis(first), Axis(second)), degree


class Sampled(NamedTuple):
    """What a map gives over some cells. It may give several pairs of results for a point."""

    values: Floats  # [pair, first or second, sample, cell]
    metres: Sequence[float]  # in the unit of each pair
    labels: list[Any]  # what holds for all points of a cell; None if a border may cross it


class Patchwork:
    """Stands in for a map that gives some `pairs` of results, wherever that passes the check."""

    def __init__(self, lattice: Lattice, pairs: int) -> None:
        self.labels: list[Any] = [None, None]  # by kind
        self._axes, self._degree, self._pairs = lattice.axes, lattice.degree, pairs
        self._making = threading.Lock()
        # A cell's slot is its patch's number × `_KINDS` + its kind. Patch 0 is all NaN.
        self._slots = np.zeros([axis.count + 1 for axis in self._axes], np.uint32)
        self._slots[-1] = self._slots[:, -1] = LEFT  # the cells beyond the lines
        self._slots_at = self._slots.ctypes.data
        width = 2 * (lattice.degree + 1) ** 2
        self._patches, self._used = np.empty((pairs, 0, width)), 0  # [pair, patch, coefficient]
        self._store(np.full((pairs, 1, width), np.nan))
        _spend(self._slots.nbytes + _UPKEEP)

    def evaluate(
        self, first: Floats, second: Floats, sample: Sample, pairs: int
    ) -> tuple[list[Floats], Bytes]:
        """Give the first `pairs` pairs of results, and the kind of each point's cell.

        A pair is [first or second, point], and NaN where the kind is `LEFT`. Patches that are
        still missing are made first, from the values that `sample` gives.
        """
        given = [np.require(values, np.float64, ["C", "A"]) for values in (first, second)]
        size = min(map(len, given))
        values = [np.empty((2, size)) for _ in range(pairs)]
        rows, columns, slots = codes = np.empty((3, size), np.uint32)
        addresses = [array.ctypes.data for array in (*given, codes, *values)]
        while not self._run(size, addresses):
            cells = (rows * self._slots.shape[1] + columns)[slots == UNMADE]
            self._make(np.flatnonzero(np.bincount(cells)), sample)
        return values, slots.astype(np.uint8)  # the remainder by `_KINDS`

    def point(self, first: float, second: float, sample: Sample) -> tuple[float, float, Any]:
        """Evaluate one point without arrays; give two results and its cell's label.

        These are NaN, NaN and None if the cell has no patch.
        """
        values, codes = _FourFloats(first, second), _ThreeCodes()
        at = ctypes.addressof(values)
        while not self._run(1, [at, at + 8, ctypes.addressof(codes), at + 16]):
            self.evaluate(np.array([first]), np.array([second]), sample, 1)  # makes the patch
        return values[2], values[3], self.labels[codes[2] % _KINDS]

    def _run(self, size: int, addresses: list[int]) -> bool:
        """Locate points and evaluate their patches; give False if a patch must be made first.

        `addresses` are those of both inputs, of room for each point's row, column and slot, and of
        each pair of results.
        """
        first, second, rows, *values = addresses
        columns, slots = rows + 4 * size, rows + 8 * size
        # The offsets within the cells borrow the room of the first pair, so it is evaluated last.
        u, v = values[0], values[0] + 8 * size
        self._axes[0].locate(size, first, rows, u)
        self._axes[1].locate(size, second, columns, v)
        if _look_up_loop.native(self._slots_at, self._slots.shape[1], size, rows, columns, slots):
            return False
        loop, patches = _LOOPS[self._degree].native, self._patches
        start, stride = patches.ctypes.data, patches.strides[0]
        for pair in reversed(range(len(values))):
            loop(start + pair * stride, size, slots, u, v, values[pair])
        return True

    def _make(self, cells: Integers, sample: Sample) -> None:
        """Make and store a patch for each unmade cell; mark one that fails its check `LEFT`."""
        at_once = _SAMPLES_AT_ONCE // len(_INTERPOLATIONS[self._degree].u)
        with self._making:
            cells = cells[self._slots.flat[cells] == UNMADE]
            for start in range(0, len(cells), at_once):
                some = cells[start : start + at_once]
                patches, kinds = self._checked_patches(some, sample)
                has_patch = kinds != LEFT
                numbers = self._used - 1 + np.cumsum(has_patch)
                self._store(patches[:, has_patch])
                # Only now, since another thread may follow a slot to its patch at once.
                self._slots.flat[some] = np.where(has_patch, numbers * _KINDS + kinds, LEFT)

    def _store(self, new: Floats) -> None:
        """Append patches. A full table gives way to a larger copy; its readers may keep it."""
        old, used = self._patches, self._used + new.shape[1]
        if used > old.shape[1]:
            size = max(used, 2 * self._used) * new[:, 0].size
            larger = aligned_floats(size).reshape(len(new), -1, new.shape[2])
            larger[:, : self._used] = old[:, : self._used]
            self._patches = larger
            _spend(larger.nbytes - old.nbytes)
        self._patches[:, self._used : used] = new
        self._used = used

    @np.errstate(invalid="ignore", over="ignore")
    def _checked_patches(self, cells: Integers, sample: Sample) -> tuple[Floats, Integers]:
        """Interpolate over some cells; give their coefficients and their kinds.

        The kind is `LEFT` where a patch misses `TOLERANCE`, or a border may cross the cell.
        """
        interpolation, order = _INTERPOLATIONS[self._degree], self._degree + 1
        (rows, columns), (u_axis, v_axis) = np.unravel_index(cells, self._slots.shape), self._axes
        u_reach, v_reach = u_axis.reaches[rows], v_axis.reaches[columns]
        values, metres, labels = sample(
            u_axis.middles[rows] + np.outer(interpolation.u, u_reach),
            v_axis.middles[columns] + np.outer(interpolation.v, v_reach),
        )
        values = values.transpose(2, 0, 1, 3)
        middle = values[-1]  # taken off, so that the sums keep their digits
        coefficients, misses = interpolation.through(values - middle)
        errors = np.hypot(misses[:, :, 0], misses[:, :, 1]) * np.reshape(metres, (-1, 1))
        has_passed = errors.max(axis=(0, 1)) <= TOLERANCE
        kinds = [self._kind_of(label) for label in labels]

        coefficients[0, 0] += middle
        for power in range(1, order):  # from the square of ±1 to the inputs' own units
            coefficients[power:] /= u_reach
            coefficients[:, power:] /= v_reach
        # Each cell and pair gets blocks of 4 × 4 powers, in the layout that `bicubic` reads.
        blocks = coefficients.reshape(order // 4, 4, order // 4, 4, self._pairs, 2, len(cells))
        patches = blocks.transpose(4, 6, 0, 2, 1, 3, 5).reshape(self._pairs, len(cells), -1)
        return patches, np.where(has_passed, kinds, LEFT)

    def _kind_of(self, label: Any) -> int:
        """Give a label's place in `labels`, adding a new one; `LEFT` for None, or when full."""
        if label not in self.labels and len(self.labels) < _KINDS:
            self.labels.append(label)
        return self.labels.index(label, LEFT) if label in self.labels else LEFT


_kept: dict[Hashable, Patchwork | None] = {}
_spent = 0  # bytes


def kept(key: Hashable, lattice: Callable[[], Lattice | None], pairs: int) -> Patchwork | None:
    """Give the cached patchwork for a key, made at first use; None if `lattice` gives none.

    The key must say all that the patchwork's map depends on.
    """
    try:
        return _kept[key]
    except KeyError:
        cells = lattice()
        return _kept.setdefault(key, Patchwork(cells, pairs) if cells else None)


def _spend(size: int) -> None:
    """Add bytes to the memory that patchworks use, and empty their cache past `MOST_BYTES`.

    That changes no result, since they are made again with the same bits.
    """
    global _spent
    _spent += size
    if _spent > MOST_BYTES:
        _kept.clear()
        _spent = size


@Loop
def _look_up_loop(
    table: Codes, width: int, size: int, rows: Codes, columns: Codes, slots: Codes
) -> int:
    """Copy each point's slot from the table of all cells; give the number that are unmade."""
    unmade = 0
    for i in range(size):
        slots[i] = slot = table[rows[i] * width + columns[i]]
        unmade += slot == UNMADE
    return unmade


@Loop
def _cubic_loop(patches: Floats, size: int, slots: Codes, u: Floats, v: Floats, out: Floats) -> int:
    """Evaluate the bicubic of each point's slot, into the two halves of `out`."""
    for i in range(size):
        out[i], out[size + i] = bicubic(patches, slots[i] // _KINDS * 32, u[i], v[i])
    return 0


@Loop
def _wide_loop(patches: Floats, size: int, slots: Codes, u: Floats, v: Floats, out: Floats) -> int:
    """Evaluate each point's patch of degree 7: four bicubics, times 1, v⁴, u⁴ and u⁴v⁴."""
    for i in range(size):
        at, x, y = slots[i] // _KINDS * 128, u[i], v[i]
        x4, y4 = (x * x) * (x * x), (y * y) * (y * y)
        a, b = bicubic(patches, at, x, y), bicubic(patches, at + 32, x, y)
        c, d = bicubic(patches, at + 64, x, y), bicubic(patches, at + 96, x, y)
        out[i] = a[0] + (y4 * b[0] + x4 * (c[0] + y4 * d[0]))
        out[size + i] = a[1] + (y4 * b[1] + x4 * (c[1] + y4 * d[1]))
    return 0


_LOOPS = {3: _cubic_loop, 7: _wide_loop}
