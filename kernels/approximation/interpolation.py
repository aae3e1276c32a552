"""Interpolate the general path by polynomials, and check each before it is used.

A patch is a Chebyshev interpolant cut to its tier's total degree. It shrinks from the
tier's reach until it is within `TOLERANCE` of the general path along its edge, where its
error peaks. An origin for which none passes, as at a pole, gets an empty patch. No sum goes
through BLAS, whose rounding depends on how many origins are interpolated together.
"""

import functools
import math

import numpy as np

from ..ellipsoid import DEGREE
from ..methods import Origin, forward_loop, inverse_loop
from ..native import Floats, Loop
from . import tiers

TOLERANCE = 2.5e-15  # in semi-major axes: 16 nm on the Earth
_SHRINK, _ATTEMPTS = 0.8, 16
_EDGE = np.array([(u, v) for u in (-1, 0, 1) for v in (0, 0.7, 1) if u or v]) * (1 - 1e-9)


def checked_patches(origins: Floats, tier: tiers.Tier) -> Floats:
    """One patch for each row of a table of origins."""
    origin, inverse = Origin(*origins.T), tier.inverse
    reach = np.outer(origin.a / origin.unit if inverse else np.ones(len(origins)), tier.reach)
    patches = np.zeros((len(origins), tiers.width(tier.degree)))
    patches[:, tiers.REACH_U] = -1
    pending = np.arange(len(origins))
    for _ in range(_ATTEMPTS):
        # About longitude 0 and without a false origin, the samples keep all their digits.
        centred = origins[pending]
        for name in ("lon", "false_northing", "false_easting"):
            centred[:, Origin._fields.index(name)] = 0
        candidates = _interpolate(centred, reach[pending], tier.degree, inverse)
        passed = _edge_error(centred, candidates, tier) <= TOLERANCE
        patches[pending[passed]] = candidates[passed]
        pending = pending[~passed]
        if not len(pending):
            break
        reach[pending] *= _SHRINK
    geographic, plane = (origin.lat, origin.lon), (origin.false_northing, origin.false_easting)
    source, target = (plane, geographic) if inverse else (geographic, plane)
    patches[:, tiers.CENTRE_U], patches[:, tiers.CENTRE_V] = source
    patches[:, tiers.P_START], patches[:, tiers.SECOND_AT_CENTRE] = target
    return patches


def _interpolate(origins: Floats, reach: Floats, degree: int, inverse: bool) -> Floats:
    lat = origins[:, Origin._fields.index("lat")]
    patches = np.zeros((len(origins), tiers.width(degree)))
    patches[:, tiers.CENTRE_U] = 0 if inverse else lat
    patches[:, [tiers.REACH_U, tiers.REACH_V]] = reach
    nodes = np.array([(math.cos(u), math.cos(v)) for u, v in _node_angles(degree).reshape(-1, 2)])
    first, second = _sample(inverse_loop if inverse else forward_loop, origins, patches, nodes)
    if inverse:
        first -= lat[:, None]
    powers = np.ones((degree + 1, 2, len(origins)))
    for power in range(degree):
        powers[power + 1] = powers[power] * reach.T
    start = tiers.P_START
    for values, odd in ((first, False), (second, True)):
        i, j = np.transpose(tiers.terms(degree, odd))
        coefficients = _monomials(values, degree, odd)[i, j] / (powers[i, 0] * powers[j, 1])
        patches[:, start : start + len(i)] = coefficients.T
        start += len(i)
    patches[:, tiers.P_START] = lat if inverse else 0  # the origin maps to itself exactly
    return patches


@functools.cache
def _node_angles(degree: int) -> Floats:
    """Chebyshev angles [u, v, 2]; by symmetry, v needs only the nodes east of the meridian."""
    along_u = (np.arange(degree + 1) + 0.5) * math.pi / (degree + 1)
    along_v = (np.arange(degree // 2 + 1) + 0.5) * math.pi / (degree + 2)
    return np.stack(np.meshgrid(along_u, along_v, indexing="ij"), axis=-1)


def _monomials(values: Floats, degree: int, odd: bool) -> Floats:
    """Coefficients [power of u, power of v, origin] on the unit square, from node values."""
    angles, order = _node_angles(degree), degree + 1
    grid = np.ascontiguousarray(values.T).reshape(*angles.shape[:2], -1)
    transforms = []
    for along in (angles[:, 0, 0], angles[0, :, 1]):
        transforms.append(np.cos(np.outer(np.arange(order), along)) * 2 / len(along))
        transforms[-1][0] /= 2
    kept = np.zeros((order, order, 1))
    kept[tuple(np.transpose(tiers.terms(degree, odd)))] = 1
    expansion = chebyshev_powers(order)
    return along_both([expansion, expansion], along_both(transforms, grid) * kept)


def chebyshev_powers(order: int) -> Floats:
    """Column k holds the coefficients of Tₖ = 2x Tₖ₋₁ − Tₖ₋₂."""
    expansion = np.eye(order)
    for k in range(2, order):
        expansion[:, k] = 2 * np.roll(expansion[:, k - 1], 1) - expansion[:, k - 2]
    return expansion


def along_both(matrices: list[Floats], grid: Floats) -> Floats:
    """Apply one matrix to a grid's first axis and one to its second, without BLAS."""
    for matrix in matrices:
        product = np.zeros((len(matrix), *grid.shape[1:]))
        for row, column in zip(*np.nonzero(matrix), strict=True):
            product[row] += matrix[row, column] * grid[column]
        grid = product.swapaxes(0, 1)
    return grid


def _edge_error(origins: Floats, patches: Floats, tier: tiers.Tier) -> Floats:
    origin, inverse = Origin(*origins.T[:, :, None]), tier.inverse
    truth = _sample(inverse_loop if inverse else forward_loop, origins, patches, _EDGE)
    first, second = _sample(tier.loop, patches, patches, _EDGE) - truth
    if inverse:
        error = np.hypot(first, second * np.cos(truth[0] * DEGREE)) * DEGREE
    else:
        error = np.hypot(first, second) * origin.unit / origin.a
    return np.asarray(error.max(axis=1))


def _sample(loop: Loop[...], table: Floats, patches: Floats, points: Floats) -> Floats:
    """A loop's two results [origin, point], at points of each patch's unit square."""
    u = patches[:, [tiers.CENTRE_U]] + patches[:, [tiers.REACH_U]] * points[:, 0]
    v = patches[:, [tiers.REACH_V]] * points[:, 1]
    results = np.full((2, *u.shape), np.nan)
    starts = np.arange(len(table) + 1, dtype=np.int64) * len(points)
    loop(table, len(table), starts, u.ravel(), v.ravel(), results[0], results[1])
    return results
