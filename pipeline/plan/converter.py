"""Carry arrays of coordinates from the source side to the target side, and judge each row."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..base.report import BAD, FIRST_REJECTION, MISSING, OUTSIDE_GRID, TOO_FAR, UNKNOWN_SYSTEM
from ..datums.datum import OperationUsed
from ..kernels.native import Bytes, Floats
from ..kernels.rows.grouping import Groups, Index
from .datums import RowDatums, shift_rows
from .ends import End
from .route import Route
from .row_systems import NO_SYSTEM


@dataclass
class Outcome:
    """The result for a batch. `first` and `second` count as the target side does."""

    first: Floats
    second: Floats
    status: Bytes
    lat: Floats  # on the target's datum, from Greenwich
    lon: Floats
    index: Index = NO_SYSTEM  # of the row's Soldner system: the target's, else the source's
    deviation: float = 0.0
    operations: Counter[OperationUsed] = field(default_factory=Counter)
    factors: tuple[Floats, Floats] | None = None
    on_source_datum: tuple[Floats, Floats, RowDatums] | None = None
    datums: RowDatums | None = None

    @property
    def is_rejected(self) -> NDArray[np.bool_]:
        return self.status >= FIRST_REJECTION

    def reject(self, rows: NDArray[np.bool_], status: int) -> None:
        """A row keeps the first reason for which it was rejected."""
        self.status[rows & ~self.is_rejected] = status


@np.errstate(invalid="ignore", over="ignore")  # bad values get a status, not a warning
def convert_arrays(
    route: Route, first: Floats, second: Floats, source_index: Index, target_index: Index
) -> Outcome:
    """The indices matter only for a side that has its systems in a column."""
    source, target = route.source, route.target
    outcome = Outcome(first, second, np.zeros(len(first), np.uint8), first, second)
    beyond_180 = _screen(outcome, source)
    for end, index in ((source, source_index), (target, target_index)):
        if end.side.column and len(first) and np.min(index) == NO_SYSTEM:
            outcome.reject(np.equal(index, NO_SYSTEM), UNKNOWN_SYSTEM)
    if outcome.status.any():
        outcome.first, outcome.second = np.where(outcome.status, np.nan, (first, second))
    _to_geographic(outcome, route, source_index)
    target_index = _change_datum(outcome, route, source_index, target_index)
    _from_geographic(outcome, route, target_index)
    if beyond_180 is not None:  # counting to 360° is fine where it lands by the origin
        outcome.status[beyond_180 & np.isin(outcome.status, (TOO_FAR, OUTSIDE_GRID))] = BAD
    return outcome


def _screen(outcome: Outcome, source: End) -> NDArray[np.bool_] | None:
    """Reject what is missing or out of range; give the rows with a longitude over 180°."""
    first, second, crs = outcome.first, outcome.second, source.side.crs
    unit = crs.frame.unit if crs else 1
    most = (90 / unit, 180 / unit) if source.side.is_angular else (1e100, 1e100)
    pairs = zip((first, second), most, strict=True)
    if not len(first) or all(-top <= values.min() and values.max() <= top for values, top in pairs):
        return None
    outcome.reject(np.isnan(first) | np.isnan(second), MISSING)
    outcome.reject((np.abs(first) > most[0]) | (second < -most[1]) | (second > 2 * most[1]), BAD)
    return second > most[1]


def _to_geographic(outcome: Outcome, route: Route, index: Index) -> None:
    side = route.source.side
    outcome.lat, outcome.lon = outcome.first, outcome.second
    if side.is_soldner:
        _soldner_leg(outcome, route, route.source, index, inverse=True)
    elif side.crs:
        outcome.lat, outcome.lon = side.crs.to_geographic(outcome.first, outcome.second)
        outcome.reject(np.isnan(outcome.lat), BAD)


def _change_datum(outcome: Outcome, route: Route, source_index: Index, index: Index) -> Index:
    """Move the points to the target's datum, and give the index of their target systems."""
    nearest = route.target.nearest
    if nearest:
        index = nearest.indices(outcome.lat, outcome.lon)
    start, end = route.source.datums(source_index), route.target.datums(index)
    outcome.datums = end or start
    if start := start or end:
        outcome.on_source_datum = (outcome.lat, outcome.lon, start)
    if start and end and (shifted := shift_rows(outcome.lat, outcome.lon, start, end, route.grid)):
        outcome.lat, outcome.lon, outcome.operations = shifted
        outcome.reject(np.isnan(outcome.lat), OUTSIDE_GRID)
        if nearest and nearest.has_one_datum:  # the shift can carry a point over a boundary
            index = nearest.indices(outcome.lat, outcome.lon)
    return index


def _from_geographic(outcome: Outcome, route: Route, index: Index) -> None:
    side = route.target.side
    outcome.first, outcome.second = outcome.lat, outcome.lon
    if side.is_soldner:
        _soldner_leg(outcome, route, route.target, index, inverse=False)
    elif side.crs:
        outcome.first, outcome.second = side.crs.from_geographic(outcome.lat, outcome.lon)
        outcome.reject(~np.isfinite(outcome.first + outcome.second), TOO_FAR)


def _soldner_leg(outcome: Outcome, route: Route, end: End, index: Index, inverse: bool) -> None:
    table = end.table.snapshot()
    groups = Groups(index, len(table.systems), len(outcome.first))
    is_negated = end.side.signs[0] < 0
    given = groups.gather(outcome.first, outcome.second)
    if inverse and is_negated:
        given = -given[0], -given[1]
    result = table.projections.convert(groups.starts, *given, inverse=inverse)
    geographic, plane = (result, given) if inverse else (given, result)
    verdict, deviation = table.projections.judge(groups.starts, table.limits, geographic, plane)
    verdict = groups.scatter_bytes(verdict)
    was_rejected = outcome.is_rejected
    outcome.status = (
        np.where(was_rejected, outcome.status, verdict) if was_rejected.any() else verdict
    )
    outcome.deviation += deviation.max(initial=0.0)
    first, second = groups.scatter(*result)
    if inverse:
        outcome.lat, outcome.lon = np.where(verdict == TOO_FAR, np.nan, (first, second))
    else:
        outcome.first, outcome.second = (0 - first, 0 - second) if is_negated else (first, second)
    if end is route.described:
        outcome.index = index
        if route.factors:
            outcome.factors = groups.scatter(*table.projections.factors(groups.starts, *geographic))
