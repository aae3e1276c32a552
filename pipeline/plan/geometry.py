"""Put converted points into the x and y of a geometry, and say what those count in."""

from collections.abc import Callable, Mapping

import numpy as np

from ..crs.specs import Spec, x_is_north_like_in
from ..crs.systems.system import System, signs_of
from ..detect.coordinates import Coordinates
from ..detect.source import Source
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from ..kernels.rows.grouping import Index
from ..kernels.shapes.edges import EdgePath, Scale
from ..steps.endpoint import Endpoint
from ..steps.points import Points


def by_system(points: Points, endpoint: Endpoint, value: Callable[[System], float]) -> Floats:
    """Give `value(system)` for each point's system; 0 for a point that has none."""
    values = np.array([*map(value, endpoint.systems_met()), 0.0])
    return np.broadcast_to(values[points.system_index], points.status.shape)


def x_and_y(points: Points, target: Spec, described: Endpoint) -> tuple[Floats, Floats]:
    """Give the points' x and y in the target's CRS, in the axis order that GIS software expects."""
    first, second = points.first, points.second
    if target.crs or target.local:
        return (first, second) if target.x_is_north_like else (second, first)
    if target.is_soldner:
        if not target.system:  # with per-row systems the columns count north and east
            first = first * by_system(points, described, lambda system: signs_of(system)[0])
            second = second * by_system(points, described, lambda system: signs_of(system)[1])
        is_turned = by_system(points, described, x_is_north_like_in) > 0
        return np.where(is_turned, first, second), np.where(is_turned, second, first)
    unit, meridian = _frames(points)
    return wrapped(second - meridian) / unit, first / unit


def _frames(points: Points) -> Floats:
    """Give two arrays, in degrees: the angular unit and the prime meridian of each row's CRS."""
    from ..crs.proj_database import frame_of

    assert points.place
    usual, datums = (1.0, 0.0), points.place.datums
    frames = [frame_of(datum.crs) if datum.crs else usual for datum in datums.datums]
    by_row: Floats = np.array([*frames, usual])[datums.by_row]
    return by_row.T


def source_scale(
    coordinates: Coordinates, endpoint: Endpoint, systems: Mapping[Endpoint, Index]
) -> Scale:
    """Give the unit of the input geometries' x and y: an angle, or metres for all or each row."""
    spec = endpoint.spec
    if spec.is_angular:
        degrees = spec.crs.frame.unit if spec.crs else 1.0
        return Scale.of_angles(degrees)._replace(path=_geodesics(coordinates.source, degrees))
    if coordinates.units:
        return Scale(coordinates.units[0].metres)
    if spec.unit:
        return Scale(spec.unit)
    units = np.array([*(system.unit for system in endpoint.systems_met()), 0.0])
    return Scale(units[systems[endpoint]])


def _geodesics(source: Source, degrees: float) -> EdgePath | None:
    """Give the path of edges that are great circles or geodesics; None for straight ones.

    x and y count in a unit of so many `degrees`.
    """
    if not source.has_geodesic_edges:
        return None
    from pyproj import Geod

    geod = Geod(ellps="sphere" if source.edges == "spherical" else "WGS84")
    if source.edges != "spherical" and source.spec.crs:
        geod = source.spec.crs.crs.get_geod() or geod

    def path(
        x: Floats, y: Floats, to_x: Floats, to_y: Floats, share: Floats
    ) -> tuple[Floats, Floats]:
        azimuth, _, length = geod.inv(x * degrees, y * degrees, to_x * degrees, to_y * degrees)
        lon, lat, _ = geod.fwd(x * degrees, y * degrees, azimuth, length * share)
        return np.atleast_1d(lon) / degrees, np.atleast_1d(lat) / degrees

    return path


def target_scale(rows: Points, target: Spec, described: Endpoint, is_on_wgs84: bool) -> Scale:
    """Give the unit of the output geometries' x and y: an angle, or metres for all or each row."""
    if is_on_wgs84:
        return Scale.of_angles(1.0)
    if target.is_angular:
        degrees = target.crs.frame.unit if target.crs else np.max(_frames(rows)[0], initial=0)
        return Scale.of_angles(float(degrees) or 1.0)
    return Scale(target.unit or by_system(rows, described, lambda system: system.unit))
