"""Points as well-known binary."""

import numpy as np
import polars as pl
import pyarrow as pa

_POINT, _POINT_Z = 1, 1001


def wkb_points(x: pl.Series, y: pl.Series, z: pl.Series | None = None) -> pl.Series:
    """Null where x is. A point without a height has none."""
    points = _packed(_POINT, [x, y])
    if z is not None:
        points = _packed(_POINT_Z, [x, y, z]).zip_with(z.is_not_null(), points)
    return points.scatter(x.is_null().arg_true(), None) if x.has_nulls() else points


def _packed(kind: int, coordinates: list[pl.Series]) -> pl.Series:
    layout = np.dtype([("is_little", "u1"), ("type", "<u4"), ("place", "<f8", len(coordinates))])
    wkb = np.empty(len(coordinates[0]), layout)
    wkb["is_little"], wkb["type"] = 1, kind
    for k, values in enumerate(coordinates):
        wkb["place"][:, k] = values.to_numpy()
    buffers = [None, pa.py_buffer(wkb.view("u1"))]
    return pl.Series(pa.Array.from_buffers(pa.binary(layout.itemsize), len(wkb), buffers))
