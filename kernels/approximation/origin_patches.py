"""Make the polynomials that `tiers` evaluates, and keep them for the process.

A patch shrinks from its tier's reach until it is within `TOLERANCE` of the general path. An origin
for which none passes, as at a pole, gets an empty patch.
"""

import functools
import threading

import numpy as np

from ..ellipsoid import DEGREE
from ..methods import Origin, forward_loop, inverse_loop
from ..native import Floats
from . import tiers
from .interpolation import Interpolation

TOLERANCE = 2.5e-15  # in semi-major axes: 16 nm on the Earth
_SHRINK, _ATTEMPTS = 0.8, 16
_CHECKS = (0.0, -1.0, 1.0), (0.0, 0.7, 1.0)  # the first is the origin
_PATCHES_KEPT = 50_000
_made: dict[tuple[Origin, tiers.Tier], Floats] = {}
_making = threading.Lock()


def patches_of(origins: list[Origin], tier: tiers.Tier) -> Floats:
    """Give one patch for each origin; make those that the process does not have yet."""
    keys = [(origin, tier) for origin in origins]
    with _making:
        if len(_made) > _PATCHES_KEPT:
            _made.clear()
        if new := [key for key in keys if key not in _made]:
            table = np.array([origin for origin, _ in new], np.float64)
            _made.update(zip(new, _checked_patches(table, tier), strict=True))
        return np.array([_made[key] for key in keys]).reshape(-1, tiers.width(tier.degree))


def _checked_patches(origins: Floats, tier: tiers.Tier) -> Floats:
    """Make a patch for each row of a table of origins, shrunk until it is within `TOLERANCE`.

    One that never passes gets a negative reach, and so holds no point.
    """
    origin = Origin(*origins.T)
    reach = np.outer(origin.a / origin.unit if tier.inverse else np.ones(len(origins)), tier.reach)
    patches = np.zeros((len(origins), tiers.width(tier.degree)))
    patches[:, tiers.REACH_U] = -1
    pending = np.arange(len(origins))
    for _ in range(_ATTEMPTS):
        coefficients, errors = _attempt(origins[pending], reach[pending], tier)
        has_passed = errors <= TOLERANCE
        done, pending = pending[has_passed], pending[~has_passed]
        patches[done, tiers.P_START :] = coefficients[has_passed]
        patches[done, tiers.REACH_U], patches[done, tiers.REACH_V] = reach[done].T
        if not len(pending):
            break
        reach[pending] *= _SHRINK
    geographic, plane = (origin.lat, origin.lon), (origin.false_northing, origin.false_easting)
    source, target = (plane, geographic) if tier.inverse else (geographic, plane)
    patches[:, tiers.CENTRE_U], patches[:, tiers.CENTRE_V] = source
    patches[:, tiers.P_START], patches[:, tiers.SECOND_AT_CENTRE] = target
    return patches


def _attempt(origins: Floats, reach: Floats, tier: tiers.Tier) -> tuple[Floats, Floats]:
    """Fit each origin's patch over its reach; give the coefficients and each one's worst error.

    The coefficients are those of P and then of Q, and the errors are in semi-major axes.
    """
    origin, interpolation = Origin(*origins.T), _interpolation(tier.degree)
    values = _offsets(origins, reach, interpolation, tier.inverse)

    # Each term is (power of u, power of v, which of the two results it belongs to).
    terms = [(i, j, 0) for i, j in tiers.terms(tier.degree, odd=False)]
    terms += [(i, j, 1) for i, j in tiers.terms(tier.degree, odd=True)]
    i, j, result = np.transpose(terms)
    kept = np.zeros((tier.degree + 1, tier.degree + 1, 2, 1))
    kept[i, j, result] = 1
    coefficients, misses = interpolation.through(values, kept)

    # The constant term will be set so that the origin is exact, which moves every result alike.
    north, east = (misses - misses[0]).swapaxes(0, 1)
    if tier.inverse:
        lat = origin.lat + values[-len(misses) :, 0]
        errors = np.hypot(north, east * np.cos(lat * DEGREE)) * DEGREE
    else:
        errors = np.hypot(north, east) * origin.unit / origin.a
    powers = np.cumprod([np.ones_like(reach.T), *[reach.T] * tier.degree], axis=0)
    return (coefficients[i, j, result] / (powers[i, 0] * powers[j, 1])).T, errors.max(axis=0)


@functools.cache
def _interpolation(degree: int) -> Interpolation:
    return Interpolation(degree, _CHECKS, is_mirrored=True)


def _offsets(origins: Floats, reach: Floats, at: Interpolation, inverse: bool) -> Floats:
    """Convert the sample points by the plain formulas; give the results minus the origin's own.

    The array is [sample, first or second result, origin].
    """
    # About longitude 0 and without a false origin, the samples keep all their digits.
    centred = origins.copy()
    for name in ("lon", "false_northing", "false_easting"):
        centred[:, Origin._fields.index(name)] = 0
    lat = Origin(*origins.T).lat
    u, v = np.outer(reach[:, 0], at.u), np.outer(reach[:, 1], at.v)
    results = np.full((2, *u.shape), np.nan)
    groups = centred, len(centred), np.arange(len(centred) + 1, dtype=np.int64) * len(at.u)
    if inverse:
        inverse_loop(*groups, u, v, *results)
        results[0] -= np.c_[lat]
    else:
        forward_loop(*groups, u + np.c_[lat], v, *results)
    return np.ascontiguousarray(results.transpose(2, 0, 1))
