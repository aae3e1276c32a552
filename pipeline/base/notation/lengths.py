"""Read lengths: either decimal mark, thousands separators and decadic complements."""

import re
from typing import NamedTuple

import polars as pl

from ..diagnostics import option
from ..errors import InputError, counted
from ..guess_log import log_rejected
from .cells import TEXT, as_float, plain_numbers, read_cells
from .compass import MINUS, SIGN

_GAP = r"[\s'’]"  # between thousands, as in 17 616 or 17'616
_COMPLEMENT = "[xX×]"  # x9876.55 is 9876.55 - 10000
_COMPLEMENT_DECIMALS = 8  # to which it is rounded, to undo the error of the subtraction
_FIRST_GROUP = "[1-9][0-9]{0,2}"  # the digits before the first thousands separator
_OTHER = {".": ",", ",": "."}


class NumberStyle(NamedTuple):
    """How a file writes its lengths."""

    decimal: str = "."
    grouped: bool = False  # the other mark is known to group thousands
    either: bool = False  # the other mark is a decimal mark too


def parse_lengths(cells: pl.Series, style: NumberStyle) -> pl.Series:
    """Read a column of numbers, or of text such as "-17 616,60" or "x961422.62".

    A cell gives null if empty, and infinity if it is unreadable.
    """
    if cells.dtype != pl.String:
        return cells.cast(pl.Float64)
    if style.decimal == "." and (values := plain_numbers(cells)) is not None:
        return values
    if style.either:
        cells = cells.str.replace(_OTHER[style.decimal], style.decimal, literal=True)
    mark, other = re.escape(style.decimal), re.escape(_OTHER[style.decimal])
    fraction = f"{mark}[0-9]*"
    by_mark = f"{_FIRST_GROUP}(?:{other}[0-9]{{3}})+(?:{fraction})"
    if style.grouped:
        by_mark += "?"  # only then is "12,345", without a fraction, taken for thousands
    by_gap = f"(?:[0-9]{{1,3}}(?:{_GAP}[0-9]{{3}})+|[0-9]+)(?:{fraction})?"
    whole_cell = rf"^(?:{SIGN}|{_COMPLEMENT})?\s*(?:{by_mark}|{by_gap})$"

    def plain(cells: pl.DataFrame) -> pl.DataFrame:
        """Read bare numbers; null for any other cell, and for one that has the other mark."""
        return cells.select(pl.when(~TEXT.str.contains(other)).then(as_float(TEXT)))

    def formatted(cells: pl.DataFrame) -> pl.DataFrame:
        """Read numbers with thousands separators, any sign or a complement; null for others."""
        cells = cells.with_columns(bare=TEXT.str.replace_all(f"[^0-9{mark}]", ""))
        cells = cells.with_columns(size=as_float(pl.col("bare")))
        size = pl.col("size")
        whole_digits = pl.col("bare").str.replace(fraction, "").str.len_bytes()
        value = (
            pl.when(TEXT.str.contains(f"^{_COMPLEMENT}"))
            .then((size - pl.lit(10.0).pow(whole_digits)).round(_COMPLEMENT_DECIMALS))
            .when(TEXT.str.contains(f"^{MINUS}"))
            .then(-size)
            .otherwise(size)
        )
        return cells.select(pl.when(TEXT.str.contains(whole_cell)).then(value))

    return read_cells(cells, [plain, formatted])


class _Evidence(NamedTuple):
    """What a sample says for one mark being the decimal mark. The examples are for the point."""

    sure: int  # how many cells allow no other reading, as 12.5 or 1,234,567
    has_groups: bool  # some of those have thousands separators
    ambiguous: pl.Series  # the cells in which it may as well group thousands, as 12.345


def guess_style(
    sample: pl.Series, delimiter: str | None, where: str, is_sheet: bool = False
) -> NumberStyle:
    """Find the decimal mark from the cells that allow one reading only, else from the delimiter.

    `where` names the columns for the error that is raised if neither settles it.
    """
    cells = sample.str.strip_chars().str.replace(rf"^(?:{SIGN}|{_COMPLEMENT})\s*", "").drop_nulls()
    evidence = {mark: _evidence_for(mark, cells) for mark in ".,"}
    point, comma = evidence["."], evidence[","]
    if is_sheet and comma.sure and not (point.has_groups or comma.has_groups):
        # A sheet's numeric cells arrive with a point, whatever mark its text cells have.
        return NumberStyle(",", either=True)
    if not (point.sure or comma.sure):
        return NumberStyle(_usual_mark(cells, evidence, delimiter, where))

    mark = "," if comma.sure > point.sure else "."
    chosen, other = evidence[mark], evidence[_OTHER[mark]]
    why = (
        f"{counted(other.sure, 'value')} can only be read with it, and {chosen.sure} with {mark!r}"
    )
    log_rejected(f"decimal mark of {where}", repr(_OTHER[mark]), why)
    return NumberStyle(mark, grouped=chosen.has_groups and not other.sure)


def _evidence_for(mark: str, cells: pl.Series) -> _Evidence:
    """Count the cells that prove `mark` to be the decimal mark, and collect the ambiguous ones."""
    own, other = re.escape(mark), re.escape(_OTHER[mark])
    is_ambiguous = cells.str.contains(f"^{_FIRST_GROUP}{own}[0-9]{{3}}$")
    is_decimal = cells.str.contains(rf"^[0-9\s'’{other}]*{own}[0-9]*(?:[eE][-+]?[0-9]+)?$")
    group = f"{other}[0-9]{{3}}"
    is_grouped = cells.str.contains(f"^{_FIRST_GROUP}(?:{group})+(?:{group}|{own}[0-9]*)$")
    is_sure = (is_decimal & ~is_ambiguous) | is_grouped
    return _Evidence(int(is_sure.sum()), is_grouped.any(), cells.filter(is_ambiguous))


def _usual_mark(
    cells: pl.Series, evidence: dict[str, _Evidence], delimiter: str | None, where: str
) -> str:
    """Give the decimal mark usual with a delimiter: a comma with ";", else a point.

    Refuse the file if a cell could as well hold a thousands separator.
    """
    usual = "," if delimiter == ";" else "."
    against = evidence[_OTHER[usual]].ambiguous
    # "987" beside "12.345" looks like whole metres, unless commas delimit and so rule that out.
    if delimiter not in (",", None) and cells.str.contains(f"^{_FIRST_GROUP}$").any():
        against = pl.concat([against, evidence[usual].ambiguous])
    if len(against):
        raise InputError(
            f"{where}: {against[0]!r} can be read with a decimal mark or with a thousands "
            f"separator, and no other value tells which; give {option('--decimal', 'point')} or "
            f"{option('--decimal', 'comma')}",
            code="ambiguous_decimal_mark",
        )
    why = f"no value tells, and {usual!r} is usual in such a file"
    log_rejected(f"decimal mark of {where}", repr(_OTHER[usual]), why)
    return usual
