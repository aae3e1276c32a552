"""Interpolate a map on the square from −1 to 1 by a polynomial, and measure what that misses.

Every polynomial of the fast path is made and checked here. No sum goes through BLAS, whose
rounding would depend on how many polynomials are made together.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..native import Floats


class Interpolation:
    """Chebyshev's interpolation of one degree. Sample a map at `u` and `v`, and call `through`.

    The check points are all pairs of `checks`. The error peaks at −1, at 0 and at 1. If the map
    `is_mirrored` about v = 0, only nodes with v > 0 are sampled.
    """

    def __init__(
        self, degree: int, checks: Sequence[Sequence[float]], is_mirrored: bool = False
    ) -> None:
        order = degree + 1
        angles_u = angles_v = (np.arange(order) + 0.5) * math.pi / order
        if is_mirrored:
            angles_v = (np.arange(degree // 2 + 1) + 0.5) * math.pi / (degree + 2)
        self._node_shape = len(angles_u), len(angles_v)
        self._to_series = [_cosine_transform(angles, order) for angles in (angles_u, angles_v)]
        self._to_powers = [_chebyshev_powers(order)] * 2
        self._to_checks = [np.vander(along, order, increasing=True) for along in checks]
        points = [(math.cos(u), math.cos(v)) for u in angles_u for v in angles_v]
        points += [(u, v) for u in checks[0] for v in checks[1]]
        self.u, self.v = np.array(points).T

    def through(self, values: Floats, kept: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Fit polynomials to values sampled at `u` and `v`; give coefficients and misses.

        `values` is [sample, …], the coefficients are [power of u, power of v, …], and the misses
        [check point, …]. `kept` is 0 for each term that is to be left out.
        """
        nodes = math.prod(self._node_shape)
        at_nodes = values[:nodes].reshape(*self._node_shape, *values.shape[1:])
        series = _along_both(self._to_series, at_nodes) * kept
        coefficients = _along_both(self._to_powers, series)
        reached = _along_both(self._to_checks, coefficients).reshape(values[nodes:].shape)
        return coefficients, reached - values[nodes:]


def _cosine_transform(angles: Floats, order: int) -> Floats:
    """Give the matrix that turns values at Chebyshev's nodes into the weights of T₀, T₁, …"""
    matrix: Floats = np.cos(np.outer(np.arange(order), angles)) * 2 / len(angles)
    matrix[0] /= 2
    return matrix


def _chebyshev_powers(order: int) -> Floats:
    """Give the matrix whose column k holds the coefficients of Tₖ = 2x Tₖ₋₁ − Tₖ₋₂."""
    matrix = np.eye(order)
    for k in range(2, order):
        matrix[:, k] = 2 * np.roll(matrix[:, k - 1], 1) - matrix[:, k - 2]
    return matrix


def _along_both(matrices: list[Floats], grid: Floats) -> Floats:
    """Apply one matrix to a grid's first axis, and one to its second."""
    for matrix in matrices:
        product = np.zeros((len(matrix), *grid.shape[1:]))
        for column, values in zip(matrix.T, grid, strict=True):
            product += np.multiply.outer(column, values)
        grid = product.swapaxes(0, 1)
    return grid
