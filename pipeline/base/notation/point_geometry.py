"""Read a column of point geometries: WKB, WKT or GeoArrow.

A cell's first bytes or words also tell its type and its SRID, whatever geometry it holds.
"""

from typing import Literal

import polars as pl

from .cells import UNREADABLE

_POINT = 1  # WKB's code of the type; 1000 is added for Z, 2000 for M, and 3000 for both
_LAST_TYPE = 17
_EWKB_Z, _EWKB_M, _EWKB_SRID, _EWKB_FLAGS = 1 << 31, 1 << 30, 1 << 29, 0b111 << 29
# A WKB point has 1 byte for the byte order, 4 for its type, in EWKB 4 for an SRID, and doubles.
_TYPE_AT, _SRID_AT, _X_AT, _X_AT_WITH_SRID, _DOUBLE_BYTES = 1, 5, 5, 9, 8
_PLAIN_POINT_START, _PLAIN_POINT_BYTES = b"\x01\x01\0\0\0", 21
_NUMBER = r"[-+]?[0-9.]+(?:e[-+]?[0-9]+)?"
WKT_SRID = r"(?i)^\s*SRID=([0-9]+);"
WKT_START = r"(?i)^\s*(?:SRID=([0-9]+);)?\s*POINT"
SHAPE_START = (  # of any other geometry in WKT
    r"(?i)^\s*(?:SRID=[0-9]+;)?\s*"
    r"(?:MULTIPOINT|(?:MULTI)?(?:LINESTRING|POLYGON)|GEOMETRYCOLLECTION|CIRCULARSTRING"
    r"|(?:COMPOUND|MULTI)CURVE|CURVEPOLYGON|MULTISURFACE)[ ZM]*(?:\(|EMPTY)"
)
_WKT = (
    rf"{WKT_START}\s*(?P<kind>ZM|Z|M)?\s*\(\s*(?P<x>{_NUMBER})\s+(?P<y>{_NUMBER})"
    rf"(?:\s+(?P<z>{_NUMBER}))?(?:\s+{_NUMBER})?\s*\)\s*$"
)


def storage_type(dtype: pl.DataType) -> pl.DataType:
    """Give the type in which a column's values are stored, which GeoArrow wraps in its own."""
    return dtype.ext_storage() if isinstance(dtype, pl.BaseExtension) else dtype  # type: ignore[return-value]


def point_parts(geometry: pl.Expr, dtype: pl.DataType) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    """Give expressions for the x, y and z of points in WKB, WKT or GeoArrow.

    x and y are null or NaN for an empty point, and infinite for any other kind of geometry.
    """
    if isinstance(dtype, pl.BaseExtension):
        geometry, dtype = geometry.ext.storage(), dtype.ext_storage()  # type: ignore[assignment]
    if isinstance(dtype, pl.Struct):
        has_z = any(field.name == "z" for field in dtype.fields)
        z = geometry.struct.field("z") if has_z else pl.lit(None, pl.Float64)
        return geometry.struct.field("x"), geometry.struct.field("y"), z
    if isinstance(dtype, pl.Array):  # GeoArrow's interleaved form
        z = geometry.arr.get(2).fill_nan(None) if dtype.size > 2 else pl.lit(None, pl.Float64)
        return geometry.arr.get(0), geometry.arr.get(1), z
    return _of_text(geometry) if dtype == pl.String else _of_bytes(geometry.cast(pl.Binary))


def parse_points(geometry: pl.Series) -> pl.DataFrame:
    """Read point geometries into a frame with the columns x and y, as `point_parts` does."""
    if geometry.dtype == pl.Binary and (plain := _plain_points(geometry)) is not None:
        return plain
    x, y, _ = point_parts(pl.first(), geometry.dtype)
    return geometry.to_frame().lazy().select(x=x, y=y).collect()


def have_measures(points: pl.Series) -> pl.Series:
    """Tell of each point whether it has an M value."""
    if isinstance(points.dtype, pl.BaseExtension):
        points = points.ext.storage()
    if isinstance(points.dtype, pl.Struct):
        return points.is_not_null() & ("m" in points.struct.fields)
    if isinstance(points.dtype, pl.Array):
        return points.is_not_null() & (points.dtype.size > 3)
    if points.dtype == pl.String:
        measured = rf"{WKT_START}\s*(?:Z?M\s*\(|Z?\s*\(\s*(?:{_NUMBER}\s+){{3}}{_NUMBER})"
        return points.str.contains(measured).fill_null(False)
    wkb = points.cast(pl.Binary)
    if _begin_plainly(wkb):
        return pl.repeat(False, len(wkb), eager=True)
    flagged = _flagged_type(pl.first())
    has_m = ((flagged & ~_EWKB_FLAGS) >= 2000) | ((flagged & _EWKB_M) > 0)
    return wkb.to_frame().select(has_m.fill_null(False)).to_series()


