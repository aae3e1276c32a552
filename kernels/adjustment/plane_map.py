"""Evaluate a fit: an affine map, and what it adds from the identical points zᵢ.

A spline adds Σ cᵢ |z − zᵢ|. Distributing the misfits dᵢ adds their mean, Σ wᵢ dᵢ / Σ wᵢ, with the
weights wᵢ = 1 / |z − zᵢ|².
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..native import Floats, Loop

Complex = NDArray[np.complex128]

_BLOCK = 512  # points; their sums stay in the first cache while the nodes pass
_CONVERGED, _MOST_STEPS = 2e-8, 60  # metres
_TINY = 1e-100  # square metres; keeps a point's weight finite at its own place
NO_POINTS: Complex = np.empty(0, complex)


class PlaneMap(NamedTuple):
    """z ↦ new_centre + north·Re(z − centre) + east·Im(z − centre) + a local correction."""

    centre: complex
    new_centre: complex
    north: complex  # the image of one metre north
    east: complex
    nodes: Complex = NO_POINTS  # the old identical points, if there is a local correction
    coefficients: Complex = NO_POINTS  # of a spline, one for each node
    misfits: Complex = NO_POINTS  # to distribute, one for each node: given minus transformed

    def forward(self, north: Floats, east: Floats) -> tuple[Floats, Floats]:
        """Carry old points to their new places."""
        u, v = north - self.centre.real, east - self.centre.imag
        new_north = self.north.real * u + self.east.real * v
        new_east = self.north.imag * u + self.east.imag * v
        nodes, count = (self.nodes - self.centre).view(np.float64), len(self.nodes)
        if len(self.coefficients):
            weights = self.coefficients.view(np.float64)
            _add_spline(nodes, weights, count, u, v, len(u), new_north, new_east)
        if len(self.misfits):
            misfits, sums = self.misfits.view(np.float64), np.empty(3 * _BLOCK)
            _add_mean_misfit(nodes, misfits, count, u, v, len(u), sums, new_north, new_east)
        return new_north + self.new_centre.real, new_east + self.new_centre.imag

    def inverse(self, north: Floats, east: Floats) -> tuple[Floats, Floats]:
        """Carry new points back. A local correction takes iteration, and gives NaN at a fold."""
        old_north, old_east = self._undone(
            north - self.new_centre.real, east - self.new_centre.imag
        )
        old_north, old_east = old_north + self.centre.real, old_east + self.centre.imag
        if not len(self.nodes):
            return old_north, old_east
        rows = np.flatnonzero(np.isfinite(north + east))
        for _ in range(_MOST_STEPS):
            reached = self.forward(old_north[rows], old_east[rows])
            step = self._undone(north[rows] - reached[0], east[rows] - reached[1])
            old_north[rows] += step[0]
            old_east[rows] += step[1]
            rows = rows[np.hypot(*step) > _CONVERGED]
            if not len(rows):
                break
        old_north[rows] = old_east[rows] = np.nan
        return old_north, old_east

    def at(self, points: Complex) -> Complex:
        """Carry old points to their new places, both as north + i·east."""
        north, east = self.forward(points.real, points.imag)
        return np.asarray(north + 1j * east)

    def distributing(self, old: Complex, new: Complex) -> "PlaneMap":
        """Give this affine map with some points' misfits distributed, so that it meets them."""
        return self._replace(nodes=old, misfits=new - self.at(old))

    def corrections_at(self, points: Complex) -> Complex:
        """Give what the spline or the distribution adds to the affine map at some old points."""
        affine = PlaneMap(self.centre, self.new_centre, self.north, self.east)
        return self.at(points) - affine.at(points)

    def _undone(self, north: Floats, east: Floats) -> tuple[Floats, Floats]:
        """Undo the affine part, on differences of coordinates."""
        a, b = self.north, self.east
        determinant = a.real * b.imag - a.imag * b.real
        return (
            (b.imag * north - b.real * east) / determinant,
            (a.real * east - a.imag * north) / determinant,
        )


@Loop
def _add_spline(
    nodes: Floats,
    coefficients: Floats,
    count: int,
    u: Floats,
    v: Floats,
    size: int,
    north: Floats,
    east: Floats,
) -> int:
    """Add to `north` and `east` each node's coefficient times its distance from the point (u, v).

    `nodes` and `coefficients` hold `count` pairs of north and east.
    """
    for start in range(0, size, _BLOCK):
        for k in range(count):
            node_u, node_v = nodes[2 * k], nodes[2 * k + 1]
            to_north, to_east = coefficients[2 * k], coefficients[2 * k + 1]
            for i in range(start, min(start + _BLOCK, size)):
                du, dv = u[i] - node_u, v[i] - node_v
                distance = math.sqrt(du * du + dv * dv)
                north[i] += to_north * distance
                east[i] += to_east * distance
    return 0


@Loop
def _add_mean_misfit(
    nodes: Floats,
    misfits: Floats,
    count: int,
    u: Floats,
    v: Floats,
    size: int,
    sums: Floats,
    north: Floats,
    east: Floats,
) -> int:
    """Add to `north` and `east` the mean of the nodes' misfits, weighted by 1 / distance².

    `nodes` and `misfits` hold `count` pairs of north and east. `sums` is room for three blocks.
    """
    for start in range(0, size, _BLOCK):
        length = min(_BLOCK, size - start)
        for j in range(3 * _BLOCK):
            sums[j] = 0.0
        for k in range(count):
            node_u, node_v = nodes[2 * k], nodes[2 * k + 1]
            to_north, to_east = misfits[2 * k], misfits[2 * k + 1]
            for j in range(length):
                du, dv = u[start + j] - node_u, v[start + j] - node_v
                weight = 1.0 / (du * du + dv * dv + _TINY)
                sums[j] += weight
                sums[_BLOCK + j] += weight * to_north
                sums[2 * _BLOCK + j] += weight * to_east
        for j in range(length):
            north[start + j] += sums[_BLOCK + j] / sums[j]
            east[start + j] += sums[2 * _BLOCK + j] / sums[j]
    return 0


def anisotropy(north: complex, east: complex) -> complex:
    """Measure how a map with these images of north and east distorts angles; 0 if it keeps them.

    This is Beltrami's coefficient. Times a distance, it is what no Helmert fit can absorb there.
    """
    return (north + 1j * east) / (north - 1j * east)
