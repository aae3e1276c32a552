"""Turn the records of a text file into frames with one column of text for each of its columns."""

import itertools
from collections.abc import Iterator
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from ...base.guess_log import is_logging_guesses, log_rejected
from ...kernels.native import Bytes, Integers
from ...kernels.rows.cells import Records
from ...steps.points import Mask
from ..catalogue import AMBIGUOUS, LINE, RAGGED, ambiguous_text, with_totals_marked
from ..cell_kinds import Kind
from .comments import FIRST_BYTES
from .dialect import Dialect
from .first_rows import row_of
from .ragged_rows import (
    AMBIGUOUS_VALUE,
    CellAssignment,
    assign_by_likeness,
    assign_by_position,
    assign_in_order,
    unlike_rows,
)

_CELLS_PER_BATCH = 1 << 20  # bounds memory where short lines stand under a wide header
_LOGGED_ROWS = 5  # of each batch


class Piece(NamedTuple):
    """A part of a file, split into records."""

    data: bytes
    records: Records
    lines_before: int


class _Batch(NamedTuple):
    """The rows of a piece that make one frame."""

    piece: Piece
    cells: pl.Series  # all those of the piece
    bounds: Integers  # the index of each row's first cell, and the end of the last row


class _IrregularRows(NamedTuple):
    """The rows of a batch that do not simply have one cell a column, and where their cells go."""

    rows: Integers
    assignment: CellAssignment


def frames_of(piece: Piece, dialect: Dialect, comments: list[int]) -> Iterator[pl.DataFrame]:
    """Make frames of a piece's rows of data, without the records that are `comments`."""
    records, names = piece.records, dialect.layout.names
    cells = _texts(records.offsets, records.text)
    batch_rows = max(1, _CELLS_PER_BATCH // len(names))
    for start in range(_first_record_of_data(piece, dialect), len(records.lines), batch_rows):
        batch = _Batch(piece, cells, records.firsts[start : start + batch_rows + 1])
        irregular, is_ragged = _irregular_rows(batch, dialect)
        lines = records.lines[start : start + batch_rows] + piece.lines_before + 1
        if is_logging_guesses():
            _log_ambiguous(
                names, lines, irregular, comments=[record - start for record in comments]
            )
        columns = _columns(batch, dialect, irregular)
        hidden = {
            LINE: lines,
            RAGGED: is_ragged,
            AMBIGUOUS: _ambiguous_columns(columns, dialect, irregular),
        }
        frame = pl.DataFrame({**columns, **hidden})
        if comments:
            frame = frame.filter(~np.isin(np.arange(start, start + len(lines)), comments))
        yield with_totals_marked(frame, may_have_label=len(records.unnumbered) > 0)


def comment_records(piece: Piece, dialect: Dialect) -> list[int]:
    """Find the records of a piece that are comments among the data.

    A look at their first bytes rules out nearly all, so that few are tested one by one.
    """
    records = piece.records
    unnumbered = records.unnumbered[records.unnumbered >= _first_record_of_data(piece, dialect)]
    first_cells = records.firsts[unnumbered]
    starts, ends = records.offsets[first_cells], records.offsets[first_cells + 1]
    first_byte, second_byte = records.text[starts], records.text[np.minimum(starts + 1, ends - 1)]
    is_negative_number = (first_byte == ord("-")) & (second_byte != ord("-"))
    may_be_comment = (ends > starts) & np.isin(first_byte, list(FIRST_BYTES)) & ~is_negative_number
    return [
        record
        for record in unnumbered[may_be_comment].tolist()
        if dialect.comments.is_comment(row_of(records, record))
    ]


def _first_record_of_data(piece: Piece, dialect: Dialect) -> int:
    """Give the index of a piece's first record that lies below the titles, header and units."""
    return int(piece.records.lines.searchsorted(dialect.first_line - piece.lines_before))


def _texts(offsets: Integers, text: Bytes | bytes) -> pl.Series:
    """Make a column of the texts between consecutive offsets; an empty one is null."""
    is_present = np.packbits(np.diff(offsets) > 0, bitorder="little")
    buffers = [pa.py_buffer(array) for array in (is_present, offsets, text)]
    array = pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)
    # Handed the array itself, polars imports pyarrow.compute, which takes 30 ms. So it gets only
    # Arrow's C interface to the array.
    return pl.Series(SimpleNamespace(__arrow_c_array__=array.__arrow_c_array__))


