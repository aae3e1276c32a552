"""Make frames of text from records."""

import itertools
from collections.abc import Iterator

import numpy as np
import polars as pl
import pyarrow as pa

from ...kernels.native import Bytes, Integers
from ...kernels.rows.cells import Records
from ...steps.points import Mask
from ..catalogue import DOUBTS, LINE, RAGGED, doubts_text, with_totals_marked
from .comments import FIRST_BYTES
from .dialect import Dialect, row_of
from .ragged_rows import CellAssignment, by_likeness, by_position, in_order, unlike_rows

_CELLS_PER_BATCH = 1 << 20  # bounds memory where short lines stand under a wide header


def frames_of(
    data: bytes, records: Records, line: int, dialect: Dialect, comments: list[int]
) -> Iterator[pl.DataFrame]:
    """`line` counts the lines before `data`; `comments` are the records to leave out."""
    cells = _texts(records.offsets, records.text)
    step = max(1, _CELLS_PER_BATCH // len(dialect.layout.names))
    for start in range(first_record(records, line, dialect), len(records.lines), step):
        bounds = records.firsts[start : start + step + 1]
        rows, ragged, placing = _irregular_rows(data, records, cells, bounds, dialect)
        columns = _columns(data, records, cells, bounds, dialect, rows, placing)
        lines = records.lines[start : start + step] + line + 1
        doubts = _doubts(dialect.layout.names, len(lines), rows, placing)
        frame = pl.DataFrame({**columns, LINE: lines, RAGGED: ragged, DOUBTS: doubts})
        if comments:
            frame = frame.filter(~np.isin(np.arange(start, start + len(lines)), comments))
        yield with_totals_marked(frame, may_have_label=len(records.unnumbered) > 0)


def first_record(records: Records, line: int, dialect: Dialect) -> int:
    """The first that lies below the header."""
    return int(records.lines.searchsorted(dialect.first_line - line))


def comment_records(records: Records, line: int, dialect: Dialect) -> list[int]:
    """Those below the header."""
    first = first_record(records, line, dialect)
    unnumbered = records.unnumbered[records.unnumbered >= first]
    starts, ends = (records.offsets[records.firsts[unnumbered] + k] for k in (0, 1))
    leading, following = records.text[starts], records.text[np.minimum(starts + 1, ends - 1)]
    is_marked = np.isin(leading, list(FIRST_BYTES)) & (ends > starts)
    is_marked &= (leading != ord("-")) | (following == ord("-"))
    marked = unnumbered[is_marked].tolist()
    return [number for number in marked if dialect.comments.include(row_of(records, number))]


def _texts(offsets: Integers, text: Bytes | bytes) -> pl.Series:
    present = np.packbits(np.diff(offsets) > 0, bitorder="little")  # empty is null
    buffers = [pa.py_buffer(array) for array in (present, offsets, text)]
    return pl.Series(pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers))


def _irregular_rows(
    data: bytes, records: Records, cells: pl.Series, bounds: Integers, dialect: Dialect
) -> tuple[Integers, Mask, CellAssignment]:
    """The rows that do not have one cell a column; which of all are ragged; and their placing."""
    firsts, counts, layout = bounds[:-1], np.diff(bounds), dialect.layout
    by_blanks, width = dialect.delimiter == " ", len(layout.names)
    surplus = counts - layout.cells
    if layout.cells > width:  # the lines end in delimiters; text among those is surplus
        filled = (
            records.offsets[bounds[1:]] > records.offsets[np.minimum(firsts + width, bounds[1:])]
        )
        for row in np.flatnonzero(filled & (surplus == 0)):
            surplus[row] = any(
                text and text.strip()
                for text in cells[int(firsts[row]) + width : int(bounds[row + 1])]
            )
    is_open, is_placed = surplus != 0, np.zeros(len(counts), bool)
    profiles = dialect.columns() if by_blanks or is_open.any() else None
    if dialect.fields:
        is_placed, aligned = by_position(data, records.spans, bounds, dialect.fields)
    if by_blanks and profiles and not is_placed.all():
        is_open |= unlike_rows(cells, firsts, counts, profiles)
    rows = np.flatnonzero(is_open & ~is_placed)
    if profiles and len(rows):
        placing = by_likeness(cells, firsts[rows], counts[rows], profiles, surplus[rows], by_blanks)
    else:
        placing = in_order(counts[rows], width)
        placing.doubts[:] = True
    ragged = np.zeros(len(counts), bool)
    ragged[rows] = (surplus[rows] != 0) | placing.doubts.any(axis=1)
    if dialect.fields:
        uneven = np.flatnonzero(is_placed & (aligned.ends - aligned.begins != 1).any(axis=1))
        parts = (np.vstack([own, more[uneven]]) for own, more in zip(placing, aligned, strict=True))
        rows, placing = np.append(rows, uneven), CellAssignment(*parts)
    return rows, ragged, placing


