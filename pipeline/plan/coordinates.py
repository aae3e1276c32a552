"""Turn a batch's coordinate columns into two arrays of numbers."""

import numpy as np
import polars as pl

from ..base.errors import InputError, UsageError, listed
from ..base.options import DECIMAL_MARKS, Options
from ..datums.datum import FERRO
from ..kernels.native import Floats
from ..parsing.angles import parse_angles
from ..parsing.cells import UNREADABLE
from ..parsing.lengths import NumberStyle, guess_style, parse_lengths
from ..parsing.points import parse_points
from ..reading.catalogue import RAGGED, TOTALS, Catalogue
from .columns import Reading, column_signs, find_columns, is_bare, named_columns
from .positions import columns_by_position
from .stated import Source

_TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum)


class Coordinates:
    """Reads the north-like and the east-like value of each row, as the source side counts them.

    NaN stands for a missing value and infinity for one that cannot be read.
    """

    def __init__(
        self, catalogue: Catalogue, source: Source, options: Options, target_is_soldner: bool
    ) -> None:
        self._source, side = source, source.side
        self._signs, self._style = (1.0, 1.0), NumberStyle()
        self.are_bare = False  # x and y, which only a Prussian system gives a meaning
        if source.ferro:
            side.check_takes_ferro()
        if source.geometry:
            self.columns = [source.geometry]
            return
        reading = Reading(side, source.angles, source.ferro)
        if names := source.columns or options.columns:
            self._axes = named_columns(catalogue, names)
        elif catalogue.has_header:
            self._axes = find_columns(catalogue, reading)
            self.are_bare = is_bare(self._axes)
        else:
            self._axes = columns_by_position(catalogue, reading, target_is_soldner)
        self.columns = [*self._axes[0], *self._axes[1]]
        self._check_types(catalogue)
        if not side.is_angular:
            self._signs = column_signs(self._axes, side)
            self._style = self._number_style(catalogue, options.decimal)
        found = tuple("+".join(parts) for parts in self._axes)
        if not names and found != side.axis_names:
            words = ("latitude", "longitude") if side.is_angular else ("north", "east")
            if side.is_angular or self._signs == side.signs:
                as_in_book = ", as in the book" if self.are_bare else ""
                catalogue.notes.append(
                    f"read {found[0]!r} as {words[0]} and {found[1]!r} as {words[1]}{as_in_book}"
                )

    @property
    def are_decimal_degrees(self) -> bool:
        """Whether each angle is one column that is read as degrees where it holds a number."""
        source = self._source
        is_guess = not source.is_own_output and len(self.columns) == 2
        return is_guess and source.side.is_angular and source.angles in ("degrees", "dms")

    def read(self, batch: pl.DataFrame) -> tuple[Floats, Floats]:
        """The two coordinates of every row."""
        source = self._source
        if source.geometry:
            x, y = parse_points(batch[source.geometry])
            series = [x, y] if source.geometry_is_north_first else [y, x]
        elif source.side.is_angular:
            series = [
                parse_angles([_plain(batch[name]) for name in parts], axis == 0, source.angles)
                for axis, parts in enumerate(self._axes)
            ]
        else:
            series = [parse_lengths(_plain(batch[parts[0]]), self._style) for parts in self._axes]
        first, second = (
            values.to_numpy() if sign > 0 else -values.to_numpy()
            for values, sign in zip(series, self._signs, strict=True)
        )
        if source.ferro and source.side.is_angular:
            second = np.where(second < -180 - FERRO, second + 360, second) + FERRO
        for mark in (RAGGED, TOTALS):  # a ragged row's cells may have slid
            if mark in batch and batch[mark].any():
                first, second = np.where(batch[mark].to_numpy(), UNREADABLE, (first, second))
        return first, second

    def _check_types(self, catalogue: Catalogue) -> None:
        schema = catalogue.schema
        if not self._source.side.is_angular and len(self.columns) > 2:
            raise UsageError("--columns can join columns with + only for angles")
        for name in self.columns:
            if not (schema[name].is_numeric() or schema[name] in (*_TEXT_TYPES, pl.Null)):
                raise InputError(
                    f"{catalogue.name}: the column {name!r} holds {schema[name]}, but coordinates "
                    "must be numbers or text; convert it, or choose others with --columns"
                )
        if coarse := [name for name in self.columns if schema[name] in (pl.Float32, pl.Float16)]:
            catalogue.warnings.append(
                f"{listed(coarse)}: {schema[coarse[0]]} holds a position to about half a metre "
                "at best; store coordinates as Float64"
            )

    def _number_style(self, catalogue: Catalogue, decimal: str | None) -> NumberStyle:
        texts = [name for name in self.columns if catalogue.schema[name] in _TEXT_TYPES]
        if decimal or not texts:
            return NumberStyle(decimal or ".", grouped=True)
        cells = pl.concat(catalogue.sample(texts).cast(pl.String).get_columns())
        style = guess_style(
            cells, catalogue.delimiter, f"{catalogue.name}, {listed(texts)}", catalogue.is_sheet
        )
        word = next(word for word, mark in DECIMAL_MARKS.items() if mark == style.decimal)
        thousands = ", with thousands separators" if style.grouped else ""
        catalogue.notes.append(f"decimal mark guessed: {word}{thousands}")
        return style


def _plain(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String) if cells.dtype in _TEXT_TYPES else cells
