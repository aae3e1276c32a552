"""Turn a batch's coordinate columns into two arrays of numbers."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..base.notation.angles import parse_angles
from ..base.notation.compass import as_mark, as_marks, split_letters
from ..base.notation.lengths import NumberStyle, parse_lengths
from ..crs.datums.datum import FERRO
from ..formats.catalogue import TEXT_TYPES
from ..kernels.native import Floats
from .columns import Columns
from .header_units import Units
from .shapes import first_positions
from .signs import SignMarks
from .source import Source

# Columns that name the vertex which stands for each shape, in rows that have been converted once.
VERTEX_X, VERTEX_Y = "\0vertex_x", "\0vertex_y"
_FEW_MARKS = 4  # as N, S, a blank and a slip


@dataclass(frozen=True)
class Coordinates:
    """Reads the north-like and the east-like value of each row, as the source counts them.

    NaN stands for a missing value and infinity for one that cannot be read.
    """

    source: Source
    axes: Columns
    signs: tuple[float, float] = (1.0, 1.0)  # -1 for a column that counts against the source
    marks: tuple[SignMarks | None, SignMarks | None] = (None, None)
    style: NumberStyle = field(default_factory=NumberStyle)
    units: Units | None = None  # where they are not the system's own
    are_bare: bool = False  # x and y, which only a Prussian system gives a meaning

    @property
    def columns(self) -> list[str]:
        """List all the columns that `read` needs."""
        if self.source.geometry:
            return [self.source.geometry]
        beside = [marks.column for marks in self.marks if marks and marks.column]
        return [*self.axes[0], *self.axes[1], *beside]

    @property
    def decimal_degrees(self) -> list[str]:
        """Give the two columns if bare numbers in them are read as decimal degrees, else [].

        These are checked for packed angles. Our own output needs no such check, and gives [].
        """
        source, columns = self.source, [*self.axes[0], *self.axes[1]]
        if source.is_own_output or len(columns) != 2:
            return []
        return columns if source.spec.is_angular and source.angles in ("degrees", "dms") else []

    def read(self, batch: pl.DataFrame) -> tuple[Floats, Floats]:
        """Read the two coordinates of every row, with longitudes counted from Greenwich.

        A shape gives one vertex: the one that the batch names, or else its first.
        """
        source = self.source
        if not source.geometry:
            return self._from_greenwich(self._axis(batch, 0), self._axis(batch, 1))
        if VERTEX_X in batch:
            return self.from_x_and_y(batch[VERTEX_X].to_numpy(), batch[VERTEX_Y].to_numpy())
        return self.from_x_and_y(*first_positions(batch[source.geometry], source))

    def from_x_and_y(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Turn a geometry's x and y into north-like and east-like values, as `read` gives them."""
        first, second = (x, y) if self.source.geometry_is_north_first else (y, x)
        return self._from_greenwich(first, second)

    def _from_greenwich(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Give both coordinates, with longitudes from Ferro recounted from Greenwich."""
        if self.source.ferro and self.source.spec.is_angular:
            would_pass_antimeridian = second < -180 - FERRO
            second = np.where(would_pass_antimeridian, second + 360, second) + FERRO
        return first, second

    def _axis(self, batch: pl.DataFrame, axis: int) -> Floats:
        """Read one coordinate with its sign; `axis` is 0 for the north-like one, else 1."""
        parts = [_without_categories(batch[name]) for name in self.axes[axis]]
        marks = self.marks[axis]
        are_angles = self.source.spec.is_angular
        if marks and not marks.column:
            letters, parts[0] = split_letters(parts[0])
        if are_angles:
            values = parse_angles(parts, is_latitude=axis == 0, form=self.source.angles).to_numpy()
        else:
            values = parse_lengths(parts[0], self.style).to_numpy()
        if marks and marks.column:
            values = _with_signs(values, batch[marks.column], marks, are_angles)
        elif marks:
            values = marks.applied(values, letters, are_angles)
        return values if self.signs[axis] > 0 else -values


def _with_signs(values: Floats, cells: pl.Series, marks: SignMarks, are_angles: bool) -> Floats:
    """Apply a column of signs or hemispheres, and read each of its few distinct cells only once."""
    cells = cells.cast(pl.String)
    signed, is_waiting = values, np.ones(len(cells), bool)
    for _ in range(_FEW_MARKS):
        if not is_waiting.any():
            break
        text = cells[int(is_waiting.argmax())]
        has_text = (cells.is_null() if text is None else cells.eq_missing(text)).to_numpy()
        mark = pl.Series([as_mark(text or "")], dtype=pl.String)
        signed = np.where(has_text, marks.applied(values, mark, are_angles), signed)
        is_waiting &= ~has_text
    return marks.applied(values, as_marks(cells), are_angles) if is_waiting.any() else signed


def _without_categories(cells: pl.Series) -> pl.Series:
    """Cast a categorical or enum column to plain strings, and leave any other as it is."""
    return cells.cast(pl.String) if cells.dtype in TEXT_TYPES else cells
