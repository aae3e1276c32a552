"""Export a whole fit as a triangulation that PROJ's `tinshift` can run.

The mesh covers all that a conversion by the fit accepts. It is fine about the identical points, and
coarser in the rim around them, where the fit itself is only an extrapolation.

Where the rim cannot be built, as at the 180° meridian, the file tells PROJ to extend the nearest
triangle instead.
"""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import Delaunay

from ..base.console import length_text
from ..base.diagnostics import Diagnostic, option, warning
from ..base.errors import InputError
from ..base.options import Options
from ..crs.fit_file import Fit
from ..crs.fit_transformation import transformation_of
from ..crs.specs import Spec
from ..detect.fit_reading import other_unit_text, unit_in_words
from ..kernels.adjustment.hull import diameter
from ..kernels.adjustment.plane_map import Complex
from ..kernels.native import Floats, Integers
from ..steps.endpoint import Endpoint
from ..steps.points import Mask, Points
from ..steps.routing import into_plane
from ..steps.step import Chain

WANTED_ERROR = 0.001  # metres
MOST_VERTICES = 250_000
_RIM_ERROR, _RIM_ERROR_BY_DIAMETER = 0.01, 3e-7  # metres, and metres for each metre; the larger
_MARGIN = 0.1  # of the points' extent, by which the fine part exceeds them on each side
_FARTHEST_CORNER = 10  # diameters; that of an undistorted rim is under 3
_FEWEST_ADDED = 250  # vertices, for which another round is worth its time
_BETWEEN_PROBES = 1.5  # how much larger an error can be than at a triangle's probes
# The middles of a triangle's sides, and its centre, as weights of its corners.
_PROBES = np.array([(1, 1, 0), (1, 0, 1), (0, 1, 1), (2 / 3, 2 / 3, 2 / 3)]) / 2


class Mesh(NamedTuple):
    """Triangles that stand in for a fit, with each vertex in the old and in the new system.

    Vertices are rows of x and y, as GIS software orders them. Errors are in metres.
    """

    old: Floats
    new: Floats
    triangles: Integers
    error: float  # about the identical points
    rim_error: float | None  # None where the systems cannot hold a rim

    def accuracy_in_words(self) -> str:
        """Say how closely the mesh follows the fit, about the points and beyond them."""
        inner = f"within {_rounded_up(self.error)} of the fit about the identical points"
        if self.rim_error is None:
            return f"{inner}; beyond them, PROJ extends the nearest triangle"
        return f"{inner}, and within {_rounded_up(self.rim_error)} as far as the fit reaches"


def _rounded_up(metres: float) -> str:
    """Word a length, rounded up to 0.1 mm, which also covers the rounding of the vertices."""
    return length_text(max(math.ceil(metres * 1e4), 1) / 1e4)


class _Box(NamedTuple):
    low: Floats
    high: Floats

    @classmethod
    def about(cls, rows: Floats, margin: float) -> "_Box":
        """Make the box that holds some rows of x and y, with a margin on every side."""
        return cls(rows.min(axis=0) - margin, rows.max(axis=0) + margin)

    def overlaps(self, corners: Floats) -> Mask:
        """Mark the triangles, given by their corners, whose bounding box reaches into this one."""
        on_each_axis = (corners.max(axis=1) > self.low) & (corners.min(axis=1) < self.high)
        return np.asarray(on_each_axis.all(axis=1))

    def grid(self) -> Floats:
        """Give 9 by 9 points that span the box."""
        x, y = np.meshgrid(*np.linspace(self.low, self.high, 9).T)
        return np.column_stack([x.ravel(), y.ravel()])


class _FitInGisOrder:
    """A fit as a conversion from its source to its target, on rows of x and y."""

    def __init__(self, fit: Fit) -> None:
        self.fit = transformation_of(fit)
        self._source, self._target, old_plane, plane = self.fit.ends
        options = Options(max_distance=math.inf)
        self._old = Chain(into_plane(Endpoint(self._source, options), old_plane))
        self._new = Chain(into_plane(Endpoint(self._target, options), plane))

    def from_plane(self, old: Complex) -> Floats:
        """Give points of the old plane in the source's coordinates."""
        return _as_rows(self._old.inverse(Points.at(old.real, old.imag)), self._source)

    def converted(self, old: Floats) -> Floats:
        """Convert rows of x and y from the source to the target, by the fit."""
        return _as_rows(self._new.inverse(self.in_new_plane(old)), self._target)

    def errors(self, old: Floats, new: Floats) -> Floats:
        """Give the metres between each row of `new` and where the fit puts that of `old`."""
        right, given = self.in_new_plane(old), self._new.forward(_as_points(new, self._target))
        return np.hypot(right.first - given.first, right.second - given.second)

    def in_new_plane(self, old: Floats) -> Points:
        """Apply the fit to rows of the source's x and y, and give points of the new plane."""
        points = self._old.forward(_as_points(old, self._source))
        return Points.at(*self.fit.mapping.forward(points.first, points.second))


def _as_points(rows: Floats, spec: Spec) -> Points:
    """Turn rows of x and y, in GIS order, into points with the north-like coordinate first."""
    x, y = np.ascontiguousarray(rows.T)
    return Points.at(x, y) if spec.x_is_north_like else Points.at(y, x)


def _as_rows(points: Points, spec: Spec) -> Floats:
    """Turn points into rows of x and y, in GIS order."""
    if spec.x_is_north_like:
        return np.column_stack([points.first, points.second])
    return np.column_stack([points.second, points.first])


