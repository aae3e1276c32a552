"""Look into a workbook's archive: refuse what is too large, mend what the reader trips on."""

import io
import re
import zipfile
from pathlib import Path
from typing import IO

from ...base.errors import InputError
from .. import limits
from ..unsupported import not_read

_CHUNK_BYTES = 1 << 22
_LONGEST_REFERENCE = 32  # bytes of `row r="1048576"` and the like, which a chunk's end may cut
_COLUMN_LETTERS = re.compile(rb'c r="([A-Z]+)')
_ROW_NUMBERS = re.compile(rb'row r="([0-9]+)')
_FAR_COLUMN, _FAR_ROW = re.compile(rb'c r="[A-Z][A-Z]'), re.compile(rb'row r="[0-9]{7}')
# A cell with a formula and no result, as libraries write it. Empty text is a result, of type "str".
_UNCALCULATED = re.compile(
    rb'(<c r="\w+")(?![^>]* t="str")[^>]*>\s*'
    rb"<f\b[^>]*(?:/>|>[^<]*</f>)\s*"
    rb"(?:<v ?/>|<v></v>)?\s*</c>"
)
_ODS_EMPTY_ERROR = re.compile(rb' office:string-value=""(?=[^>]* calcext:value-type="error")')
_ODS_CONTENT = "content.xml"
_ODS_INDENT = re.compile(rb">\s+(?=</?table:|<text:p[ >/]|</?office:)")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([ /][^>]*)?>")
_ODS_REPEAT = re.compile(rb'-repeated="([0-9]+)"')
_REMEDY = "remove what is not needed, or save the sheet as CSV"


def checked_content(path: Path, name: str) -> bytes:
    """Give a workbook's bytes for fastexcel, or refuse one that would exhaust memory.

    A small file can unpack to gigabytes, and one far cell makes fastexcel allocate all before it.
    An ODS file comes without the indents of its XML, on which fastexcel fails, and with its errors
    as their text, such as #REF!, which fastexcel would take for empty.
    """
    if not zipfile.is_zipfile(path):  # the old xls format
        _check_size(path.stat().st_size, name)
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        if _ODS_CONTENT not in members and not any(m.startswith("xl/") for m in members):
            raise not_read(name, "a zip archive without a workbook", "unpack it first")
        _check_size(sum(member.file_size for member in archive.infolist()), name)
        mended = {}
        for member in members:
            if "worksheets/" in member:
                sheet = archive.read(member)
                if not _is_plainly_small(sheet):
                    _check_extent(*_xlsx_extent(io.BytesIO(sheet)), name)
                if with_errors := _uncalculated_as_errors(sheet):
                    mended[member] = with_errors
        if _ODS_CONTENT not in members:
            return _repacked(path.read_bytes(), mended) if mended else path.read_bytes()
        content = _ODS_EMPTY_ERROR.sub(b"", _ODS_INDENT.sub(b">", archive.read(_ODS_CONTENT)))
    _check_extent(*_ods_extent(content), name)
    return _repacked(path.read_bytes(), {_ODS_CONTENT: content})


def _uncalculated_as_errors(sheet: bytes) -> bytes | None:
    """Turn the formulas without a result into errors; None if a sheet's XML has none.

    fastexcel tells where the errors are, but takes such a formula for an empty cell.
    """
    if b"</f>" not in sheet:
        return None
    mended, count = _UNCALCULATED.subn(rb'\1 t="e"><v>#N/A</v></c>', sheet)
    return mended if count else None


def without_styles(content: bytes) -> bytes | None:
    """Strip an xlsx workbook of its styles, so that its times read as plain numbers of days.

    Gives None for another kind of workbook, or one without styles.
    """
    if not content.startswith(b"PK") or b"xl/styles.xml" not in content:
        return None
    return _repacked(content, {"xl/styles.xml": b"<styleSheet></styleSheet>"})


def _repacked(content: bytes, changed: dict[str, bytes]) -> bytes:
    """Copy a zip archive, with new content for some of its members."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        for member in old.namelist():
            new.writestr(member, changed.get(member) or old.read(member))
    return packed.getvalue()


def _check_size(unpacked: int, name: str) -> None:
    """Refuse a workbook that unpacks to more bytes than the limit."""
    if unpacked > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {unpacked:,} bytes, and the limit is "
            f"{limits.WORKBOOK_BYTES:,}; {_REMEDY}",
            code="over_limit",
        )


def _check_extent(rows: int, columns: int, name: str) -> None:
    """Refuse a sheet with more columns or cells than the limits."""
    limits.check_columns(columns, name)
    if rows * columns > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{name} has a sheet of {rows:,} rows by {columns:,} columns, and the limit is "
            f"{limits.WORKBOOK_CELLS:,} cells; {_REMEDY}",
            code="over_limit",
        )


def _is_plainly_small(sheet: bytes) -> bool:
    """Tell quickly whether a sheet's XML stays within columns A to Z and under a million rows."""
    is_allowed = limits.COLUMNS >= 26 and limits.WORKBOOK_CELLS >= 26_000_000
    return is_allowed and not _FAR_COLUMN.search(sheet) and not _FAR_ROW.search(sheet)


def _xlsx_extent(sheet: IO[bytes]) -> tuple[int, int]:
    """Find the last row and column in a sheet's XML, whose own <dimension> cannot be trusted."""
    rows, letters, tail = 0, set(), b""
    while chunk := sheet.read(_CHUNK_BYTES):
        letters.update(_COLUMN_LETTERS.findall(tail + chunk))
        rows = max([rows, *map(int, _ROW_NUMBERS.findall(tail + chunk))])
        tail = chunk[-_LONGEST_REFERENCE:]
    last_column = max(letters, key=lambda text: (len(text), text), default=b"")
    return rows, column_number(last_column)


def column_number(letters: bytes) -> int:
    """Give the number of a column from its letters: 1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number


def _ods_extent(content: bytes) -> tuple[int, int]:
    """Find the last row and column with a value in any sheet of an ODS file.

    Counting tags is not enough, as one tag can repeat a row or cell a million times.
    """
    row = column = last_row = last_column = 0
    for tag in _ODS_TAG.finditer(content):
        kind, attributes = tag.groups(default=b"")
        repeat = _ODS_REPEAT.search(attributes)
        times = int(repeat[1]) if repeat else 1
        if kind == b"table":
            row = 0
        elif kind == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value-type" in attributes:
                last_row, last_column = max(last_row, row), max(last_column, column)
    return last_row, last_column
