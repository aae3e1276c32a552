"""Change datum row by row, and only where the two sides differ."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..base.options import Options
from ..crs.datums.change import checked_shift, same_datum
from ..crs.datums.datum import Datum, ShiftChoice
from .points import Mask, Points
from .side import RowDatums, Side
from .statuses import OUTSIDE_GRID
from .step import Step

if TYPE_CHECKING:
    from ..crs.datums.shift import DatumShift

Rows = slice | Mask


@dataclass(frozen=True)
class DatumChange(Step):
    """The step that changes datum, on latitudes and longitudes in degrees from Greenwich."""

    source: Side
    target: Side
    choice: ShiftChoice

    def forward(self, points: Points) -> Points:
        start, end = points.datums_on(self.source), points.datums_on(self.target)
        return shifted(points, start, end, self.choice) if start and end else points

    def shifts(self, points: Points) -> Iterator[tuple["DatumShift | None", Rows]]:
        """Give each shift with its rows; None for rows whose datum stays."""
        source, target = points.datums_on(self.source), points.datums_on(self.target)
        for start, end, rows in _pairs(source, target) if source and target else ():
            yield None if same_datum(start, end) else checked_shift(start, end, self.choice), rows

    def is_by_a_border(self, points: Points) -> Mask:
        """Find the points for which a rounding error could choose another operation."""
        found = np.zeros(len(points.first), bool)
        for shift, rows in self.shifts(points):
            if shift:
                found[rows] = shift.is_by_a_border(points.first[rows], points.second[rows])
        return found

    def inverse(self, points: Points) -> Points:
        return DatumChange(self.target, self.source, self.choice).forward(points)


def shifted(
    points: Points,
    source: RowDatums,
    target: RowDatums,
    choice: ShiftChoice,
    grid_must_fit: bool = True,
) -> Points:
    """Move points onto their new datums, and reject those that no operation covers."""
    for start, end, rows in _pairs(source, target):
        if same_datum(start, end):
            continue
        shift = checked_shift(start, end, choice, grid_must_fit=grid_must_fit)
        lat, lon = points.first.copy(), points.second.copy()
        lat[rows], lon[rows], used = shift.apply(lat[rows], lon[rows])
        points = replace(points.moved_to(lat, lon), operations=points.operations + used)
        points = points.rejecting(np.isnan(lat), OUTSIDE_GRID)
    return points


def _pairs(source: RowDatums, target: RowDatums) -> Iterator[tuple[Datum, Datum, Rows]]:
    """Group the rows by their pair of datums."""
    for i, start in enumerate(source.datums):
        for k, end in enumerate(target.datums):
            rows = np.asarray((source.by_row == i) & (target.by_row == k))
            if rows.any():
                yield start, end, rows if rows.ndim else slice(None)


def choice_in(options: Options) -> ShiftChoice:
    """Pick out the options that bear on a change of datum."""
    return ShiftChoice(options.grid, options.operation, options.epoch)
