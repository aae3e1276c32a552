"""Reject what no step could take: missing values, impossible ones, unknown systems."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..crs.specs import Spec
from .endpoint import NO_SYSTEM
from .points import Points
from .statuses import BAD, MISSING, UNKNOWN_SYSTEM
from .step import Point, SmoothStep


@dataclass(frozen=True)
class Screening(SmoothStep):
    """Checks coordinates in `spec`. Rejected points become NaN."""

    spec: Spec

    def forward(self, points: Points) -> Points:
        """Reject missing and impossible coordinates and unknown systems; make those points NaN."""
        if not len(points.first):
            return points
        points = self._in_range(points)
        for index in points.systems.values():
            if np.min(index) == NO_SYSTEM:
                points = points.rejecting(np.equal(index, NO_SYSTEM), UNKNOWN_SYSTEM)
        if not points.status.any():
            return points
        return points.moved_to(*np.where(points.is_rejected, np.nan, (points.first, points.second)))

    def inverse(self, points: Points) -> Points:
        """Screen the points, exactly as `forward` does."""
        return self.forward(points)

    def moves_nothing(self) -> bool:
        return True

    def forward_one(self, point: Point) -> Point | None:
        """Give the point unchanged if both coordinates are in range; else None."""
        north, east = self._limits
        return point if abs(point[0]) <= north and abs(point[1]) <= east else None

    @cached_property
    def _limits(self) -> tuple[float, float]:
        """Give the largest size of each coordinate. A longitude may also count on to 360°."""
        unit = self.spec.crs.frame.unit if self.spec.crs else 1
        return (90 / unit, 180 / unit) if self.spec.is_angular else (1e100, 1e100)

    def _in_range(self, points: Points) -> Points:
        """Reject missing and out-of-range coordinates, and note longitudes from 180° to 360°."""
        first, second = points.first, points.second
        north, east = self._limits
        if all(-top <= v.min() and v.max() <= top for v, top in ((first, north), (second, east))):
            return points
        points = points.rejecting(np.isnan(first) | np.isnan(second), MISSING)
        is_impossible = (np.abs(first) > north) | (second < -east) | (second > 2 * east)
        return replace(points.rejecting(is_impossible, BAD), past_180=second > east)
