"""Apply a fit: bring points into the plane in which it works, and carry them by its mapping.

That plane counts metres north and east, whatever the CRSs count in.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..crs.fit_transformation import FitInUse
from ..crs.specs import Spec
from ..crs.systems.system import System, kernel_origin
from ..kernels.adjustment.hull import diameter, distances_outside
from ..kernels.adjustment.plane_map import Complex
from ..kernels.approximation.projections import Projections
from ..kernels.methods import Origin
from ..kernels.rows.grouping import Groups
from .points import Mask, Points
from .statuses import OUTSIDE_FIT, TOO_FAR
from .step import Cells, Description, SmoothStep, Step

_ON_THE_HULL = 0.001  # metres
_HAIR = 1e-5  # metres; the fast path moves a point by far less


@dataclass(frozen=True)
class InMetres(SmoothStep):
    """Turns a plane system's own unit and directions into metres north and east."""

    spec: Spec

    def forward(self, points: Points) -> Points:
        """Convert the system's own unit and directions to metres north and east."""
        north, east = np.multiply(self.spec.signs, self.spec.unit or 1.0)
        return points.moved_to(points.first * north, points.second * east)

    def inverse(self, points: Points) -> Points:
        """Convert metres north and east to the system's own unit and directions."""
        north, east = np.multiply(self.spec.signs, self.spec.unit or 1.0)
        return points.moved_to(points.first / north, points.second / east)


class CassiniPlane(Step):
    """Projects into a fit's Soldner plane. Points only pass through it, so it judges none."""

    def __init__(self, system: System) -> None:
        origin = kernel_origin(system, None)
        offsets = system.false_northing * system.unit, system.false_easting * system.unit
        lat, lon, a, f, method = origin[:5]
        self._projections = Projections([Origin(lat, lon, a, f, method, 1.0, *offsets)])

    def forward(self, points: Points) -> Points:
        return self._convert(points, inverse=False)

    def inverse(self, points: Points) -> Points:
        return self._convert(points, inverse=True)

    def has_border_in(self, before: Cells, after: Cells) -> Mask:
        """Find the cells that touch the 180° meridian, the only border of this step."""
        return before.touch_180()

    def _convert(self, points: Points, inverse: bool) -> Points:
        """Project points into the plane, or back; reject those without a result as too far."""
        groups = Groups(0, 1, len(points.first))
        given = groups.gather(points.first, points.second)
        first, second = self._projections.convert(groups.starts, *given, inverse=inverse)
        return points.moved_to(first, second).rejecting(np.isnan(first), TOO_FAR)


@dataclass(frozen=True)
class ApplyFit(Step):
    """Carries metres north and east by a fit, and judges them by its hull."""

    use: FitInUse
    max_distance: float | None = None  # kilometres outside the hull; by default its diameter

    def forward(self, points: Points) -> Points:
        return self._carried(points, self.use.backwards)

    def inverse(self, points: Points) -> Points:
        return self._carried(points, not self.use.backwards)

    def describe(self) -> Description:
        return Description(fits=(self.use.to_record(),))

    def has_few_borders(self) -> bool:
        """Tell whether the fit has no local correction, which bends at each identical point."""
        return not len(self.use.transformation.mapping.nodes)

    def settings(self) -> Hashable:
        """Give the fit's systems, affine part, hulls and direction, to key a cache."""
        fit = self.use.transformation
        hulls = fit.old_hull.tobytes(), fit.new_hull.tobytes()
        return (
            fit.ends,
            fit.mapping[:4],
            self.has_few_borders(),
            hulls,
            self.use.backwards,
            self.max_distance,
        )

    def has_border_in(self, before: Cells, after: Cells) -> Mask:
        """Find the cells in which the status may change, at the hull or at the fit's reach.

        With a local correction, that is every cell.
        """
        fit = self.use.transformation
        hull = fit.new_hull if self.use.backwards else fit.old_hull
        (south, west), (north, east) = before.low, before.high
        corners = [distances_outside(hull, n, e) for n in (south, north) for e in (west, east)]
        farthest = np.max(corners, axis=0)  # a hull is convex, so a corner is farthest from it
        nearest = farthest - np.hypot(north - south, east - west)
        is_inside = farthest == 0
        is_outside = (nearest > 2 * _ON_THE_HULL) & (farthest < self._reach(hull))
        return np.asarray(~(is_inside | is_outside) | (not self.has_few_borders()))

    def _reach(self, hull: Complex) -> float:
        """Give the metres outside the hull up to which points are converted."""
        return self.max_distance * 1000 if self.max_distance else diameter(hull)

    def _carried(self, points: Points, backwards: bool) -> Points:
        """Move points by the fit's mapping, or its inverse, and set their statuses by its hull.

        A point outside the hull is `outside_fit`, and `too_far` if it is beyond the fit's reach,
        or has no result. One within a hair of either limit is marked for the
        fallback.
        """
        fit = self.use.transformation
        hull = fit.new_hull if backwards else fit.old_hull
        outside = distances_outside(hull, points.first, points.second)
        carry = fit.mapping.inverse if backwards else fit.mapping.forward
        north, east = carry(points.first, points.second)
        limit = self._reach(hull)
        if outside.any():
            points = points.marked_for_fallback(abs(outside - _ON_THE_HULL) < _HAIR)
            points = points.marked_for_fallback(abs(outside - limit) < _HAIR)
        points = points.moved_to(north, east).rejecting(outside > _ON_THE_HULL, OUTSIDE_FIT)
        return points.rejecting((outside > limit) | ~np.isfinite(north), TOO_FAR)
