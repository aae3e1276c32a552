"""Measure and describe areas of use, which are boxes of latitude and longitude."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.ellipsoid import parallel_share, wrapped
from ..kernels.native import Floats

Bounds = tuple[float, float, float, float]  # west, south, east, north
WORLD = (-180.0, -90.0, 180.0, 90.0)
NEVER_FAR, _WIDEST_MARGIN = 1.0, 4.0  # degrees of arc outside an area


def within(bounds: Bounds, lat: Floats, lon: Floats, margin: float = 0.0) -> NDArray[np.bool_]:
    """Tell which points lie in an area, or within `margin` degrees. It may cross 180°."""
    west, south, east, north = bounds
    span = east - west if east >= west else east - west + 360
    along = (lon - west + margin) % 360 <= span + 2 * margin
    return along & (lat >= south - margin) & (lat <= north + margin)


def width_of(bounds: Bounds) -> float:
    """Give an area's degrees of longitude, also if it crosses 180° or goes round the world."""
    west, _, east, _ = bounds
    width = (east - west) % 360
    return 360 if width == 0 else width  # edges that meet enclose the whole world


def split_at_180(area: Bounds) -> list[Bounds]:
    """Give an area that spans the 180° meridian as two boxes, and any other as one."""
    west, south, east, north = area
    return [area] if west <= east else [(west, south, 180, north), (-180, south, east, north)]


def far_outside(bounds: Bounds, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
    """Tell which points lie further outside an area than it is wide.

    That margin is kept between 1° and 4° of arc, and turned into longitude at the poleward edge.
    """
    west, south, _, north = bounds
    narrowing = parallel_share(min(80.0, max(abs(south), abs(north))))
    shorter_side = min(width_of(bounds) * narrowing, north - south)
    margin = min(max(shorter_side, NEVER_FAR), _WIDEST_MARGIN)
    span = min(360, width_of(bounds) + 2 * margin / narrowing)
    west -= margin / narrowing
    return np.isfinite(lat) & ~within((west, south - margin, west + span, north + margin), lat, lon)


def overlap(one: Bounds, other: Bounds) -> Bounds | None:
    """Give the part that two areas share; None if there is none, or if either crosses 180°."""
    west, south = map(max, one[:2], other[:2])
    east, north = map(min, one[2:], other[2:])
    return (west, south, east, north) if west < east and south < north else None


def enclosing(one: Bounds, other: Bounds) -> Bounds:
    """Give the smallest box that holds two areas, of which neither may cross 180°."""
    west, south = map(min, one[:2], other[:2])
    east, north = map(max, one[2:], other[2:])
    return west, south, east, north


class Outside(NamedTuple):
    """How far a point lies outside an area."""

    degrees: float  # of arc; 0 for a point inside
    side: str  # "north", "south", "east" or "west"


def beyond(bounds: Bounds, lat: float, lon: float) -> Outside:
    """Measure how far a point lies outside an area, and on which side."""
    west, south, east, north = bounds
    distances = {"north": lat - north, "south": south - lat}
    if not within((west, -90, east, 90), np.array(lat), np.array(lon)):
        arcs = {"east": (lon - east) % 360, "west": (west - lon) % 360}
        side = min(arcs, key=arcs.__getitem__)
        distances[side] = arcs[side] * parallel_share(lat)
    side = max(distances, key=distances.__getitem__)
    return Outside(max(distances[side], 0.0), side)


def area_text(bounds: Bounds, decimals: int = 2) -> str:
    """Write an area as "52.33° N to 52.65° N, 13.09° E to 13.76° E"."""
    west, south, east, north = bounds

    def span(start: float, end: float, positive: str, negative: str) -> str:
        """Write a range of angles with their compass letters; only one if both read the same."""
        first, last = (
            f"{abs(angle):.{decimals}f}° {negative if angle < 0 else positive}"
            for angle in (start, end)
        )
        return first if first == last else f"{first} to {last}"

    return f"{span(south, north, 'N', 'S')}, {span(west, east, 'E', 'W')}"


def place_text(lat: float, lon: float) -> str:
    """Write a place as "52.5200° N, 13.4050° E", which is good to about 10 m."""
    return area_text((lon, lat, lon, lat), 4) if np.isfinite(lat + lon) else "no place on Earth"


def centre(bounds: Bounds) -> tuple[float, float]:
    """Give the latitude and longitude of an area's centre."""
    west, south, _, north = bounds
    return (south + north) / 2, float(wrapped(west + width_of(bounds) / 2))


def widened_by(bounds: Bounds, degrees: float) -> Bounds:
    """Widen an area on all sides, but not past a pole or the 180° meridian."""
    west, south, east, north = bounds
    return (
        max(west - degrees, -180),
        max(south - degrees, -90),
        min(east + degrees, 180),
        min(north + degrees, 90),
    )
