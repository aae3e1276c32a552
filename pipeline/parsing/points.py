"""Read x and y from a column of point geometries: WKB or GeoArrow."""

from typing import Literal

import polars as pl

from .cells import UNREADABLE

_POINT_TYPES = [1, 1001, 2001, 3001]  # with or without Z and M
_EWKB_SRID, _EWKB_FLAGS = 1 << 29, 0b111 << 29


def parse_points(geometry: pl.Series) -> tuple[pl.Series, pl.Series]:
    """An empty point is missing; any other kind of geometry is unreadable."""
    if isinstance(geometry.dtype, pl.BaseExtension):
        geometry = geometry.ext.storage()
    if geometry.dtype == pl.Struct:
        return geometry.struct.field("x"), geometry.struct.field("y")
    wkb = pl.first()
    is_little = wkb.bin.starts_with(b"\x01")

    def number(at: int | pl.Expr, size: int, dtype: type[pl.DataType]) -> pl.Expr:
        def read(order: Literal["little", "big"]) -> pl.Expr:
            return wkb.bin.slice(at, size).bin.reinterpret(dtype=dtype, endianness=order)

        return pl.when(is_little).then(read("little")).otherwise(read("big"))

    kind = number(1, 4, pl.UInt32).cast(pl.Int64)
    start = pl.when((kind & _EWKB_SRID) > 0).then(9).otherwise(5)
    is_point = (kind & ~_EWKB_FLAGS).is_in(_POINT_TYPES)

    def coordinate(offset: int) -> pl.Expr:
        value = pl.when(is_point).then(number(start + offset, 8, pl.Float64))
        return pl.when(wkb.is_not_null()).then(value.fill_null(UNREADABLE))

    x, y = geometry.cast(pl.Binary).to_frame().select(x=coordinate(0), y=coordinate(8))
    return x, y
