"""Read the usual notations of angles, many times faster than patterns can.

`angles.py` defines what an angle is, and reads every row that is not taken here. What is taken
must come out as it would there, to the bit.
"""

import functools

import numpy as np
import polars as pl

from ...kernels.native import Bytes, Floats
from ...kernels.rows import angles as kernel
from .compass import MINUS_SIGNS, PLUS_SIGNS

# By whether the angle is a latitude: the letters of the positive side, and of the negative side.
SIDE_LETTERS = {True: ("Nn", "Ss"), False: ("EeO", "Ww")}
DEGREE_MARKS = "°º˚∘"
MINUTE_MARKS = "'′’´`ʹ"  # two of these also mark seconds
SECOND_MARKS = '"″”“˝ʺ¨'

_SMALLEST_PLAIN = 1e-4  # a smaller float may be written with an exponent, which no angle has


def read_usual(parts: list[pl.Series], is_latitude: bool) -> Floats:
    """Read degrees from a column of text, or from those of a split angle; NaN if not taken."""
    if len(parts) in (2, 3):
        angles = _from_numbers(*map(_as_numbers, parts))
        if np.count_nonzero(np.isnan(angles)) < len(angles) / 2:
            return angles
    # Columns that hold marks or letters too are joined, which takes twice as long.
    columns = [_as_bytes(part) for part in parts]
    cells = columns[0] if len(columns) == 1 else kernel.join_columns(columns)
    return kernel.read_angles(cells, _character_kinds(is_latitude))


def _as_numbers(cells: pl.Series) -> Floats:
    """Give the bare numbers in a column of degrees, minutes or seconds; NaN for other cells."""
    if cells.dtype.is_integer() or cells.dtype == pl.Float64:
        return cells.cast(pl.Float64).to_numpy()
    return kernel.read_numbers(_as_bytes(cells))  # a Float32 too counts as the digits it shows


def _from_numbers(degrees: Floats, minutes: Floats, seconds: Floats | None = None) -> Floats:
    """Add up the rows that would be a well-formed angle if they were written as text."""
    is_taken = (np.abs(degrees) < 1000) & (degrees == np.floor(degrees))
    if seconds is None:
        seconds = np.zeros(len(degrees))
    else:
        is_taken &= minutes == np.floor(minutes)
    for field in (minutes, seconds):
        is_taken &= ~np.signbit(field) & (field < 60) & ((field == 0) | (field >= _SMALLEST_PLAIN))
    with np.errstate(all="ignore"):  # of rows that are not taken
        angles = kernel.from_fields(np.abs(degrees), minutes, seconds)
    return np.where(is_taken, np.copysign(angles, degrees), np.nan)


def _as_bytes(cells: pl.Series) -> kernel.Texts:
    """Give a column's text as Arrow lays it out, with no bytes for a null."""
    texts = cells.cast(pl.String)
    if texts.has_nulls():  # a null may hide any text
        texts = texts.fill_null("")
    array = texts.to_arrow(compat_level=pl.CompatLevel.oldest())  # with 64-bit offsets
    _, offsets, data = array.buffers()
    return kernel.Texts(
        np.frombuffer(data, np.uint8),
        np.frombuffer(offsets, np.int64)[array.offset : array.offset + len(array) + 1],
    )


@functools.cache
def _character_kinds(is_latitude: bool) -> Bytes:
    """Make the kernel's table of what each character means in a latitude or a longitude."""
    positive, negative = SIDE_LETTERS[is_latitude]
    return kernel.character_kinds(
        {
            kernel.DEGREE: DEGREE_MARKS,
            kernel.MINUTE: MINUTE_MARKS,
            kernel.SECOND: SECOND_MARKS,
            kernel.PLUS_SIGN: "".join(PLUS_SIGNS),
            kernel.MINUS_SIGN: "".join(MINUS_SIGNS),
            kernel.POSITIVE_SIDE: positive,
            kernel.NEGATIVE_SIDE: negative,
        }
    )
