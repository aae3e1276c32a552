"""Replace a run of steps by a `Patchwork` of polynomials, and mark the rows that it cannot serve.

The patchwork knows only numbers. This file tells it what the steps give for a cell's sample points,
whether one of their borders crosses the cell, and which status and datum operation hold in it.
"""

import functools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..crs.datums.datum import OperationUsed
from ..kernels.approximation.patchwork import (
    NO_PATCH,
    Lattice,
    Patchwork,
    Sampled,
    cached_patchwork,
)
from ..kernels.native import Floats
from ..kernels.rows.grouping import Pair
from .datum_change import DatumChange, Rows
from .endpoint import Endpoint
from .locating import Locating
from .points import Points
from .soldner_projection import SoldnerProjection
from .statuses import FIRST_REJECTION, OK
from .step import Cells, Chain, OneWayStep, Point, Step, unwrapped

if TYPE_CHECKING:
    from ..crs.datums.seams import Seams
    from ..crs.datums.shift import DatumShift

METRES_IN_A_DEGREE = 111_700
_BULGE = 0.02  # of a cell's size: more than its edge can bulge between two samples


class Outcome(NamedTuple):
    """A cell's label: the status and the datum operation that all its points get."""

    status: int
    operation: OperationUsed | None


class _ReportValues:
    """The values that some steps give a report beside the coordinates, as pairs to interpolate.

    They are, as far as the steps give them: the point's latitude and longitude (its `place`), the
    same on the datum of its Soldner system (`in_system`), and its deviation from the exact method.
    """

    def __init__(self, steps: Sequence[Step]) -> None:
        bare_steps = list(map(unwrapped, steps))
        self._soldner = next((s for s in bare_steps if isinstance(s, SoldnerProjection)), None)
        # Run the steps on no points, to learn which of those values they give.
        given = Points.at(np.empty(0), np.empty(0))
        gives_any = any(isinstance(step, Locating | SoldnerProjection) for step in bare_steps)
        self.empty_result = Chain(steps).forward(given) if gives_any else given
        # Angles need no polynomial if they are the very input, or the same array as the `place`.
        place, in_system = self.empty_result.place, self.empty_result.in_system
        self._computes_place = bool(place and place.lat is not given.first)
        self._computes_in_system = bool(in_system and not (place and place.lat is in_system.lat))

    def pairs_of(self, points: Points) -> list[tuple[Pair, float]]:
        """Take these values from points that the steps converted, each with its unit in metres."""
        pairs: list[tuple[Pair, float]] = []
        place, in_system = points.place, points.in_system
        if place and self._computes_place:
            pairs.append(((place.lat, place.lon), METRES_IN_A_DEGREE))
        if in_system and self._computes_in_system:
            pairs.append(((in_system.lat, in_system.lon), METRES_IN_A_DEGREE))
        if in_system and self._soldner:
            pairs.append((self._soldner.from_exact(in_system), 1))
        return pairs

    def put_into(self, points: Points, given: Points, pairs: list[Floats]) -> Points:
        """Add interpolated `pairs`, in the order of `pairs_of`, to the points made from `given`."""
        remaining = iter(pairs)
        lat, lon = next(remaining) if self._computes_place else (given.first, given.second)
        if place := self.empty_result.place:
            points = replace(points, place=place._replace(lat=lat, lon=lon))
        if in_system := self.empty_result.in_system:
            if self._computes_in_system:
                lat, lon = next(remaining)
            from_exact = next(remaining)
            squares = np.einsum("ij,ij->j", from_exact, from_exact)  # north² + east², in one pass
            deviation = given.deviation + math.sqrt(np.fmax.reduce(squares, initial=0.0))
            points = replace(points, in_system=in_system._replace(lat=lat, lon=lon))
            points = replace(points, deviation=deviation)
        return points


