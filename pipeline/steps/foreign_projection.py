"""From degrees from Greenwich into any CRS that is not a Soldner system, by PROJ."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .points import Mask, Points
from .statuses import BAD, TOO_FAR
from .step import Cells, Point, Step

if TYPE_CHECKING:
    from ..crs.foreign_crs import ForeignCrs


@dataclass(frozen=True)
class ForeignProjection(Step):
    """Projects into a CRS, or counts angles in its unit and from its meridian."""

    crs: "ForeignCrs"

    def forward(self, points: Points) -> Points:
        """Convert degrees from Greenwich into the CRS; a point without a result is too far."""
        first, second = self.crs.from_geographic(points.first, points.second)
        return points.moved_to(first, second).rejecting(~np.isfinite(first + second), TOO_FAR)

    def inverse(self, points: Points) -> Points:
        """Convert to degrees from Greenwich; reject coordinates that no place has as bad."""
        if self.moves_nothing() and points.past_180 is None:
            return points
        lat, lon = self.crs.to_geographic(points.first, points.second)
        return points.moved_to(lat, lon).rejecting(np.isnan(lat), BAD)

    def has_border_in(self, before: Cells, after: Cells) -> Mask:
        """Find the cells that touch the 180° meridian; all, if the projection may have seams."""
        return before.touch_180() | (not self.crs.is_smooth)

    def has_few_borders(self) -> bool:
        """Tell whether the projection is known to have no seams."""
        return self.crs.is_smooth

    def inverse_one(self, point: Point) -> Point | None:
        """Give the point unchanged if the CRS counts degrees from Greenwich; else None."""
        return point if self.moves_nothing() else None

    def forward_one(self, point: Point) -> Point | None:
        """Give the point unchanged if the CRS counts degrees from Greenwich; else None.

        A longitude of 180° or more gives None too, since it may need wrapping.
        """
        return point if self.moves_nothing() and abs(point[1]) < 180 else None

    def moves_nothing(self) -> bool:
        """Tell whether the CRS is geographic, in degrees from Greenwich."""
        return self.crs.is_geographic and self.crs.frame.is_degrees_from_greenwich