def _irregular_rows(batch: _Batch, dialect: Dialect) -> tuple[_IrregularRows, Mask]:
    """Give a batch's irregular rows with their cells' columns, and a mask of the ragged rows.

    The mask covers the whole batch. An aligned row with an empty field is irregular, not ragged.
    """
    if not dialect.fields:
        return _ragged_rows(batch, dialect, is_aligned=np.zeros(len(batch.bounds) - 1, bool))

    is_aligned, by_position = assign_by_position(
        batch.piece.data, batch.piece.records.spans, batch.bounds, dialect.fields
    )
    ragged, is_ragged = _ragged_rows(batch, dialect, is_aligned)
    # An aligned row with an empty field, or several words in one, is irregular but not ragged.
    words_held = by_position.ends - by_position.begins
    uneven = np.flatnonzero(is_aligned & (words_held != 1).any(axis=1))
    assignment = CellAssignment(
        np.vstack([ragged.assignment.begins, by_position.begins[uneven]]),
        np.vstack([ragged.assignment.ends, by_position.ends[uneven]]),
        np.vstack([ragged.assignment.ambiguous, by_position.ambiguous[uneven]]),
    )
    return _IrregularRows(np.append(ragged.rows, uneven), assignment), is_ragged


def _ragged_rows(batch: _Batch, dialect: Dialect, is_aligned: Mask) -> tuple[_IrregularRows, Mask]:
    """Give the rows that may have slid with their cells' columns, and a mask of the ragged rows.

    The mask covers the whole batch, and marks a wrong number of cells or an ambiguous cell. Rows
    that `is_aligned` marks are left out of both.
    """
    firsts, counts = batch.bounds[:-1], np.diff(batch.bounds)
    by_blanks = dialect.delimiter == " "
    surplus = _surplus_cells(batch, counts, dialect)
    may_have_slid = surplus != 0
    profiles = dialect.profiles() if by_blanks or may_have_slid.any() else None
    if by_blanks and profiles and not is_aligned.all():
        may_have_slid |= unlike_rows(batch.cells, firsts, counts, profiles)

    rows = np.flatnonzero(may_have_slid & ~is_aligned)
    if profiles and len(rows):
        assignment = assign_by_likeness(
            batch.cells, firsts[rows], counts[rows], profiles, surplus[rows], by_blanks
        )
    else:
        assignment = assign_in_order(counts[rows], len(dialect.layout.names))
        assignment.ambiguous[:] = True  # there is nothing to compare the cells with
    is_ragged = np.zeros(len(counts), bool)
    is_ragged[rows] = (surplus[rows] != 0) | assignment.ambiguous.any(axis=1)
    return _IrregularRows(rows, assignment), is_ragged


def _surplus_cells(batch: _Batch, counts: Integers, dialect: Dialect) -> Integers:
    """Count how many more cells each row has than a regular one; negative for a short row."""
    surplus = counts - dialect.layout.cells
    columns = len(dialect.layout.names)
    if dialect.layout.cells > columns:
        # The lines end in delimiters, so any text after the last column is one cell too many.
        offsets, row_ends = batch.piece.records.offsets, batch.bounds[1:]
        past_columns = np.minimum(batch.bounds[:-1] + columns, row_ends)
        has_more_bytes = offsets[row_ends] > offsets[past_columns]
        for row in np.flatnonzero(has_more_bytes & (surplus == 0)):
            trailing = batch.cells[int(past_columns[row]) : int(row_ends[row])]
            if any(text and text.strip() for text in trailing):
                surplus[row] = 1
    return surplus


def _columns(batch: _Batch, dialect: Dialect, irregular: _IrregularRows) -> dict[str, pl.Series]:
    """Gather each column's cells from a batch."""
    names, width = dialect.layout.names, dialect.layout.cells
    if not len(irregular.rows) and width >= len(names) and (np.diff(batch.bounds) == width).all():
        # The usual case, and much faster: a column's cells are `width` apart.
        cells = batch.cells[int(batch.bounds[0]) : int(batch.bounds[-1])].to_frame()
        return cells.select(
            pl.first().gather_every(width, offset=place).alias(name)
            for place, name in enumerate(names)
        ).to_dict()
    return {name: _column(batch, dialect, irregular, place) for place, name in enumerate(names)}


