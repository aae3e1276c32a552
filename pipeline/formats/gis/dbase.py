"""Read the layout of a dBASE table, a .dbf, and find the values that GDAL changes in silence.

The table holds every number and date as text. GDAL reads as much of that as makes sense, so `12x4`
becomes 12, and `1,5` becomes 1. An impossible date becomes 1970-01-01. A whole number in a field
of 19 or more characters is read as a float, which rounds a long id.
"""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import counted

_DESCRIPTOR_BYTES = 32  # of each field, and of the table's own header before them
_DELETED = ord("*")  # as the first byte of a row
_BYTES_AT_ONCE = 2**24
_NARROWEST_FLOAT = 19  # characters, from which GDAL reads whole numbers as floats


class Layout(NamedTuple):
    """The sizes that a table's header states."""

    rows: int
    header_bytes: int
    row_bytes: int

    @classmethod
    def of(cls, table: Path) -> "Layout":
        """Read a table's header; raise `struct.error` if it is cut off."""
        with table.open("rb") as file:
            return cls(*struct.unpack("<4xIHH20x", file.read(_DESCRIPTOR_BYTES)))


class _Field(NamedTuple):
    """A column, and the bytes of each row that hold it."""

    name: str
    kind: str  # C for text, L for truth values, N or F for numbers, D for dates
    start: int
    width: int
    decimals: int


def misread_values(table: Path, names: Sequence[str]) -> list[Diagnostic]:
    """Warn of each column with values that GDAL misreads. `names` are GDAL's for the columns."""
    fields = [field for field in _fields_of(table, names) if field.kind not in "CL" and field.width]
    if not fields:
        return []
    counts = dict.fromkeys(fields, 0)
    examples: dict[_Field, str] = {}
    for first_row, rows in _blocks_of_rows(table):
        is_kept = pl.Series(rows[:, 0] != _DELETED)
        for field in fields:
            texts = _texts_of(rows, field)
            misread = (is_kept & ~_is_read_rightly(texts, field)).arg_true()
            if len(misread):
                counts[field] += len(misread)
                row = misread[0]
                examples.setdefault(field, f"{texts[row]!r} in row {first_row + row + 1:,}")
    return [
        warning(
            "value_changed",
            f"{field.name!r}: GDAL misreads {counted(counts[field], 'value')} of the .dbf, such as "
            f"{example}; correct that, or store the column as text",
        )
        for field, example in examples.items()
    ]


def whole_number_widths(table: Path, names: Sequence[str]) -> dict[str, int]:
    """Give the width of each field of whole numbers, which decides between 32 and 64 bits."""
    fields = _fields_of(table, names)
    return {f.name: f.width for f in fields if f.kind in "NF" and not f.decimals}


def _fields_of(table: Path, names: Sequence[str]) -> Iterator[_Field]:
    """Yield the fields that the table's header describes."""
    with table.open("rb") as file:
        file.seek(_DESCRIPTOR_BYTES)
        start = 1  # after the mark of a deleted row
        for name in names:
            descriptor = file.read(_DESCRIPTOR_BYTES)
            kind, width, decimals = struct.unpack_from("<11xB4xBB", descriptor)
            yield _Field(name, chr(kind), start, width, decimals)
            start += width


def _blocks_of_rows(table: Path) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the table as [row, byte] a block at a time, each with the number of rows before it."""
    row_count, header_bytes, row_bytes = Layout.of(table)
    with table.open("rb") as file:
        file.seek(header_bytes)
        at_once = _BYTES_AT_ONCE // row_bytes
        for first_row in range(0, row_count, at_once):
            block = file.read(min(at_once, row_count - first_row) * row_bytes)
            yield first_row, np.frombuffer(block, np.uint8).reshape(-1, row_bytes)


def _texts_of(rows: np.ndarray, field: _Field) -> pl.Series:
    """Give a field's text in each row, without its padding, and with ? for what is not ASCII."""
    cells = rows[:, field.start : field.start + field.width]
    cells = np.where(cells < 128, cells, np.uint8(ord("?")))
    binary = pa.Array.from_buffers(pa.binary(field.width), len(rows), [None, pa.py_buffer(cells)])
    return pl.Series(binary).cast(pl.String).str.strip_chars_end("\0 ").str.strip_chars()


def _is_read_rightly(texts: pl.Series, field: _Field) -> pl.Series:
    """Tell which texts GDAL reads as the value that they state, or rightly as empty."""
    if field.kind == "D":
        is_plain = texts.str.to_date("%Y%m%d", strict=False).is_not_null()
        is_american = texts.str.to_date("%m/%d/%Y", strict=False).is_not_null()
        is_in_full = texts.str.contains("^([0-9]{8}|../../....)$")
        return (is_in_full & (is_plain | is_american)) | texts.str.contains("^0*$")
    if field.kind not in "NF":  # a memo's place in another file, or one of FoxPro's binary types
        return texts == ""
    is_empty = texts.str.contains(r"^\**$")  # asterisks are dBASE's null
    if not field.decimals and field.width < _NARROWEST_FLOAT:
        return is_empty | texts.str.contains(r"^[-+]?[0-9]+(\.0*)?$")
    floats = texts.cast(pl.Float64, strict=False)
    is_number = floats.is_not_null() | texts.str.contains(r"^-?1\.#")  # Windows' NaN and infinity
    if field.decimals:
        return is_empty | is_number
    is_rounded = texts.cast(pl.Int128, strict=False) != floats.cast(pl.Int128, strict=False)
    return is_empty | (is_number & ~is_rounded.fill_null(False))
