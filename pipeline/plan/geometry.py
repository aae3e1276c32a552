"""The point geometry of each row, for the formats that have one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.options import Options
from ..crs.datums.change import same_datum
from ..crs.datums.datum import WGS84
from ..crs.specs import Spec, x_is_north_like_in
from ..crs.systems.system import System, signs_of
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from ..steps.datum_change import choice_in, shifted
from ..steps.points import Points
from ..steps.side import RowDatums, Side


def by_system(points: Points, side: Side, value: Callable[[System], float]) -> Floats:
    """A property of each row's system; 0 for a row that has none."""
    values = np.array([*map(value, side.systems_met()), 0.0])
    return np.broadcast_to(values[points.system_index], points.status.shape)


def x_and_y(points: Points, target: Spec, described: Side) -> tuple[Floats, Floats]:
    """Points in the target's CRS, in the axis order that GIS software expects."""
    from ..crs.proj_database import frame_of

    first, second = points.first, points.second
    if target.crs or target.local:
        return (first, second) if target.x_is_north_like else (second, first)
    if target.is_soldner:
        if not target.system:  # with per-row systems the columns count north and east
            first = first * by_system(points, described, lambda system: signs_of(system)[0])
            second = second * by_system(points, described, lambda system: signs_of(system)[1])
        is_turned = by_system(points, described, x_is_north_like_in) > 0
        return np.where(is_turned, first, second), np.where(is_turned, second, first)
    assert points.place
    frames = [frame_of(d.crs) if d.crs else (1.0, 0.0) for d in points.place.datums.datums]
    unit, meridian = np.array([*frames, (1.0, 0.0)])[points.place.datums.by_row].T
    return wrapped(second - meridian) / unit, first / unit


def wgs84_positions(points: Points, target: Spec, options: Options) -> Points:
    """The points as latitude and longitude. A row that cannot be taken there is rejected."""
    assert points.place
    lat, lon, datums = points.place
    placed = points.moved_to(np.where(points.is_rejected, np.nan, lat), wrapped(lon))
    choice = choice_in(options)
    if points.operations:  # then a pinned operation has done its part
        choice = choice._replace(operation=None)
    moved = shifted(placed, datums, RowDatums([WGS84], 0), choice, grid_must_fit=False)
    is_counted = target.own_datum and same_datum(target.own_datum, WGS84)
    return replace(moved, operations=points.operations) if is_counted else moved
