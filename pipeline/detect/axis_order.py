"""Tell which of two columns is north-like, by where the points would land either way.

x points north for a surveyor, and east for GIS software.
"""

import contextlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.diagnostics import Diagnostic, if_available, note, shell_word, warning
from ..base.errors import InputError
from ..base.guess_log import log_rejected
from ..base.notation.angles import parse_angles
from ..base.notation.compass import split_letters
from ..base.notation.headers import header_key, heading_of
from ..base.notation.lengths import guess_style, parse_lengths
from ..base.notation.vocabulary import whole_headers
from ..base.options import Options
from ..crs.area_of_use import Bounds, place_text, within
from ..crs.specs import Spec
from ..crs.units import LengthUnit
from ..formats.catalogue import TEXT_TYPES, Catalogue
from ..kernels.native import Floats
from ..steps.endpoint import Endpoint
from ..steps.points import Points
from ..steps.routing import chain_between
from .columns import Columns, columns_option, may_be_prussian
from .header_units import unit_of
from .signs import letters_in
from .source import Source

_SAMPLED_ROWS = 100
_AREA_MARGIN = 0.05  # degrees


class AxisOrder(NamedTuple):
    """Two columns, north-like first, and where they put the first rows."""

    columns: tuple[str, str]
    axis_names: tuple[str, str]  # of the source, such as northing and easting
    lat: Floats
    lon: Floats

    def share_within(self, area: Bounds | None, margin: float = _AREA_MARGIN) -> float:
        """Give the share of the rows that land in an area of use, or anywhere if there is none."""
        landed = within(area, self.lat, self.lon, margin) if area else np.isfinite(self.lat)
        return float(landed.mean()) if len(landed) else 0.0

    def described(self, catalogue: Catalogue) -> str:
        """Word this order as an option, with the place at which it puts the first point."""
        choice = if_available(columns_option(catalogue, *self.columns), self._as_typed(catalogue))
        landed = np.isfinite(self.lat)
        if not landed.any():
            return choice
        place = place_text(self.lat[landed][0], self.lon[landed][0])
        return f"{choice} puts the first point at {place}"

    def _as_typed(self, catalogue: Catalogue) -> str:
        """Write a typed point in this order, as "northing=180000 easting=530000"; "" for a list."""
        if not catalogue.is_typed_in:
            return ""
        words = []
        for axis, cells in zip(self.axis_names, catalogue.sample([*self.columns]), strict=True):
            # A longer name may hold a unit or a sign, which must not be lost.
            name = axis if len(cells.name) == 1 else f"{cells.name} {axis}"
            words.append(f"{shell_word(name)}={shell_word(cells[0])}")
        return " ".join(words)


def sample_numbers(catalogue: Catalogue, columns: list[str], source: Source) -> dict[str, Floats]:
    """Read the first rows of some columns as angles or lengths, whichever the source has.

    A column that cannot hold such numbers is left out. One headed like "-Y" is negated, unless its
    values are negative themselves.
    """
    numbers = {}
    for cells in catalogue.sample(columns).head(_SAMPLED_ROWS):
        if not (cells.dtype.is_numeric() or cells.dtype in TEXT_TYPES):
            continue
        text = cells if cells.dtype.is_numeric() else cells.cast(pl.String, strict=False)
        if source.spec.is_angular:
            # "52°25′ N" is readable as a latitude only, and the other attempt gives infinity.
            as_lat = parse_angles([text], is_latitude=True, form=source.angles).to_numpy()
            as_lon = parse_angles([text], is_latitude=False, form=source.angles).to_numpy()
            numbers[cells.name] = np.fmin(as_lat, as_lon)
            continue
        if letters_in(text) - {"X"}:  # an X alone marks a decadic complement
            _, text = split_letters(text)
        with contextlib.suppress(InputError):  # the decimal mark is in doubt
            style = guess_style(text.cast(pl.String), catalogue.delimiter, catalogue.name)
            numbers[cells.name] = parse_lengths(text, style).to_numpy()
    for column, values in numbers.items():
        if heading_of(column).is_negated and (values[np.isfinite(values)] >= 0).any():
            numbers[column] = -values
    return numbers


def in_source_unit(
    numbers: dict[str, Floats], catalogue: Catalogue, spec: Spec, given: LengthUnit | None
) -> dict[str, Floats]:
    """Rescale columns of lengths from the unit of `--unit` or their headers to the source's own."""
    if not spec.unit:
        return numbers
    try:
        units = {column: unit_of(catalogue, column, spec, given) for column in numbers}
    except InputError:  # which `length_units` raises again, if these columns are taken
        return numbers
    shared = next(filter(None, units.values()), None)  # one header may speak for both
    if not shared:
        return numbers
    return {
        column: values * (units[column] or shared).counted_in(spec.unit)
        for column, values in numbers.items()
    }


