"""The value that passes from step to step."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..crs.datums.datum import OperationUsed
from ..kernels.native import Bytes, Floats, Integers
from ..kernels.rows.grouping import Index
from .endpoint import NO_SYSTEM, Endpoint, RowDatums
from .statuses import BAD, FIRST_REJECTION, OUTSIDE_FIT, OUTSIDE_GRID, TOO_FAR

Mask = NDArray[np.bool_]


class Place(NamedTuple):
    """Where points lie: in degrees from Greenwich, each on its datum."""

    lat: Floats
    lon: Floats
    datums: RowDatums


class InSystem(NamedTuple):
    """Each point's Soldner system, and its latitude and longitude on that system's datum."""

    system: Index
    lat: Floats
    lon: Floats


@dataclass(frozen=True)
class Points:
    """A batch of points, north-like coordinate first, and what the steps so far have found."""

    first: Floats
    second: Floats
    status: Bytes
    systems: Mapping[Endpoint, Index] = field(default_factory=dict)  # where they differ by row
    place: Place | None = None
    in_system: InSystem | None = None  # of the last Soldner projection passed
    past_180: Mask | None = None  # longitudes given as over 180°; see `judged`
    # Rows that the fast path must hand to the plain path: no polynomial covers them, or they lie so
    # near a limit that the polynomial's tiny error could change their status or their system.
    needs_fallback: Mask | None = None
    deviation: float = 0.0  # the largest from the exact solution, in metres
    operations: Counter[OperationUsed] = field(default_factory=Counter)

    @classmethod
    def at(
        cls, first: Floats, second: Floats, systems: Mapping[Endpoint, Index] | None = None
    ) -> Self:
        """Make a new batch from coordinates, with every status ok."""
        return cls(first, second, np.zeros(len(first), np.uint8), systems or {})

    @property
    def is_rejected(self) -> Mask:
        return self.status >= FIRST_REJECTION

    @property
    def system_index(self) -> Index:
        """Give the index of the target's Soldner system, else of the source's."""
        return self.in_system.system if self.in_system else NO_SYSTEM

    def index_on(self, endpoint: Endpoint) -> Index:
        """Give the index of each row's system at an endpoint, or one index for all rows."""
        return self.systems.get(endpoint, endpoint.fixed_index)

    def datums_on(self, endpoint: Endpoint) -> RowDatums | None:
        """Give each row's datum; None for `geographic`, which takes the other endpoint's."""
        if endpoint.sole_datum:
            return RowDatums([endpoint.sole_datum], 0)
        if endpoint.spec.is_soldner:
            return endpoint.table().datums.select(self.index_on(endpoint))
        return None

    def select(self, rows: Integers) -> "Points":
        """Take some rows with their statuses and systems, but no more of what steps found."""
        systems = {s: k if isinstance(k, int) else k[rows] for s, k in self.systems.items()}
        past_180 = None if self.past_180 is None else self.past_180[rows]
        return Points(
            self.first[rows], self.second[rows], self.status[rows], systems, past_180=past_180
        )

    def moved_to(self, first: Floats, second: Floats) -> Self:
        """Give a copy with new coordinates, and all else the same."""
        return replace(self, first=first, second=second)

    def marked_for_fallback(self, rows: Mask) -> Self:
        """Give a copy in which these rows, too, are in `needs_fallback`."""
        if not rows.any():
            return self
        marked = rows if self.needs_fallback is None else rows | self.needs_fallback
        return replace(self, needs_fallback=marked)

    def with_rows(self, rows: Integers, other: "Points", given: "Points") -> "Points":
        """Give these points with some rows taken from `other`, which holds only those rows.

        To save copies, this batch's arrays are changed in place, so use only the result afterwards.
        The arrays of `given`, from which both were converted, are never changed.
        """
        size, place, in_system = len(self.first), self.place, self.in_system

        def merged(own: Any, new: Any) -> Any:
            """Merge two arrays, either of which may be one number for all rows."""
            is_writable = np.ndim(own) and own.dtype == float and own.flags.writeable
            is_given = any(np.may_share_memory(own, v) for v in (given.first, given.second))
            if is_given or not is_writable:
                if np.all((own[rows] if np.ndim(own) else own) == new):
                    return own  # which spares the copy
                own = np.array(np.broadcast_to(own, size))
            own[rows] = new
            return own

        if place and other.place:
            by_row = merged(place.datums.by_row, other.place.datums.by_row)
            # An endpoint only appends to its list of datums, so the later list serves all rows.
            datums = RowDatums(other.place.datums.datums, by_row)
            lat, lon = map(merged, place[:2], other.place[:2])
            place = Place(lat, lon, datums)
        if in_system and other.in_system:
            in_system = InSystem(*map(merged, in_system, other.in_system))
        systems = dict(self.systems)
        for endpoint in systems.keys() & other.systems.keys():
            systems[endpoint] = merged(systems[endpoint], other.systems[endpoint])
        return replace(
            self,
            first=merged(self.first, other.first),
            second=merged(self.second, other.second),
            status=merged(self.status, other.status),
            systems=systems,
            place=place,
            in_system=in_system,
            needs_fallback=None
            if other.needs_fallback is None
            else merged(False, other.needs_fallback),
            deviation=max(self.deviation, other.deviation),
            operations=self.operations + other.operations,
        )

    def judged(self, verdict: Bytes) -> Self:
        """Give the rows new statuses. A row keeps the first reason for which it was rejected."""
        # A longitude over 180° is accepted if the point then lies within reach; else it is bad.
        if self.past_180 is not None:
            is_misplaced = self.past_180 & np.isin(verdict, (TOO_FAR, OUTSIDE_GRID))
            verdict = np.where(is_misplaced, np.uint8(BAD), verdict)
        if self.status.max(initial=0) >= OUTSIDE_FIT:  # every rejection has a higher code
            stays = self.is_rejected | (self.status == OUTSIDE_FIT) & (verdict < FIRST_REJECTION)
            verdict = np.where(stays, self.status, verdict)
        return replace(self, status=verdict)

    def rejecting(self, rows: Mask, status: int) -> Self:
        """Give a copy in which the masked rows have a status, unless they are already rejected."""
        return self.judged(np.where(rows, np.uint8(status), self.status)) if rows.any() else self
