"""The ellipsoid of revolution: its radii of curvature and its meridian."""

import math
from typing import NamedTuple

import numpy as np

from .native import Real, formula, inline

DEGREE = math.pi / 180
# Every series here stops at the sixth power of n ≈ f/2, which leaves under 1 nm up to this.
LARGEST_FLATTENING = 1 / 100
MOST_NEWTON_STEPS = 8  # each one doubles the number of correct digits


class Ellipsoid(NamedTuple):
    """Semi-major axis `a` in metres and flattening `f`; a sphere has f = 0."""

    a: float
    f: float


# Bessel 1841, the ellipsoid of the Prussian survey (EPSG:7004).
BESSEL = Ellipsoid(6377397.155, 1 / 299.1528128)


@formula
def prime_vertical_radius(lat: Real, ellipsoid: Ellipsoid) -> Real:
    """Rn = a / √(1 − e² sin² φ), the radius of curvature across the meridian.

    The latitude is in degrees, and the radius in metres.

    >>> print(f"{prime_vertical_radius(52, BESSEL):.3f}")
    6390654.016
    """
    a, f = ellipsoid
    sine = np.sin(lat * DEGREE)
    return a / np.sqrt(1 - f * (2 - f) * sine * sine)


@formula
def meridian_radius(lat: Real, ellipsoid: Ellipsoid) -> Real:
    """Rm = Rn³ (1 − e²) / a², the radius of curvature along the meridian.

    The latitude is in degrees, and the radius in metres.

    >>> print(f"{meridian_radius(52, BESSEL):.3f}")
    6374419.350
    """
    a, f = ellipsoid
    rn = prime_vertical_radius(lat, ellipsoid)
    return rn * rn * rn * (1 - f) * (1 - f) / (a * a)


@formula
def mean_radius(lat: Real, ellipsoid: Ellipsoid) -> Real:
    """R = √(Rm Rn), the radius of the sphere that fits best at a latitude (§ 31).

    The latitude is in degrees, and the radius in metres.

    >>> print(f"{mean_radius(52, BESSEL):.3f}")
    6382531.521
    """
    return np.sqrt(meridian_radius(lat, ellipsoid) * prime_vertical_radius(lat, ellipsoid))


@inline
def sine_series(sine: Real, cosine: Real, c: tuple[float, ...]) -> Real:
    """Σ c[k−1] sin 2kθ for k = 1…6 from sin θ and cos θ, by Clenshaw's recurrence."""
    twice_cos = 2 * (cosine - sine) * (cosine + sine)
    b5 = c[4] + twice_cos * c[5]
    b4 = c[3] + twice_cos * b5 - c[5]
    b3 = c[2] + twice_cos * b4 - b5
    b2 = c[1] + twice_cos * b3 - b4
    return 2 * sine * cosine * (c[0] + twice_cos * b2 - b3)


@formula
def meridian_arc(from_lat: Real, to_lat: Real, ellipsoid: Ellipsoid) -> Real:
    """∫ Rm dφ, the length of the meridian in metres between two latitudes in degrees.

    It is computed by Helmert's series in n = f/(2 − f).

    >>> print(f"{meridian_arc(52, 53, BESSEL):.4f}")
    111264.0486
    """
    a, f = ellipsoid
    n = f / (2 - f)
    n2 = n * n
    harmonics = (
        n * (-3 / 2 + n2 * (9 / 16 - n2 * 3 / 32)),
        n2 * (15 / 16 + n2 * (-15 / 32 + n2 * 135 / 2048)),
        n2 * n * (-35 / 48 + n2 * 105 / 256),
        n2 * n2 * (315 / 512 - n2 * 189 / 512),
        n2 * n2 * n * (-693 / 1280),
        n2 * n2 * n2 * (1001 / 2048),
    )
    rectifying_radius = a / (1 + n) * (1 + n2 * (1 / 4 + n2 * (1 / 64 + n2 / 256)))
    start, end = from_lat * DEGREE, to_lat * DEGREE
    at_start = sine_series(np.sin(start), np.cos(start), harmonics)
    at_end = sine_series(np.sin(end), np.cos(end), harmonics)
    periodic = at_end - at_start
    return rectifying_radius * ((to_lat - from_lat) * DEGREE + periodic)


@inline
def latitude_after_arc(from_lat: float, arc: float, ellipsoid: Ellipsoid) -> float:
    """Find the latitude reached after `arc` metres of meridian; past a pole it exceeds 90°."""
    lat = from_lat + arc / ellipsoid.a / DEGREE
    for _ in range(MOST_NEWTON_STEPS):
        missing = arc - meridian_arc(from_lat, lat, ellipsoid)
        lat += missing / meridian_radius(lat, ellipsoid) / DEGREE
        if abs(missing) < 1e-9 * ellipsoid.a:  # Newton's step has just squared this
            break
    return lat


def parallel_share(lat: float) -> float:
    """cos φ: about how long a degree of longitude is, in degrees of latitude."""
    return math.cos(lat * DEGREE)


@formula
def wrapped(angle: Real) -> Real:
    """Bring an angle in degrees into −180…180."""
    return angle - 360 * np.rint(angle / 360)
