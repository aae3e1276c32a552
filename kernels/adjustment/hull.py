"""The convex hull of the identical points, and how far other points lie outside it."""

import math

import numpy as np

from ..native import Floats, Loop
from .plane_map import Complex


def hull_corners(points: Complex) -> list[int]:
    """Give the indices of the hull's corners in order, by Andrew's monotone chain."""
    values, corners = points.tolist(), []
    ordered = np.argsort(points).tolist()
    for half in (ordered, ordered[::-1]):
        chain: list[int] = []
        for k in half:
            while len(chain) > 1 and _turn(values[chain[-2]], values[chain[-1]], values[k]) <= 0:
                chain.pop()
            chain.append(k)
        corners += chain[:-1]
    return corners


def diameter(corners: Complex) -> float:
    """Give the greatest distance between two corners."""
    return max(float(np.abs(corners - corner).max()) for corner in corners)


def area(corners: Complex) -> float:
    """Give the area within the corners, by the shoelace formula."""
    centred = corners - corners[0]
    return abs(float((centred.conj() * np.roll(centred, -1)).imag.sum())) / 2


def distances_outside(corners: Complex, north: Floats, east: Floats) -> Floats:
    """Give each point's distance from the hull, which is 0 within it."""
    ring, distances = np.append(corners, corners[0]), np.empty(len(north))
    north, east = np.ascontiguousarray(north), np.ascontiguousarray(east)
    _distance_loop(ring.view(np.float64), len(corners), north, east, len(north), distances)
    return distances


def _turn(a: complex, b: complex, c: complex) -> float:
    """Give a number whose sign tells which way the path from a over b to c turns."""
    return ((b - a).conjugate() * (c - a)).imag


@Loop
def _distance_loop(
    ring: Floats, edges: int, north: Floats, east: Floats, size: int, distances: Floats
) -> int:
    """Write each point's distance from the hull into `distances`; 0 for a point inside."""
    # First count the edges that each point lies beyond. A hull of two corners has no inside.
    for i in range(size):
        distances[i] = 0.0 if edges > 2 else 1.0
    for k in range(edges):
        start_u, start_v = ring[2 * k], ring[2 * k + 1]
        along_u, along_v = ring[2 * k + 2] - start_u, ring[2 * k + 3] - start_v
        for i in range(size):
            is_beyond = along_u * (east[i] - start_v) < along_v * (north[i] - start_u)
            distances[i] += 1.0 if is_beyond else 0.0
    # Then measure, for the few points outside, the distance to the nearest edge.
    for i in range(size):
        if distances[i]:
            nearest = math.inf
            for k in range(edges):
                u, v = north[i] - ring[2 * k], east[i] - ring[2 * k + 1]
                along_u, along_v = ring[2 * k + 2] - ring[2 * k], ring[2 * k + 3] - ring[2 * k + 1]
                share = (u * along_u + v * along_v) / (along_u * along_u + along_v * along_v)
                share = min(max(share, 0.0), 1.0)
                u, v = u - share * along_u, v - share * along_v
                nearest = min(nearest, u * u + v * v)
            distances[i] = math.sqrt(nearest)
    return 0
