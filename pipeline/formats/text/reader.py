"""Stream a delimited text file as columns of text."""

import codecs
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import polars as pl

from ...base.diagnostics import note
from ...kernels.rows.cells import Records, split_records
from ...storage.encoding import CHUNK_BYTES, code_page_doubts, guess_encoding, utf8_chunks
from .. import limits
from ..catalogue import (
    DOUBTS,
    LINE,
    RAGGED,
    SAMPLE_ROWS,
    TOTALS,
    Catalogue,
    InputFile,
    doubts_text,
    lazy_batches,
)
from ..unsupported import check_is_text
from .dialect import Dialect, guess_dialect, overlong_line
from .frames import comment_records, frames_of

_Piece = tuple[bytes, Records, int]  # some text, its records, and the number of lines before it


def read(file: InputFile) -> Catalogue:
    """Open CSV, TSV, or text that blanks separate or align."""
    path, name, options, is_header, _ = file
    with path.open("rb") as stream:
        check_is_text(start := stream.read(4096), name)
    encoding = options.encoding or guess_encoding(path, name)
    head, size = next(utf8_chunks(path, encoding, name)), path.stat().st_size
    dialect = guess_dialect(head, size <= CHUNK_BYTES, name, options, is_header)
    hidden = {LINE: pl.Int64(), RAGGED: pl.Boolean(), DOUBTS: pl.String(), TOTALS: pl.Boolean()}
    schema = pl.Schema({**dict.fromkeys(dialect.layout.names, pl.String()), **hidden})
    skipped: dict[int, Counter[str]] = {}  # by chunk, since the file may be read more than once

    def pieces() -> Iterator[_Piece]:
        return _pieces(utf8_chunks(path, encoding, name), dialect, name)

    first = next(_batches(pieces(), dialect, skipped), schema.to_frame()).head(SAMPLE_ROWS)
    # A height that is only missing is in doubt too, so no column alone rules a row out.
    sure = [
        pl.when(~pl.col(DOUBTS).str.contains(doubts_text([column]), literal=True).fill_null(False))
        .then(pl.nth(k))
        .alias(column)
        for k, column in enumerate(dialect.layout.names)
        if first[DOUBTS].count()
    ]
    lines = head.count(b"\n") or head.count(b"\r")
    guesses = []
    if not options.encoding:
        guesses.append(note("encoding_guessed", f"encoding guessed: {encoding}"))
        guesses += code_page_doubts(path, encoding)
    return Catalogue(
        name,
        lazy_batches(lambda: _batches(_one_ahead(pieces()), dialect, skipped), schema),
        rows=max(len(first), lines * size // min(size, CHUNK_BYTES)),
        delimiter=dialect.delimiter,
        encoding="utf-8-sig" if start.startswith(codecs.BOM_UTF8) else encoding,
        has_header=dialect.layout.has_header,
        titles=dialect.titles,
        unit_row=dialect.layout.unit_row,
        diagnostics=[*guesses, *dialect.notes],
        first_rows=first.with_columns(sure).lazy(),
        skipped=lambda: sum(skipped.values(), Counter()),
    )


def _batches(
    pieces: Iterator[_Piece], dialect: Dialect, skipped: dict[int, Counter[str]]
) -> Iterator[pl.DataFrame]:
    for data, records, line in pieces:
        comments = comment_records(records, line, dialect)
        skipped[line] = Counter({"comment line": len(comments), "blank line": records.blank_lines})
        yield from frames_of(data, records, line, dialect, comments)


def _pieces(chunks: Iterator[bytes], dialect: Dialect, name: str) -> Iterator[_Piece]:
    rest, line = b"", 0
    chunk: bytes | None = next(chunks)
    while chunk is not None:
        data, chunk = rest + chunk, next(filter(None, chunks), None)
        records = split_records(
            data,
            dialect.delimiter,
            is_last=chunk is None,
            longest=limits.LINE_BYTES,
            width=dialect.layout.cells,
            trim=dialect.trim,
        )
        yield data, records, line
        rest, line = data[records.bytes_read :], line + records.lines_read
        if len(rest) > limits.LINE_BYTES + 1 or (rest and chunk is None):
            raise overlong_line(name, line)


def _one_ahead(pieces: Iterator[_Piece]) -> Iterator[_Piece]:
    """Split the next piece meanwhile. That must not call polars, whose threads may all wait."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, pieces, None)
        while piece := coming.result():
            coming = pool.submit(next, pieces, None)
            yield piece
