"""A map that is smooth between known lines, as one bicubic for each cell between them.

The lines are fixed beforehand, and a cell's polynomial depends on that cell alone. So although
cells are made only when a point first falls into them, no result depends on the other points.
"""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..native import Bytes, Floats, Integers, Loop, bicubic, inline
from .interpolation import along_both

TOLERANCE = 2e-7  # metres
MOST_KINDS = 250
_UNMADE, _UNFIT, _FIRST_KIND = range(3)  # a cell's state
_BINS, _CELLS_AT_ONCE, _WIDTH = 1 << 15, 2000, 32
_NODES = (1 - np.cos((np.arange(4) + 0.5) * np.pi / 4)) / 2  # Chebyshev's, from 0 to 1
_CHECKS = np.array([1e-7, 0.5, 1 - 1e-7])  # where the error peaks
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).astype(np.float64)

# From points to their images; and from cells' centres to what kind each cell is, or −1 for none.
Sample = Callable[[Floats, Floats], tuple[Floats, Floats]]
Classify = Callable[[Floats, Floats], Integers]


class Evaluated(NamedTuple):
    """The rows that are `left` have no values yet, and are not among the `counts` by kind."""

    first: Floats
    second: Floats
    left: Integers
    counts: Integers


class Tiles:
    """`metres` is the length of a unit of the results. Points within `guard` of a line are left."""

    def __init__(
        self,
        lines: tuple[Floats, Floats],
        guard: float,
        metres: float,
        sample: Sample,
        classify: Classify,
    ) -> None:
        self._lines, self._guard, self._metres = lines, guard, metres
        self._sample, self._classify = sample, classify
        self._shape = len(lines[0]) - 1, len(lines[1]) - 1
        self._states = np.zeros(self._shape[0] * self._shape[1], np.uint8)
        unaligned = np.zeros(len(self._states) * _WIDTH + 8)  # only pages in use take memory
        self._coefficients = unaligned[-unaligned.ctypes.data % 64 // 8 :]
        self._axes = [value for own in lines for value in (own, _bins(own, guard), len(own) - 1)]
        self._making = threading.Lock()

    def evaluate(self, first: Floats, second: Floats) -> Evaluated:
        first, second = (np.require(values, np.float64, ["C", "A"]) for values in (first, second))
        result, cells = self._run(first, second)
        if len(cells):
            self._make(np.unique(cells[cells >= 0]))
            again, _ = self._run(first[result.left], second[result.left])
            result.first[result.left], result.second[result.left] = again.first, again.second
            return result._replace(
                left=result.left[again.left], counts=result.counts + again.counts
            )
        return result

    def _run(self, first: Floats, second: Floats) -> tuple[Evaluated, Integers]:
        """Also the unmade cell of each row that is left, or −1; nothing if there is none at all."""
        size = len(first)
        results, (left, cells) = np.empty((2, size)), np.empty((2, size), np.int64)
        counts = np.zeros(256, np.int64)
        tables: list[Any] = [*self._axes, self._guard, self._states, self._coefficients]
        arguments = [*tables, size, first, second, *results, left, cells, counts]
        count = _tile_loop(*arguments)
        unmade = cells[:count] if count and cells[:count].max() >= 0 else cells[:0]
        return Evaluated(results[0], results[1], left[:count], counts[_FIRST_KIND:]), unmade

    def _make(self, cells: Integers) -> None:
        with self._making:
            cells = cells[self._states[cells] == _UNMADE]
            for start in range(0, len(cells), _CELLS_AT_ONCE):
                self._make_some(cells[start : start + _CELLS_AT_ONCE])

    @np.errstate(invalid="ignore")
    def _make_some(self, cells: Integers) -> None:
        places = np.unravel_index(cells, self._shape)
        corners = [lines[at] for lines, at in zip(self._lines, places, strict=True)]
        sizes = [np.diff(lines)[at] for lines, at in zip(self._lines, places, strict=True)]

        def sampled(shares: Floats) -> Floats:
            """[share of first, share of second, cell, result]"""
            u = corners[0] + sizes[0] * shares[:, None, None]
            v = corners[1] + sizes[1] * shares[None, :, None]
            images = self._sample(*(np.ravel(values) for values in np.broadcast_arrays(u, v)))
            return np.stack(images, axis=-1).reshape(len(shares), len(shares), -1, 2)

        values = sampled(_NODES)
        base = values[0, 0]  # taken off, so that the sums keep their digits
        powers = along_both([_TO_POWERS] * 2, values - base)
        reached = along_both([np.vander(_CHECKS, 4, increasing=True)] * 2, powers)
        errors = np.abs(reached - (sampled(_CHECKS) - base)).sum(axis=-1).max(axis=(0, 1))
        kinds = self._classify(corners[0] + sizes[0] / 2, corners[1] + sizes[1] / 2)
        is_fit = (errors * self._metres <= TOLERANCE) & (kinds >= 0) & (kinds < MOST_KINDS)

        powers[0, 0] += base
        for k in range(1, 4):
            powers[k:] /= sizes[0][:, None]
            powers[:, k:] /= sizes[1][:, None]
        table = self._coefficients[: len(self._states) * _WIDTH].reshape(-1, 4, 4, 2)
        table[cells] = powers.transpose(2, 0, 1, 3)
        # Last, since other threads are reading.
        self._states[cells] = np.where(is_fit, kinds + _FIRST_KIND, _UNFIT)


def _bins(lines: Floats, guard: float) -> Integers:
    """For equal steps from the first line to the last, the cell in which each begins.

    It is complemented, and so negative, if the step comes near a line.
    """
    edges = np.linspace(lines[0], lines[-1], _BINS + 1)
    slack = guard + (edges[1] - edges[0]) / 1000
    first, last = (
        lines.searchsorted(edges - slack) - 1,
        lines.searchsorted(np.roll(edges, -1) + slack) - 1,
    )
    return np.asarray(
        np.where((first == last) & (first >= 0), first, ~np.maximum(first, 0)), np.int64
    )


@inline
def _cell(value: float, lines: Floats, from_bin: int, guard: float) -> int:
    """−1 within the guard."""
    if from_bin >= 0:
        return from_bin
    cell = ~from_bin
    while value > lines[cell + 1]:
        cell += 1
    return cell if min(value - lines[cell], lines[cell + 1] - value) > guard else -1


@Loop
def _tile_loop(
    u_lines: Floats,
    u_bins: Integers,
    rows: int,
    v_lines: Floats,
    v_bins: Integers,
    columns: int,
    guard: float,
    states: Bytes,
    coefficients: Floats,
    size: int,
    first_in: Floats,
    second_in: Floats,
    first_out: Floats,
    second_out: Floats,
    left: Integers,
    unmade: Integers,
    counts: Integers,
) -> int:
    """Give the number of points left."""
    u_start, u_end, v_start, v_end = u_lines[0], u_lines[rows], v_lines[0], v_lines[columns]
    u_scale, v_scale = _BINS / (u_end - u_start), _BINS / (v_end - v_start)
    count = 0
    for i in range(size):
        first, second, wanted = first_in[i], second_in[i], -1
        if (first > u_start) & (first < u_end) & (second > v_start) & (second < v_end):
            row = _cell(first, u_lines, u_bins[int((first - u_start) * u_scale)], guard)
            column = _cell(second, v_lines, v_bins[int((second - v_start) * v_scale)], guard)
            if (row | column) >= 0:
                cell = row * columns + column
                state = states[cell]
                if state >= _FIRST_KIND:
                    u, v = first - u_lines[row], second - v_lines[column]
                    first_out[i], second_out[i] = bicubic(coefficients, cell * _WIDTH, u, v)
                    counts[state] += 1
                    continue
                wanted = cell if state == _UNMADE else -1
        left[count], unmade[count] = i, wanted
        count += 1
    return count
