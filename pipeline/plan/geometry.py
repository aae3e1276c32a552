"""The point geometry of each row, for GeoParquet and GeoJSON."""

from collections.abc import Callable

import numpy as np
import polars as pl

from ..base.report import OUTSIDE_GRID
from ..datums.change import same_datum
from ..datums.datum import WGS84
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from ..systems.system import System, counts_south_and_west
from .converter import Outcome
from .datums import RowDatums, shift_rows
from .route import Route

_WKB_POINT = np.dtype([("is_little", "u1"), ("type", "<u4"), ("x", "<f8"), ("y", "<f8")])


def by_system(outcome: Outcome, route: Route, value: Callable[[System], float]) -> Floats:
    """A property of each row's system; 0 for a row that has none."""
    values = np.array([*map(value, route.described.systems_met()), 0.0])
    return np.broadcast_to(values[outcome.index], outcome.status.shape)


def wkb_points(outcome: Outcome, route: Route) -> pl.Series:
    """Points in the target's CRS, in the axis order that GIS software expects."""
    import pyarrow as pa

    points = np.empty(len(outcome.status), _WKB_POINT)
    points["is_little"], points["type"] = 1, 1
    points["x"], points["y"] = _x_and_y(outcome, route)
    kind = pa.binary(_WKB_POINT.itemsize)
    return pl.Series(
        pa.Array.from_buffers(kind, len(points), [None, pa.py_buffer(points.view("u1"))])
    )


def _x_and_y(outcome: Outcome, route: Route) -> tuple[Floats, Floats]:
    from ..crs.lookup import frame_of

    side, first, second = route.target.side, outcome.first, outcome.second
    if side.crs:
        return (first, second) if side.crs.x_is_north_like else (second, first)
    if side.is_soldner:
        is_turned = by_system(outcome, route, counts_south_and_west) > 0
        sign = -side.signs[0]  # with per-row systems the columns count north and east
        return np.where(is_turned, sign * first, second), np.where(is_turned, sign * second, first)
    assert outcome.datums
    frames = [frame_of(d.crs) if d.crs else (1.0, 0.0) for d in outcome.datums.datums]
    unit, meridian = np.array([*frames, (1.0, 0.0)])[outcome.datums.by_row].T
    return wrapped(second - meridian) / unit, first / unit


def wgs84_positions(outcome: Outcome, route: Route) -> tuple[Floats, Floats]:
    """Latitude and longitude for GeoJSON. A row that cannot be taken there is rejected."""
    own = route.target.side.own_datum
    if outcome.on_source_datum is None or (own and same_datum(own, WGS84)):
        return outcome.lat, outcome.lon
    lat, lon, datums = outcome.on_source_datum
    lat = np.where(outcome.is_rejected, np.nan, lat)
    shifted = shift_rows(lat, lon, datums, RowDatums([WGS84], 0), route.grid, grid_must_fit=False)
    if shifted is None:
        return lat, wrapped(lon)
    outcome.operations.update(shifted.operations)
    outcome.reject(np.isnan(shifted.lat), OUTSIDE_GRID)
    return shifted.lat, shifted.lon
