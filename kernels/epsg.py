"""Method `epsg`: the series of EPSG method 9806, and its hyperbolic variant 9833.

Source: IOGP Guidance Note 7-2, whose A = η cos φ, T = tan²φ and C = e′² cos²φ appear here
multiplied out, so that the poles need no special case.
"""

import math

from .ellipsoid import DEGREE, Ellipsoid, mean_radius, meridian_arc, prime_vertical_radius
from .native import inline


@inline
def forward(lat: float, eta: float, origin_lat: float, ellipsoid: Ellipsoid) -> tuple[float, float]:
    """Project a point to x and y in metres. The inverse is `methods.inverse`."""
    f = ellipsoid.f
    sine, cosine, arc = math.sin(lat * DEGREE), math.cos(lat * DEGREE), eta * DEGREE
    a2 = arc * cosine * arc * cosine
    t_a2 = arc * sine * arc * sine
    c = f * (2 - f) / ((1 - f) * (1 - f)) * cosine * cosine
    rn = prime_vertical_radius(lat, ellipsoid)
    rise = rn * sine * cosine * arc * arc * (1 / 2 + ((5 + 6 * c) * a2 - t_a2) / 24)
    y = rn * arc * cosine * (1 - t_a2 * (1 / 6 + ((8 + 8 * c) * a2 - t_a2) / 120))
    return meridian_arc(origin_lat, lat, ellipsoid) + rise, y


@inline
def hyperbolic_abscissa(x: float, lat: float, ellipsoid: Ellipsoid) -> float:
    """Turn the abscissa of method 9806 into that of 9833: x − x³/(6 Rm Rn)."""
    radius: float = mean_radius(lat, ellipsoid)
    return x - x * x * x / (6 * radius * radius)
