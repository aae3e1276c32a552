"""Write numbers and angles as text, to about 0.1 mm on the ground."""

import math

import polars as pl

from ..base.notation.angles import DEGREES_PER_UNIT

DECIMALS = {"degrees": 9, "gon": 9, "radians": 11, "packed": 10, "convergence": 9, "scale": 12}
_MOST_DIGITS = 38  # of polars' decimals
_MICROSECONDS = 10**6  # six decimals of a second of arc are 0.03 mm


def length_decimals(unit: float) -> int:
    """Count the decimals that resolve 0.1 mm in a unit of so many metres."""
    return 4 + max(0, math.ceil(math.log10(unit)))


def fixed(values: pl.Expr, decimals: int) -> pl.Expr:
    """Write numbers as text with a fixed number of decimals, and never as a negative zero."""
    return values.cast(pl.Decimal(_MOST_DIGITS, decimals), strict=False).cast(pl.String)


def in_angle_unit(degrees: pl.Expr, form: str) -> pl.Expr:
    """Express degrees as a number in another form: gon, radians, or packed as DD.MMSSsss."""
    if form == "packed":
        whole, minutes, microseconds = _sexagesimal(degrees)
        digits = (whole * 100 + minutes) * 100 * _MICROSECONDS + microseconds
        return degrees.sign() * digits / (10_000 * _MICROSECONDS)
    return degrees / DEGREES_PER_UNIT[form] if form in DEGREES_PER_UNIT else degrees


def dms(degrees: pl.Expr, is_latitude: bool) -> pl.Expr:
    """Write degrees as text such as 52°25'07.133800"N."""
    whole, minutes, microseconds = _sexagesimal(degrees)
    positive, negative = "NS" if is_latitude else "EW"
    # An angle that rounds to zero is north or east.
    is_negative = (degrees < 0) & (whole + minutes + microseconds > 0)
    return pl.format(
        "{}°{}'{}.{}\"{}",
        whole,
        minutes.cast(pl.String).str.zfill(2),
        (microseconds // _MICROSECONDS).cast(pl.String).str.zfill(2),
        (microseconds % _MICROSECONDS).cast(pl.String).str.zfill(6),
        pl.when(is_negative).then(pl.lit(negative)).otherwise(pl.lit(positive)),
    )


def _sexagesimal(degrees: pl.Expr) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    """Split an angle's size into whole degrees, whole minutes and millionths of a second."""
    # Rounding first, and dividing whole numbers after, can never give 60 seconds.
    total = (degrees.abs() * (3600 * _MICROSECONDS)).round().cast(pl.Int64)
    minute = 60 * _MICROSECONDS
    return total // (60 * minute), total // minute % 60, total % minute
