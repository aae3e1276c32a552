"""A Soldner projection as polynomials: near its origin, any method either way is just one.

With u and v the two inputs counted from the origin, symmetry about the meridian gives

    first = P(u, v²)        second = second₀ + v Q(u, v²)

Each origin has a patch in each of a few tiers, of growing reach. The loops that evaluate them call
no library function and have no branch, so they run on the vector units. Points outside a patch get
NaN, and go on to the next tier.

A projection does not use a `Patchwork`, because one polynomial for all its points is three times as
fast, and keeps the origin and the meridian exact.
"""

import functools
import math
import threading
from typing import NamedTuple

import numpy as np

from ..ellipsoid import DEGREE
from ..methods import Origin, forward_loop, inverse_loop
from ..native import Floats, Integers, Loop, polynomial
from .interpolation import Interpolation

TOLERANCE = 2.5e-15  # in semi-major axes: 16 nm on the Earth
_SHRINK, _ATTEMPTS = 0.8, 16
_CHECKS = (0.0, -1.0, 1.0), (0.0, 0.7, 1.0)  # the first is the origin
_interpolation = functools.cache(lambda degree: Interpolation(degree, _CHECKS, is_mirrored=True))
_PATCHES_KEPT = 50_000
# A patch is one row of floats: these fields, then the coefficients of P and of Q.
CENTRE_U, CENTRE_V, REACH_U, REACH_V, SECOND_AT_CENTRE, P_START = range(6)


class Tier(NamedTuple):
    """A size of patch. A patch starts at `reach`: degrees forward, semi-major axes inverse."""

    inverse: bool
    degree: int  # even
    reach: tuple[float, float]
    loop: Loop[...]


def _terms(degree: int, odd: bool) -> list[tuple[int, int]]:
    """List the powers of u and v in P or, if odd, in v Q, in the order that `polynomial` reads."""
    return [(i, j) for j in range(odd, degree + 1, 2) for i in range(degree + 1 - j)]


def _width(degree: int) -> int:
    """Count the floats in a patch."""
    return P_START + (degree + 1) * (degree + 2) // 2


def _tier(inverse: bool, degree: int, reach: tuple[float, float], fills_gaps: bool) -> Tier:
    """Make a tier, with the loop that evaluates its polynomials of this degree.

    With `fills_gaps`, the loop keeps the results that an earlier tier has written.
    """
    row, q_start, q_degree = _width(degree), P_START + len(_terms(degree, False)), degree - 1

    def loop(
        patches: Floats,
        groups: int,
        starts: Integers,
        first_in: Floats,
        second_in: Floats,
        first_out: Floats,
        second_out: Floats,
    ) -> int:
        """Evaluate each group's patch into the outputs; give the number of points outside it."""
        left = 0
        for group in range(groups):
            at = group * row
            for i in range(starts[group], starts[group + 1]):
                u = first_in[i] - patches[at + CENTRE_U]
                v = second_in[i] - patches[at + CENTRE_V]
                first = polynomial(patches, at + P_START, degree, u, v * v)
                slope = polynomial(patches, at + q_start, q_degree, u, v * v)
                second = patches[at + SECOND_AT_CENTRE] + v * slope
                # A NaN input is not outside: it gives NaN here, and needs no further tier.
                outside = (abs(u) > patches[at + REACH_U]) | (abs(v) > patches[at + REACH_V])
                if inverse:
                    outside |= abs(second) > 180  # the general path wraps the longitude
                # Added, not chosen: LLVM would turn a choice into a branch, and not vectorise.
                is_done = fills_gaps and not math.isnan(first_out[i])
                blank = math.nan if outside | is_done else 0.0
                first, second = first + blank, second + blank
                if fills_gaps:  # at most one of each pair is a number, and fmax takes it
                    first, second = np.fmax(first, first_out[i]), np.fmax(second, second_out[i])
                first_out[i], second_out[i] = first, second
                left += outside
        return left

    loop.__name__ = f"{'inverse' if inverse else 'forward'}_patch_{degree}"
    return Tier(inverse, degree, reach, Loop(loop))


FORWARD_TIERS = (
    _tier(False, 8, (1.9, 3.2), fills_gaps=False),
    _tier(False, 10, (3.0, 5.0), fills_gaps=True),
    _tier(False, 16, (10.0, 18.0), fills_gaps=True),
)
INVERSE_TIERS = (
    _tier(True, 10, (0.033, 0.033), fills_gaps=False),
    _tier(True, 16, (0.11, 0.11), fills_gaps=True),
)
_made: dict[tuple[Origin, Tier], Floats] = {}
_making = threading.Lock()


def patches_of(origins: list[Origin], tier: Tier) -> Floats:
    """Give one patch for each origin; make those that the process does not have yet."""
    keys = [(origin, tier) for origin in origins]
    with _making:
        if len(_made) > _PATCHES_KEPT:
            _made.clear()
        if new := [key for key in keys if key not in _made]:
            table = np.array([origin for origin, _ in new], np.float64)
            _made.update(zip(new, _checked_patches(table, tier), strict=True))
        return np.array([_made[key] for key in keys]).reshape(-1, _width(tier.degree))


def _checked_patches(origins: Floats, tier: Tier) -> Floats:
    """Make a patch for each row of a table of origins, shrunk until it is within `TOLERANCE`.

    One that never passes, as at a pole, gets a negative reach, and so holds no point.
    """
    origin = Origin(*origins.T)
    reach = np.outer(origin.a / origin.unit if tier.inverse else np.ones(len(origins)), tier.reach)
    patches = np.zeros((len(origins), _width(tier.degree)))
    patches[:, REACH_U] = -1
    pending = np.arange(len(origins))
    for _ in range(_ATTEMPTS):
        coefficients, errors = _attempt(origins[pending], reach[pending], tier)
        has_passed = errors <= TOLERANCE
        done, pending = pending[has_passed], pending[~has_passed]
        patches[done, P_START:] = coefficients[has_passed]
        patches[done, REACH_U], patches[done, REACH_V] = reach[done].T
        if not len(pending):
            break
        reach[pending] *= _SHRINK
    geographic, plane = (origin.lat, origin.lon), (origin.false_northing, origin.false_easting)
    source, target = (plane, geographic) if tier.inverse else (geographic, plane)
    patches[:, CENTRE_U], patches[:, CENTRE_V] = source
    patches[:, P_START], patches[:, SECOND_AT_CENTRE] = target
    return patches


def _attempt(origins: Floats, reach: Floats, tier: Tier) -> tuple[Floats, Floats]:
    """Fit each origin's patch over its reach; give the coefficients and each one's worst error.

    The coefficients are those of P and then of Q, and the errors are in semi-major axes.
    """
    origin, interpolation = Origin(*origins.T), _interpolation(tier.degree)
    values = _offsets(origins, reach, interpolation, tier.inverse)

    # Each term is (power of u, power of v, which of the two results it belongs to).
    terms = [(i, j, 0) for i, j in _terms(tier.degree, odd=False)]
    terms += [(i, j, 1) for i, j in _terms(tier.degree, odd=True)]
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