def _column(batch: _Batch, dialect: Dialect, irregular: _IrregularRows, place: int) -> pl.Series:
    """Gather one column: the cell at its place, or what an irregular row's assignment gives it."""
    firsts, rows = batch.bounds[:-1], irregular.rows
    begins = firsts[rows] + irregular.assignment.begins[:, place]
    ends = firsts[rows] + irregular.assignment.ends[:, place]
    index = firsts + place
    index[rows] = begins

    absent = rows[begins == ends]
    if place >= dialect.layout.cells:  # a column for trailing text, which regular rows lack
        too_short = np.flatnonzero(np.diff(batch.bounds) <= place)
        absent = np.append(absent, np.setdiff1d(too_short, rows))
    column = batch.cells.gather(pl.Series(index, dtype=pl.UInt32).scatter(np.sort(absent), None))

    several = np.flatnonzero(ends - begins > 1)
    if not len(several):
        return column
    several = several[np.argsort(rows[several])]  # polars scatters text only in order
    joined = _joined_cells(batch, begins[several], ends[several], dialect.delimiter)
    return column.scatter(rows[several], joined)


def _joined_cells(batch: _Batch, begins: Integers, ends: Integers, delimiter: str) -> pl.Series:
    """Join each run of cells into one text, as it stood in the file, so that none is lost."""
    if delimiter == " ":
        spans = batch.piece.records.spans.reshape(-1, 2)
        edges = np.column_stack([spans[begins, 0], spans[ends - 1, 1]])
        return _texts(edges.ravel(), batch.piece.data).gather_every(2)  # not what lies between
    runs = pl.DataFrame({"cell": pl.int_ranges(pl.Series(begins), pl.Series(ends), eager=True)})
    runs = runs.with_row_index().explode("cell")
    runs = runs.with_columns(cell=batch.cells.gather(runs["cell"]).fill_null(""))
    has_surplus = (pl.col("cell").slice(1).str.strip_chars() != "").any()
    text = pl.when(has_surplus).then(pl.col("cell").str.join(delimiter)).otherwise(pl.first("cell"))
    return runs.group_by("index", maintain_order=True).agg(text)["cell"].replace("", None)


def _ambiguous_columns(
    columns: dict[str, pl.Series], dialect: Dialect, irregular: _IrregularRows
) -> pl.Series:
    """Make the hidden column `AMBIGUOUS`, which names each row's ambiguous columns."""
    size = len(columns[dialect.layout.names[0]])
    column = pl.Series([None], dtype=pl.String).new_from_index(0, size)
    ambiguous = irregular.assignment.ambiguous
    is_ambiguous = ambiguous.any(axis=1)
    if not is_ambiguous.any():
        return column
    names = [*columns, AMBIGUOUS_VALUE]
    ambiguous = np.column_stack([ambiguous, _has_ambiguous_value(columns, dialect, irregular)])
    # Many rows have the same ambiguous columns, so each text is made once.
    distinct, which = np.unique(ambiguous[is_ambiguous], axis=0, return_inverse=True)
    texts = pl.Series([ambiguous_text(itertools.compress(names, flags)) for flags in distinct])
    return column.scatter(irregular.rows[is_ambiguous], texts.gather(which.ravel()))


def _has_ambiguous_value(
    columns: dict[str, pl.Series], dialect: Dialect, irregular: _IrregularRows
) -> Mask:
    """Mark the irregular rows in which an ambiguous cell is filled.

    Between blanks, columns of text do not count: a name or a remark may have any number of words.
    """
    ambiguous, profiles = irregular.assignment.ambiguous, dialect.profiles()
    found = np.zeros(len(irregular.rows), bool)
    for place, cells in enumerate(columns.values()):
        is_free_text = dialect.delimiter == " " and profiles and profiles[place].kind is Kind.TEXT
        if ambiguous[:, place].any() and not is_free_text:
            found |= ambiguous[:, place] & cells.is_not_null().to_numpy()[irregular.rows]
    return found


def _log_ambiguous(
    names: list[str], lines: Integers, irregular: _IrregularRows, comments: list[int]
) -> None:
    """Log which columns are not trusted in the first ambiguous rows of a batch."""
    ambiguous = irregular.assignment.ambiguous
    is_ambiguous = ambiguous.any(axis=1) & ~np.isin(irregular.rows, comments)
    for place in np.flatnonzero(is_ambiguous)[:_LOGGED_ROWS]:
        columns = ", ".join(map(repr, itertools.compress(names, ambiguous[place])))
        why = "they are absent or unlike their columns, or another placing fits as well"
        log_rejected(f"line {lines[irregular.rows[place]]}", f"the cells of {columns}", why)
