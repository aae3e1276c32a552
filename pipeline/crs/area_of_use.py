"""Areas of use: boxes of latitude and longitude."""

import numpy as np
from numpy.typing import NDArray

from ..kernels.ellipsoid import parallel_share, wrapped
from ..kernels.native import Floats

Bounds = tuple[float, float, float, float]  # west, south, east, north
WORLD = (-180.0, -90.0, 180.0, 90.0)


def within(bounds: Bounds, lat: Floats, lon: Floats, margin: float = 0.0) -> NDArray[np.bool_]:
    """Which points lie in an area (west, south, east, north), which may span the 180° meridian."""
    west, south, east, north = bounds
    span = east - west if east >= west else east - west + 360
    along = (lon - west + margin) % 360 <= span + 2 * margin
    return along & (lat >= south - margin) & (lat <= north + margin)


def far_outside(bounds: Bounds, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
    """Further out than the area is wide; but 1° is never far, and 4° always."""
    west, south, east, north = bounds
    narrowing = parallel_share(min(80.0, max(abs(south), abs(north))))
    width = min(((east - west) % 360 or 360) * narrowing, north - south)
    margin = min(max(width, 1.0), 4.0)
    span = min(360, ((east - west) % 360 or 360) + 2 * margin / narrowing)
    west -= margin / narrowing
    return np.isfinite(lat) & ~within((west, south - margin, west + span, north + margin), lat, lon)


def overlap(one: Bounds, other: Bounds) -> Bounds | None:
    """None also where either area crosses the 180° meridian."""
    west, south = map(max, one[:2], other[:2])
    east, north = map(min, one[2:], other[2:])
    return (west, south, east, north) if west < east and south < north else None


def beyond(bounds: Bounds, lat: float, lon: float) -> tuple[float, str]:
    """How many degrees of arc a point lies outside an area, and on which side."""
    west, south, east, north = bounds
    distances = {"north": lat - north, "south": south - lat}
    if not within((west, -90, east, 90), np.array(lat), np.array(lon)):
        arcs = {"east": (lon - east) % 360, "west": (west - lon) % 360}
        side = min(arcs, key=arcs.__getitem__)
        distances[side] = arcs[side] * parallel_share(lat)
    side = max(distances, key=distances.__getitem__)
    return max(distances[side], 0.0), side


def area_text(bounds: Bounds, decimals: int = 2) -> str:
    """Such as "52.33° N to 52.65° N, 13.09° E to 13.76° E"."""
    west, south, east, north = bounds

    def span(start: float, end: float, letters: str) -> str:
        ends = (f"{abs(angle):.{decimals}f}° {letters[int(angle < 0)]}" for angle in (start, end))
        return " to ".join(dict.fromkeys(ends))

    return f"{span(south, north, 'NS')}, {span(west, east, 'EW')}"


def place_text(lat: float, lon: float) -> str:
    """To about 10 m."""
    return area_text((lon, lat, lon, lat), 4) if np.isfinite(lat + lon) else "no place on Earth"


def centre(bounds: Bounds) -> tuple[float, float]:
    """Latitude and longitude."""
    west, south, east, north = bounds
    return (south + north) / 2, float(wrapped(west + ((east - west) % 360 or 360) / 2))


def widened_by(bounds: Bounds, degrees: float) -> Bounds:
    """On all sides, but not past a pole or the 180° meridian."""
    west, south, east, north = bounds
    return (
        max(west - degrees, -180),
        max(south - degrees, -90),
        min(east + degrees, 180),
        min(north + degrees, 90),
    )
