"""Write a Shapefile's attributes as a dBASE table, whose fields are as wide as their values need.

The header states the widths, so the cells wait in scratch files until the last row has passed.
GDAL would need the widths beforehand, and takes several times as long to print the numbers.
"""

import datetime
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

TEXT_BYTES, DECIMALS = 254, 15  # the most that a field holds
_MOST_HEADER_BYTES = _MOST_ROW_BYTES = 65_535
_DESCRIPTOR_BYTES = 32  # of each field, and of the table's own header before them
_VERSION, _END_OF_HEADER, _END_OF_FILE = 3, b"\r", b"\x1a"
_BYTES_AT_ONCE = 1 << 22
_TEXT, _NUMBER, _TRUTH, _DATE = "C", "N", "L", "D"
_NULLS = {_TEXT: " ", _NUMBER: "*", _TRUTH: "?", _DATE: "0"}  # fill a cell, as GDAL's do


@dataclass
class _Field:
    """A column, and the room that its cells have needed so far."""

    name: str
    kind: str
    places: int = 1  # bytes, of a number only those before its decimal point
    decimals: int = 0

    @property
    def width(self) -> int:
        return self.places + (1 + self.decimals if self.decimals else 0)

    def make_room_for(self, texts: pl.Series) -> None:
        """Widen the field so that it holds some cells."""
        lengths = texts.str.len_bytes()
        if self.decimals:
            lengths = texts.str.find(".", literal=True)
        self.places = max(self.places, _largest(lengths))

    def padded(self, texts: pl.Expr) -> pl.Expr:
        """Bring cells to the field's width. Numbers stand right, with their points in line."""
        if self.decimals:
            texts = texts.str.pad_end(texts.str.find(".", literal=True) + 1 + self.decimals, "0")
        if self.kind == _TEXT:  # polars pads by characters, and the width is in bytes
            texts = texts.str.pad_end(self.width + texts.str.len_chars() - texts.str.len_bytes())
        else:
            texts = texts.str.pad_start(self.width)
        return texts.fill_null(_NULLS[self.kind] * self.width)


class Table:
    """Collects rows batch by batch, and then writes them as a .dbf in UTF-8."""

    def __init__(self, schema: pl.Schema, widths: Mapping[str, int], scratch: Path) -> None:
        """Begin a table. The text and whole numbers that have `widths` get no narrower fields."""
        self._fields = [_field(name, dtype, widths.get(name, 1)) for name, dtype in schema.items()]
        self._scratch = scratch
        self._batches: list[Path] = []
        self._rows = 0

    def add(self, rows: pl.DataFrame) -> None:
        """Take rows whose types and values `Fields` has fitted to a Shapefile."""
        texts = pl.DataFrame({str(k): _as_text(cells) for k, cells in enumerate(rows)})
        for field, cells in zip(self._fields, texts, strict=True):
            field.make_room_for(cells)
        self._batches.append(self._scratch / f"cells{len(self._batches)}")
        texts.write_ipc_stream(self._batches[-1])
        self._rows += len(rows)

    @property
    def size(self) -> int:
        """Give the bytes that the file would have with the rows so far."""
        return self._header_bytes + self._rows * self._row_bytes + len(_END_OF_FILE)

    @property
    def is_too_wide(self) -> bool:
        """Tell whether there are more fields, or longer rows, than the header can state."""
        return self._header_bytes > _MOST_HEADER_BYTES or self._row_bytes > _MOST_ROW_BYTES

    @property
    def _header_bytes(self) -> int:
        return _DESCRIPTOR_BYTES * (1 + len(self._fields)) + len(_END_OF_HEADER)

    @property
    def _row_bytes(self) -> int:
        return 1 + sum(field.width for field in self._fields)

    def write(self, path: Path) -> None:
        """Write the header, and all the rows."""
        cells = [field.padded(pl.nth(k)) for k, field in enumerate(self._fields)]
        not_deleted = pl.lit(" ")
        row = pl.concat_str(not_deleted, *cells)
        with path.open("wb") as file:
            file.write(self._header())
            for batch in self._batches:
                with batch.open("rb") as waiting:
                    texts = pl.read_ipc_stream(waiting)
                batch.unlink()
                for rows in texts.iter_slices(_BYTES_AT_ONCE // self._row_bytes):
                    file.write(rows.select(row.str.join("").cast(pl.Binary)).item())
            file.write(_END_OF_FILE)

    def _header(self) -> bytes:
        """Pack the table's sizes, and a descriptor of each field."""
        today = datetime.date.today()
        date = (today.year - 1900, today.month, today.day)
        sizes = (self._rows, self._header_bytes, self._row_bytes)
        descriptors = [
            struct.pack("<11sc4xBB14x", f.name.encode(), f.kind.encode(), f.width, f.decimals)
            for f in self._fields
        ]
        start = struct.pack("<4BIHH20x", _VERSION, *date, *sizes)
        return start + b"".join(descriptors) + _END_OF_HEADER


def _field(name: str, dtype: pl.DataType, width: int) -> _Field:
    """Give the narrowest field for a type; one for text or whole numbers begins at `width`."""
    if dtype == pl.Boolean:
        return _Field(name, _TRUTH)
    if dtype == pl.Date:
        return _Field(name, _DATE, len("YYYYMMDD"))
    if dtype.is_float():
        # As wide as GDAL makes it, since a GIS rounds what is later typed into a narrower one.
        return _Field(name, _NUMBER, places=8, decimals=DECIMALS)
    return _Field(name, _NUMBER if dtype.is_integer() else _TEXT, min(width, TEXT_BYTES))


def _largest(lengths: pl.Series) -> int:
    """Give the largest of some lengths, or 0 if there is none."""
    return int(lengths.fill_null(0).to_numpy().max(initial=0))


def _as_text(cells: pl.Series) -> pl.Series:
    """Write a column's values as dBASE spells them, without padding."""
    if cells.dtype == pl.Boolean:
        return cells.replace_strict({True: "T", False: "F"}, default=None, return_dtype=pl.String)
    if cells.dtype == pl.Date:
        return cells.dt.to_string("%Y%m%d")
    if cells.dtype.is_float():
        return _as_decimals(cells.cast(pl.Float64))
    texts = cells.cast(pl.String)
    if len(long := (texts.str.len_bytes() > TEXT_BYTES).arg_true()):
        cut = [text.encode()[:TEXT_BYTES].decode(errors="ignore") for text in texts.gather(long)]
        texts = texts.scatter(long, cut)
    return texts


def _as_decimals(numbers: pl.Series) -> pl.Series:
    """Write floats with the fewest digits that give them back, but at most `DECIMALS` decimals.

    Each has a decimal point, and none has an exponent.
    """
    texts = numbers.cast(pl.String)
    decimals = texts.str.len_bytes() - texts.str.find(".", literal=True) - 1
    unfit = (texts.str.contains("e", literal=True) | (decimals > DECIMALS)).arg_true()
    if len(unfit):
        rounded = [f"{number:.{DECIMALS}f}".rstrip("0") for number in numbers.gather(unfit)]
        texts = texts.scatter(unfit, rounded)
    return texts
