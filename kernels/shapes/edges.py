"""Measure and divide the edges of lines and polygons.

An edge is known by the vertex at which it starts, and ends at the next one.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..native import Floats, Integers, Loop
from .layout import Shapes, starts_of

_EARTH_RADIUS = 6_371_000.0  # metres; a sphere is good to 0.6 %, which does for lengths of edges

# Takes the x and y of edges' starts, those of their ends, and a share of the way along each; gives
# the x and y there.
EdgePath = Callable[[Floats, Floats, Floats, Floats, Floats], tuple[Floats, Floats]]


class Scale(NamedTuple):
    """Says what a shape's x and y count in: a unit of length, or one of angle."""

    metres: Floats | float  # in one unit of plane coordinates; for all rows, or for each
    turn: float = 0.0  # for longitude and latitude, the full circle in their unit; else 0
    path: EdgePath | None = None  # which the edges follow, unless they are straight in x and y

    @classmethod
    def of_angles(cls, degrees: float) -> "Scale":
        """Give the scale of longitude and latitude in a unit of so many degrees."""
        return cls(math.radians(degrees) * _EARTH_RADIUS, 360 / degrees)

    def of_rows(self, rows: Integers) -> "Scale":
        """Give the scale of some rows."""
        return self._replace(metres=self.metres[rows]) if np.ndim(self.metres) else self  # type: ignore[index]


def edge_lengths(shapes: Shapes, scale: Scale) -> Floats:
    """Give the length in metres of the edge that starts at each vertex, or 0 where none does.

    An edge has the same length, to the last bit, whichever way it runs.
    """
    lengths = np.zeros(len(shapes.x))
    metres = np.ascontiguousarray(np.broadcast_to(scale.metres, len(shapes)), np.float64)
    x, y = np.ascontiguousarray(shapes.x), np.ascontiguousarray(shapes.y)
    _measure_edges(
        len(shapes), shapes.element_starts, shapes.vertex_starts, x, y, metres, scale.turn, lengths
    )
    return lengths


@Loop
def _measure_edges(
    rows: int,
    element_starts: Integers,
    vertex_starts: Integers,
    x: Floats,
    y: Floats,
    metres: Floats,
    turn: float,
    lengths: Floats,
) -> int:
    """Fill `lengths` for `edge_lengths`. Longitudes go the short way round."""
    for row in range(rows):
        for element in range(element_starts[row], element_starts[row + 1]):
            for k in range(vertex_starts[element], vertex_starts[element + 1] - 1):
                dx, dy = abs(x[k + 1] - x[k]), y[k + 1] - y[k]
                if turn:
                    if turn / 2 < dx < turn:
                        dx = turn - dx
                    dx *= math.cos((y[k] + y[k + 1]) * math.pi / turn)
                lengths[k] = math.sqrt(dx * dx + dy * dy) * metres[row]
    return 0


def points_on_edges(
    shapes: Shapes, edges: Integers, step: Integers | int, steps: Integers | int, scale: Scale
) -> tuple[Floats, Floats, Floats | None]:
    """Give x, y and z at `step` of `steps` equal steps along each of some edges.

    The sum runs from the end with the lesser x, or else y. So two neighbours, which pass their
    shared edge in opposite directions, get the same bits. Longitudes go the short way round.
    """
    x, y, z = shapes.x, shapes.y, shapes.z
    start, end = edges, edges + 1
    is_backwards = (x[end] < x[start]) | ((x[end] == x[start]) & (y[end] < y[start]))
    start, end = np.where(is_backwards, end, start), np.where(is_backwards, start, end)
    share = np.where(is_backwards, steps - step, step) / steps

    def between(values: Floats) -> Floats:
        """Interpolate a coordinate of the vertices at the wanted share of each edge."""
        return values[start] + (values[end] - values[start]) * share

    new_z = None if z is None else between(z)
    if scale.path:
        return *scale.path(x[start], y[start], x[end], y[end], share), new_z
    new_x = between(x)
    if turn := scale.turn:
        width = x[end] - x[start]
        westwards = x[start] + (width - turn) * share
        westwards = np.where(westwards < -turn / 2, westwards + turn, westwards)
        new_x = np.where((turn / 2 < width) & (width < turn), westwards, new_x)
    return new_x, between(y), new_z


@np.errstate(invalid="ignore", over="ignore")  # z is arbitrary in an element that has none
def densified(shapes: Shapes, pieces: Integers, scale: Scale) -> Shapes:
    """Divide the edge that starts at each vertex into so many equal pieces, at least one."""
    new_places = starts_of(pieces)
    origins = np.repeat(np.arange(len(pieces)), pieces)  # the old vertex before each new one
    step = np.arange(len(origins)) - new_places[origins]
    added = np.flatnonzero(step)
    edges = origins[added]
    new_x, new_y, new_z = points_on_edges(shapes, edges, step[added], pieces[edges], scale)

    x, y, z = shapes.x[origins], shapes.y[origins], None
    x[added], y[added] = new_x, new_y
    if shapes.z is not None:
        z = shapes.z[origins]
        z[added] = new_z
    return replace(shapes, vertex_starts=new_places[shapes.vertex_starts], x=x, y=y, z=z)


def gaps_from_edges(shapes: Shapes, edges: Integers, x: Floats, y: Floats, scale: Scale) -> Floats:
    """Give the distance in metres from each of some edges to a point; `scale` is by edge."""

    def from_start(to_x: Floats, to_y: Floats) -> Floats:
        """Give [dx, dy] from each edge's start to a point; longitudes shrink by cos φ."""
        dx, dy = to_x - shapes.x[edges], to_y - shapes.y[edges]
        if scale.turn:
            dx -= scale.turn * np.round(dx / scale.turn)
            dx *= np.cos(y * 2 * math.pi / scale.turn)
        return np.array([dx, dy])

    edge, point = from_start(shapes.x[edges + 1], shapes.y[edges + 1]), from_start(x, y)
    squared_length = np.maximum((edge * edge).sum(axis=0), np.finfo(float).tiny)
    share = np.clip((edge * point).sum(axis=0) / squared_length, 0, 1)
    gaps: Floats = np.hypot(*(point - share * edge)) * scale.metres
    return gaps


def edges_across_antimeridian(shapes: Shapes, turn: float) -> Integers:
    """Find the edges whose longitudes jump by more than half a turn."""
    jumps = np.flatnonzero(np.abs(np.diff(shapes.x)) > turn / 2)
    return jumps[~np.isin(jumps + 1, shapes.vertex_starts)]
