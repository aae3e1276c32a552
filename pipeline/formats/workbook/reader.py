"""Read one sheet of an xlsx or xls workbook. A sheet is held in memory whole."""

import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Literal

import fastexcel
import polars as pl

from ...base.errors import InputError, listed, reason
from ...base.options import Options
from .. import limits
from ..catalogue import LINE, Catalogue, InputFile, with_totals_marked
from ..layout import HEAD_ROWS, HeaderTest, Row, find_layout

_COLUMN_LETTERS = re.compile(rb'c r="([A-Z]+)')
_ROW_NUMBERS = re.compile(rb'row r="([0-9]+)')


def read(file: InputFile) -> Catalogue:
    """Open the sheet that `--sheet` names, else the only one that names coordinates."""
    path, name, options, is_header = file
    try:
        _check_size(path, name)
        book = fastexcel.read_excel(path.read_bytes())
        sheet, text = _choose_sheet(book, name, options, is_header)
        rows = _first_rows(text)
        if not rows:
            raise InputError(f"{name}: the sheet {sheet!r} is empty; choose another with --sheet")
        layout = find_layout(rows, is_header, options.header)
        text = text.slice(layout.start)
        frame = _typed_columns(book, sheet, text)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(
            f"cannot read the workbook {name}: {reason(error)}; save it again, without a password"
        ) from None
    # A column without a name stays if it holds anything, however far down.
    spare = [c for c in frame.columns[len(layout.names) :] if frame[c].null_count() < len(frame)]
    names = dict(zip(frame.columns, layout.names, strict=False))
    names |= {column: f"column_{frame.columns.index(column) + 1}" for column in spare}
    frame = with_totals_marked(frame[list(names)].rename(names).with_columns(text[LINE]))
    several = len(book.sheet_names) > 1 and not options.sheet
    notes = [f"read the sheet {sheet!r}, of {listed(book.sheet_names)}"] if several else []
    notes += layout.notes(rows)
    return Catalogue(
        name, frame.lazy(), len(frame), has_header=layout.has_header, is_sheet=True, notes=notes
    )


def _choose_sheet(
    book: fastexcel.ExcelReader, name: str, options: Options, is_header: HeaderTest
) -> tuple[str, pl.DataFrame]:
    sheets = book.sheet_names
    if options.sheet:
        by_label = {str(k): sheet for k, sheet in enumerate(sheets, 1)}
        by_label |= {sheet.casefold(): sheet for sheet in sheets}
        if options.sheet.casefold() not in by_label:
            raise InputError(f"{name} has no sheet {options.sheet!r}; it has {listed(sheets)}")
        sheets = [by_label[options.sheet.casefold()]]
    texts = {sheet: _as_text(book, sheet, options.skip_rows or 0) for sheet in sheets}
    fitting = [sheet for sheet, text in texts.items() if any(map(is_header, _first_rows(text)))]
    fitting = fitting or [sheet for sheet, text in texts.items() if len(text)] or sheets[:1]
    if len(fitting) > 1:
        raise InputError(f"{name}: the sheets {listed(fitting)} all hold tables; give --sheet")
    return fitting[0], texts[fitting[0]]


def _load(
    book: fastexcel.ExcelReader, sheet: str, skip: int, dtype: Literal["string", "float"] | None
) -> pl.DataFrame:
    table = book.load_sheet(
        sheet, header_row=None, skip_rows=skip, dtypes=dtype, schema_sample_rows=None
    )
    return table.to_polars()


def _as_text(book: fastexcel.ExcelReader, sheet: str, skip: int) -> pl.DataFrame:
    """The rows that are not blank, as text, with their row numbers."""
    text = _load(book, sheet, 0, "string")
    if not text.width:
        return text
    filled = pl.any_horizontal(pl.col(pl.String).str.strip_chars() != "")
    numbers = pl.int_range(1, pl.len() + 1, dtype=pl.Int64).alias(LINE)
    return text.with_columns(numbers).slice(skip).filter(filled)


def _first_rows(text: pl.DataFrame) -> list[Row]:
    return list(text.head(HEAD_ROWS).drop(LINE, strict=False).fill_null("").rows())


def _typed_columns(book: fastexcel.ExcelReader, sheet: str, text: pl.DataFrame) -> pl.DataFrame:
    """The data rows: numbers and dates as such where a whole column holds them, else text."""
    if text.is_empty():
        return text.drop(LINE)
    skip = text[LINE][0] - 1
    rows = text[LINE] - skip - 1
    typed, columns, numbers = _load(book, sheet, skip, None)[rows], [], None
    for column in typed:
        if column.dtype == pl.Float64:
            whole = column.cast(pl.Int64, strict=False)
            column = whole if whole.cast(pl.Float64).equals(column) else column
        elif column.dtype in (pl.String, pl.Null):
            column = text[column.name]
            if column.str.contains(r"^-?[0-9]*\.[0-9]+$").any():
                # In a mixed column the reader prints numbers to nine decimals only.
                numbers = _load(book, sheet, skip, "float")[rows] if numbers is None else numbers
                full = numbers[column.name]
                was_cut = (column.cast(pl.Float64, strict=False) != full).fill_null(False)
                column = full.cast(pl.String).zip_with(was_cut, column)
        columns.append(column)
    return pl.DataFrame(columns)


def _check_size(path: Path, name: str) -> None:
    remedy = "remove what is not needed, or save the sheet as CSV"
    unpacked, extents = path.stat().st_size, []
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            for member in archive.namelist():
                if "worksheets/" in member and unpacked <= limits.WORKBOOK_BYTES:
                    with archive.open(member) as stream:
                        extents.append(_extent(stream))
    if unpacked > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {unpacked:,} bytes, and the limit is "
            f"{limits.WORKBOOK_BYTES:,}; {remedy}"
        )
    for rows, columns in extents:
        limits.check_columns(columns, name)
        if rows * columns > limits.WORKBOOK_CELLS:
            raise InputError(
                f"{name} has a sheet of {rows:,} rows by {columns:,} columns, and the limit is "
                f"{limits.WORKBOOK_CELLS:,} cells; {remedy}"
            )


def _extent(sheet: IO[bytes]) -> tuple[int, int]:
    """The last row and column of a sheet's XML; its own <dimension> cannot be trusted."""
    rows, letters, tail = 0, {b""}, b""
    while chunk := sheet.read(1 << 22):
        letters.update(_COLUMN_LETTERS.findall(tail + chunk))
        rows = max([rows, *map(int, _ROW_NUMBERS.findall(tail + chunk))])
        tail = chunk[-32:]
    last = max(letters, key=lambda text: (len(text), text))
    return rows, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