class Patched(OneWayStep):
    """Stands in for the `plain` steps. A row without a patch gets NaN, and `needs_fallback`.

    Rows on different datums take different shifts, so each shift has a patchwork of its own.
    """

    def __init__(
        self,
        plain: Sequence[Step],
        key: Hashable,
        lattice_for: Callable[["Seams | None"], Lattice | None],
        metres: float,
        with_report_values: bool = False,
    ) -> None:
        """Prepare the step; its patches are fitted only when points arrive.

        Args:
            plain: The steps to replace.
            key: All that their results depend on, but for the shift. It keys the cache.
            lattice_for: Lays the cells, given the seams of the shift, if there is one.
            metres: The length of the results' unit.
            with_report_values: Whether to interpolate the `_ReportValues` too.
        """
        self._plain, self._lattice_for, self._metres = plain, lattice_for, metres
        self._key = frozenset([key])  # unlike a tuple, this computes its hash only once
        self._with_report_values = with_report_values
        self._change = next((s for s in map(unwrapped, plain) if isinstance(s, DatumChange)), None)
        self._report_values = _ReportValues(plain)
        # A patchwork always holds all pairs, so that runs with and without a report can share it.
        self._all_pairs = 1 + len(self._report_values.pairs_of(self._report_values.empty_result))

    def forward(self, points: Points) -> Points:
        """Evaluate each row's patch, and mark the rows that have none for the fallback."""
        size, pairs = len(points.first), self._all_pairs if self._with_report_values else 1
        values: list[Floats] = []
        lacks_patch, status = np.ones(size, bool), np.full(size, OK, np.uint8)
        operations = points.operations.copy()
        for patchwork, rows in self._patchworks_for(points):
            sample = functools.partial(self._sample, _systems_of_first(points, rows))
            found, label_numbers = patchwork.evaluate(
                points.first[rows], points.second[rows], sample, pairs
            )
            values = _put_at(rows, found, values, size)
            lacks_patch[rows] = label_numbers == NO_PATCH
            for number, outcome in enumerate(patchwork.labels):
                if outcome and outcome.operation:
                    operations[outcome.operation] += int(np.count_nonzero(label_numbers == number))
                if outcome and outcome.status != OK:
                    status[rows] = np.where(label_numbers == number, outcome.status, status[rows])

        if points.status.any():  # an earlier step rejected these and left no coordinates
            lacks_patch &= ~(points.is_rejected & np.isnan(points.first))
        coordinates, *report_pairs = values or _all_nan(pairs, size)
        used = +operations  # without those that no row took
        result = replace(points.moved_to(*coordinates), operations=used)
        result = result.marked_for_fallback(lacks_patch)
        if status.any():
            result = result.judged(status)
        if self._with_report_values:
            result = self._report_values.put_into(result, points, report_pairs)
        return result

    def forward_one(self, point: Point) -> Point | None:
        """Evaluate one point's patch; None if it has none, or its operation needs a warning."""
        shift = self._change.sole_shift() if self._change else None
        if not (patchwork := self._patchwork(shift)):
            return None
        first, second, outcome = patchwork.point(*point, functools.partial(self._sample, {}))
        if math.isnan(first) or (outcome.operation and outcome.operation.needs_warning):
            return None
        return first, second

    def _patchworks_for(self, points: Points) -> Iterator[tuple[Patchwork, Rows]]:
        """Yield each patchwork that some of the points need, with their rows."""
        shifts = self._change.shifts(points) if self._change else [(None, slice(None))]
        for shift, rows in shifts:
            if patchwork := self._patchwork(shift):
                yield patchwork, rows

    def _patchwork(self, shift: "DatumShift | None") -> Patchwork | None:
        """Give the cached patchwork of these steps for a shift; None if they have no lattice."""
        seams = shift.seams if shift else None
        key = self._key, shift
        return cached_patchwork(key, lambda: self._lattice_for(seams), self._all_pairs)

    def _sample(self, systems: dict[Endpoint, int], first: Floats, second: Floats) -> Sampled:
        """Run the plain steps on cells' sample points, which are given as [sample, cell].

        A cell's label is its `Outcome`, or None if a border may cross it or a sample is rejected.
        """
        shape, cell_count = first.shape, first.shape[1]
        points = Points.at(first.ravel(), second.ravel(), systems)
        has_border = np.zeros(cell_count, bool)
        operations: list[OperationUsed | None] = [None] * cell_count
        # The input's cells are exact rectangles. A step bends their edges, hence `_BULGE` after it.
        before = Cells.about(points, cell_count, bulge=0.0)
        for step in self._plain:
            points = step.forward(points)
            after = before if step.moves_nothing() else Cells.about(points, cell_count, _BULGE)
            has_border |= step.has_border_in(before, after)
            if isinstance(step, DatumChange):
                operations = step.operations_at(before.middles)
            before = after

        statuses = points.status.reshape(shape)
        is_uniform = ~has_border & (statuses.max(axis=0) < FIRST_REJECTION)
        at_middles = map(Outcome, statuses[-1].tolist(), operations)
        labels = [
            outcome if holds else None
            for outcome, holds in zip(at_middles, is_uniform, strict=True)
        ]
        coordinates = (points.first, points.second), self._metres
        pairs, metres = zip(coordinates, *self._report_values.pairs_of(points), strict=True)
        return Sampled(np.reshape(pairs, (len(pairs), 2, *shape)), metres, labels)


def _systems_of_first(points: Points, rows: Rows) -> dict[Endpoint, int]:
    """Give the systems of the first of some rows. Those share their datums, so any one will do."""
    if not len(points.first):
        return {}
    row = 0 if isinstance(rows, slice) else rows[0]
    return {
        endpoint: index if isinstance(index, int) else int(index[row])
        for endpoint, index in points.systems.items()
    }


def _put_at(rows: Rows, found: list[Floats], values: list[Floats], size: int) -> list[Floats]:
    """Put the pairs that were `found` for some rows into the `values` so far, if there are any."""
    if isinstance(rows, slice):  # all rows, which need no copy
        return found
    values = values or _all_nan(len(found), size)
    for whole, part in zip(values, found, strict=True):
        whole[0][rows], whole[1][rows] = part
    return values


def _all_nan(pairs: int, size: int) -> list[Floats]:
    """Make so many pairs of results for `size` points, all NaN."""
    return [np.full((2, size), np.nan) for _ in range(pairs)]
