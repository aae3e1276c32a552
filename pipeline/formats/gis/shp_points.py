"""Write points as a Shapefile's .shp and .shx, by ESRI's Shapefile Technical Description (1998).

The bytes are those that GDAL writes, in a small part of its time. Lengths and offsets count
words of two bytes, and are big-endian; all else is little-endian.
"""

import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl

_FILE_CODE, _VERSION = 9994, 1000
_NULL, _POINT, _POINT_Z = 0, 1, 11
_HEADER_BYTES = 100
_RECORD_HEADER_BYTES, _TYPE_BYTES = 8, 4
_WKB_HEADER_BYTES = 5


def write_points(batches: Iterable[pl.Series], path: Path, has_z: bool) -> None:
    """Write batches of little-endian WKB points, or nulls, into `path` and its index."""
    kind, axes = (_POINT_Z, 3) if has_z else (_POINT, 2)
    corners = np.empty((0, axes))  # of the box around the points so far
    with path.open("wb") as main, path.with_suffix(".shx").open("wb") as index:
        main.write(bytes(_HEADER_BYTES))
        index.write(bytes(_HEADER_BYTES))
        rows_before = 0
        for wkb in batches:
            coordinates = wkb.drop_nulls().bin.slice(_WKB_HEADER_BYTES)
            places = coordinates.bin.reinterpret(dtype=pl.Array(pl.Float64, axes)).to_numpy()
            records, sizes = _records(places, wkb.is_not_null().to_numpy(), kind, rows_before)
            offsets = main.tell() + np.cumsum(sizes) - sizes
            entries = np.column_stack([offsets, sizes - _RECORD_HEADER_BYTES]) // 2
            index.write(entries.astype(">i4").tobytes())
            main.write(records)
            rows_before += len(wkb)
            if len(places):
                seen = np.vstack([corners, places])
                corners = np.array([seen.min(axis=0), seen.max(axis=0)])
        for file in (main, index):
            header = _header(file.tell(), kind, corners)
            file.seek(0)
            file.write(header)


def _records(
    places: np.ndarray, has_point: np.ndarray, kind: int, rows_before: int
) -> tuple[bytes, np.ndarray]:
    """Pack the records of some rows, and give the size of each too."""
    head = [("number", ">i4"), ("words", ">i4"), ("kind", "<i4")]
    records = np.zeros(len(has_point), [*head, ("place", "<f8", places.shape[1])])
    sizes = np.where(has_point, records.itemsize, _RECORD_HEADER_BYTES + _TYPE_BYTES)
    records["number"] = rows_before + 1 + np.arange(len(records))
    records["words"] = (sizes - _RECORD_HEADER_BYTES) // 2
    records["kind"] = np.where(has_point, kind, _NULL)
    records["place"][has_point] = places
    is_used = np.arange(records.itemsize) < sizes[:, None]  # a null record ends after its type
    return records.view(np.uint8)[is_used.ravel()].tobytes(), sizes


def _header(size: int, kind: int, corners: np.ndarray) -> bytes:
    """Pack the header of a .shp or .shx file of `size` bytes."""
    low, high = box = np.zeros((2, 3))
    box[: len(corners), : corners.shape[1]] = corners
    bounds = (*low[:2], *high[:2], low[2], high[2])
    start = struct.pack(">i20xi", _FILE_CODE, size // 2)
    return start + struct.pack("<2i6d16x", _VERSION, kind, *bounds)  # no range of M
