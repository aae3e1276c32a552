"""Turn columns into the XML of a sheet's cells (ECMA-376, part 1, 18.3.1.4).

A value becomes a number or a date if a sheet can hold it exactly, and else text. Text is written
as an inline string, which no spreadsheet takes for a formula or a link, and which needs no table
of all strings in memory.
"""

import polars as pl

# The number formats of the cell styles 1 and 2. Style 0 is the default.
DATE_FORMATS = "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"
_DATE_STYLE, _DATETIME_STYLE = 1, 2

_EXACT_DIGITS = 15  # what a spreadsheet keeps of a number
_FIRST_YEAR, _LAST_YEAR = 1901, 9999  # its calendar is wrong up to 1900
_DAY_OF_1970 = 25_569  # as a sheet counts days
_MILLISECONDS_PER_DAY = 86_400_000

# XML cannot hold these characters, so xlsx has escapes of its own for them.
_NOT_IN_XML = [*(code for code in range(32) if chr(code) not in "\t\n\r"), 0xFFFE, 0xFFFF]
_ESCAPES = {
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
    "\r": "&#13;",  # a parser would turn a bare one into a line feed
    **{chr(code): f"_x{code:04X}_" for code in _NOT_IN_XML},
}
_OPEN_TEXT = '<t xml:space="preserve">'
_LIKE_AN_ESCAPE = "_[xX][0-9A-Fa-f]"


def rows_xml(rows: pl.DataFrame, first_number: int) -> bytes:
    """Give the <row> elements of some rows, numbered from `first_number`. A null gets no cell."""
    number = pl.lit(pl.int_range(first_number, first_number + len(rows), eager=True).cast(str))
    cells = [
        pl.concat_str(pl.lit(f'<c r="{column_letters(place)}'), number, _cell(rows, place))
        for place in range(rows.width)
    ]
    parts = pl.lit('<row r="'), number, pl.lit('">'), *cells, pl.lit("</row>")
    xml = pl.concat_str(parts, ignore_nulls=True).str.join("").cast(pl.Binary)
    return bytes(rows.select(xml).item())


def column_letters(place: int) -> str:
    """Name the column at an index: A for 0, and AA for 26."""
    before, last = divmod(place, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def _cell(rows: pl.DataFrame, place: int) -> pl.Expr:
    """Give the XML of a column's cells, from the quote that ends their reference onwards."""
    column, dtype = pl.nth(place), rows.to_series(place).dtype
    if dtype == pl.Boolean:
        return _between('" t="b"><v>', column.cast(pl.UInt8).cast(pl.String), "</v></c>")
    if dtype.is_float():
        return _float_cell(column.cast(pl.Float64))
    if dtype.is_numeric():
        return _decimal_cell(column.cast(pl.String))
    if dtype == pl.Date:
        days = _number_cell(column.cast(pl.Int64) + _DAY_OF_1970, _DATE_STYLE)
        as_text = _plain_cell(column.cast(pl.String))
        return pl.when(_is_in_calendar(column)).then(days).otherwise(as_text)
    if isinstance(dtype, pl.Datetime):
        return _datetime_cell(column, has_zone=dtype.time_zone is not None)
    if dtype == pl.Time:
        return _plain_cell(_time_text(column, "%H:%M:%S"))
    return _text_cell(rows.to_series(place).alias("text").cast(pl.String))


def _float_cell(numbers: pl.Expr) -> pl.Expr:
    """Write floats with all their digits, and "nan", "inf" and "-inf" as text."""
    texts = numbers.cast(pl.String).str.strip_suffix(".0")
    not_finite = pl.when(~numbers.is_finite()).then(numbers).cast(pl.String).str.to_lowercase()
    return pl.coalesce(_plain_cell(not_finite), _number_cell(texts))


def _decimal_cell(texts: pl.Expr) -> pl.Expr:
    """Write integers and decimals as numbers, or as text if they have too many digits."""
    digits = texts.str.replace(".", "", literal=True).str.strip_chars_start("-0").str.len_bytes()
    too_long = pl.when(digits > _EXACT_DIGITS).then(texts)
    return pl.coalesce(_plain_cell(too_long), _number_cell(texts))


def _datetime_cell(times: pl.Expr, has_zone: bool) -> pl.Expr:
    """Write times as days, or as text if they have a zone or a fraction of a millisecond."""
    form = "%Y-%m-%d %H:%M:%S"
    if has_zone:
        offset = times.dt.to_string("%::z").str.strip_suffix(":00")  # "+01:00", or with seconds
        return _plain_cell(_time_text(times, form) + offset)
    milliseconds = times.dt.epoch("ms") + _DAY_OF_1970 * _MILLISECONDS_PER_DAY
    days = _number_cell(milliseconds / _MILLISECONDS_PER_DAY, _DATETIME_STYLE)
    is_exact = _is_in_calendar(times) & (times.dt.nanosecond() % 1_000_000 == 0)
    inexact = pl.when(~is_exact).then(times)
    return pl.coalesce(_plain_cell(_time_text(inexact, form)), days)


def _is_in_calendar(dates: pl.Expr) -> pl.Expr:
    return dates.dt.year().is_between(_FIRST_YEAR, _LAST_YEAR)


def _time_text(times: pl.Expr, form: str) -> pl.Expr:
    """Write times in a form that ends in seconds, with six or nine decimals if they have any."""
    nine_decimals = times.dt.to_string(form + "%.9f")
    return nine_decimals.str.strip_suffix("000").str.strip_suffix(".000000")


def _text_cell(texts: pl.Series) -> pl.Expr:
    """Write any text so that it is read back unchanged.

    Text that looks like an escape, such as "_x0041_", is cut into runs between the _ and the x.
    Escaping the underscore would be as correct, but openpyxl would show that escape.
    """
    plain = _plain_cell(pl.lit(texts.str.replace_many(_ESCAPES)))
    is_like_an_escape = texts.str.contains(_LIKE_AN_ESCAPE)
    if not is_like_an_escape.any():
        return plain
    cuts = {f"_{x}": f"_</t></r><r>{_OPEN_TEXT}{x}" for x in "xX"}
    cut = texts.str.replace_many(_ESCAPES | cuts)
    runs = _between(f'" t="inlineStr"><is><r>{_OPEN_TEXT}', pl.lit(cut), "</t></r></is></c>")
    return pl.when(pl.lit(is_like_an_escape)).then(runs).otherwise(plain)


def _plain_cell(texts: pl.Expr) -> pl.Expr:
    """Write text that needs no more escaping."""
    return _between(f'" t="inlineStr"><is>{_OPEN_TEXT}', texts, "</t></is></c>")


def _number_cell(numbers: pl.Expr, style: int = 0) -> pl.Expr:
    start = f'" s="{style}"><v>' if style else '"><v>'
    return _between(start, numbers.cast(pl.String), "</v></c>")


def _between(start: str, texts: pl.Expr, end: str) -> pl.Expr:
    """Put each text between two others; a null stays null."""
    return pl.concat_str(pl.lit(start), texts, pl.lit(end))
