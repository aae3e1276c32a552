"""A whole route about an origin as one polynomial for each datum operation, on the vector units.

A coarse map over the input's coordinates says which polynomial holds where, and none near a border.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..native import Bytes, Floats, Integers, Loop, inline, polynomial
from .interpolation import along_both, chebyshev_powers
from .tiers import terms
from .tiles import TOLERANCE, Evaluated, Sample

CELLS, MOST_KINDS = 254, 60  # along each side of the map; a ring of empty cells makes it 256
_DEGREE, _ODD_DEGREE = 7, 6
_EVEN, _ODD = terms(_DEGREE, odd=False), terms(_DEGREE, odd=True)
_ODD_START, _WIDTH = len(_EVEN), len(_EVEN) + len(_ODD)
_NODES = np.cos((np.arange(_DEGREE + 1) + 0.5) * np.pi / (_DEGREE + 1))
_CHECKS = np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 3))


class RoutePatch:
    """`kinds[row, column]` is an index into `samples`, or −1; `metres` is the results' unit."""

    def __init__(
        self, low: Floats, high: Floats, kinds: Integers, samples: Sequence[Sample], metres: float
    ) -> None:
        self._frame = np.array([*(low + high) / 2, *(high - low) / 2])
        self._polynomials = [self._interpolated(sample) for sample in samples]
        errors = [
            self._error(sample, c) * metres
            for sample, c in zip(samples, self._polynomials, strict=True)
        ]
        passed = [k for k, error in enumerate(errors[:MOST_KINDS]) if error <= TOLERANCE]
        self._map = np.pad(np.where(np.isin(kinds, passed), kinds + 1, 0), 1).astype(np.uint8)

    def evaluate(self, first: Floats, second: Floats) -> Evaluated:
        first, second = (np.require(values, np.float64, ["C", "A"]) for values in (first, second))
        size, counts = len(first), np.zeros(len(self._polynomials), np.int64)
        kinds, results = np.empty(size, np.uint8), np.empty((2, size))
        present = _map_loop(self._frame, self._map, size, first, second, kinds)
        loop = _first_loop
        for k, coefficients in enumerate(self._polynomials):
            if present >> (k + 1) & 1:
                counts[k] = loop(
                    self._frame, coefficients, k + 1, size, kinds, first, second, *results
                )
                loop = _further_loop
        left = np.flatnonzero(kinds == 0) if present & 1 else np.empty(0, np.int64)
        return Evaluated(results[0], results[1], left, counts)

    def _grid(self, shares: Floats) -> list[Floats]:
        centre, reach = self._frame[:2], self._frame[2:]
        return [
            v.ravel() for v in np.meshgrid(*(centre + np.outer(shares, reach)).T, indexing="ij")
        ]

    def _interpolated(self, sample: Sample) -> Floats:
        """Chebyshev's interpolant, cut to the total degree and multiplied out."""
        order = _DEGREE + 1
        values = np.stack(sample(*self._grid(_NODES)), axis=-1).reshape(order, order, 2)
        base = values[0, 0]  # taken off, so that the sums keep their digits
        to_chebyshev = np.cos(np.outer(np.arange(order), np.arccos(_NODES))) * 2 / order
        to_chebyshev[0] /= 2
        kept = np.add.outer(np.arange(order), np.arange(order))[:, :, None] <= _DEGREE
        series = along_both([to_chebyshev] * 2, values - base) * kept
        powers = along_both([chebyshev_powers(order)] * 2, series)
        powers[0, 0] += base
        i, j = np.transpose(_EVEN + _ODD)
        return np.ascontiguousarray(powers[i, j].T / (self._frame[2] ** i * self._frame[3] ** j))

    def _error(self, sample: Sample, coefficients: Floats) -> float:
        first, second = self._grid(_CHECKS)
        size, results = len(first), np.empty((2, len(first)))
        _first_loop(
            self._frame, coefficients, 0, size, np.zeros(size, np.uint8), first, second, *results
        )
        return float(np.hypot(*(results - sample(first, second))).max())


@Loop
def _map_loop(
    frame: Floats, cells: Bytes, size: int, first: Floats, second: Floats, kinds: Bytes
) -> int:
    """Give a bit for each kind that occurs."""
    u_centre, v_centre, middle = frame[0], frame[1], CELLS / 2 + 1
    u_scale, v_scale, present = CELLS / 2 / frame[2], CELLS / 2 / frame[3], 0
    for i in range(size):
        u, v = (first[i] - u_centre) * u_scale + middle, (second[i] - v_centre) * v_scale + middle
        u, v = u if u > 0 else 0.0, v if v > 0 else 0.0  # NaN too
        u, v = u if u < CELLS + 1 else CELLS + 1.0, v if v < CELLS + 1 else CELLS + 1.0
        kinds[i] = kind = cells[int(u) * (CELLS + 2) + int(v)]
        present |= 1 << kind
    return present


def _polynomial_loop(fills_gaps: bool) -> Loop[...]:
    def loop(
        frame: Floats,
        c: Floats,
        kind: int,
        size: int,
        kinds: Bytes,
        first_in: Floats,
        second_in: Floats,
        first_out: Floats,
        second_out: Floats,
    ) -> int:
        """Give the number of points of this kind. The others get NaN, or keep what they have."""
        count, u_centre, v_centre = 0, frame[0], frame[1]
        for i in range(size):
            u, v = first_in[i] - u_centre, second_in[i] - v_centre
            # Added, not chosen, as in `tiers`.
            blank = 0.0 if kinds[i] == kind else math.nan
            first = _both_halves(c, 0, u, v) + blank
            second = _both_halves(c, _WIDTH, u, v) + blank
            if fills_gaps:
                first, second = np.fmax(first, first_out[i]), np.fmax(second, second_out[i])
            first_out[i], second_out[i] = first, second
            count += kinds[i] == kind
        return count

    loop.__name__ = f"route_patch_{'further' if fills_gaps else 'first'}"
    return Loop(loop)


@inline
def _both_halves(c: Floats, start: int, u: float, v: float) -> float:
    odd = polynomial(c, start + _ODD_START, _ODD_DEGREE, u, v * v)
    return polynomial(c, start, _DEGREE, u, v * v) + v * odd


_first_loop, _further_loop = _polynomial_loop(False), _polynomial_loop(True)
