"""Into the plane in which a fit works: metres north and east, whatever a CRS counts in."""

from dataclasses import dataclass

import numpy as np

from ..crs.specs import Spec
from ..crs.systems.system import System, kernel_origin
from ..kernels.approximation.projections import Projections
from ..kernels.methods import Origin
from ..kernels.rows.grouping import Groups
from .points import Points
from .statuses import TOO_FAR
from .step import Step


@dataclass(frozen=True)
class InMetres(Step):
    """From a plane system's own unit and directions."""

    spec: Spec

    def forward(self, points: Points) -> Points:
        north, east = np.multiply(self.spec.signs, self.spec.unit or 1.0)
        return points.moved_to(points.first * north, points.second * east)

    def inverse(self, points: Points) -> Points:
        north, east = np.multiply(self.spec.signs, self.spec.unit or 1.0)
        return points.moved_to(points.first / north, points.second / east)


class CassiniPlane(Step):
    """From latitude and longitude. It is only passed through, so it judges no point."""

    def __init__(self, system: System) -> None:
        origin = kernel_origin(system, None)
        offsets = system.false_northing * system.unit, system.false_easting * system.unit
        self._projections = Projections([Origin(*origin[:5], 1.0, *offsets)])

    def forward(self, points: Points) -> Points:
        return self._convert(points, inverse=False)

    def inverse(self, points: Points) -> Points:
        return self._convert(points, inverse=True)

    def _convert(self, points: Points, inverse: bool) -> Points:
        groups = Groups(0, 1, len(points.first))
        given = groups.gather(points.first, points.second)
        first, second = self._projections.convert(groups.starts, *given, inverse=inverse)
        return points.moved_to(first, second).rejecting(np.isnan(first), TOO_FAR)
