"""Tell which of two columns is north-like, by where the points would land either way.

x points north for a surveyor, and east for GIS software.
"""

import contextlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from ..base.diagnostics import Diagnostic, note, warning
from ..base.errors import InputError
from ..base.notation.angles import parse_angles
from ..base.notation.compass import split_letters
from ..base.notation.headers import header_key, heading_of
from ..base.notation.lengths import guess_style, parse_lengths
from ..base.notation.vocabulary import whole_headers
from ..base.options import Options
from ..crs.area_of_use import Bounds, place_text, within
from ..crs.specs import Spec
from ..formats.catalogue import TEXT_TYPES, Catalogue
from ..kernels.native import Floats
from ..steps.points import Points
from ..steps.routing import chain_between
from ..steps.side import Side
from .columns import Columns, columns_option, may_be_prussian
from .signs import letters_in
from .source import Source

_SAMPLED_ROWS = 100


class AxisOrder(NamedTuple):
    """Two columns, north-like first, and where they put the first rows."""

    columns: tuple[str, str]
    lat: Floats
    lon: Floats

    def share_within(self, area: Bounds | None, margin: float = 0.05) -> float:
        """Without an area of use, the share of the rows that land anywhere."""
        landed = within(area, self.lat, self.lon, margin) if area else np.isfinite(self.lat)
        return float(landed.mean()) if len(landed) else 0.0

    def described(self, catalogue: Catalogue) -> str:
        option, landed = columns_option(catalogue, *self.columns), np.isfinite(self.lat)
        if not landed.any():
            return option
        place = place_text(self.lat[landed][0], self.lon[landed][0])
        return f"{option} puts the first point at {place}"


def sample_numbers(catalogue: Catalogue, columns: list[str], source: Source) -> dict[str, Floats]:
    """The first rows as angles or lengths, whichever the source has."""
    numbers = {}
    for cells in catalogue.sample(columns).head(_SAMPLED_ROWS):
        if not (cells.dtype.is_numeric() or cells.dtype in TEXT_TYPES):
            continue
        text = cells if cells.dtype.is_numeric() else cells.cast(pl.String, strict=False)
        if source.spec.is_angular:
            as_either = (
                parse_angles([text], axis, source.angles).to_numpy() for axis in (True, False)
            )
            numbers[cells.name] = np.fmin(*as_either)
            continue
        with contextlib.suppress(InputError):
            text = split_letters(text.cast(pl.String))[1] if letters_in(text) - {"X"} else text
            style = guess_style(text.cast(pl.String), catalogue.delimiter, catalogue.name)
            numbers[cells.name] = parse_lengths(text, style).to_numpy()
    return numbers


def reading_of(columns: tuple[str, str], numbers: dict[str, Floats], spec: Spec) -> AxisOrder:
    """NaN for rows that land nowhere, and for all where each row has its own system."""
    if spec.column or spec.local or not numbers.keys() >= {*columns}:
        return AxisOrder(columns, np.array([np.nan]), np.array([np.nan]))
    options = Options()
    chain = chain_between(Side(spec, options), Side(Spec(), options), options)
    points = chain.forward(Points.at(numbers[columns[0]], numbers[columns[1]]))
    return AxisOrder(columns, np.where(points.is_rejected, np.nan, points.first), points.second)


def both_readings(catalogue: Catalogue, one: str, other: str, source: Source) -> list[AxisOrder]:
    """With `one` as the north-like column, and with `other`."""
    numbers = sample_numbers(catalogue, [one, other], source)
    return [reading_of(pair, numbers, source.spec) for pair in ((one, other), (other, one))]


def choice_between(catalogue: Catalogue, readings: Iterable[AxisOrder]) -> str:
    """Advice that leaves the choice to the user."""
    return ", and ".join(reading.described(catalogue) for reading in readings)


def oriented(
    catalogue: Catalogue, x: str, y: str, source: Source, diagnostics: list[Diagnostic]
) -> Columns:
    """The two columns, north-like first. Without evidence of which that is, they are refused."""
    spec, columns = source.spec, list(catalogue.schema)
    if may_be_prussian(spec):
        is_first = columns[:2] == ["X", "Y"] and len(columns) > 2
        has_gis_column = any(header_key(column) in whole_headers("gis") for column in columns)
        if is_first or (has_gis_column and columns.index(x) < columns.index(y)):
            choice = choice_between(catalogue, both_readings(catalogue, x, y, source))
            diagnostics.append(
                warning(
                    "gis_axis_order",
                    f"{x!r} was read as north, as in the book, but the file looks like a GIS "
                    f"export, which has X east: {choice}",
                )
            )
        return [x], [y]
    readings = both_readings(catalogue, x, y, source)
    projection = heading_of(x).projection
    fitting = [reading for reading in readings if reading.share_within(spec.area) > 0.5]
    if projection and spec.area and len(fitting) == 1:
        diagnostics.append(
            note(
                "axis_order_by_area",
                f"only this order of {x!r} and {y!r} lands in the area of {spec.label}",
            )
        )
        return [fitting[0].columns[0]], [fitting[0].columns[1]]
    if projection in ("Cassini", "Soldner") and spec.signs == (1, 1):
        north, east = (x, y) if projection == "Soldner" else (y, x)
        diagnostics.append(
            warning(
                "axis_order_guessed",
                f"{north!r} was read as north, as is usual in lists headed {projection}, but "
                f"offices differ: {choice_between(catalogue, readings)}",
            )
        )
        return [north], [east]
    raise InputError(
        f"{catalogue.name}: x and y mean north and east only in a Prussian system, so say which "
        f"is north-like: {choice_between(catalogue, readings)}",
        code="ambiguous_axes",
    )
