"""Encode points and GeoJSON geometries as well-known binary (WKB)."""

import math
import struct
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from ..kernels.shapes.layout import KIND_NAMES, POINT

Geometry = dict[str, Any]  # as in GeoJSON

NOT_A_GEOMETRY = b"\x01\0\0\0\0"  # stands for one that cannot be read, so that its row is rejected
_CODES = {kind: code for code, kind in KIND_NAMES.items()}
_WITH_Z = 1000  # added to a kind's code; twice as much stands for M, and three times for both
_EWKB_Z = 1 << 31  # PostGIS marks heights by this bit instead
_MULTIPOINTS_OF_ONE = [
    struct.pack("<BII", 1, code, 1) for code in (4, 1004, 2004, 3004, _EWKB_Z | 4)
]
_MULTI_HEADER_BYTES = 9  # the byte order, the type, and the count of parts


def wkb_points(x: pl.Series, y: pl.Series, z: pl.Series | None = None) -> pl.Series:
    """Encode coordinates as WKB points: null where x is null, and without Z where z is null."""
    points = _packed(POINT, [x, y])
    if z is not None:
        points = _packed(POINT + _WITH_Z, [x, y, z]).zip_with(z.is_not_null(), points)
    return points.scatter(x.is_null().arg_true(), None) if x.has_nulls() else points


def _packed(kind: int, coordinates: list[pl.Series]) -> pl.Series:
    """Write points of one WKB type all at once, as records of a fixed size."""
    layout = np.dtype([("is_little", "u1"), ("type", "<u4"), ("place", "<f8", len(coordinates))])
    wkb = np.empty(len(coordinates[0]), layout)
    wkb["is_little"], wkb["type"] = 1, kind
    for k, values in enumerate(coordinates):
        wkb["place"][:, k] = values.to_numpy()
    buffers = [None, pa.py_buffer(wkb.view("u1"))]
    return pl.Series(pa.Array.from_buffers(pa.binary(layout.itemsize), len(wkb), buffers))


def wkb_of(geometry: Geometry) -> bytes:
    """Encode a GeoJSON geometry as WKB. Raise ValueError if it is malformed.

    A position's fourth value is taken for M.
    """
    try:
        kind = geometry["type"]
        if kind == "GeometryCollection":
            parts = [wkb_of(part) for part in geometry["geometries"]]
            code = _CODES[kind] + (_WITH_Z if any(map(has_z, parts)) else 0)
            return struct.pack("<BII", 1, code, len(parts)) + b"".join(parts)
        coordinates = geometry["coordinates"]
        return _encoded(kind, coordinates, _has_number(coordinates, 2), _has_number(coordinates, 3))
    except (KeyError, TypeError, IndexError, OverflowError, struct.error) as error:
        raise ValueError("a malformed geometry") from error


def _has_number(coordinates: list[Any], index: int) -> bool:
    """Tell whether any position in GeoJSON's nested coordinates has a value at an index."""
    if coordinates and isinstance(coordinates[0], list):
        return any(_has_number(inner, index) for inner in coordinates)
    return len(coordinates) > index and coordinates[index] is not None


def _encoded(kind: str, coordinates: list[Any], with_z: bool, with_m: bool) -> bytes:
    """Encode as WKB a geometry that is no collection."""
    head = struct.pack("<BI", 1, _CODES[kind] + _WITH_Z * (with_z + 2 * with_m))
    if kind == "Point":
        return head + _position(coordinates or [math.nan, math.nan], with_z, with_m)
    if kind == "LineString":
        return head + _line(coordinates, with_z, with_m)
    if kind == "Polygon":
        parts = [_line(ring, with_z, with_m) for ring in coordinates]
    else:
        parts = [_encoded(kind.removeprefix("Multi"), part, with_z, with_m) for part in coordinates]
    return head + struct.pack("<I", len(parts)) + b"".join(parts)


def _line(positions: list[Any], with_z: bool, with_m: bool) -> bytes:
    """Encode a line or a ring as in WKB: the count of its positions, and then each."""
    packed = (_position(position, with_z, with_m) for position in positions)
    return struct.pack("<I", len(positions)) + b"".join(packed)


def _position(position: list[Any], with_z: bool, with_m: bool) -> bytes:
    """Pack a position as doubles. A missing height becomes NaN, as does an M that is no number."""
    if bool in map(type, position):
        raise TypeError("true and false would pass for 1 and 0")
    packed = struct.pack("<2d", position[0], position[1])
    if with_z:
        packed += struct.pack("<d", position[2] if _has_number(position, 2) else math.nan)
    if with_m:
        is_number = len(position) > 3 and isinstance(position[3], int | float)
        packed += struct.pack("<d", position[3] if is_number else math.nan)
    return packed


def _type_code(wkb: bytes) -> int:
    """Read the type of little-endian WKB, which follows the byte that states that order."""
    return int.from_bytes(wkb[1:5], "little")


def has_z(wkb: bytes) -> bool:
    """Tell whether a geometry from `wkb_of` has heights."""
    return _type_code(wkb) // _WITH_Z % 2 == 1


def is_point(wkb: bytes) -> bool:
    """Tell whether a geometry from `wkb_of` is one point, or a multipoint of one."""
    return _type_code(wkb) % _WITH_Z == POINT or wkb[:_MULTI_HEADER_BYTES] in _MULTIPOINTS_OF_ONE


def without_multipoints_of_one(wkb: pl.Series) -> pl.Series:
    """Replace each multipoint of one by its point, as GIS software often stores a point so."""
    if wkb.bin.starts_with(b"\x01\x01").all():
        return wkb
    is_multipoint_of_one = wkb.bin.slice(0, _MULTI_HEADER_BYTES).is_in(_MULTIPOINTS_OF_ONE)
    return wkb.bin.slice(_MULTI_HEADER_BYTES).zip_with(is_multipoint_of_one, wkb)
