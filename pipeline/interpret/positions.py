"""Find the coordinates of a file without a header, where only one reading is possible."""

import itertools

import numpy as np
import polars as pl

from ..base.errors import InputError, listed
from ..formats.catalogue import Catalogue
from ..kernels.native import Floats
from ..parsing.angles import parse_angles
from ..parsing.lengths import guess_style, parse_lengths
from .columns import Columns
from .source import Source


def columns_by_position(catalogue: Catalogue, source: Source, target_is_soldner: bool) -> Columns:
    """Guess only where a wrong guess could not pass for right."""
    sample, spec = catalogue.sample(list(catalogue.schema)).head(100), source.spec
    neighbours = list(itertools.pairwise(sample.columns))
    if spec.is_angular and target_is_soldner:  # swapped, they would be too far from the origin
        pairs = [
            (lat, lon)
            for lat, lon in neighbours
            if _are_angles(sample[lat], True, source) and _are_angles(sample[lon], False, source)
        ]
    elif spec.crs and not spec.is_angular and spec.crs.crs.area_of_use:
        numbers = {column.name: _numbers(column, catalogue) for column in sample}
        pairs = [
            (north, east)
            for north, east in neighbours + [pair[::-1] for pair in neighbours]
            if spec.crs.covers(*spec.crs.to_geographic(numbers[north], numbers[east]))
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


def _are_angles(cells: pl.Series, is_latitude: bool, source: Source) -> bool:
    degrees = parse_angles([cells], is_latitude, source.angles).to_numpy()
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
