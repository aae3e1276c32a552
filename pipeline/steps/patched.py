"""Run some steps as one checked piecewise polynomial, and mark the rows that it does not cover."""

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..crs.datums.datum import OperationUsed
from ..kernels.approximation.patchwork import LEFT, Lattice, Patchwork, Sampled, kept
from ..kernels.native import Floats
from ..kernels.rows.grouping import Pair
from .datum_change import DatumChange, Rows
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
    """What the steps make of every point of a cell."""

    status: int
    operation: OperationUsed | None


class Patched(OneWayStep):
    """Stands in for the `plain` steps. A row that it leaves gets NaN, and is marked `in_doubt`.

    Each shift of datum gets a patchwork of its own, over the cells that `lattice_for` lays
    between its seams.
    """

    def __init__(
        self,
        plain: Sequence[Step],
        key: Hashable,
        lattice_for: Callable[["Seams | None"], Lattice | None],
        metres: float,
        is_reviewed: bool = False,
    ) -> None:
        """Prepare the step; its patches are made only when points arrive.

        `key` says all but the shift that the results depend on, and `metres` is their unit. If
        `is_reviewed`, the same pass also gives a report each point's place and its deviation.
        """
        self._plain, self._lattice_for, self._metres = Chain(plain), lattice_for, metres
        self._key = frozenset([key])  # unlike a tuple, this computes its hash only once
        self._is_reviewed = is_reviewed
        steps = list(map(unwrapped, plain))
        self._change = next((s for s in steps if isinstance(s, DatumChange)), None)
        self._soldner = next((s for s in steps if isinstance(s, SoldnerProjection)), None)
        # Steps that locate points note the same kinds of thing, whatever the points.
        nothing = Points.at(np.empty(0), np.empty(0))
        is_locating = any(isinstance(step, Locating | SoldnerProjection) for step in steps)
        self._noted = self._plain.forward(nothing) if is_locating else nothing
        # Angles that were given, or are noted twice, need no polynomial of their own.
        place, in_system = self._noted.place, self._noted.in_system
        self._is_place_new = bool(place and place.lat is not nothing.first)
        self._is_in_system_new = bool(in_system and not (place and place.lat is in_system.lat))
        self._pairs = len(self._pairs_in(self._noted))

    def forward(self, points: Points) -> Points:
        """Evaluate each row's patch, and mark the rows that have none as in doubt."""
        size, pairs = len(points.first), self._pairs if self._is_reviewed else 1
        values: list[Floats] = []
        is_left, status = np.ones(size, bool), np.zeros(size, np.uint8)
        used = points.operations.copy()
        for shift, rows in self._change.shifts(points) if self._change else [(None, slice(None))]:
            if not (patchwork := self._patchwork(shift)):
                continue
            sample = functools.partial(self._sample, points, rows)
            first, second = points.first[rows], points.second[rows]
            found, kinds = patchwork.evaluate(first, second, sample, pairs)
            if points.in_doubt is not None:  # the plain path will take these rows, and count them
                kinds[points.in_doubt[rows]] = LEFT
            is_left[rows] = kinds == LEFT
            if isinstance(rows, slice):
                values = found
            else:
                values = values or _blank(pairs, size)
                for pair, part in zip(values, found, strict=True):
                    pair[0][rows], pair[1][rows] = part
            for kind, outcome in enumerate(patchwork.labels):
                if outcome and outcome.operation:
                    used[outcome.operation] += int(np.count_nonzero(kinds == kind))
                if outcome and outcome.status != OK:
                    status[rows] += (kinds == kind) * np.uint8(outcome.status)

        if points.status.any():  # a row that is rejected and gone needs no second look
            is_left &= ~(points.is_rejected & np.isnan(points.first))
        points = points.doubting(is_left)
        if status.any():
            points = points.judged(status)
        return replace(self._with_pairs(points, values or _blank(pairs, size)), operations=+used)

    def forward_one(self, point: Point) -> Point | None:
        """Evaluate one point's patch; None if it has none, or its operation needs a warning."""
        shift = self._change.sole_shift() if self._change else None
        if not (patchwork := self._patchwork(shift)):
            return None
        sample = functools.partial(self._sample, self._noted, slice(None))
        first, second, outcome = patchwork.point(*point, sample)
        if math.isnan(first) or (outcome.operation and outcome.operation.is_doubtful):
            return None
        return first, second

    def _patchwork(self, shift: "DatumShift | None") -> Patchwork | None:
        """Give the cached patchwork of these steps for a shift; None if they have no lattice."""
        seams = shift.seams if shift else None
        return kept((self._key, shift), lambda: self._lattice_for(seams), self._pairs)

    def _sample(self, batch: Points, rows: Rows, first: Floats, second: Floats) -> Sampled:
        """Run the plain steps on cells' sample points; give the values and each cell's outcome.

        The outcome is None if a border may cross the cell, or a sample is rejected. The samples
        take the systems of the first of `rows` in `batch`; those rows share their datums.
        """
        shape, cell_count = first.shape, first.shape[1]
        row = 0 if isinstance(rows, slice) else rows[0]
        systems = {s: k if isinstance(k, int) else int(k[row]) for s, k in batch.systems.items()}
        points = Points.at(first.ravel(), second.ravel(), systems)
        has_border = np.zeros(cell_count, bool)
        operations: list[OperationUsed | None] = [None] * cell_count
        before = Cells.about(points, cell_count, bulge=0.0)
        for step in self._plain.steps:
            points = step.forward(points)
            after = before if step.moves_nothing() else Cells.about(points, cell_count, _BULGE)
            has_border |= step.has_border_in(before, after)
            if isinstance(step, DatumChange):
                operations = step.operations_at(before.middles)
            before = after

        statuses = points.status.reshape(shape)
        is_clear = ~has_border & (statuses.max(axis=0) < FIRST_REJECTION)
        outcomes = map(Outcome, statuses[-1].tolist(), operations)
        labels = [found if clear else None for found, clear in zip(outcomes, is_clear, strict=True)]
        pairs, metres = zip(*self._pairs_in(points), strict=True)
        return Sampled(np.reshape(pairs, (len(pairs), 2, *shape)), metres, labels)

    def _pairs_in(self, points: Points) -> list[tuple[Pair, float]]:
        """List what the patchwork interpolates, each with its unit in metres."""
        pairs = [((points.first, points.second), self._metres)]
        place, in_system = points.place, points.in_system
        if place and self._is_place_new:
            pairs.append(((place.lat, place.lon), METRES_IN_A_DEGREE))
        if in_system and self._is_in_system_new:
            pairs.append(((in_system.lat, in_system.lon), METRES_IN_A_DEGREE))
        if in_system and self._soldner:
            pairs.append((self._soldner.from_exact(in_system), 1.0))
        return pairs

    def _with_pairs(self, given: Points, values: list[Floats]) -> Points:
        """Give the points with the interpolated coordinates and, if reviewed, place and deviation.

        `values` are in the order of `_pairs_in`.
        """
        pairs = iter(values)
        points = given.moved_to(*next(pairs))
        if not self._is_reviewed:
            return points
        lat, lon = next(pairs) if self._is_place_new else (given.first, given.second)
        if place := self._noted.place:
            points = replace(points, place=place._replace(lat=lat, lon=lon))
        if in_system := self._noted.in_system:
            lat, lon = next(pairs) if self._is_in_system_new else (lat, lon)
            squares = np.einsum("ij,ij->j", values[-1], values[-1])  # north² + east², in one pass
            deviation = math.sqrt(np.fmax.reduce(squares, initial=0.0))
            in_system = in_system._replace(lat=lat, lon=lon)
            points = replace(points, in_system=in_system, deviation=given.deviation + deviation)
        return points


def _blank(pairs: int, size: int) -> list[Floats]:
    """Make so many pairs of results for `size` points, all NaN."""
    return [np.full((2, size), np.nan) for _ in range(pairs)]
