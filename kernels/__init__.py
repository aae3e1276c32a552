"""The book's formulas, one function each, over scalars or arrays.

Called from Python they broadcast like NumPy functions; numba compiles the same source into
the conversion loops. Only the names in `__all__` are public.

Symbols, throughout this package:

    φ, λ      lat, lon          latitude and longitude, in degrees
    φ₀, λ₀    origin_lat, …     the system's origin
    η         eta               λ − λ₀, in degrees unless the name says seconds
    φf        foot_lat          latitude of the foot of the perpendicular on the meridian
    ψ         foot excess       φf − φ
    x, y      abscissa, ordinate    metres north along the meridian, and east of it
    Rm, Rn, R                   radii of curvature: meridian, prime vertical, their mean
    β, σ, ω                     reduced latitude, arc and longitude on the auxiliary sphere
"""

from .additaments import additament, linear_additament, log_sin, log_sin_from_log_tan, log_tan
from .ellipsoid import (
    BESSEL,
    Ellipsoid,
    mean_radius,
    meridian_arc,
    meridian_radius,
    prime_vertical_radius,
)
from .loewe import (
    foot_excess,
    foot_latitude,
    ordinate_by_additaments,
    ordinate_direct,
    parallel_second,
    table_factor,
)
from .plane import PLANE_LIMIT, plane_distortion, plane_limit

__all__ = [
    "BESSEL",
    "PLANE_LIMIT",
    "Ellipsoid",
    "additament",
    "foot_excess",
    "foot_latitude",
    "linear_additament",
    "log_sin",
    "log_sin_from_log_tan",
    "log_tan",
    "mean_radius",
    "meridian_arc",
    "meridian_radius",
    "ordinate_by_additaments",
    "ordinate_direct",
    "parallel_second",
    "plane_distortion",
    "plane_limit",
    "prime_vertical_radius",
    "table_factor",
]
