"""Convert lines and polygons: their vertices take the chain that points take.

A shape is then judged as a whole. Its *deciding vertex* is the first that has its worst status.
That vertex stands for the shape wherever a row needs one point: in the counts, and in the search
for a mistake.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ..base.diagnostics import option
from ..base.errors import UsageError
from ..base.options import Options
from ..detect.coordinates import VERTEX_X, VERTEX_Y, Coordinates
from ..formats.shape_cells import read_shapes
from ..kernels.native import Bytes, Floats, Integers
from ..kernels.rows.grouping import Index
from ..kernels.shapes import edges
from ..kernels.shapes.edges import Scale
from ..kernels.shapes.layout import Shapes, starts_of
from ..kernels.shapes.rings import closed_rings
from ..steps.endpoint import NO_SYSTEM, Endpoint
from ..steps.nearest_origin import NearestOrigin
from ..steps.points import Mask, Points
from ..steps.statuses import BAD, FIRST_REJECTION, OK
from ..steps.step import Chain, Step
from .geometry import source_scale, target_scale, x_and_y
from .wgs84_positions import Wgs84Positions

MOST_VERTICES = 5_000_000  # that `--densify` may give one shape
_VERTICES_AT_ONCE = 1_000_000
_BYTES_AT_ONCE = 3 << 19  # of a column; the chain's arrays take some twenty times as much
# An edge of 100 m bends by a quarter of a millimetre, even in degrees. So of the shorter ones only
# the longest are measured, which saves converting as many middles as there are vertices.
_LONG_EDGE, _SHORT_EDGES_MEASURED = 100.0, 2000
_LEAST_JUMP = 0.005  # metres; a smaller gap draws no advice, whatever its cause

Systems = Mapping[Endpoint, Index]


class Bends(NamedTuple):
    """Holds the rows of the edges that were measured, and their lengths and gaps in metres.

    A gap is how far the converted middle of an edge lies from the new straight edge.
    """

    rows: Integers
    lengths: Floats
    gaps: Floats


class ConvertedShapes(NamedTuple):
    """Holds some rows of converted shapes, and all that the report needs to know of them."""

    batch: pl.DataFrame  # the rows, with the x and y of their deciding vertices as they were given
    shapes: Shapes  # in the output's x and y
    rows: Points  # the deciding vertices, each with the status of its shape
    vertices: Points  # all of them, likewise
    bends: Bends
    rows_across_antimeridian: Integers
    had_open_rings: Mask


class _Placed(NamedTuple):
    """Holds converted points, with their x and y in the output's geometry."""

    points: Points
    x: Floats
    y: Floats


class _TooManyVertices(Exception):
    """Raised when some rows must be densified in smaller groups."""


