"""Write an xlsx sheet in which text stays text."""

import datetime
import itertools
import math
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter
from xlsxwriter.exceptions import XlsxWriterException

from ...base.errors import OutputError, reason
from ...base.machine import scratch_folder
from ..batches import batches_of
from ..flatten import flattened
from ..output import Metadata

SHEET_COLUMNS, CELL_CHARACTERS = 16_384, 32_767
_EXACT_DIGITS = 15  # what a spreadsheet keeps of a number
_COLUMN_WIDTH = 18  # characters, enough to show a coordinate whole
_REMEDY = "write CSV or Parquet instead"


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> None:
    """Write a frame as one sheet with a frozen header; refuse too many columns or too long text."""
    frame = flattened(metadata.with_plain_values(frame))
    names = frame.collect_schema().names()
    if len(names) > SHEET_COLUMNS:
        raise OutputError(
            f"{len(names):,} columns are more than an xlsx sheet holds; {_REMEDY}",
            code="format_cannot_hold",
        )
    with scratch_folder() as scratch:
        book = xlsxwriter.Workbook(
            path, {"tmpdir": scratch, "constant_memory": True, "use_zip64": True}
        )
        sheet = book.add_worksheet("points")
        formats: dict[type, Any] = {
            datetime.datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
            datetime.date: book.add_format({"num_format": "yyyy-mm-dd"}),
        }
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(names) - 1, _COLUMN_WIDTH)
        rows = itertools.chain.from_iterable(batch.iter_rows() for batch in batches_of(frame))
        for number, row in enumerate(itertools.chain([names], rows)):
            for column, value in enumerate(row):
                if isinstance(value, str) and len(value) > CELL_CHARACTERS:
                    raise OutputError(
                        f"row {number}, column {names[column]!r}: {len(value):,} characters are "
                        f"more than an xlsx cell holds; {_REMEDY}",
                        code="format_cannot_hold",
                    )
                if value is not None:
                    _write_cell(sheet, (number, column), value, formats)
        try:
            book.close()
        except XlsxWriterException as error:
            raise OSError(reason(error)) from None


def _write_cell(sheet: Any, place: tuple[int, int], value: Any, formats: dict[type, Any]) -> None:
    """Write a value as a number or date if a sheet can hold it exactly, and else as text."""
    if isinstance(value, bool):
        sheet.write_boolean(*place, value)
    elif _is_exact_number(value):
        sheet.write_number(*place, value)
    elif type(value) in formats and _is_exact_date(value):
        sheet.write_datetime(*place, value, formats[type(value)])
    elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter would take this for its own markup, unless it comes in three pieces.
        sheet.write_rich_string(*place, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(*place, text)  # never a formula or a link


def _is_exact_date(value: datetime.date) -> bool:
    """Tell whether a sheet can hold a date or time.

    It knows no time zones and no microseconds, and its calendar is wrong up to 1900.
    """
    if isinstance(value, datetime.datetime) and (value.tzinfo or value.microsecond % 1000):
        return False
    return value.year > 1900


def _is_exact_number(value: Any) -> bool:
    """Tell whether a value is a finite float, or an integer or decimal of at most 15 digits."""
    if isinstance(value, float):
        return math.isfinite(value)
    is_decimal = isinstance(value, int | Decimal)
    return is_decimal and len(Decimal(value).as_tuple().digits) <= _EXACT_DIGITS
