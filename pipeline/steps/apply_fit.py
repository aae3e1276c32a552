"""Carry points by a fit, within the plane in which it works."""

from dataclasses import dataclass

import numpy as np

from ..crs.fit_transformation import FitInUse
from ..kernels.adjustment.hull import diameter, distances_outside
from .points import Points
from .statuses import OUTSIDE_FIT, TOO_FAR
from .step import Description, Step

_ON_THE_HULL = 0.001  # metres


@dataclass(frozen=True)
class Fitted(Step):
    """On metres north and east."""

    use: FitInUse

    def forward(self, points: Points) -> Points:
        return self._carried(points, self.use.backwards)

    def inverse(self, points: Points) -> Points:
        return self._carried(points, not self.use.backwards)

    def describe(self) -> Description:
        return Description(fits=(self.use.to_record(),))

    def _carried(self, points: Points, backwards: bool) -> Points:
        fit = self.use.transformation
        hull = fit.new_hull if backwards else fit.old_hull
        outside = distances_outside(hull, points.first, points.second)
        north, east = (fit.mapping.inverse if backwards else fit.mapping.forward)(
            points.first, points.second
        )
        points = points.moved_to(north, east).rejecting(outside > _ON_THE_HULL, OUTSIDE_FIT)
        return points.rejecting((outside > diameter(hull)) | ~np.isfinite(north), TOO_FAR)
