"""Read angles: decimal, sexagesimal, packed, gon and radians."""

import datetime
import functools
import math

import numpy as np
import polars as pl

from .cells import TEXT, UNREADABLE, Reader, as_float, plain_numbers, read_cells
from .compass import MINUS, SIGN, words_pattern
from .usual_angles import DEGREE_MARKS, MINUTE_MARKS, SECOND_MARKS, read_usual

DEGREES_PER_UNIT = {"gon": 0.9, "radians": 180 / math.pi}

_WHOLE, _LAST = "[0-9]{1,3}", "[0-9]{1,3}(?:[.,][0-9]+)?"  # only the last field has a fraction
_DEGREE = f"(?:[{DEGREE_MARKS}]|deg|d)"
_MINUTE = f"(?:[{MINUTE_MARKS}‘ʼˊ]|min|m)"
_SECOND = f"(?:[{SECOND_MARKS}]|[{MINUTE_MARKS}]{{2}}|sec)"
_AFTER_DEGREES = rf"(?:\s*(?:{_DEGREE}|:)\s*|\s+|-)"
_AFTER_MINUTES = rf"(?:\s*(?:{_MINUTE}|:)\s*|\s+|-)"
_SEXAGESIMAL = (
    rf"{_LAST}(?:\s*{_DEGREE})?"  # 52.4186°
    rf"|{_WHOLE}{_AFTER_DEGREES}{_LAST}(?:\s*{_MINUTE})?"  # 52°25.12'
    rf"|{_WHOLE}{_AFTER_DEGREES}{_WHOLE}{_AFTER_MINUTES}{_LAST}(?:\s*{_SECOND})?"  # 52°25'07.13"
)
_SINGLE_NUMBER_FORMS = {
    "packed": _LAST,
    "gon": rf"{_LAST}(?:\s*(?:gon|g))?",
    "radians": rf"{_LAST}(?:\s*rad)?",
}
_HEMISPHERES = {  # by whether the angle is a latitude: the positive side, the negative side
    True: (f"(?:{words_pattern('north')}|[Nn])", f"(?:{words_pattern('south')}|[Ss])"),
    # A small o right after the digits is a degree sign.
    False: (rf"(?:{words_pattern('east')}|[EeO]|\so)", f"(?:{words_pattern('west')}|[Ww])"),
}
# Rarer ways to write degrees, minutes and seconds, and their usual form.
_REWRITES = [
    (rf"([0-9]m\s*{_LAST})\s*s", '${1}"'),  # 52d25m07s, where s is not south
    (rf"(?:{_SECOND}[.,]|[.,]{_SECOND})([0-9]+)", '.${1}"'),  # 07",13 as old lists print it
    (r"^([^0-9]*[0-9]+)\.([0-9]{2})\.([0-9]{2}(?:[.,]|[^0-9]|$))", "${1} ${2} ${3}"),  # 52.25.07,13
    (rf"^0+ {MINUS}([0-9])", "-0 ${1}"),  # the sign on the first field that is not zero
    (rf"^0+ 0+ {MINUS}([0-9])", "-0 0 ${1}"),
]
_COMPACT = r"^([^0-9]*[0-9]{1,3})([0-9]{2})([0-9]{2}(?:[.,][0-9]+)?[^0-9]*)$"  # 522507.13N
_SMALLEST_COMPACT = 10_000  # 1°00′00″ written as DDMMSS
_MICROSECONDS_PER_HOUR = 3.6e9
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 31)
_PACKED_UNITS = 10**13  # as fine as a float holds a packed longitude
# Fewer rows are read by patterns alone, so that a small run needs neither pyarrow nor more loops.
_MANY_ROWS = 10_000


def parse_angles(parts: list[pl.Series], is_latitude: bool, form: str = "degrees") -> pl.Series:
    """Read degrees from one column, or from columns of degrees, minutes, seconds and hemisphere.

    `form` is a value of `--angles`. A cell gives null if empty, and infinity if it is unreadable.
    """
    if parts[0].dtype.is_temporal():
        return _hours(parts[0])
    is_one_column = len(parts) == 1
    if is_one_column and parts[0].dtype != pl.String:
        values = parts[0].cast(pl.Float64)
    elif is_one_column and form != "dms" and (plain := plain_numbers(parts[0])) is not None:
        values = plain
    elif len(parts[0]) >= _MANY_ROWS and form not in _SINGLE_NUMBER_FORMS:
        values = _read_usual_first(parts, is_latitude, form)
    else:
        values = _read_by_patterns(parts, is_latitude, form)
    if form == "packed":
        return _unpacked(values)
    return values * DEGREES_PER_UNIT[form] if form in DEGREES_PER_UNIT else values


def parse_angle(text: str, is_latitude: bool, form: str = "degrees") -> float | None:
    """Read one angle in degrees; None if it cannot be read."""
    value: float | None = parse_angles([pl.Series([text])], is_latitude, form).item()
    return value if value is not None and math.isfinite(value) else None


def packed_fields(values: pl.Expr) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    """Split numbers of the form DD.MMSSsss into unsigned degrees, minutes and seconds."""
    # In whole units, so that 52.3, stored as 52.2999…, is 30 minutes.
    units = (values.abs() * _PACKED_UNITS).round().cast(pl.Int64, strict=False)
    minute, second = _PACKED_UNITS // 100, _PACKED_UNITS // 10_000
    degrees = units // _PACKED_UNITS
    minutes = units // minute % 100
    seconds = units % minute / second
    return degrees, minutes, seconds


