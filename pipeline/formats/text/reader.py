"""Stream a delimited text file as columns of text."""

from collections.abc import Iterator

import numpy as np
import polars as pl
import pyarrow as pa

from ...base.errors import InputError
from ...kernels.rows.cells import Records, split_records
from ...storage.encoding import CHUNK_BYTES, guess_encoding, utf8_chunks
from .. import limits
from ..catalogue import (
    LINE,
    RAGGED,
    SAMPLE_ROWS,
    TOTALS,
    Catalogue,
    InputFile,
    lazy_batches,
    with_totals_marked,
)
from .dialect import Dialect, guess_dialect, overlong_line

_CELLS_PER_BATCH = 1 << 20  # bounds memory where short lines stand under a wide header


def read(file: InputFile) -> Catalogue:
    """Open CSV, TSV or whitespace-separated text."""
    path, name, options, is_header = file
    with path.open("rb") as stream:
        _refuse_binary(stream.read(4096), name)
    encoding = options.encoding or guess_encoding(path, name)
    head, size = next(utf8_chunks(path, encoding, name)), path.stat().st_size
    dialect = guess_dialect(head, size <= CHUNK_BYTES, name, options, is_header)
    schema = pl.Schema(
        {
            **dict.fromkeys(dialect.layout.names, pl.String()),
            LINE: pl.Int64(),
            RAGGED: pl.Boolean(),
            TOTALS: pl.Boolean(),
        }
    )

    def batches() -> Iterator[pl.DataFrame]:
        return _batches(utf8_chunks(path, encoding, name), dialect, name)

    first = next(batches(), schema.to_frame())
    guessed = [] if options.encoding else [f"encoding guessed: {encoding}"]
    return Catalogue(
        name,
        lazy_batches(batches, schema),
        rows=max(
            len(first), (head.count(b"\n") or head.count(b"\r")) * size // min(size, CHUNK_BYTES)
        ),
        delimiter=dialect.delimiter,
        has_header=dialect.layout.has_header,
        notes=guessed + dialect.notes,
        first_rows=first.head(SAMPLE_ROWS).filter(~pl.col(RAGGED)).lazy(),
    )


def _refuse_binary(start: bytes, name: str) -> None:
    is_packed = start.startswith((b"\x1f\x8b", b"BZh9", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ"))
    is_json = start.lstrip().startswith((b'{"', b"{\n", b"{\r", b"[{"))
    if is_packed or is_json or start.startswith((b"%PDF", b"SQLite format")):
        raise InputError(
            f"{name} is not a table in a format that soldner reads; "
            + ("unpack it first" if is_packed else "save it as CSV, xlsx or Parquet")
        )


def _batches(chunks: Iterator[bytes], dialect: Dialect, name: str) -> Iterator[pl.DataFrame]:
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
        yield from _frames(records, line, dialect)
        rest, line = data[records.bytes_read :], line + records.lines_read
        if len(rest) > limits.LINE_BYTES + 1 or (rest and chunk is None):
            raise overlong_line(name, line)


def _frames(records: Records, line: int, dialect: Dialect) -> Iterator[pl.DataFrame]:
    names, count = dialect.layout.names, len(records.offsets) - 1
    present = np.packbits(np.diff(records.offsets) > 0, bitorder="little")  # empty is null
    buffers = [pa.py_buffer(array) for array in (present, records.offsets, records.text)]
    cells = pl.Series(pa.Array.from_buffers(pa.large_string(), count, buffers))
    step = max(1, _CELLS_PER_BATCH // len(names))
    first_record = int(records.lines.searchsorted(dialect.first_line - line))
    for start in range(first_record, len(records.lines), step):
        bounds = records.firsts[start : start + step + 1]
        firsts, counts = bounds[:-1], np.diff(bounds)
        columns = {}
        for k, name in enumerate(names):
            index = pl.Series(firsts + k, dtype=pl.UInt32)
            columns[name] = cells.gather(index.scatter(np.flatnonzero(counts <= k), None))
        # Cells past the last column join it, so that no text is lost.
        ragged = counts != dialect.layout.cells
        if len(long := np.flatnonzero(counts > len(names))):
            last, end = pl.Series(firsts[long] + len(names) - 1), pl.Series(bounds[1:][long])
            ends = pl.int_ranges(last, end, eager=True)
            tails = pl.DataFrame({"row": long, "cell": ends}).explode("cell")
            tails = tails.with_columns(cell=cells.gather(tails["cell"]).fill_null(""))
            surplus = (pl.col("cell").slice(1).str.strip_chars() != "").any().alias("surplus")
            joined = tails.group_by("row").agg(pl.col("cell").str.join(dialect.delimiter), surplus)
            joined = joined.filter("surplus").sort("row")
            columns[names[-1]] = columns[names[-1]].scatter(joined["row"], joined["cell"])
            ragged[joined["row"].to_numpy()] = True
        lines = records.lines[start : start + step] + line + 1
        yield with_totals_marked(pl.DataFrame({**columns, LINE: lines, RAGGED: ragged}))
