"""How identical points lie: whether along a line, and which of them share a place."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..native import Floats
from .hull import area, diameter, hull_corners
from .plane_map import Complex

_NEAR = 0.15  # of the spacing that the places would have if they were spread evenly


class Places(NamedTuple):
    """The points in groups of near neighbours; a point on its own is a group too."""

    groups: list[list[int]]
    are_two_clusters: bool = False  # then the groups are those within each cluster


def spreads(points: Complex) -> tuple[float, float]:
    """Give the points' RMS spread along their longest direction, and across it."""
    centred = (points - points.mean()) / math.sqrt(len(points))
    along, across = np.linalg.svd([centred.real, centred.imag], compute_uv=False)
    return float(along), float(across)


def flatness(points: Complex) -> float:
    """Give the points' width over their length: 0 for a line, and 1 for a square."""
    along, across = spreads(points)
    return across / along


def places_of(points: Complex) -> Places:
    """Group the points that are too near to check each other, such as a trig point and its mark.

    They share the local strain of a network, and often their blunders. The nearest groups are
    merged step by step, and the result is the last state in which each group is small beside the
    spacing of the groups.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    count = len(points)
    if count < 3:
        return Places([[k] for k in range(count)])
    merges = linkage(_pairs(points), "complete")
    widest_group = merges[:-1, 2]  # after each merge but the last, which leaves one group
    groups_left = np.arange(count - 1, 1, -1)
    are_small = widest_group <= _NEAR * _even_spacing(points, groups_left)
    if not are_small.any():
        return Places([[k] for k in range(count)])

    by_label: dict[int, list[int]] = {}
    for k, label in enumerate(fcluster(merges, widest_group[are_small].max(), "distance")):
        by_label.setdefault(label, []).append(k)
    groups = list(by_label.values())
    if len(groups) > 2:
        return Places(groups)
    # Without one of two clusters, the other would be carried absurdly far. So look inside each.
    inner = [
        [cluster[k] for k in group]
        for cluster in groups
        for group in places_of(points[cluster]).groups
    ]
    return Places(inner, are_two_clusters=True)


def _even_spacing(points: Complex, counts: NDArray[np.int_]) -> Floats:
    """Give the spacing of so many places in a grid over the hull, or in a row if it is narrow."""
    corners = points[hull_corners(points)]
    in_a_grid = math.sqrt(area(corners)) / (np.sqrt(counts) - 1)
    in_a_row = diameter(corners) / (counts - 1)
    return np.asarray(np.maximum(in_a_grid, in_a_row))


def values_nearby(points: Complex, values: Floats, count: int) -> Floats:
    """Give a row for each point, with the values of the nearest other points that have one.

    NaN stands in place of the point's own value.
    """
    from scipy.spatial import KDTree

    known = np.flatnonzero(np.isfinite(values))
    if len(known) < 2:
        return np.zeros((len(points), 1))
    _, found = KDTree(_pairs(points[known])).query(_pairs(points), min(count + 1, len(known)))
    nearest = known[found]
    return np.where(nearest == np.arange(len(points))[:, None], math.nan, values[nearest])


def _pairs(points: Complex) -> Floats:
    """Turn complex points into rows of north and east."""
    return np.column_stack([points.real, points.imag])
