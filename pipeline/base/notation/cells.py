"""What the angle and length parsers share.

A parser gives null for an empty cell and infinity for one that it cannot read whole. These
become `missing_coordinate` and `bad_coordinate`.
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
        if len(read) == len(values):
            values = read
        elif read.null_count() < len(read):
            values = values.scatter(waiting["index"], read)
        waiting = waiting.filter(read.is_null())
    return values


def plain_numbers(cells: pl.Series) -> pl.Series | None:
    """The usual case, at a fraction of the cost: every cell is a bare number with a point."""
    for some in (cells.head(20), cells):
        values = some.cast(pl.Float64, strict=False)
        if values.null_count() > some.null_count():
            return None
    return values


def _unread(cells: pl.DataFrame) -> pl.DataFrame:
    is_missing = (TEXT == "") | TEXT.str.contains(MISSING_MARK)
    return cells.select(pl.when(~is_missing).then(UNREADABLE))


def as_float(text: pl.Expr) -> pl.Expr:
    """A plain number with either decimal mark."""
    return text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