def mesh_of(fit: Fit) -> Mesh:
    """Build a triangle mesh that reproduces a fit, as closely as the limit on vertices allows.

    The triangles that miss the fit most are split first. The fit is refused if its systems cannot
    hold a box about its points.
    """
    route = _FitInGisOrder(fit)
    nodes = route.from_plane(route.fit.old)  # where a spline has its kinks
    fine = _Box.about(nodes, _MARGIN * np.ptp(nodes, axis=0).max())
    reach = diameter(route.fit.old_hull)
    rim = _rim(route, reach)
    rim_tolerance = max(_RIM_ERROR, _RIM_ERROR_BY_DIAMETER * reach)

    old = np.vstack([fine.grid(), nodes, rim])
    new = route.converted(old)
    while True:
        if not np.isfinite(new).all():
            raise InputError(
                f"{option('--tinshift')} needs a box about the points, which their system cannot "
                "hold",
                code="tinshift_out_of_range",
            )
        triangles = Delaunay(old - fine.low).simplices
        corners = old[triangles]
        probes = _PROBES @ corners
        errors = _errors_at_probes(route, probes, new[triangles])
        worst = errors.max(axis=1)
        is_fine = fine.overlaps(corners)
        excess = worst / np.where(is_fine, WANTED_ERROR, rim_tolerance)

        room = MOST_VERTICES - len(old)
        if excess.max() <= 1 or room <= _FEWEST_ADDED:
            rim_error = float(worst.max()) if len(rim) else None
            return Mesh(old, new, triangles, float(worst[is_fine].max()), rim_error)
        # A round at most doubles the vertices, so that they go where they are needed most.
        count = min(room, len(old), int((excess > 1).sum()))
        chosen = np.argsort(-excess)[:count]
        worst_probes = errors[chosen].argmax(axis=1)
        added = np.unique(probes[chosen, worst_probes], axis=0)  # neighbours share a side's middle
        old, new = np.vstack([old, added]), np.vstack([new, route.converted(added)])


def _errors_at_probes(route: _FitInGisOrder, probes: Floats, new_corners: Floats) -> Floats:
    """Estimate how many metres a mesh misses the fit by: a row a triangle, a column a probe."""
    interpolated = _PROBES @ new_corners
    errors = route.errors(probes.reshape(-1, 2), interpolated.reshape(-1, 2))
    return errors.reshape(len(probes), -1) * _BETWEEN_PROBES


def _rim(route: _FitInGisOrder, reach: float) -> Floats:
    """Give the source's x and y of a grid over the hull and `reach` metres around it.

    The grid is empty if a system cannot hold that area.
    """
    hull = route.fit.old_hull
    in_plane = _Box.about(np.column_stack([hull.real, hull.imag]), 1.01 * reach).grid()
    in_source = route.from_plane(in_plane[:, 0] + 1j * in_plane[:, 1])
    grid = _Box.about(in_source, 0).grid()
    # Over a pole or the 180° meridian, the box would go round the Earth.
    images = route.in_new_plane(grid)
    distances = np.abs(images.first + 1j * images.second - route.fit.mapping.new_centre)
    is_compact = (distances < _FARTHEST_CORNER * diameter(route.fit.new_hull)).all()
    # A projection that is carried too far does not lead back.
    leads_back = (route.errors(grid, route.converted(grid)) < _RIM_ERROR).all()
    return grid if is_compact and leads_back else np.empty((0, 2))


def units_in_words(fit: Fit) -> str:
    """Say in which units a fit's mesh counts: its systems' own, whatever those of its lists."""
    source, target, *_ = transformation_of(fit).ends
    old, new = (
        "angles" if end.is_angular else unit_in_words(end.unit or 1) for end in (source, target)
    )
    return f"takes {old} and gives {new}"


def unit_warnings(fit: Fit) -> list[Diagnostic]:
    """Warn of each side whose list was in another unit than the mesh counts in."""
    texts = (other_unit_text(fit, side, "the triangulation has") for side in ("old", "new"))
    return [warning("fit_unit_differs", text) for text in texts if text]


def write_tinshift(fit: Fit, mesh: Mesh, path: Path) -> None:
    """Write a mesh in the format of PROJ's triangulation.schema.json."""
    ends = transformation_of(fit).ends
    document: dict[str, Any] = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "description": f"A {fit.model} fit from {fit.source} to {fit.target} by soldner "
        f"{fit.version}. This mesh {units_in_words(fit)}, and is {mesh.accuracy_in_words()}.",
    }
    if mesh.rim_error is None:
        document |= {"format_version": "1.1", "fallback_strategy": "nearest_side"}
    for key, end in (("input_crs", ends.source), ("output_crs", ends.target)):
        if end.label.startswith(("EPSG:", "ESRI:")):
            document[key] = end.label
    vertices = np.hstack([_rounded(mesh.old, ends.source), _rounded(mesh.new, ends.target)])
    document |= {
        "transformed_components": ["horizontal"],
        "vertices_columns": ["source_x", "source_y", "target_x", "target_y"],
        "triangles_columns": ["idx_vertex1", "idx_vertex2", "idx_vertex3"],
        "vertices": vertices.tolist(),
        "triangles": mesh.triangles.tolist(),
    }
    path.write_text(json.dumps(document, separators=(",", ":")), encoding="ascii")


def _rounded(vertices: Floats, spec: Spec) -> Floats:
    """Round vertices to about a micrometre, to keep the file small."""
    return vertices.round(11 if spec.is_angular else 6)  # PROJ reads no file over 100 MB
