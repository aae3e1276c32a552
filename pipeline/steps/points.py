"""The value that passes from step to step."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..crs.datums.datum import OperationUsed
from ..kernels.native import Bytes, Floats, Integers
from ..kernels.rows.grouping import Index
from .side import NO_SYSTEM, RowDatums, Side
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
    systems: Mapping[Side, Index] = field(default_factory=dict)  # where they differ by row
    place: Place | None = None
    in_system: InSystem | None = None  # of the last Soldner projection passed
    past_180: Mask | None = None  # longitudes that were given as more than 180°
    on_edge: Mask | None = None  # rows whose status or operation a micrometre could change
    deviation: float = 0.0  # the largest from the exact solution, in metres
    operations: Counter[OperationUsed] = field(default_factory=Counter)

    @classmethod
    def at(cls, first: Floats, second: Floats, systems: Mapping[Side, Index] | None = None) -> Self:
        """Points that no step has seen."""
        return cls(first, second, np.zeros(len(first), np.uint8), systems or {})

    @property
    def is_rejected(self) -> Mask:
        return self.status >= FIRST_REJECTION

    @property
    def system_index(self) -> Index:
        """That of the target's Soldner system, else of the source's."""
        return self.in_system.system if self.in_system else NO_SYSTEM

    def index_on(self, side: Side) -> Index:
        return self.systems.get(side, side.fixed_index)

    def datums_on(self, side: Side) -> RowDatums | None:
        """None for `geographic`, which takes the other side's datum."""
        if side.spec.is_soldner:
            return side.table().datums.select(self.index_on(side))
        return RowDatums([side.spec.own_datum], 0) if side.spec.own_datum else None

    def select(self, rows: Integers) -> "Points":
        """Some rows with their statuses and systems, but nothing else that steps have found."""
        systems = {s: k if isinstance(k, int) else k[rows] for s, k in self.systems.items()}
        past_180 = None if self.past_180 is None else self.past_180[rows]
        return Points(
            self.first[rows], self.second[rows], self.status[rows], systems, past_180=past_180
        )

    def moved_to(self, first: Floats, second: Floats) -> Self:
        return replace(self, first=first, second=second)

    def with_on_edge(self, rows: Mask) -> Self:
        return replace(self, on_edge=rows if self.on_edge is None else rows | self.on_edge)

    def judged(self, verdict: Bytes) -> Self:
        """With new statuses. A row keeps the first reason for which it was rejected."""
        if self.past_180 is not None:  # counting to 360° is fine where it lands by the origin
            is_misplaced = self.past_180 & np.isin(verdict, (TOO_FAR, OUTSIDE_GRID))
            verdict = np.where(is_misplaced, np.uint8(BAD), verdict)
        if self.status.max(initial=0) >= OUTSIDE_FIT:
            stays = self.is_rejected | (self.status == OUTSIDE_FIT) & (verdict < FIRST_REJECTION)
            verdict = np.where(stays, self.status, verdict)
        return replace(self, status=verdict)

    def rejecting(self, rows: Mask, status: int) -> Self:
        return self.judged(np.where(rows, np.uint8(status), self.status)) if rows.any() else self
