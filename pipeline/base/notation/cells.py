"""Read a column of text as numbers, in the way that the angle and length parsers share.

A parser gives null for an empty cell and infinity for one that it cannot read whole. These
become the statuses `missing_coordinate` and `bad_coordinate`.
"""

import math
import re
from collections.abc import Callable, Sequence

import polars as pl

from .vocabulary import section

UNREADABLE = math.inf
_MARKS = re.escape("".join(section("missing")["marks"]))
_WORDS = "|".join(map(re.escape, section("missing")["words"]))
MISSING_MARK = rf"^\s*(?i:[{_MARKS}]+|{_WORDS})\s*$"  # for both `re` and polars

_FIRST_LOOK = 20  # cells, which spare a column of another notation the full attempt

TEXT = pl.col("text")
# From a frame of `TEXT` to one Float64 column, null where the text is not of the reader's form.
Reader = Callable[[pl.DataFrame], pl.DataFrame]


def read_cells(cells: pl.Series, readers: Sequence[Reader]) -> pl.Series:
    """Give each cell the value of the first reader that takes it; cheap readers come first."""
    values = pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
    waiting = cells.str.strip_chars().to_frame("text").with_row_index().drop_nulls()
    for reader in (*readers, _unread):
        if waiting.is_empty():
            break
        read = reader(waiting).to_series()
        if len(read) == len(values):  # all cells were waiting
            values = read
        elif read.null_count() < len(read):
            values = values.scatter(waiting["index"], read)
        waiting = waiting.filter(read.is_null())
    return values


def plain_numbers(cells: pl.Series) -> pl.Series | None:
    """Read a column of bare numbers such as 624.04, quickly; None if any cell is not one."""
    for some in (cells.head(_FIRST_LOOK), cells):
        values = some.cast(pl.Float64, strict=False)
        if values.null_count() > some.null_count():
            return None
    return values


def _unread(cells: pl.DataFrame) -> pl.DataFrame:
    """Mark what no reader took as unreadable, unless it only says that there is no value."""
    is_missing = (TEXT == "") | TEXT.str.contains(MISSING_MARK)
    return cells.select(pl.when(~is_missing).then(UNREADABLE))


def as_float(text: pl.Expr) -> pl.Expr:
    """Read a bare number with either decimal mark; null for any other text."""
    return text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
