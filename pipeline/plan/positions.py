"""Find the coordinates of a file without a header, where only one reading is possible."""

import itertools

import numpy as np
import polars as pl

from ..base.errors import InputError, listed
from ..kernels.native import Floats
from ..parsing.angles import parse_angles
from ..parsing.lengths import guess_style, parse_lengths
from ..reading.catalogue import Catalogue
from .columns import Columns, Reading


def columns_by_position(catalogue: Catalogue, reading: Reading, target_is_soldner: bool) -> Columns:
    """Guess only where a wrong guess could not pass for right."""
    sample, side = catalogue.sample(list(catalogue.schema)).head(100), reading.side
    neighbours = list(itertools.pairwise(sample.columns))
    if side.is_angular and target_is_soldner:  # swapped, they would be too far from the origin
        pairs = [
            (lat, lon)
            for lat, lon in neighbours
            if _are_angles(sample[lat], True, reading) and _are_angles(sample[lon], False, reading)
        ]
    elif side.crs and not side.is_angular and side.crs.crs.area_of_use:
        numbers = {column.name: _numbers(column, catalogue) for column in sample}
        pairs = [
            (north, east)
            for north, east in neighbours + [pair[::-1] for pair in neighbours]
            if side.crs.covers(*side.crs.to_geographic(numbers[north], numbers[east]))
        ]
    else:
        pairs = []
    if len(pairs) != 1:
        first_row = sample.row(0) if len(sample) else ()
        cells = listed(f"{k}: {cell!r}" for k, cell in enumerate(first_row, 1))
        raise InputError(
            f"{catalogue.name} has no header that names its coordinates ({cells}); give their "
            "positions with --columns, north-like first, as in --columns 3,2"
        )
    return [pairs[0][0]], [pairs[0][1]]


def _are_angles(cells: pl.Series, is_latitude: bool, reading: Reading) -> bool:
    degrees = parse_angles([cells], is_latitude, reading.angles).to_numpy()
    in_range = degrees[np.abs(degrees) <= (90 if is_latitude else 180)]
    return len(in_range) > len(degrees) / 2 and bool((in_range % 1).any())  # ids are whole


def _numbers(cells: pl.Series, catalogue: Catalogue) -> Floats:
    try:
        style = guess_style(cells.cast(pl.String), catalogue.delimiter, catalogue.name)
    except InputError:
        return np.full(len(cells), np.nan)
    return parse_lengths(
        cells.cast(pl.String) if cells.dtype.is_temporal() else cells, style
    ).to_numpy()