def is_shape(geometry: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """Tell of each cell whether it begins as WKB or WKT of another geometry than a point."""
    if isinstance(dtype, pl.BaseExtension):
        geometry, dtype = geometry.ext.storage(), dtype.ext_storage()  # type: ignore[assignment]
    if dtype == pl.String:
        return geometry.str.contains(SHAPE_START).fill_null(False)
    if dtype != pl.Binary:
        return geometry.is_null() & False
    kind = (_flagged_type(geometry) & ~_EWKB_FLAGS) % 1000
    return kind.is_between(_POINT + 1, _LAST_TYPE).fill_null(False)


def stated_srids(cells: pl.Series) -> pl.Series:
    """Give the SRID that each cell of WKT or EWKB states, as text; null where it states none."""
    if isinstance(cells.dtype, pl.BaseExtension):
        cells = cells.ext.storage()
    if cells.dtype == pl.String:
        return cells.str.extract(WKT_SRID)
    if cells.dtype != pl.Binary:
        return pl.repeat(None, len(cells), dtype=pl.String, eager=True)
    srid = _number(pl.first(), _SRID_AT, 4, pl.Int32)
    is_stated = ((_flagged_type(pl.first()) & _EWKB_SRID) > 0) & (srid > 0)  # 0 and −1 are unknown
    return cells.to_frame().select(pl.when(is_stated).then(srid).cast(pl.String)).to_series()


def have_other_srid(cells: pl.Series, srid: str) -> pl.Series:
    """Tell of each cell whether it states an SRID, and another one than `srid`."""
    if _begin_plainly(cells):
        return pl.repeat(False, len(cells), eager=True)
    return (stated_srids(cells) != srid).fill_null(False)


def _begin_plainly(cells: pl.Series) -> bool:
    """Tell quickly whether all cells are little-endian WKB points with no Z, M or SRID."""
    return cells.dtype == pl.Binary and bool(cells.bin.starts_with(_PLAIN_POINT_START).all())


def _plain_points(wkb: pl.Series) -> pl.DataFrame | None:
    """Read x and y quickly if every cell is a little-endian 2D point in WKB; else give None."""
    if not _begin_plainly(wkb) or wkb.bin.size().min() != _PLAIN_POINT_BYTES:
        return None
    x = wkb.bin.slice(_X_AT, _DOUBLE_BYTES).bin.reinterpret(dtype=pl.Float64)
    y = wkb.bin.slice(_X_AT + _DOUBLE_BYTES, _DOUBLE_BYTES).bin.reinterpret(dtype=pl.Float64)
    return pl.DataFrame({"x": x, "y": y})


def _of_text(wkt: pl.Expr) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    """Give x, y and z of points in WKT; x and y are null if empty, and infinite if unreadable."""
    groups = wkt.str.extract_groups(_WKT).struct
    x, y, z = (groups.field(name).cast(pl.Float64, strict=False) for name in "xyz")
    is_given = ~wkt.str.contains(r"(?i)^\s*$|POINT[ ZM]*EMPTY")
    is_measure = groups.field("kind").str.to_uppercase().eq_missing("M")
    x, y = (pl.when(is_given).then(value.fill_null(UNREADABLE)) for value in (x, y))
    return x, y, pl.when(~is_measure).then(z)


def _of_bytes(wkb: pl.Expr) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    """Give x, y and z of points in WKB or EWKB, in either byte order."""
    flagged = _flagged_type(wkb)
    kind = flagged & ~_EWKB_FLAGS
    has_srid = (flagged & _EWKB_SRID) > 0
    x_at = pl.when(has_srid).then(_X_AT_WITH_SRID).otherwise(_X_AT)
    is_point = kind % 1000 == _POINT
    has_z = (kind // 1000 % 2 == 1) | ((flagged & _EWKB_Z) > 0)
    x, y, z = (
        pl.when(is_point).then(_number(wkb, x_at + axis * _DOUBLE_BYTES, _DOUBLE_BYTES, pl.Float64))
        for axis in range(3)
    )
    x, y = (pl.when(wkb.is_not_null()).then(value.fill_null(UNREADABLE)) for value in (x, y))
    return x, y, pl.when(has_z).then(z.fill_nan(None))


def _flagged_type(wkb: pl.Expr) -> pl.Expr:
    """Read the code of each geometry's type, with any flags of EWKB."""
    return _number(wkb, _TYPE_AT, 4, pl.UInt32).cast(pl.Int64)


def _number(wkb: pl.Expr, at: int | pl.Expr, size: int, dtype: type[pl.DataType]) -> pl.Expr:
    """Read the number at a byte offset, in each row's own byte order."""

    def read(order: Literal["little", "big"]) -> pl.Expr:
        return wkb.bin.slice(at, size).bin.reinterpret(dtype=dtype, endianness=order)

    return pl.when(wkb.bin.starts_with(b"\x01")).then(read("little")).otherwise(read("big"))
