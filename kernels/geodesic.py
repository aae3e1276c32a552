"""Integrals along a geodesic that leaves a meridian at a right angle.

The series are those of C. F. F. Karney, Algorithms for geodesics, J. Geodesy 87 (2013),
equations 17, 18, 24, 25, 42 and 43. Karney counts σ from the equator; here it counts from
the foot point, the geodesic's vertex, which is his series with ε negated in the harmonics.
"""

import math

from .ellipsoid import sine_series
from .native import inline


@inline
def modulus_squared(sin_foot: float, f: float) -> float:
    """k² = e′² sin²βf."""
    return f * (2 - f) / ((1 - f) * (1 - f)) * sin_foot * sin_foot


@inline
def expansion_parameter(k2: float) -> float:
    """ε = (√(1 + k²) − 1) / (√(1 + k²) + 1)."""
    return k2 / (2 * (1 + math.sqrt(1 + k2)) + k2)


@inline
def length_integral(sigma: float, sine: float, cosine: float, eps: float) -> float:
    """I₁ = ∫ √(1 + k² cos²σ) dσ: the geodesic's length in units of the minor semi-axis."""
    e2 = eps * eps
    harmonics = (
        eps * (1 / 2 + e2 * (-3 / 16 + e2 / 32)),
        e2 * (-1 / 16 + e2 * (1 / 32 - e2 * 9 / 2048)),
        e2 * eps * (1 / 48 - e2 * 3 / 256),
        e2 * e2 * (-5 / 512 + e2 * 3 / 512),
        e2 * e2 * eps * (7 / 1280),
        e2 * e2 * e2 * (-7 / 2048),
    )
    mean = (1 + e2 * (1 / 4 + e2 * (1 / 64 + e2 / 256))) / (1 - eps)
    return float(mean * (sigma + sine_series(sine, cosine, harmonics)))


@inline
def reciprocal_integral(sigma: float, sine: float, cosine: float, eps: float) -> float:
    """I₂ = ∫ dσ / √(1 + k² cos²σ), which the scale needs."""
    e2 = eps * eps
    harmonics = (
        -eps * (1 / 2 + e2 * (1 / 16 + e2 / 32)),
        e2 * (3 / 16 + e2 * (1 / 32 + e2 * 35 / 2048)),
        -e2 * eps * (5 / 48 + e2 * 5 / 256),
        e2 * e2 * (35 / 512 + e2 * 7 / 512),
        -e2 * e2 * eps * (63 / 1280),
        e2 * e2 * e2 * (77 / 2048),
    )
    mean = (1 + e2 * (1 / 4 + e2 * (9 / 64 + e2 * 25 / 256))) * (1 - eps)
    return float(mean * (sigma + sine_series(sine, cosine, harmonics)))


@inline
def longitude_integral(sigma: float, sine: float, cosine: float, eps: float, f: float) -> float:
    """I₃, with which the longitude on the ellipsoid is η = ω − f cos βf I₃."""
    n = f / (2 - f)
    n2, e2 = n * n, eps * eps
    e3, e4, e5 = e2 * eps, e2 * e2, e2 * e2 * eps
    first = (2 - 2 * n) * eps / 8 + (1 - n2) * e2 / 8 + (3 + 3 * n - n2) * e3 / 64
    second = (2 - 3 * n + n2) * e2 / 32 + (3 - 2 * n - 3 * n2) * e3 / 64
    harmonics = (
        -(first + (5 + 2 * n) * e4 / 128 + 3 / 128 * e5),
        second + (3 + n) * e4 / 128 + 5 / 256 * e5,
        -((5 - 9 * n + 5 * n2) * e3 * (1 / 192) + (9 - 10 * n) * e4 * (1 / 384) + 7 / 512 * e5),
        (7 - 14 * n) * e4 / 512 + 7 / 512 * e5,
        -21 / 2560 * e5,
        0.0,
    )
    mean = 1 - (1 - n) * eps / 2 - (2 + n - 3 * n2) * e2 / 8 - (1 + 3 * n + n2) * e3 / 16
    mean -= (3 + 2 * n) * e4 / 64 + 3 / 128 * e5
    return float(mean * (sigma + sine_series(sine, cosine, harmonics)))