def try_order(columns: tuple[str, str], numbers: dict[str, Floats], spec: Spec) -> AxisOrder:
    """Work out where two columns put the first rows, with the first as the north-like one.

    The place is NaN for a row that lands nowhere, and for all if the source is not one known CRS.
    """
    north, east = columns
    if spec.column or spec.local or north not in numbers or east not in numbers:
        return AxisOrder(columns, spec.axis_names, np.array([np.nan]), np.array([np.nan]))
    options = Options()
    chain = chain_between(Endpoint(spec, options), Endpoint(Spec(), options), options)
    points = chain.forward(Points.at(numbers[north], numbers[east]))
    lat = np.where(points.is_rejected, np.nan, points.first)
    return AxisOrder(columns, spec.axis_names, lat, points.second)


def try_both_orders(
    catalogue: Catalogue, one: str, other: str, source: Source, unit: LengthUnit | None = None
) -> list[AxisOrder]:
    """Give both orders of two columns: with `one` as the north-like column, then with `other`."""
    numbers = sample_numbers(catalogue, [one, other], source)
    numbers = in_source_unit(numbers, catalogue, source.spec, unit)
    return [try_order(pair, numbers, source.spec) for pair in ((one, other), (other, one))]


def choice_between(catalogue: Catalogue, readings: Iterable[AxisOrder]) -> str:
    """Word each order as a `--columns` option with where it lands, for the user to choose."""
    return ", and ".join(reading.described(catalogue) for reading in readings)


def order_x_and_y(
    catalogue: Catalogue,
    x: str,
    y: str,
    source: Source,
    unit: LengthUnit | None,
    diagnostics: list[Diagnostic],
) -> Columns:
    """Order the columns headed x and y with the north-like first, or refuse them if nothing tells.

    In a Prussian system x is north, as in the book. Elsewhere the headers must name a projection,
    as in "Cassini (X)"; then the area of use decides, or else that projection's custom. Notes and
    warnings about the choice are added to `diagnostics`.
    """
    spec = source.spec
    if may_be_prussian(spec):
        if _looks_like_gis_export(list(catalogue.schema), x, y):
            choice = choice_between(catalogue, try_both_orders(catalogue, x, y, source, unit))
            diagnostics.append(
                warning(
                    "gis_axis_order",
                    f"{x!r} was read as north, as in the book, but the file looks like a GIS "
                    f"export, which has X east: {choice}",
                )
            )
        log_rejected("axis order", f"{y!r} as north", "in a Prussian system, x is north")
        return [x], [y]

    readings = try_both_orders(catalogue, x, y, source, unit)
    projection = heading_of(x).projection
    in_area = [reading for reading in readings if reading.share_within(spec.area) > 0.5]
    if projection and spec.area and len(in_area) == 1:
        north, east = in_area[0].columns
        text = f"only this order of {x!r} and {y!r} lands in the area of {spec.label}"
        diagnostics.append(note("axis_order_by_area", text))
        log_rejected("axis order", f"{east!r} as north", "most points land outside the area")
        return [north], [east]

    counts_north_and_east = spec.signs == (1, 1)
    if projection in ("Cassini", "Soldner") and counts_north_and_east:
        north, east = (x, y) if projection == "Soldner" else (y, x)
        diagnostics.append(
            warning(
                "axis_order_guessed",
                f"{north!r} was read as north, as is usual in lists headed {projection}, but "
                f"offices differ: {choice_between(catalogue, readings)}",
            )
        )
        log_rejected("axis order", f"{east!r} as north", f"that is unusual with {projection}")
        return [north], [east]
    raise InputError(
        f"{catalogue.name}: x and y mean north and east only in a Prussian system, so say which "
        f"is north-like: {choice_between(catalogue, readings)}",
        code="ambiguous_axes",
    )


def _looks_like_gis_export(columns: list[str], x: str, y: str) -> bool:
    """Tell whether a table has X and Y ahead of its attributes, or a column such as "fid"."""
    if columns[:2] == ["X", "Y"] and len(columns) > 2:
        return True
    has_gis_column = any(header_key(column) in whole_headers("gis") for column in columns)
    return has_gis_column and columns.index(x) < columns.index(y)
