"""Change datum row by row, and only where the two endpoints differ."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..base.options import Options
from ..crs.datums.change import checked_shift, same_datum
from ..crs.datums.datum import Datum, OperationUsed, ShiftChoice
from ..kernels.native import Integers
from .endpoint import Endpoint, RowDatums
from .points import Mask, Points
from .statuses import OUTSIDE_GRID
from .step import Cells, Step

if TYPE_CHECKING:
    from ..crs.datums.shift import DatumShift

Rows = slice | Integers


@dataclass(frozen=True)
class DatumChange(Step):
    """The step that changes datum, on latitudes and longitudes in degrees from Greenwich."""

    source: Endpoint
    target: Endpoint
    choice: ShiftChoice
    grid_must_fit: bool = True  # if not, a `--grid` for other datums is left out, not refused
    # Finding a shift again would take a third of the time that one point needs.
    _found: dict[tuple[Datum, Datum], "DatumShift | None"] = field(
        default_factory=dict, compare=False
    )

    def forward(self, points: Points) -> Points:
        """Shift points to the target's datum, and reject those that no operation covers.

        They stay as they are if either endpoint has no datum of its own.
        """
        changing = [(shift, rows) for shift, rows in self.shifts(points) if shift]
        if not changing:
            return points
        lat, lon, operations = points.first.copy(), points.second.copy(), points.operations.copy()
        for shift, rows in changing:
            lat[rows], lon[rows], used = shift.apply(lat[rows], lon[rows])
            operations.update(used)
        points = replace(points.moved_to(lat, lon), operations=+operations)
        return points.rejecting(np.isnan(lat), OUTSIDE_GRID)

    def shifts(self, points: Points) -> Iterator[tuple["DatumShift | None", Rows]]:
        """Give each shift with its rows; None for rows whose datum stays."""
        source, target = points.datums_on(self.source), points.datums_on(self.target)
        if source and target:
            for start, end, rows in _pairs(source, target):
                yield self._shift(start, end), rows

    def sole_shift(self) -> "DatumShift | None":
        """Give the shift of all rows; None if the endpoints alone do not settle one."""
        start, end = self.source.sole_datum, self.target.sole_datum
        return self._shift(start, end) if start and end else None

    def operations_at(self, points: Points) -> list[OperationUsed | None]:
        """Give the record of each point's operation. The points must share their datums."""
        found: list[OperationUsed | None] = [None] * len(points.first)
        lat, lon = points.first, points.second
        for shift, _ in self.shifts(points):
            if not shift:
                continue
            for operation, rows, _, _ in shift.by_operation(lat, lon):
                for record, part in shift.described(operation, lat[rows], lon[rows]):
                    for row in rows[part].tolist():
                        found[row] = record
        return found

    def has_border_in(self, before: Cells, after: Cells) -> Mask:
        """Find the cells that touch the 180° meridian, or that a seam of the shift runs through."""
        found = before.touch_180() | after.touch_180()
        (south, west), (north, east) = before.low, before.high
        for shift, _ in self.shifts(before.middles):
            if shift:
                found |= shift.seams.cross(west, south, east, north)
        return found

    def has_few_borders(self) -> bool:
        """Tell whether the shift has no grid whose rows of nodes are among its seams."""
        shift = self.sole_shift()
        return not (shift and shift.seams.grids)

    def _shift(self, start: Datum, end: Datum) -> "DatumShift | None":
        """Give the shift between two datums, cached until a grid changes; None if they are one."""
        pair = start, end
        if pair not in self._found or ((shift := self._found[pair]) and shift.is_stale()):
            shift = None
            if not same_datum(start, end):
                shift = checked_shift(start, end, self.choice, grid_must_fit=self.grid_must_fit)
            self._found[pair] = shift
        return self._found[pair]

    def inverse(self, points: Points) -> Points:
        """Shift points from the target's datum to the source's."""
        return replace(self, source=self.target, target=self.source).forward(points)


def _pairs(source: RowDatums, target: RowDatums) -> Iterator[tuple[Datum, Datum, Rows]]:
    """Yield each source and target datum with the rows that have both; skip rows that lack one."""
    start, end, ends = source.by_row, target.by_row, len(target.datums)
    codes = np.where((start >= 0) & (end >= 0), start * ends + end, -1)
    groups: Iterable[tuple[int, Rows]] = [(int(codes), slice(None))] if not codes.ndim else []
    if codes.ndim and len(codes):
        # The smallest type, since NumPy sorts those of up to 16 bits in linear time.
        order = codes.astype(np.min_scalar_type(-2 - codes.max())).argsort(kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
        groups = [(int(codes[rows[0]]), rows) for rows in parts]
    for code, rows in groups:
        if code >= 0:
            yield source.datums[code // ends], target.datums[code % ends], rows


def choice_in(options: Options) -> ShiftChoice:
    """Pick out the options that bear on a change of datum."""
    return ShiftChoice(options.grid, options.operation, options.epoch)
