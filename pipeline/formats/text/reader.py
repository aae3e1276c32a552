"""Stream a delimited text file as columns of text.

An empty cell becomes null. Blanks around cells are dropped only if the header is padded too.
Surplus cells join the last column. A quote that opens no well-formed quoted cell is ordinary text.
"""

import codecs
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import polars as pl

from ...base.diagnostics import Diagnostic, note
from ...kernels.rows.cells import split_records
from ...storage.encoding import CHUNK_BYTES, code_page_warnings, guess_encoding, utf8_chunks
from .. import limits
from ..catalogue import (
    AMBIGUOUS,
    LINE,
    RAGGED,
    SAMPLE_ROWS,
    TOTALS,
    Catalogue,
    InputFile,
    ambiguous_text,
    lazy_batches,
)
from ..skipped_points import skipped_warning
from ..unsupported import check_is_text
from .dialect import Dialect, guess_dialect
from .first_rows import overlong_line, row_of
from .frames import Piece, comment_records, frames_of

_SNIFFED_BYTES = 4096  # enough to tell text from another format
_HIDDEN_COLUMNS = {
    LINE: pl.Int64(),
    RAGGED: pl.Boolean(),
    AMBIGUOUS: pl.String(),
    TOTALS: pl.Boolean(),
}


class _Skipped(NamedTuple):
    """The lines of one piece that are no rows."""

    by_kind: Counter[str]
    points: int  # comments that look like points
    first_point: list[tuple[int, str]]  # the line and text of the first of them, if there is any


def read(file: InputFile) -> Catalogue:
    """Open CSV, TSV, or text that blanks separate or align."""
    path, name, options = file.path, file.name, file.options
    with path.open("rb") as stream:
        start = stream.read(_SNIFFED_BYTES)
    check_is_text(start, name)
    encoding = options.encoding or guess_encoding(path, name)
    size = path.stat().st_size
    is_whole = size <= CHUNK_BYTES
    if is_whole:  # only reading to the end shows whether the last character is cut off
        head = b"".join(utf8_chunks(path, encoding, name))
    else:
        head = next(utf8_chunks(path, encoding, name))
    dialect = guess_dialect(head, is_whole, name, options, file.is_header)
    schema = pl.Schema({**dict.fromkeys(dialect.layout.names, pl.String()), **_HIDDEN_COLUMNS})
    skipped: dict[int, _Skipped] = {}  # by piece, since the file may be read more than once

    def pieces() -> Iterator[Piece]:
        """Read the file anew from its start, as pieces that are split into records."""
        return _pieces(utf8_chunks(path, encoding, name), dialect, name)

    first = next(_batches(pieces(), dialect, skipped), schema.to_frame()).head(SAMPLE_ROWS)
    lines_in_head = head.count(b"\n") or head.count(b"\r")
    estimated_rows = lines_in_head * size // min(size, CHUNK_BYTES)
    guesses = []
    if not options.encoding:
        guesses.append(note("encoding_guessed", f"encoding guessed: {encoding}"))
        guesses += code_page_warnings(path, encoding)
    return Catalogue(
        name,
        lazy_batches(lambda: _batches(_one_ahead(pieces()), dialect, skipped), schema),
        rows=max(len(first), estimated_rows),
        delimiter=dialect.delimiter,
        encoding="utf-8-sig" if start.startswith(codecs.BOM_UTF8) else encoding,
        has_header=dialect.layout.has_header,
        titles=dialect.titles,
        unit_row=dialect.layout.unit_row,
        diagnostics=[*guesses, *dialect.notes],
        first_rows=_without_ambiguous_cells(first, dialect.layout.names).lazy(),
        skipped=lambda: sum((piece.by_kind for piece in skipped.values()), Counter()),
        late_diagnostics=lambda: _about_struck_points(list(skipped.values())),
    )


def _without_ambiguous_cells(rows: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """Empty the cells that may have slid into their column, so that no guess rests on them.

    The rest of such a row stays, since a height that is only missing is ambiguous too.
    """
    if not rows[AMBIGUOUS].count():
        return rows
    columns = []
    for place, name in enumerate(names):
        is_ambiguous = pl.col(AMBIGUOUS).str.contains(ambiguous_text([name]), literal=True)
        columns.append(pl.when(~is_ambiguous.fill_null(False)).then(pl.nth(place)).alias(name))
    return rows.with_columns(columns)


def _batches(
    pieces: Iterator[Piece], dialect: Dialect, skipped: dict[int, _Skipped]
) -> Iterator[pl.DataFrame]:
    """Turn pieces into frames, and count in `skipped` the lines that are left out."""
    for piece in pieces:
        comments = comment_records(piece, dialect)
        counts = {"comment line": len(comments), "blank line": piece.records.blank_lines}
        points = _comments_like_points(piece, dialect, comments)
        skipped[piece.lines_before] = _Skipped(Counter(counts), len(points), points[:1])
        yield from frames_of(piece, dialect, comments)


def _comments_like_points(
    piece: Piece, dialect: Dialect, comments: list[int]
) -> list[tuple[int, str]]:
    """Give the line, from 1, and the text of each of a piece's comments that looks like a point."""
    found = []
    for record in comments:
        text = " ".join(row_of(piece.records, record))
        if dialect.point_test()(text):
            found.append((piece.lines_before + int(piece.records.lines[record]) + 1, text))
    return found


def _about_struck_points(pieces: list[_Skipped]) -> list[Diagnostic]:
    """Warn if any comments among the data look like points."""
    firsts = [first for piece in pieces for first in piece.first_point]
    if not firsts:
        return []
    count = sum(piece.points for piece in pieces)
    remedy = "take the comment mark off, or delete these lines"
    return [skipped_warning("as a comment", count, *min(firsts), remedy)]


def _pieces(chunks: Iterator[bytes], dialect: Dialect, name: str) -> Iterator[Piece]:
    """Split each chunk into records, and carry its unfinished last record over to the next.

    A line that is longer than the limit is refused.
    """
    rest, line = b"", 0
    chunk: bytes | None = next(chunks)
    while chunk is not None:
        data = rest + chunk
        chunk = next(filter(None, chunks), None)  # look ahead, to know whether this is the last
        records = split_records(
            data,
            dialect.delimiter,
            is_last=chunk is None,
            longest=limits.LINE_BYTES,
            width=dialect.layout.cells,
            trim=dialect.trim,
        )
        yield Piece(data, records, line)
        rest = data[records.bytes_read :]
        line += records.lines_read
        if len(rest) > limits.LINE_BYTES + 1 or (rest and chunk is None):
            raise overlong_line(name, line)


def _one_ahead(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """Give each piece while a thread splits the next.

    That thread must not call polars, whose own threads may all be waiting for the piece.
    """
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, pieces, None)
        while piece := coming.result():
            coming = pool.submit(next, pieces, None)
            yield piece
