"""The general path: every method by its plain formulas, at any distance from the origin.

A loop takes points grouped by origin (those of origin k are `starts[k]` to `starts[k + 1]`)
and fills in the results that are still NaN.
"""

import math
from typing import NamedTuple

from . import epsg, exact, loewe
from .ellipsoid import Ellipsoid, wrapped
from .native import Floats, Integers, Loop, inline

# The codes are floats, because they travel in the table of origins.
LOEWE, EPSG, HYPERBOLIC, EXACT = 0.0, 1.0, 2.0, 3.0
METHOD_CODES = {"loewe": LOEWE, "epsg": EPSG, "exact": EXACT}

_MOST_STEERING_STEPS = 200
_ROUNDING = 1e-15  # a few units in the last place of a float, as a share of its size


class Origin(NamedTuple):
    """All that the kernels know of a system. The false origin is in the system's unit."""

    lat: float
    lon: float
    a: float
    f: float
    method: float
    unit: float = 1.0
    false_northing: float = 0.0
    false_easting: float = 0.0


ORIGIN_WIDTH = len(Origin._fields)


@inline
def origin_at(table: Floats, index: int) -> Origin:
    """Read one origin from a flat table that holds `ORIGIN_WIDTH` numbers for each."""
    at = index * ORIGIN_WIDTH
    return Origin(
        table[at],
        table[at + 1],
        table[at + 2],
        table[at + 3],
        table[at + 4],
        table[at + 5],
        table[at + 6],
        table[at + 7],
    )


@inline
def _is_series(origin: Origin) -> bool:
    """Tell whether an origin's method is computed by a series, not by the exact solution."""
    # On a sphere, EPSG's method is the closed form, which is the exact solution.
    return origin.method != EXACT and not (origin.method == EPSG and origin.f == 0)


@inline
def _series(lat: float, eta: float, origin: Origin) -> tuple[float, float]:
    """Project a point to x and y in metres by the series that the origin's method names."""
    ellipsoid = Ellipsoid(origin.a, origin.f)
    if origin.method == LOEWE:
        return loewe.forward(lat, eta, origin.lat, ellipsoid)
    x, y = epsg.forward(lat, eta, origin.lat, ellipsoid)
    if origin.method == HYPERBOLIC:
        x = epsg.hyperbolic_abscissa(x, lat, ellipsoid)
    return x, y


@inline
def inverse(x: float, y: float, origin: Origin) -> tuple[float, float]:
    """Find φ and η from x and y by the origin's method; give NaN where there is no answer.

    A series has no inverse of its own. So the exact inverse is aimed at a point, and the aim is
    corrected by what the series then misses, until the series gives x and y.
    """
    aim_x, aim_y = x, y
    for _ in range(_MOST_STEERING_STEPS):
        lat, eta = exact.inverse(aim_x, aim_y, origin.lat, Ellipsoid(origin.a, origin.f))
        if not _is_series(origin) or math.isnan(lat):
            return lat, eta
        reached_x, reached_y = _series(lat, eta, origin)
        if abs(x - reached_x) + abs(y - reached_y) < _ROUNDING * (origin.a + abs(x) + abs(y)):
            return lat, eta
        aim_x += x - reached_x
        aim_y += y - reached_y
    return math.nan, math.nan


@Loop
def forward_loop(
    origins: Floats,
    groups: int,
    starts: Integers,
    lat: Floats,
    lon: Floats,
    northing: Floats,
    easting: Floats,
) -> int:
    """Project each valid point whose northing is still NaN, into its system's unit."""
    for group in range(groups):
        origin = origin_at(origins, group)
        for i in range(starts[group], starts[group + 1]):
            if math.isnan(northing[i]) and abs(lat[i]) <= 90 and abs(lon[i]) < math.inf:
                eta = wrapped(lon[i] - origin.lon)
                if _is_series(origin):
                    x, y = _series(lat[i], eta, origin)
                else:
                    x, y = exact.forward(lat[i], eta, origin.lat, Ellipsoid(origin.a, origin.f))
                northing[i] = x / origin.unit + origin.false_northing
                easting[i] = y / origin.unit + origin.false_easting
    return 0


@Loop
def inverse_loop(
    origins: Floats,
    groups: int,
    starts: Integers,
    northing: Floats,
    easting: Floats,
    lat: Floats,
    lon: Floats,
) -> int:
    """Find the latitude and longitude of each finite point whose latitude is still NaN."""
    for group in range(groups):
        origin = origin_at(origins, group)
        for i in range(starts[group], starts[group + 1]):
            x = (northing[i] - origin.false_northing) * origin.unit
            y = (easting[i] - origin.false_easting) * origin.unit
            if math.isnan(lat[i]) and abs(x) + abs(y) < math.inf:
                lat[i], eta = inverse(x, y, origin)
                lon[i] = wrapped(origin.lon + eta)
    return 0


@Loop
def factors_loop(
    origins: Floats,
    groups: int,
    starts: Integers,
    lat: Floats,
    lon: Floats,
    convergence: Floats,
    scale: Floats,
) -> int:
    """Compute the meridian convergence and the scale at each valid point, always exactly."""
    for group in range(groups):
        origin = origin_at(origins, group)
        for i in range(starts[group], starts[group + 1]):
            if abs(lat[i]) <= 90 and abs(lon[i]) < math.inf:
                eta = wrapped(lon[i] - origin.lon)
                convergence[i], scale[i] = exact.factors(lat[i], eta, Ellipsoid(origin.a, origin.f))
    return 0
