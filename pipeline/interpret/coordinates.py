"""Turn a batch's coordinate columns into two arrays of numbers."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ..base.errors import InputError, UsageError, listed
from ..base.options import DECIMAL_MARKS
from ..datums.datum import FERRO
from ..formats.catalogue import RAGGED, TOTALS, Catalogue
from ..kernels.native import Floats
from ..parsing.angles import parse_angles
from ..parsing.cells import UNREADABLE
from ..parsing.lengths import NumberStyle, guess_style, parse_lengths
from ..parsing.points import parse_points
from .columns import Columns, column_signs, find_columns, is_bare, named_columns
from .positions import columns_by_position
from .remarks import Remarks
from .settings import Settings
from .source import Source

_TEXT_TYPES = (pl.String, pl.Categorical, pl.Enum)


@dataclass(frozen=True)
class Coordinates:
    """Reads the north-like and the east-like value of each row, as the source counts them.

    NaN stands for a missing value and infinity for one that cannot be read.
    """

    source: Source
    axes: Columns
    signs: tuple[float, float] = (1.0, 1.0)
    style: NumberStyle = field(default_factory=NumberStyle)
    are_bare: bool = False  # x and y, which only a Prussian system gives a meaning

    @property
    def columns(self) -> list[str]:
        return [self.source.geometry] if self.source.geometry else [*self.axes[0], *self.axes[1]]

    @property
    def are_decimal_degrees(self) -> bool:
        """Whether each angle is one column that is read as degrees where it holds a number."""
        source = self.source
        is_guess = not source.is_own_output and len(self.columns) == 2
        return is_guess and source.spec.is_angular and source.angles in ("degrees", "dms")

    def read(self, batch: pl.DataFrame) -> tuple[Floats, Floats]:
        """The two coordinates of every row."""
        source = self.source
        if source.geometry:
            x, y = parse_points(batch[source.geometry])
            series = [x, y] if source.geometry_is_north_first else [y, x]
        elif source.spec.is_angular:
            series = [
                parse_angles([_plain(batch[name]) for name in parts], axis == 0, source.angles)
                for axis, parts in enumerate(self.axes)
            ]
        else:
            series = [parse_lengths(_plain(batch[parts[0]]), self.style) for parts in self.axes]
        first, second = (
            values.to_numpy() if sign > 0 else -values.to_numpy()
            for values, sign in zip(series, self.signs, strict=True)
        )
        if source.ferro and source.spec.is_angular:
            second = np.where(second < -180 - FERRO, second + 360, second) + FERRO
        for mark in (RAGGED, TOTALS):  # a ragged row's cells may have slid
            if mark in batch and batch[mark].any():
                first, second = np.where(batch[mark].to_numpy(), UNREADABLE, (first, second))
        return first, second


def find_coordinates(
    catalogue: Catalogue, source: Source, settings: Settings, remarks: Remarks
) -> Coordinates:
    """Settle which columns hold the coordinates, and how they are written."""
    spec, options = source.spec, settings.options
    if source.ferro:
        spec.check_takes_ferro()
    if source.geometry:
        return Coordinates(source, ([], []))
    if names := source.columns or options.columns:
        axes = named_columns(catalogue, names, remarks)
    elif catalogue.has_header:
        axes = find_columns(catalogue, source)
    else:
        axes = columns_by_position(catalogue, source, settings.target.is_soldner)
    found = Coordinates(source, axes, are_bare=not names and is_bare(axes))
    _check_types(catalogue, found, remarks)
    if not spec.is_angular:
        style = _number_style(catalogue, found.columns, options.decimal, remarks)
        found = replace(found, signs=column_signs(axes, spec), style=style)
    first, second = ("+".join(parts) for parts in axes)
    if not names and (first, second) != spec.axis_names and found.signs == spec.signs:
        north, east = ("latitude", "longitude") if spec.is_angular else ("north", "east")
        as_in_book = ", as in the book" if found.are_bare else ""
        remarks.notes.append(f"read {first!r} as {north} and {second!r} as {east}{as_in_book}")
    return found


def _check_types(catalogue: Catalogue, found: Coordinates, remarks: Remarks) -> None:
    schema = catalogue.schema
    if not found.source.spec.is_angular and len(found.columns) > 2:
        raise UsageError("--columns can join columns with + only for angles")
    for name in found.columns:
        if not (schema[name].is_numeric() or schema[name] in (*_TEXT_TYPES, pl.Null)):
            raise InputError(
                f"{catalogue.name}: the column {name!r} holds {schema[name]}, but coordinates "
                "must be numbers or text; convert it, or choose others with --columns"
            )
    if coarse := [name for name in found.columns if schema[name] in (pl.Float32, pl.Float16)]:
        remarks.warnings.append(
            f"{listed(coarse)}: {schema[coarse[0]]} holds a position to about half a metre "
            "at best; store coordinates as Float64"
        )


def _number_style(
    catalogue: Catalogue, columns: list[str], decimal: str | None, remarks: Remarks
) -> NumberStyle:
    texts = [name for name in columns if catalogue.schema[name] in _TEXT_TYPES]
    if decimal or not texts:
        return NumberStyle(decimal or ".", grouped=True)
    cells = pl.concat(catalogue.sample(texts).cast(pl.String).get_columns())
    style = guess_style(
        cells, catalogue.delimiter, f"{catalogue.name}, {listed(texts)}", catalogue.is_sheet
    )
    word = next(word for word, mark in DECIMAL_MARKS.items() if mark == style.decimal)
    thousands = ", with thousands separators" if style.grouped else ""
    remarks.notes.append(f"decimal mark guessed: {word}{thousands}")
    return style


def _plain(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String) if cells.dtype in _TEXT_TYPES else cells
