"""Method `loewe`: Hans Loewe, Anfangsgründe der niederen Geodäsie (1892), § 32 and § 33.

Equation numbers are the book's. The step into metres is ours: the book leaves it to § 34.
The examples follow one point, Rauenberg, into the Müggelberg system.
"""

import math

import numpy as np

from .additaments import MODULUS, additament
from .ellipsoid import DEGREE, Ellipsoid, meridian_arc, meridian_radius, prime_vertical_radius
from .native import Real, formula, inline

RHO_SECONDS = 648000 / math.pi  # ρ″, the seconds of arc in a radian


@formula
def parallel_second(lat: Real, ellipsoid: Ellipsoid) -> Real:
    """L = Rn cos φ / ρ″ (§ 32): the length in metres of 1″ of the parallel, for φ in degrees.

    >>> from soldner.kernels import BESSEL
    >>> print(f"{parallel_second(52.453339167, BESSEL):.6f}")
    18.881609
    """
    return prime_vertical_radius(lat, ellipsoid) * np.cos(lat * DEGREE) / RHO_SECONDS


@formula
def table_factor(lat: Real, ellipsoid: Ellipsoid) -> Real:
    """q = L sin φ / (2 Rm) (§ 32): the factor of the book's table I.

    The latitude is in degrees, and q is per second of arc.

    >>> from soldner.kernels import BESSEL
    >>> print(f"{table_factor(52.453339167, BESSEL):.6e}")
    1.174167e-06
    """
    length = parallel_second(lat, ellipsoid)
    return length * np.sin(lat * DEGREE) / (2 * meridian_radius(lat, ellipsoid))


@formula
def foot_excess(eta_seconds: Real, q: Real) -> Real:
    """ψ″ = η″² q (155): how far the foot point lies poleward of the point, in seconds of arc.

    >>> print(f"{foot_excess(-933.0052, 1.174167e-6):.6f}")
    1.022111
    """
    return eta_seconds * eta_seconds * q


@formula
def foot_latitude(lat: Real, eta: Real, ellipsoid: Ellipsoid) -> Real:
    """φf = φ + ψ (152), for the longitude difference η (153); all in degrees.

    >>> from soldner.kernels import BESSEL
    >>> print(f"{foot_latitude(52.453339167, -933.0052 / 3600, BESSEL):.8f}")
    52.45362309
    """
    return lat + foot_excess(eta * 3600, table_factor(lat, ellipsoid)) / 3600


@formula
def ordinate_direct(eta: Real, foot_lat: Real, ellipsoid: Ellipsoid) -> Real:
    """The ordinate y in metres, from tan y = tan η cos φf (154); η and φf are in degrees.

    >>> from soldner.kernels import BESSEL
    >>> print(f"{ordinate_direct(-933.0052 / 3600, 52.453623086, BESSEL):.4f}")
    -17616.6013
    """
    arc = np.arctan(np.tan(eta * DEGREE) * np.cos(foot_lat * DEGREE))
    return prime_vertical_radius(foot_lat, ellipsoid) * arc


@formula
def spherical_ordinate(eta: Real, foot_lat: Real) -> Real:
    """y₀ = η cos φf in radians: the ordinate before its additaments."""
    return eta * DEGREE * np.cos(foot_lat * DEGREE)


@formula
def ordinate_by_additaments(eta: Real, foot_lat: Real, ellipsoid: Ellipsoid) -> Real:
    """The ordinate y in metres, as the book computes it; η and φf are in degrees.

    log y = log y₀ + 2A(η) − 2A(y₀), where y₀ = η cos φf. That is (154) with (156).

    >>> from soldner.kernels import BESSEL
    >>> print(f"{ordinate_by_additaments(-933.0052 / 3600, 52.453623086, BESSEL):.4f}")
    -17616.6013
    """
    first_arc = spherical_ordinate(eta, foot_lat)
    log_ratio = 2 * additament(eta * DEGREE) - 2 * additament(first_arc)
    # A factor in place of the sum of logarithms keeps the sign, and y = 0.
    return prime_vertical_radius(foot_lat, ellipsoid) * first_arc * np.exp(log_ratio / MODULUS)


@inline
def forward(lat: float, eta: float, origin_lat: float, ellipsoid: Ellipsoid) -> tuple[float, float]:
    """Project a point to x and y in metres. The inverse is `methods.inverse`."""
    foot_lat = foot_latitude(lat, eta, ellipsoid)
    x = meridian_arc(origin_lat, foot_lat, ellipsoid)  # (152a)
    return x, ordinate_by_additaments(eta, foot_lat, ellipsoid)
