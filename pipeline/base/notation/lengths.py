"""Read lengths: either decimal mark, thousands separators and decadic complements."""

import re
from typing import NamedTuple

import polars as pl

from ..diagnostics import option
from ..errors import InputError
from .cells import TEXT, as_float, plain_numbers, read_cells
from .compass import MINUS, SIGN

_GAP = r"[\s'’]"
_COMPLEMENT = "[xX×]"
_OTHER = {".": ",", ",": "."}


class NumberStyle(NamedTuple):
    """The decimal mark, and whether the other mark groups thousands or is decimal too."""

    decimal: str = "."
    grouped: bool = False
    either: bool = False


def parse_lengths(cells: pl.Series, style: NumberStyle) -> pl.Series:
    """Numbers from a column of numbers or of text."""
    if cells.dtype != pl.String:
        return cells.cast(pl.Float64)
    if style.decimal == "." and (values := plain_numbers(cells)) is not None:
        return values
    if style.either:
        cells = cells.str.replace(_OTHER[style.decimal], style.decimal, literal=True)
    mark, other = re.escape(style.decimal), re.escape(_OTHER[style.decimal])
    fraction = f"{mark}[0-9]*"
    # "12,345" is taken for thousands only where the file is known to group them.
    by_mark = f"[1-9][0-9]{{0,2}}(?:{other}[0-9]{{3}})+(?:{fraction}){'?' if style.grouped else ''}"
    by_gap = f"(?:[0-9]{{1,3}}(?:{_GAP}[0-9]{{3}})+|[0-9]+)(?:{fraction})?"
    whole_cell = rf"^(?:{SIGN}|{_COMPLEMENT})?\s*(?:{by_mark}|{by_gap})$"

    def plain(cells: pl.DataFrame) -> pl.DataFrame:
        return cells.select(pl.when(~TEXT.str.contains(other)).then(as_float(TEXT)))

    def typed(cells: pl.DataFrame) -> pl.DataFrame:
        cells = cells.with_columns(bare=TEXT.str.replace_all(f"[^0-9{mark}]", ""))
        cells = cells.with_columns(size=as_float(pl.col("bare")))
        size, digits = pl.col("size"), pl.col("bare").str.replace(fraction, "").str.len_bytes()
        value = (
            pl.when(TEXT.str.contains(f"^{_COMPLEMENT}"))
            .then((size - pl.lit(10.0).pow(digits)).round(8))
            .when(TEXT.str.contains(f"^{MINUS}"))
            .then(-size)
            .otherwise(size)
        )
        return cells.select(pl.when(TEXT.str.contains(whole_cell)).then(value))

    return read_cells(cells, [plain, typed])


def guess_style(
    sample: pl.Series, delimiter: str | None, where: str, is_sheet: bool = False
) -> NumberStyle:
    """Find the decimal mark from cells that allow one reading only.

    In a sheet, numeric cells arrive with a point, whatever mark its text cells have.
    """
    cells = sample.str.strip_chars().str.replace(rf"^(?:{SIGN}|{_COMPLEMENT})\s*", "").drop_nulls()
    sure, grouping, doubtful = {}, {}, {}
    for mark in _OTHER:
        own, other = re.escape(mark), re.escape(_OTHER[mark])
        open_form = cells.str.contains(f"^[1-9][0-9]{{0,2}}{own}[0-9]{{3}}$")
        decimal = cells.str.contains(rf"^[0-9\s'’{other}]*{own}[0-9]*(?:[eE][-+]?[0-9]+)?$")
        grouped = f"^[1-9][0-9]{{0,2}}(?:{other}[0-9]{{3}})+(?:{other}[0-9]{{3}}|{own}[0-9]*)$"
        grouping[mark] = cells.str.contains(grouped)
        sure[mark] = int(((decimal & ~open_form) | grouping[mark]).sum())
        doubtful[mark] = cells.filter(open_form)
    mark = max(sure, key=sure.__getitem__)
    if is_sheet and sure[","] and not any(found.any() for found in grouping.values()):
        return NumberStyle(",", either=True)
    if sure[mark]:
        return NumberStyle(mark, grouping[mark].any() and not sure[_OTHER[mark]])
    usual = "," if delimiter == ";" else "."
    unusual = doubtful[_OTHER[usual]]
    # "987" beside "12.345" looks like whole metres, unless commas delimit and so rule that out.
    if delimiter not in (",", None) and cells.str.contains("^[1-9][0-9]{0,2}$").any():
        unusual = pl.concat([unusual, doubtful[usual]])
    if len(unusual):
        raise InputError(
            f"{where}: {unusual[0]!r} can be read with a decimal mark or with a thousands "
            f"separator, and no other value tells which; give {option('--decimal', 'point')} or "
            f"{option('--decimal', 'comma')}",
            code="ambiguous_decimal_mark",
        )
    return NumberStyle(usual)
