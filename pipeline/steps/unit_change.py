"""From the units of a list into that of its system."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..crs.units import LengthUnit
from ..kernels.native import Floats
from .endpoint import Endpoint
from .points import Points
from .step import SmoothStep


@dataclass(frozen=True)
class UnitChange(SmoothStep):
    """Multiplies each coordinate by the length of its column's unit."""

    endpoint: Endpoint
    units: tuple[LengthUnit, LengthUnit]

    def forward(self, points: Points) -> Points:
        """Convert coordinates from their columns' units to the system's."""
        first, second = self._factors(points)
        return points.moved_to(points.first * first, points.second * second)

    def inverse(self, points: Points) -> Points:
        """Convert coordinates from the system's unit to their columns'."""
        first, second = self._factors(points)
        return points.moved_to(points.first / first, points.second / second)

    def settings(self) -> Hashable:
        """Give both columns' units, to key a cache."""
        return self.units

    def _factors(self, points: Points) -> list[Floats]:
        """Give each column's factor: one for all rows, or one for each row's system."""
        if size := self.endpoint.spec.unit:
            return [np.array(unit.counted_in(size)) for unit in self.units]
        own = [system.unit for system in self.endpoint.systems_met()]
        own.append(1.0)  # for the rows without a system
        index = points.index_on(self.endpoint)
        return [np.array([unit.counted_in(size) for size in own])[index] for unit in self.units]
