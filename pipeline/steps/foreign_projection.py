"""From degrees from Greenwich into any CRS that is not a Soldner system, by PROJ."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .points import Points
from .statuses import BAD, TOO_FAR
from .step import Step

if TYPE_CHECKING:
    from ..crs.foreign_crs import ForeignCrs


@dataclass(frozen=True)
class ForeignProjection(Step):
    crs: "ForeignCrs"

    def forward(self, points: Points) -> Points:
        first, second = self.crs.from_geographic(points.first, points.second)
        return points.moved_to(first, second).rejecting(~np.isfinite(first + second), TOO_FAR)

    def inverse(self, points: Points) -> Points:
        if self.crs.is_geographic and self.crs.frame == (1, 0) and points.past_180 is None:
            return points
        lat, lon = self.crs.to_geographic(points.first, points.second)
        return points.moved_to(lat, lon).rejecting(np.isnan(lat), BAD)
