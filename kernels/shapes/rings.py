"""Turn the rings of polygons the way that a format asks for."""

from dataclasses import replace

import numpy as np

from ..native import Bytes, Floats, Integers, Loop
from .layout import HOLE, SHELL, Shapes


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
