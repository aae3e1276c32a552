"""Refuse a file that is cut off, of which GDAL would silently give only some rows."""

import struct
from pathlib import Path
from xml.parsers import expat

import numpy as np

from ...base.errors import SoldnerError
from ..unsupported import damaged
from . import dbase

_SHX_HEADER_BYTES, _SHX_ROW_BYTES = 100, 8
_MAP_BLOCK_BYTES = 256  # every block of a MapInfo .map file is a multiple of this


def check_is_whole(path: Path, name: str) -> None:
    """Refuse a staged Shapefile or MapInfo table that is cut off, or malformed GML."""
    try:
        if path.suffix == ".shp":
            _check_shapefile(path, name)
        elif path.suffix == ".tab":
            _check_mapinfo_table(path, name)
        elif path.suffix == ".gml":
            with path.open("rb") as file:
                expat.ParserCreate().ParseFile(file)
    except struct.error:
        raise damaged(name, "one of its files is cut off within its header") from None
    except SoldnerError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise damaged(name, str(error)) from None


def check_feature_count(path: Path, features: int, name: str) -> None:
    """Refuse a MIF file that has fewer features than its .mid has rows; pass any other format."""
    rows_file = path.with_suffix(".mid")
    if path.suffix != ".mif" or not rows_file.exists():
        return
    with rows_file.open(encoding="latin-1") as lines:
        rows, is_quoted = 0, False
        for line in lines:
            is_quoted ^= line.count('"') % 2 == 1  # a text can run over several lines
            if line.strip("\r\n\x1a") and not is_quoted:
                rows += 1
    if rows > features:
        raise damaged(name, f"it has {features:,} features, but its .mid has {rows:,} rows")


def _check_shapefile(path: Path, name: str) -> None:
    """Refuse a Shapefile with a part that is cut off, or with unlike numbers of shapes and rows."""
    index = path.with_suffix(".shx")
    for part in (path, index):
        _check_size(part, _stated_bytes(part), name)
    shapes = (_stated_bytes(index) - _SHX_HEADER_BYTES) // _SHX_ROW_BYTES
    rows = _checked_rows(path.with_suffix(".dbf"), name)
    if shapes != rows:
        raise damaged(name, f"it has {shapes:,} shapes, but its .dbf has {rows:,} rows")


def _stated_bytes(part: Path) -> int:
    """Give the length of a .shp or .shx file in bytes, as its header states it."""
    with part.open("rb") as file:
        (words,) = struct.unpack(">24xI", file.read(28))  # of two bytes each
    return 2 * int(words)


def _check_mapinfo_table(path: Path, name: str) -> None:
    """Refuse a MapInfo table whose rows, index or file of objects is cut off."""
    for table in filter(Path.exists, (path.with_suffix(".dat"), path.with_suffix(".dbf"))):
        rows = _checked_rows(table, name)
        _check_size(path.with_suffix(".id"), 4 * rows, name)
    objects = path.with_suffix(".map")
    last_offset = int(np.fromfile(path.with_suffix(".id"), "<i4").max(initial=0))
    last_block_end = (last_offset // _MAP_BLOCK_BYTES + 1) * _MAP_BLOCK_BYTES
    _check_size(objects, last_block_end, name)


def _checked_rows(table: Path, name: str) -> int:
    """Give the number of rows that a dBASE table states, and refuse one too short to hold them."""
    rows, header_bytes, row_bytes = dbase.Layout.of(table)
    _check_size(table, header_bytes + rows * row_bytes, name)
    return rows


def _check_size(part: Path, stated: int, name: str) -> None:
    """Refuse a file that is shorter than `stated` bytes."""
    if (size := part.stat().st_size) < stated:
        raise damaged(name, f"its {part.suffix} is cut off after {size:,} of {stated:,} bytes")