@dataclass(frozen=True)
class ShapeConversion:
    """Converts batches of shapes by a plan's chain."""

    coordinates: Coordinates
    chain: Chain
    fast_chain: Step
    source: Endpoint
    target: Endpoint
    described: Endpoint
    options: Options
    wgs84: Wgs84Positions | None  # if the format needs it

    def read(self, batch: pl.DataFrame) -> Shapes:
        """Read the geometry of some rows."""
        source = self.coordinates.source
        assert source.geometry and source.shape_encoding
        return read_shapes(batch[source.geometry], source.shape_encoding, source.srid)

    def in_slices(
        self, batch: pl.DataFrame, systems_of: Callable[[pl.DataFrame], Systems]
    ) -> Iterator[ConvertedShapes]:
        """Convert a batch in consecutive slices, small enough for memory and for the cache."""
        rows_at_once = max(1, int(len(batch) * _BYTES_AT_ONCE / max(1, _size_of(batch))))
        waiting = list(batch.iter_slices(rows_at_once)) if len(batch) else [batch]
        while waiting:
            rows = waiting.pop(0)
            try:
                yield self._converted(rows, systems_of(rows))
            except _TooManyVertices:
                half = len(rows) // 2
                waiting = [rows[:half], rows[half:], *waiting]

    def vertices(self, shapes: Shapes, systems: Systems) -> Points:
        """Give all the vertices of some shapes as `Points`, each with the systems of its row."""
        by_vertex = _picked(systems, lambda index: np.repeat(index, shapes.vertex_counts))
        return self._points(shapes.x, shapes.y, by_vertex)

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def _converted(self, batch: pl.DataFrame, systems: Systems) -> ConvertedShapes:
        """Densify and convert some rows, judge each shape, and measure how its edges bend."""
        given, had_open_rings = closed_rings(self.read(batch))
        rejections = np.where(given.faults, BAD, OK).astype(np.uint8)  # known before the vertices
        if self.target.spec.nearest:
            systems, rejections = self._with_nearest(given, systems, rejections)
        scale = source_scale(self.coordinates, self.source, systems)

        placed = self._placed(self.vertices(given, systems))
        status = _worst_statuses(given, placed.points, rejections)
        lengths = _lengths_where(given, scale, status < FIRST_REJECTION)
        if self.options.densify and (lengths > self.options.densify).any():
            # Only now, since one wild vertex in a rejected shape would ask for endless new ones.
            given = self._densified(given, lengths, scale)
            placed = self._placed(self.vertices(given, systems))
            status = _worst_statuses(given, placed.points, rejections)
            lengths = _lengths_where(given, scale, status < FIRST_REJECTION)

        deciding = _deciding_vertices(given, placed.points.status, status)
        x, y = given.at_vertices(given.x, deciding), given.at_vertices(given.y, deciding)
        rows = self._placed(self._points(x, y, systems)).points
        vertices = placed.points
        if status.any():
            vertices = replace(vertices, status=np.repeat(status, given.vertex_counts))
        # An operation that took only a corner of some shape must still be named.
        operations = rows.operations | Counter(list(+vertices.operations))
        rows = replace(rows, status=status, deviation=vertices.deviation, operations=operations)

        shapes = replace(given, x=placed.x, y=placed.y)
        new_scale = target_scale(rows, self.target.spec, self.described, bool(self.wgs84))
        may_have_seams = len(operations) > 1  # a seam is where two datum operations meet
        return ConvertedShapes(
            batch.hstack([pl.Series(VERTEX_X, x), pl.Series(VERTEX_Y, y)]),
            shapes,
            rows,
            vertices,
            self._bends(given, shapes, systems, lengths, scale, new_scale, may_have_seams),
            _rows_across_antimeridian(shapes, new_scale, ~rows.is_rejected),
            had_open_rings,
        )

    def _points(self, x: Floats, y: Floats, systems: Systems) -> Points:
        """Make the chain's input `Points` from the x and y of the input's geometry."""
        return Points.at(*self.coordinates.from_x_and_y(x, y), systems)

    def _placed(self, points: Points) -> _Placed:
        """Convert points, and give them with their x and y in the output's geometry.

        If the format needs WGS 84, both the points and x and y are given on that. With `nearest`,
        the points must already have the system of their shape.
        """
        chain = self.chain.without(NearestOrigin) if self.target.spec.nearest else self.fast_chain
        points = chain.forward(points)
        if not self.wgs84:
            return _Placed(points, *x_and_y(points, self.target.spec, self.described))
        on_wgs84 = self.wgs84.of(points)
        return _Placed(on_wgs84, on_wgs84.second, on_wgs84.first)

    def _with_nearest(
        self, shapes: Shapes, systems: Systems, rejections: Bytes
    ) -> tuple[Systems, Bytes]:
        """Give `systems` with each shape's nearest target system added, and the updated rejections.

        The middle of a shape's bounding box decides. If that has no system, the reason for it
        rejects the shape.
        """
        west, east, south, north = (
            shapes.reduced(bound, values, np.nan)
            for values in (shapes.x, shapes.y)
            for bound in (np.minimum, np.maximum)
        )
        x = (west + east) / 2
        if turn := source_scale(self.coordinates, self.source, systems).turn:
            x = np.where(east - west > turn / 2, east, x)  # it lies across the 180° meridian
        middles = self.chain.forward(self._points(x, (south + north) / 2, systems))
        chosen = middles.index_on(self.target)
        is_lost = np.equal(chosen, NO_SYSTEM) & (shapes.vertex_counts > 0)
        return {**systems, self.target: chosen}, np.where(is_lost, middles.status, rejections)

    def _densified(self, shapes: Shapes, lengths: Floats, scale: Scale) -> Shapes:
        """Give the shapes with each edge that is longer than `--densify` divided evenly.

        If that makes too many vertices, several rows raise `_TooManyVertices`, and one is refused.
        """
        assert self.options.densify
        pieces = np.maximum(np.ceil(lengths / self.options.densify), 1)
        vertices = float(pieces.sum())
        if vertices > _VERTICES_AT_ONCE and len(shapes) > 1:
            raise _TooManyVertices
        if vertices > MOST_VERTICES:
            raise UsageError(
                f"{option('--densify', self.options.densify)} would give one shape {vertices:,.0f} "
                f"vertices, and the limit is {MOST_VERTICES:,}; give a longer distance",
                code="over_limit",
            )
        return edges.densified(shapes, pieces.astype(np.int64), scale)

    def _bends(
        self,
        given: Shapes,
        converted: Shapes,
        systems: Systems,
        lengths: Floats,
        scale: Scale,
        new_scale: Scale,
        may_have_seams: bool,
    ) -> Bends:
        """Measure how far each longer edge's converted middle lies from the new straight edge.

        The jump at a seam between datum operations is no bend, and no new vertex lessens it.
        """

        def gaps_of(old: Shapes, new: Shapes, starts: Integers) -> Floats:
            """Give the gaps of the edges at some vertices; NaN where the middle is rejected."""
            rows = old.rows_of(starts)
            x, y, _ = edges.points_on_edges(old, starts, 1, 2, scale)
            middles = self._placed(self._points(x, y, _picked(systems, lambda index: index[rows])))
            gaps = edges.gaps_from_edges(new, starts, middles.x, middles.y, new_scale.of_rows(rows))
            return np.where(middles.points.is_rejected, np.nan, gaps)

        def without_jumps(starts: Integers, gaps: Floats) -> Floats:
            """Correct the gaps of some edges by those of their halves.

            Each half of a smooth edge has a quarter of its gap. If one has much less, a seam
            crosses the other, and the smooth half tells the bend.
            """
            pieces = np.ones(len(given.x), np.int64)
            pieces[starts] = 2
            halved, firsts = edges.densified(given, pieces, scale), starts_of(pieces)[starts]
            placed = self._placed(self.vertices(halved, systems))
            new = replace(halved, x=placed.x, y=placed.y)
            lesser = np.minimum(gaps_of(halved, new, firsts), gaps_of(halved, new, firsts + 1))
            return np.where(lesser < gaps / 8, 4 * lesser, gaps)

        measured = _edges_to_measure(lengths)
        gaps = gaps_of(given, converted, measured)
        if may_have_seams and (is_wide := gaps > _LEAST_JUMP).any():
            gaps[is_wide] = without_jumps(measured[is_wide], gaps[is_wide])
        is_known = np.isfinite(gaps)
        measured = measured[is_known]
        return Bends(given.rows_of(measured), lengths[measured], gaps[is_known])


