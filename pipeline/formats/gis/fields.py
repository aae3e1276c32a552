"""Make columns fit a layer's fields, and say what that costs."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from ...base.diagnostics import Diagnostic, note, warning
from ...base.errors import counted, listed
from ..catalogue import TEXT_TYPES
from ..flatten import flattened

_PLAIN_TYPES = (pl.String, pl.Boolean, pl.Float32, pl.Float64)
_WHOLE_TYPES = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)
_ISO_TYPES = (pl.Date, pl.Datetime, pl.Time)
_ISO_TIME = "%Y-%m-%dT%H:%M:%S%.f"


class Limits(NamedTuple):
    """Declares which names, types and values a GIS format can hold."""

    format: str
    name_bytes: int = 1000
    names_differ_by_case: bool = False
    not_in_names: str | None = r"[\x00-\x1f]"
    text_bytes: int | None = None
    forbidden: str | None = r"\x00"  # characters in text
    pads_text: bool = False  # so spaces around text are lost, and empty text is no value
    decimals: int | None = None
    digits: int | None = None  # of a number, before its decimal point
    has_nan: bool = True
    has_infinity: bool = True
    has_bytes: bool = True
    has_iso_dates: bool = False  # ISO 8601 text is its own way to hold dates and times
    first_year: int = 1
    has_times: bool = True
    has_nesting: bool = False
    has_wide_integers: bool = False  # beyond 64 bits with a sign
    mixes_dimensions: bool = True  # geometries with and without Z, and empty ones
    mixes_types: bool = True  # points, lines, polygons and collections in one layer

    def holds(self, dtype: pl.DataType) -> bool:
        """Tell whether the format has a type for a column."""
        if dtype == pl.Binary:
            return self.has_bytes
        if dtype == pl.Date:
            return not self.has_iso_dates
        if dtype == pl.Datetime:
            return self.has_times and not self.has_iso_dates
        if dtype.is_nested():
            return self.has_nesting
        if dtype.is_integer():
            return dtype in _WHOLE_TYPES or self.has_wide_integers
        return dtype in _PLAIN_TYPES


def field_names(
    columns: Iterable[str], limits: Limits, reserved: Iterable[str] = ()
) -> dict[str, str]:
    """Map each column to a distinct name that the format allows, and that is not `reserved`.

    The names that fit are served first, so that none loses its place to one that was cut.
    """
    compared = str if limits.names_differ_by_case else str.casefold
    taken = {compared(name) for name in reserved}
    names = {}
    longest = limits.name_bytes
    for column in sorted(columns, key=lambda name: len(name.encode()) > longest):
        plain = re.sub(limits.not_in_names, "_", column) if limits.not_in_names else column
        for count in itertools.count(1):
            mark = f"_{count}" if count > 1 else ""
            cut = plain.encode()[: longest - len(mark)].decode(errors="ignore")
            if limits.pads_text:
                cut = cut.rstrip()
            name = (cut or "field") + mark
            if compared(name) not in taken:
                break
        taken.add(compared(name))
        names[column] = name
    return names


class Fields:
    """Fits the columns of one frame to a format, batch by batch, and counts what changes."""

    def __init__(self, schema: pl.Schema, limits: Limits) -> None:
        self.limits = limits
        self._losses = Counter[tuple[str, str]]()  # rows, by column and by what the format does
        # A name that begins with NUL is that of a helper column, such as the geometry's X.
        self._types = {name: dtype for name, dtype in schema.items() if not name.startswith("\0")}
        self.names = field_names(self._types, limits)
        self._as_text = [name for name, dtype in self._types.items() if not limits.holds(dtype)]

    def of(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Give a batch's attributes with the names, types and values that the format can hold.

        What that changes is counted for `diagnostics`.
        """
        fitted = {}
        for name in self._types:
            cells = as_text(batch[name]) if name in self._as_text else batch[name]
            fitted[self.names[name]] = self._fitted(cells)
        return pl.DataFrame(fitted)

    def diagnostics(self, added: list[str]) -> list[Diagnostic]:
        """Report the names, types and values that the format changed, once all rows have passed.

        If only columns that the conversion `added` were renamed, that is a note and no warning.
        """
        format, found = self.limits.format, []
        renamed = {old: new for old, new in self.names.items() if old != new}
        if renamed:
            pairs = listed((f"{old!r} as {new!r}" for old, new in renamed.items()), 100)
            text = f"{format} cannot hold some names, and has {pairs}"
            if set(renamed) <= set(added):
                found.append(note("added_field_renamed", text))
            else:
                found.append(warning("field_renamed", text))
        lossless = (*TEXT_TYPES, pl.Null, *(_ISO_TYPES if self.limits.has_iso_dates else ()))
        changed = [repr(name) for name in self._as_text if self._types[name] not in lossless]
        if changed:
            text = f"{format} has no type for {listed(changed, 100)}, and holds them as text"
            found.append(warning("type_changed", text))
        for (name, loss), count in self._losses.items():
            text = f"{name!r}: {format} {loss}, which changed {counted(count, 'row')}"
            found.append(warning("value_changed", f"{text}; Parquet keeps every value"))
        return found

    def _count(self, loss: str, rows: pl.Series) -> bool:
        """Record `loss` for the rows that a column's mask marks, and tell whether there are any."""
        if changed := int(rows.sum()):
            self._losses[rows.name, loss] += changed
        return changed > 0

    def _fitted(self, cells: pl.Series) -> pl.Series:
        """Replace the values of a column that the format cannot hold, and count what it changes."""
        if cells.dtype == pl.String:
            return self._fitted_text(cells)
        if cells.dtype.is_float():
            return self._fitted_floats(cells)
        if cells.dtype.is_integer() and (digits := self.limits.digits):
            largest = 10**digits - 1
            smallest = 1 - 10 ** (digits - 1)  # the minus takes a place
            is_long = ~cells.cast(pl.Int64).is_between(smallest, largest)
            self._count(f"is read with whole numbers of over {digits} places rounded", is_long)
        if cells.dtype in (pl.Date, pl.Datetime):
            return self._fitted_times(cells)
        return cells

    def _fitted_text(self, cells: pl.Series) -> pl.Series:
        """Replace forbidden characters, and count the texts that the format will cut or trim."""
        forbidden, most = self.limits.forbidden, self.limits.text_bytes
        if forbidden:
            has_forbidden = cells.str.contains(forbidden)
            if self._count("cannot hold some control characters", has_forbidden):
                cells = cells.str.replace_all(forbidden, "\ufffd")
        if most:
            self._count(f"cuts text at {most} bytes", cells.str.len_bytes() > most)
        if self.limits.pads_text:
            self._count("drops the spaces around text", cells.str.contains("^ | $"))
            self._count("cannot tell empty text from no value", cells == "")
        return cells

    def _fitted_floats(self, cells: pl.Series) -> pl.Series:
        """Make null the numbers that the format cannot hold, and count those that it rounds."""
        limits = self.limits
        if not math.isfinite(cells.sum()):  # a finite sum is much quicker proof that all are
            if not limits.has_nan and self._count("has no NaN", cells.is_nan()):
                cells = cells.fill_nan(None)
            if not limits.has_infinity and self._count("has no infinity", cells.is_infinite()):
                cells = cells.set(cells.is_infinite().fill_null(False), None)
        if limits.digits:
            # Such a number would be cut off at its field's width, and so become another.
            is_huge = (cells.abs() >= 1e23).fill_null(False)
            if self._count("has no room for numbers from 1e23", is_huge):
                cells = cells.set(is_huge, None)
        if limits.decimals:
            exact = cells.cast(pl.Float64)
            is_cut = (exact.round(limits.decimals) - exact).abs() > exact.abs() * 1e-12
            self._count(f"keeps {limits.decimals} decimals", is_cut)
        return cells

    def _fitted_times(self, cells: pl.Series) -> pl.Series:
        """Bring times to UTC and to milliseconds, and make null those beyond the format's years."""
        if isinstance(cells.dtype, pl.Datetime):
            if cells.dtype.time_zone:  # GDAL knows no zone by its name, and would drop it
                cells = cells.dt.convert_time_zone("UTC")
            is_finer = cells.dt.nanosecond() % 1_000_000 != 0
            self._count("keeps times to the millisecond", is_finer)
            cells = cells.dt.truncate("1ms").dt.cast_time_unit("ms")
        first = self.limits.first_year
        is_beyond = (~cells.dt.year().is_between(first, 9999)).fill_null(False)
        if self._count(f"has only the years {first} to 9999", is_beyond):
            cells = cells.scatter(is_beyond.arg_true(), None)
        return cells


def as_text(cells: pl.Series) -> pl.Series:
    """Write values as text: times by ISO 8601, bytes as hex, lists and structs as JSON."""
    if isinstance(cells.dtype, pl.Datetime):
        return cells.dt.to_string(_ISO_TIME + "%:z" if cells.dtype.time_zone else _ISO_TIME)
    if cells.dtype == pl.Time:
        return cells.dt.to_string("%H:%M:%S%.f")
    return flattened(cells.to_frame().lazy()).collect().to_series().cast(pl.String)