def _columns(
    data: bytes,
    records: Records,
    cells: pl.Series,
    bounds: Integers,
    dialect: Dialect,
    rows: Integers,
    placing: CellAssignment,
) -> dict[str, pl.Series]:
    firsts, columns, width = bounds[:-1], {}, dialect.layout.cells
    if not len(rows) and width >= len(dialect.layout.names) and (np.diff(bounds) == width).all():
        regular = cells[int(bounds[0]) : int(bounds[-1])].to_frame()
        return regular.select(
            pl.first().gather_every(width, k).alias(name)
            for k, name in enumerate(dialect.layout.names)
        ).to_dict()
    for k, name in enumerate(dialect.layout.names):
        index, absent = (
            firsts + k,
            np.flatnonzero(np.diff(bounds) <= k) if k >= dialect.layout.cells else rows[:0],
        )
        begins, ends = firsts[rows] + placing.begins[:, k], firsts[rows] + placing.ends[:, k]
        index[rows] = begins
        absent = np.sort(np.append(np.setdiff1d(absent, rows), rows[begins == ends]))
        columns[name] = cells.gather(pl.Series(index, dtype=pl.UInt32).scatter(absent, None))
        several = np.flatnonzero(ends - begins > 1)
        if len(several := several[np.argsort(rows[several])]):
            joined = _joined(
                data, records, cells, begins[several], ends[several], dialect.delimiter
            )
            columns[name] = columns[name].scatter(rows[several], joined)
    return columns


def _joined(
    data: bytes,
    records: Records,
    cells: pl.Series,
    begins: Integers,
    ends: Integers,
    delimiter: str,
) -> pl.Series:
    """Runs of cells as one text each, so that none is lost."""
    if delimiter == " ":
        edges = np.column_stack([records.spans[2 * begins], records.spans[2 * ends - 1]])
        return _texts(edges.ravel(), data).gather_every(2)
    runs = pl.DataFrame({"cell": pl.int_ranges(pl.Series(begins), pl.Series(ends), eager=True)})
    runs = runs.with_row_index().explode("cell")
    runs = runs.with_columns(cell=cells.gather(runs["cell"]).fill_null(""))
    has_surplus = (pl.col("cell").slice(1).str.strip_chars() != "").any()
    text = pl.when(has_surplus).then(pl.col("cell").str.join(delimiter)).otherwise(pl.first("cell"))
    return runs.group_by("index", maintain_order=True).agg(text)["cell"].replace("", None)


def _doubts(names: list[str], size: int, rows: Integers, placing: CellAssignment) -> pl.Series:
    doubts = pl.Series([None], dtype=pl.String).new_from_index(0, size)
    doubtful = placing.doubts.any(axis=1)
    if not doubtful.any():
        return doubts
    kinds, which = np.unique(placing.doubts[doubtful], axis=0, return_inverse=True)
    texts = pl.Series([doubts_text(itertools.compress(names, kind)) for kind in kinds])
    return doubts.scatter(rows[doubtful], texts.gather(which.ravel()))