def _read_usual_first(parts: list[pl.Series], is_latitude: bool, form: str) -> pl.Series:
    """Read the usual notations quickly, and only the other rows by patterns."""
    values = read_usual(parts, is_latitude)
    is_left = np.isnan(values)
    if not is_left.any():
        return pl.Series(values)
    # polars rounds the quotient of a lone number differently from those of a column. A row that
    # was taken goes along, so that one odd cell among usual ones still counts as a column.
    is_left[is_left.argmin()] = True
    rows = np.flatnonzero(is_left)
    others = _read_by_patterns([part.gather(rows) for part in parts], is_latitude, form)
    return pl.Series(values).scatter(rows, others)


def _read_by_patterns(parts: list[pl.Series], is_latitude: bool, form: str) -> pl.Series:
    """Read every notation, and tell the cells that are empty from those that are unreadable."""
    return read_cells(_joined(parts), _readers(is_latitude, form))


def _hours(times: pl.Series) -> pl.Series:
    """Read times as angles, with an hour for a degree.

    A spreadsheet takes 52:27:12 for a time, and shows one past a day as a date in 1900.
    """
    if times.dtype == pl.Datetime:
        times = times.dt.replace_time_zone(None) - _SPREADSHEET_EPOCH
    elif times.dtype == pl.Time:
        times = times.cast(pl.Int64).cast(pl.Duration("ns"))
    return times.dt.total_microseconds() / _MICROSECONDS_PER_HOUR


def _unpacked(values: pl.Series) -> pl.Series:
    """Turn numbers of the form DD.MMSSsss into degrees; infinity if MM or SS reaches 60."""
    value = pl.first()
    degrees = _combined(*packed_fields(value)).fill_null(UNREADABLE)
    signed = pl.when(value < 0).then(-degrees).otherwise(degrees)
    return values.to_frame().select(pl.when(value.is_not_nan()).then(signed)).to_series()


def _combined(degrees: pl.Expr, minutes: pl.Expr, seconds: pl.Expr) -> pl.Expr:
    """Add up the fields of an angle; null if its minutes or seconds reach 60."""
    return pl.when((minutes < 60) & (seconds < 60)).then(degrees + minutes / 60 + seconds / 3600)


def _joined(parts: list[pl.Series]) -> pl.Series:
    """Join the columns of a split angle into one text, such as "52 25 07.13 N"."""
    if len(parts) == 1:
        return parts[0]
    texts = [
        pl.lit(part).cast(pl.String).str.strip_chars().str.replace(r"[.,]0+$", "") for part in parts
    ]
    # A gap keeps its place, so that seconds never slide into the minutes.
    filled = [pl.when(text != "").then(text).otherwise(pl.lit("?")) for text in texts]
    all_missing = r"^[? ]+$|NaN(?: NaN)+"
    joined = pl.concat_str(filled, separator=" ").str.replace(all_missing, "")
    return pl.select(joined).to_series()


@functools.cache
def _readers(is_latitude: bool, form: str) -> list[Reader]:
    """Make the functions that read text as latitudes or longitudes in a form, cheapest first."""
    positive, negative = _HEMISPHERES[is_latitude]
    side = f"(?:{positive}|{negative})"
    body = f"(?:{_SINGLE_NUMBER_FORMS.get(form, _SEXAGESIMAL)})"
    whole_cell = rf"^(?:{SIGN}?\s*{body}|{side}\s*{body}|{body}\s*{side})$"
    is_negative = rf"^(?:{MINUS}|{negative}\P{{L}})|{negative}$"
    lettered_seconds = rf"[0-9]m\s*{_LAST}\s*s"  # whose s must not pass for south

    def plain(cells: pl.DataFrame) -> pl.DataFrame:
        """Read bare numbers, such as 52,4186."""
        value = as_float(TEXT)
        if form == "dms":  # 522507.13 is left for `rewritten`
            value = pl.when(~(value.abs() >= _SMALLEST_COMPACT)).then(value)
        return cells.select(value)

    def marked(cells: pl.DataFrame) -> pl.DataFrame:
        """Read angles with fields, marks or a hemisphere, such as 52°25′07.13″N."""
        # With [0-9] in front, the search would first look for each digit, which is slower.
        numbers = TEXT.str.replace(",", ".", literal=True).str.extract_all(r"\d[0-9.]*")
        found = cells.select(
            numbers=numbers.cast(pl.List(pl.Float64), strict=False),
            sign=pl.when(TEXT.str.contains(is_negative)).then(-1.0).otherwise(1.0),
            fits=TEXT.str.contains(whole_cell) & ~TEXT.str.contains(lettered_seconds),
        )
        fields = [pl.col("numbers").list.get(k, null_on_oob=True).fill_null(0) for k in range(3)]
        return found.select(pl.when("fits").then(pl.col("sign") * _combined(*fields)))

    def rewritten(cells: pl.DataFrame) -> pl.DataFrame:
        """Bring the rarer notations into the usual form, and read them as `marked` does."""
        for pattern, usual in _REWRITES:
            cells = cells.select(TEXT.str.replace(pattern, usual))
        # Without a letter or --angles dms, six digits in a row are more likely metres.
        is_compact = TEXT.str.contains(rf"^{side}|{side}$") | (form == "dms")
        spaced = TEXT.str.replace(_COMPACT, "${1} ${2} ${3}")
        return marked(cells.select(pl.when(is_compact).then(spaced).otherwise(TEXT)))

    return [plain, marked] if form in _SINGLE_NUMBER_FORMS else [plain, marked, rewritten]
