"""Method `exact`: the perpendicular on the meridian is a geodesic of the ellipsoid.

On the auxiliary sphere the pole, the foot point and the point form a right triangle, with
sin σ = cos β sin ω and tan βf = tan β / cos ω; `geodesic` carries it to the ellipsoid.
"""

import math

from .ellipsoid import (
    DEGREE,
    MOST_NEWTON_STEPS,
    Ellipsoid,
    latitude_after_arc,
    meridian_arc,
    wrapped,
)
from .geodesic import (
    expansion_parameter,
    length_integral,
    longitude_integral,
    modulus_squared,
    reciprocal_integral,
)
from .native import inline

_NAN = math.nan
_PLAIN_STEPS = 16  # enough out to 85° from the meridian; beyond, bisection takes over
_BISECTION_STEPS = 56  # more than a float has bits


@inline
def _reduced(lat: float, f: float) -> tuple[float, float]:
    """Give sin β and cos β of the reduced latitude, tan β = (1 − f) tan φ."""
    sine, cosine = (1 - f) * math.sin(lat * DEGREE), math.cos(lat * DEGREE)
    norm = math.sqrt(sine * sine + cosine * cosine)
    return sine / norm, cosine / norm


@inline
def _perpendicular(lat: float, eta: float, f: float) -> tuple[float, float, float, float, float]:
    """Find the geodesic that leaves the meridian at a right angle and reaches a point.

    Give sin βf, cos βf, σ, sin σ and cos σ. The unknown is ω, the longitude on the auxiliary
    sphere. It is found by fixed-point iteration, which is kept within a shrinking bracket.
    """
    sin_beta, cos_beta = _reduced(lat, f)
    longitude = eta * DEGREE
    low, high = longitude - 2 * f, longitude + 2 * f
    omega = longitude
    if abs(eta) < 45:  # near the meridian, this is a closer first guess
        omega /= math.sqrt(1 - f * (2 - f) * cos_beta * cos_beta)
    for step in range(_PLAIN_STEPS + _BISECTION_STEPS):
        towards_foot = cos_beta * math.cos(omega)
        sine = cos_beta * math.sin(omega)
        cosine = math.sqrt(sin_beta * sin_beta + towards_foot * towards_foot)
        sigma = math.atan2(sine, cosine)
        sin_foot, cos_foot = sin_beta / cosine, towards_foot / cosine
        eps = expansion_parameter(modulus_squared(sin_foot, f))
        better = longitude + f * cos_foot * longitude_integral(sigma, sine, cosine, eps, f)
        residual = better - omega
        if abs(residual) < 1e-16:
            break
        if residual > 0:
            low = omega
        else:
            high = omega
        may_iterate = step < _PLAIN_STEPS and low < better < high
        omega = better if may_iterate else (low + high) / 2
    if not abs(residual) < 1e-9:  # on the equator near 90°, two perpendiculars are equally short
        sin_foot = _NAN
    return sin_foot, cos_foot, sigma, sine, cosine


@inline
def forward(lat: float, eta: float, origin_lat: float, ellipsoid: Ellipsoid) -> tuple[float, float]:
    """Project a point to x and y in metres."""
    a, f = ellipsoid
    sin_foot, cos_foot, sigma, sine, cosine = _perpendicular(lat, eta, f)
    foot_lat = math.atan2(sin_foot, (1 - f) * cos_foot) / DEGREE
    x = meridian_arc(origin_lat, origin_lat + wrapped(foot_lat - origin_lat), ellipsoid)
    eps = expansion_parameter(modulus_squared(sin_foot, f))
    return x, a * (1 - f) * length_integral(sigma, sine, cosine, eps)


@inline
def inverse(x: float, y: float, origin_lat: float, ellipsoid: Ellipsoid) -> tuple[float, float]:
    """Find φ and η in degrees from x and y in metres; give NaN beyond the edge of the map."""
    a, f = ellipsoid
    foot_lat = latitude_after_arc(origin_lat, x, ellipsoid)
    sin_foot, cos_foot = _reduced(foot_lat, f)
    k2 = modulus_squared(sin_foot, f)
    eps = expansion_parameter(k2)
    length = y / (a * (1 - f))
    sigma = length
    for _ in range(MOST_NEWTON_STEPS):
        sine, cosine = math.sin(sigma), math.cos(sigma)
        missing = length - length_integral(sigma, sine, cosine, eps)
        sigma += missing / math.sqrt(1 + k2 * cosine * cosine)
        if abs(missing) < 1e-9:  # Newton's step has just squared this
            break
    if not (abs(sigma) <= math.pi / 2 + 1e-12 and abs(foot_lat - origin_lat) <= 180 + 1e-9):
        return _NAN, _NAN
    sine, cosine = math.sin(sigma), math.cos(sigma)
    towards_foot = cos_foot * cosine
    cos_beta = math.sqrt(sine * sine + towards_foot * towards_foot)
    omega = math.atan2(sine, towards_foot)
    longitude = omega - f * cos_foot * longitude_integral(sigma, sine, cosine, eps, f)
    return math.atan2(sin_foot * cosine, (1 - f) * cos_beta) / DEGREE, longitude / DEGREE


@inline
def factors(lat: float, eta: float, ellipsoid: Ellipsoid) -> tuple[float, float]:
    """Compute the meridian convergence in degrees, and the scale along the northing."""
    sin_foot, cos_foot, sigma, sine, cosine = _perpendicular(lat, eta, ellipsoid.f)
    k2 = modulus_squared(sin_foot, ellipsoid.f)
    eps = expansion_parameter(k2)
    gap = length_integral(sigma, sine, cosine, eps) - reciprocal_integral(sigma, sine, cosine, eps)
    # Karney's geodesic scale M₁₂ (39): how neighbouring perpendiculars draw together.
    spacing = (math.sqrt(1 + k2 * cosine * cosine) * cosine + sine * gap) / math.sqrt(1 + k2)
    return math.atan2(sin_foot * sine, cos_foot) / DEGREE, 1 / spacing
