"""Close the rings of polygons, and turn them the way that a format asks for."""

from dataclasses import replace

import numpy as np

from ..native import Bytes, Floats, Integers, Loop
from .layout import HOLE, LINE, SHELL, TOO_FEW_VERTICES, Shapes, starts_of


def closed_rings(shapes: Shapes) -> tuple[Shapes, np.ndarray]:
    """Close each ring that does not end where it began; give also a mask of the rows with one.

    A row with too few vertices for a line or a ring gets a fault. GEOS, on which most GIS software
    rests, refuses to read either, and GeoPandas then opens none of the file.
    """
    shapes = shapes.rejecting(shapes.rows_with(_too_short(shapes)), TOO_FEW_VERTICES)
    rings, starts = _open_rings(shapes), shapes.vertex_starts
    if not len(rings):
        return shapes, np.zeros(len(shapes), bool)

    # An open ring needs two edges that have a length, or closing it would enclose nothing.
    has_length = (np.diff(shapes.x) != 0) | (np.diff(shapes.y) != 0)
    edges_before = starts_of(has_length)
    is_flat = edges_before[starts[rings + 1] - 1] - edges_before[starts[rings]] < 2

    order = np.insert(np.arange(len(shapes.x)), starts[rings + 1], starts[rings])
    counts = np.diff(starts)
    counts[rings] += 1
    z = None if shapes.z is None else shapes.z[order]
    closed = replace(
        shapes, vertex_starts=starts_of(counts), x=shapes.x[order], y=shapes.y[order], z=z
    )
    closed = closed.rejecting(shapes.rows_with(rings[is_flat]), TOO_FEW_VERTICES)
    return closed, shapes.rows_with(rings)


def _too_short(shapes: Shapes) -> Integers:
    """Find the lines of one vertex, the rings of one or two, and holes in an empty shell."""
    kinds, counts = shapes.kinds, np.diff(shapes.vertex_starts)
    few = np.flatnonzero((counts < 3) & ((kinds == LINE) | (kinds >= SHELL)))
    kinds, counts = kinds[few], counts[few]
    has_holes = (kinds == SHELL) & (shapes.children[few - 1] > 1)  # its polygon precedes a shell
    return np.compress(np.where(kinds == LINE, counts == 1, (counts > 0) | has_holes), few)


def _open_rings(shapes: Shapes) -> Integers:
    """Find the rings whose last vertex has another x or y than their first."""
    starts = shapes.vertex_starts
    rings = np.flatnonzero((shapes.kinds >= SHELL) & (starts[1:] > starts[:-1]))
    first, last = starts[rings], starts[rings + 1] - 1
    is_open = (shapes.x[first] != shapes.x[last]) | (shapes.y[first] != shapes.y[last])
    return np.compress(is_open, rings)


def counterclockwise(shapes: Shapes) -> Shapes:
    """Make every shell run counterclockwise and every hole clockwise, with x to the right."""
    order = np.arange(len(shapes.x))
    x, y = np.ascontiguousarray(shapes.x), np.ascontiguousarray(shapes.y)
    if not _reverse_rings(len(shapes.kinds), shapes.kinds, shapes.vertex_starts, x, y, order):
        return shapes
    return replace(shapes, x=x[order], y=y[order], z=None if shapes.z is None else shapes.z[order])


@Loop
def _reverse_rings(
    elements: int, kinds: Bytes, vertex_starts: Integers, x: Floats, y: Floats, order: Integers
) -> int:
    """Reverse `order` within each ring that runs the wrong way, and count those rings."""
    reversed_rings = 0
    for element in range(elements):
        if kinds[element] < SHELL:
            continue
        first, last = vertex_starts[element], vertex_starts[element + 1] - 1
        # Measured from the ring's first vertex, or rounding would swamp a small ring's area.
        area = 0.0
        for k in range(first + 1, last):
            area += (x[k] - x[first]) * (y[k + 1] - y[first])
            area -= (x[k + 1] - x[first]) * (y[k] - y[first])
        is_wrong = area > 0 if kinds[element] == HOLE else area < 0
        if is_wrong:
            reversed_rings += 1
            for k in range(first, last + 1):
                order[k] = first + last - k
    return reversed_rings