def _size_of(batch: pl.DataFrame) -> float:
    """Estimate the bytes of a batch's own geometries, not those of a buffer that it shares."""
    cells = batch.to_series(0)
    if isinstance(cells.dtype, pl.BaseExtension):
        cells = cells.ext.storage()
    if cells.dtype in (pl.Binary, pl.String):
        return float(cells.cast(pl.Binary).bin.size().cast(pl.Int64).sum())
    return cells.estimated_size()


def _picked(systems: Systems, pick: Callable[[Any], Integers]) -> Systems:
    """Apply `pick` to each endpoint's array of system indices; one index for all rows is kept."""
    return {
        endpoint: pick(index) if np.ndim(index) else index for endpoint, index in systems.items()
    }


def _worst_statuses(shapes: Shapes, vertices: Points, rejections: Bytes) -> Bytes:
    """Give each row its rejection, or else the worst status of its vertices, or else `ok`."""
    if not vertices.status.any():
        return rejections
    return np.where(rejections, rejections, shapes.reduced(np.maximum, vertices.status, OK))


def _deciding_vertices(shapes: Shapes, of_vertices: Bytes, of_rows: Bytes) -> Integers:
    """Give the index of each row's first vertex with the row's status, else of its very first."""
    deciding = shapes.row_starts[:-1].copy()
    if of_rows.any():
        matching = np.flatnonzero(of_vertices == np.repeat(of_rows, shapes.vertex_counts))
        rows, first = np.unique(shapes.rows_of(matching), return_index=True)
        deciding[rows] = matching[first]
    return deciding


def _lengths_where(shapes: Shapes, scale: Scale, rows: Mask) -> Floats:
    """Give the metres of the edge that starts at each vertex; 0 outside the mask `rows`."""
    lengths = edges.edge_lengths(shapes, scale)
    return lengths if rows.all() else np.where(np.repeat(rows, shapes.vertex_counts), lengths, 0)


def _edges_to_measure(lengths: Floats) -> Integers:
    """Choose the edges whose bend is measured: all long ones, and the longest of the rest."""
    least = 0.0
    if len(lengths) > _SHORT_EDGES_MEASURED:
        least = np.partition(lengths, -_SHORT_EDGES_MEASURED)[-_SHORT_EDGES_MEASURED]
    return np.flatnonzero((lengths >= min(least, _LONG_EDGE)) & (lengths > 0))


def _rows_across_antimeridian(shapes: Shapes, scale: Scale, is_converted: Mask) -> Integers:
    """Find the converted rows that have an edge across the 180° meridian."""
    if not scale.turn:
        return np.empty(0, np.int64)
    rows = np.unique(shapes.rows_of(edges.edges_across_antimeridian(shapes, scale.turn)))
    return rows[is_converted[rows]]
