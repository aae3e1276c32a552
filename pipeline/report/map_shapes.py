"""Choose the vertices with which lines and polygons are drawn, and join them into parts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.native import Bytes, Floats, Integers
from ..kernels.shapes.layout import HOLE, LINE, POINT, SHELL, Shapes, starts_of
from .map_content import Part, PartKind
from .map_positions import path_of

_MOST_VERTICES = 30_000  # of one status
_FEWEST_IN_A_PATH = 32  # a path is never cut down to fewer, so parcels keep all their corners
_MOST_PATHS = 200  # of one row
_PART_KINDS: dict[int, PartKind] = {POINT: "point", LINE: "line", SHELL: "polygon"}


class Sketch(NamedTuple):
    """The paths to draw of the first `rows` of some shapes. A path is a point, a line or a ring."""

    rows: int
    path_rows: Integers
    path_kinds: Bytes
    path_starts: Integers  # among `vertices`, with their number as the last entry
    vertices: Integers  # their places in the shapes
    is_simplified: bool


def sketch_of(shapes: Shapes) -> Sketch:
    """Choose the vertices to draw, within a limit: long paths are thinned, then rows dropped."""
    all_counts = np.diff(shapes.vertex_starts)
    elements = np.flatnonzero(all_counts)
    rows = np.searchsorted(shapes.element_starts, elements, side="right") - 1
    first_path_of_row = np.searchsorted(rows, rows)
    is_early = np.arange(len(rows)) - first_path_of_row < _MOST_PATHS
    elements, rows, has_all_paths = elements[is_early], rows[is_early], bool(is_early.all())

    longest = _MOST_VERTICES
    while longest > _FEWEST_IN_A_PATH and _too_many(np.minimum(all_counts[elements], longest)):
        longest = max(longest // 2, _FEWEST_IN_A_PATH)
    counts = np.minimum(all_counts[elements], longest)

    drawn_rows = len(shapes)
    if _too_many(counts):
        first_beyond = np.searchsorted(np.cumsum(counts), _MOST_VERTICES, side="right")
        drawn_rows = int(rows[first_beyond])
        is_drawn = rows < drawn_rows
        elements, rows, counts = elements[is_drawn], rows[is_drawn], counts[is_drawn]

    starts = starts_of(counts)
    offsets = _evenly_spread(all_counts[elements], counts, starts)
    vertices = np.repeat(shapes.vertex_starts[elements], counts) + offsets
    is_simplified = not has_all_paths or bool((counts < all_counts[elements]).any())
    return Sketch(drawn_rows, rows, shapes.kinds[elements], starts, vertices, is_simplified)


def _evenly_spread(lengths: Integers, counts: Integers, starts: Integers) -> Integers:
    """Pick `counts` of each path's `lengths` vertices, evenly from its first to its last.

    Give their offsets within their paths. `starts` is `starts_of(counts)`.
    """
    steps = (lengths - 1) / np.maximum(counts - 1, 1)
    within_path = np.arange(starts[-1]) - np.repeat(starts[:-1], counts)
    offsets: Integers = np.rint(within_path * np.repeat(steps, counts)).astype(np.int64)
    return offsets


def _too_many(counts: Integers) -> bool:
    """Tell whether paths with these numbers of vertices exceed the limit together."""
    return bool(counts.sum() > _MOST_VERTICES)


def parts_by_row(sketch: Sketch, positions: Floats) -> list[list[Part]]:
    """Join a sketch's vertices into each row's points, lines and polygons.

    `positions` are those of the sketch's vertices; one that is NaN is left out.
    """
    parts: list[list[Part]] = [[] for _ in range(sketch.rows)]
    every_position, has_place = path_of(positions), np.isfinite(positions.sum(axis=1)).tolist()
    for row, kind, span in _paths(sketch):
        path = [every_position[k] for k in span if has_place[k]]
        if not path:
            continue
        if kind != HOLE:
            parts[row].append(Part(_PART_KINDS[kind], [path]))
        elif parts[row] and parts[row][-1].kind == "polygon":
            parts[row][-1].paths.append(path)
    return parts


def _paths(sketch: Sketch) -> Iterator[tuple[int, int, range]]:
    """Give each path's row, its kind, and the range of its vertices in the sketch."""
    starts = sketch.path_starts.tolist()
    spans = map(range, starts[:-1], starts[1:])
    return zip(sketch.path_rows.tolist(), sketch.path_kinds.tolist(), spans, strict=True)
