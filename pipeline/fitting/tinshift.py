"""A whole fit as a triangulation that PROJ's `tinshift` can run."""

import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay

from ..base.diagnostics import option
from ..base.errors import InputError
from ..base.options import Options
from ..crs.fit_file import Fit
from ..crs.fit_transformation import transformation_of
from ..crs.specs import Spec
from ..kernels.native import Floats, Integers
from ..steps.points import Points
from ..steps.routing import into_plane
from ..steps.side import Side
from ..steps.step import Chain
from ..version import VERSION

WANTED_ERROR, MOST_VERTICES = 0.001, 250_000  # metres
_MARGIN = 0.1  # of the points' extent, on each side
_BETWEEN_PROBES = 1.5  # how much larger an error can be than at a triangle's probes
_PROBES = np.array([(1, 1, 0), (1, 0, 1), (0, 1, 1), (2 / 3, 2 / 3, 2 / 3)]) / 2


class Mesh(NamedTuple):
    """Vertices are x and y as GIS software orders them."""

    old: Floats
    new: Floats
    triangles: Integers
    error: float  # in metres


class _FitInGisOrder:
    """The fit between its own ends, on rows of x and y."""

    def __init__(self, fit: Fit) -> None:
        self.fit, options = transformation_of(fit), Options(max_distance=math.inf)
        self._old, self._new = (
            Chain(into_plane(Side(end, options), self.fit.plane))
            for end in (self.fit.source, self.fit.target)
        )

    def identical_points(self) -> Floats:
        points = self._old.inverse(Points.at(self.fit.old.real, self.fit.old.imag))
        return _as_rows(points, self.fit.source)

    def in_plane(self, old: Floats) -> Points:
        points = self._old.forward(_as_points(old, self.fit.source))
        return Points.at(*self.fit.mapping.forward(points.first, points.second))

    def carried(self, old: Floats) -> Floats:
        return _as_rows(self._new.inverse(self.in_plane(old)), self.fit.target)

    def errors(self, old: Floats, new: Floats) -> Floats:
        right, given = self.in_plane(old), self._new.forward(_as_points(new, self.fit.target))
        return np.hypot(right.first - given.first, right.second - given.second)


def _as_points(rows: Floats, spec: Spec) -> Points:
    x, y = np.ascontiguousarray(rows.T)
    return Points.at(x, y) if spec.x_is_north_like else Points.at(y, x)


def _as_rows(points: Points, spec: Spec) -> Floats:
    pair = [points.first, points.second]
    return np.column_stack(pair if spec.x_is_north_like else pair[::-1])


def mesh_of(fit: Fit) -> Mesh:
    """Triangles are split where they miss the fit most, until it is met or the vertices run out."""
    route = _FitInGisOrder(fit)
    nodes = route.identical_points()  # where a spline has its kinks
    margin = _MARGIN * np.ptp(nodes, axis=0).max()
    low, high = nodes.min(axis=0) - margin, nodes.max(axis=0) + margin
    frame = np.stack(np.meshgrid(*np.linspace(low, high, 9).T), axis=-1).reshape(-1, 2)
    old = np.vstack([frame, nodes])
    new = route.carried(old)
    while True:
        if not np.isfinite(new).all():
            raise InputError(
                f"{option('--tinshift')} needs a box about the points, which their system cannot "
                "hold",
                code="tinshift_out_of_range",
            )
        triangles = Delaunay(old - low).simplices
        probes = _PROBES @ old[triangles]
        errors = route.errors(probes.reshape(-1, 2), (_PROBES @ new[triangles]).reshape(-1, 2))
        errors = errors.reshape(len(triangles), -1) * _BETWEEN_PROBES
        worst = errors.max(axis=1)
        room = min(MOST_VERTICES - len(old), len(old))
        if worst.max() <= WANTED_ERROR or room <= MOST_VERTICES // 1000 < len(old):
            return Mesh(old, new, triangles, float(worst.max()))
        chosen = np.argsort(-worst)[: min(room, (worst > WANTED_ERROR).sum())]
        added = np.unique(probes[chosen, errors[chosen].argmax(axis=1)], axis=0)
        old, new = np.vstack([old, added]), np.vstack([new, route.carried(added)])


def write_tinshift(fit: Fit, mesh: Mesh, path: Path) -> None:
    """In the format of PROJ's triangulation.schema.json."""
    ends = transformation_of(fit)
    document = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "description": f"A {fit.model} fit from {fit.source} to {fit.target} by soldner {VERSION}, "
        f"which this mesh meets to {stated_error(mesh):g} m",
        **{
            key: end.label
            for key, end in (("input_crs", ends.source), ("output_crs", ends.target))
            if end.label.startswith(("EPSG:", "ESRI:"))
        },
        "transformed_components": ["horizontal"],
        "vertices_columns": ["source_x", "source_y", "target_x", "target_y"],
        "triangles_columns": ["idx_vertex1", "idx_vertex2", "idx_vertex3"],
        "vertices": np.hstack(
            [_rounded(mesh.old, ends.source), _rounded(mesh.new, ends.target)]
        ).tolist(),
        "triangles": mesh.triangles.tolist(),
    }
    path.write_text(json.dumps(document, separators=(",", ":")), encoding="ascii")


def stated_error(mesh: Mesh) -> float:
    """In metres, rounded up to 0.1 mm, which also covers the rounding of the vertices."""
    return max(math.ceil(mesh.error * 1e4), 1) / 1e4


def _rounded(vertices: Floats, spec: Spec) -> Floats:
    return vertices.round(11 if spec.is_angular else 6)  # PROJ reads no file over 100 MB
