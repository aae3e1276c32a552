"""Look into a workbook's archive: refuse what is too large, mend what the reader trips on."""

import io
import re
import zipfile
from pathlib import Path
from typing import IO

from ...base.errors import InputError
from .. import limits
from ..unsupported import not_read

_COLUMN_LETTERS = re.compile(rb'c r="([A-Z]+)')
_ROW_NUMBERS = re.compile(rb'row r="([0-9]+)')
_ODS_CONTENT = "content.xml"
_ODS_INDENT = re.compile(rb">\s+(?=</?table:|<text:p[ >/]|</?office:)")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([ /][^>]*)?>")
_ODS_REPEAT = re.compile(rb'-repeated="([0-9]+)"')
_REMEDY = "remove what is not needed, or save the sheet as CSV"


def checked_content(path: Path, name: str) -> bytes:
    """The workbook, ready to be read."""
    if not zipfile.is_zipfile(path):
        _check_size(path.stat().st_size, name)
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        if _ODS_CONTENT not in members and not any(m.startswith("xl/") for m in members):
            raise not_read(name, "a zip archive without a workbook", "unpack it first")
        _check_size(sum(member.file_size for member in archive.infolist()), name)
        for member in members:
            if "worksheets/" in member:
                with archive.open(member) as stream:
                    _check_extent(*_extent(stream), name)
        if _ODS_CONTENT not in members:
            return path.read_bytes()
        content = _ODS_INDENT.sub(b">", archive.read(_ODS_CONTENT))
    _check_extent(*_ods_extent(content), name)
    return _repacked(path.read_bytes(), {_ODS_CONTENT: content})


def without_styles(content: bytes) -> bytes | None:
    """An xlsx workbook whose times are plain numbers of days, with all their digits."""
    if not content.startswith(b"PK") or b"xl/styles.xml" not in content:
        return None
    return _repacked(content, {"xl/styles.xml": b"<styleSheet></styleSheet>"})


def _repacked(content: bytes, changed: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        for member in old.namelist():
            new.writestr(member, changed.get(member) or old.read(member))
    return packed.getvalue()


def _check_size(unpacked: int, name: str) -> None:
    if unpacked > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {unpacked:,} bytes, and the limit is "
            f"{limits.WORKBOOK_BYTES:,}; {_REMEDY}",
            code="over_limit",
        )


def _check_extent(rows: int, columns: int, name: str) -> None:
    limits.check_columns(columns, name)
    if rows * columns > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{name} has a sheet of {rows:,} rows by {columns:,} columns, and the limit is "
            f"{limits.WORKBOOK_CELLS:,} cells; {_REMEDY}",
            code="over_limit",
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


def _ods_extent(content: bytes) -> tuple[int, int]:
    """The last row and column with a value in any sheet; one tag can repeat it a million times."""
    row = column = rows = columns = 0
    for tag in _ODS_TAG.finditer(content):
        attributes = tag[2] or b""
        times = int(repeat[1]) if (repeat := _ODS_REPEAT.search(attributes)) else 1
        if tag[1] == b"table":
            row = 0
        elif tag[1] == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value-type" in attributes:
                rows, columns = max(rows, row), max(columns, column)
    return rows, columns
