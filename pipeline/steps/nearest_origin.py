"""Give each point the system whose origin is nearest."""

from dataclasses import replace

import numpy as np

from ..kernels.rows.nearest import nearest_origin
from .endpoint import NO_SYSTEM, Endpoint
from .points import Points
from .step import Step


class NearestOrigin(Step):
    """Chooses among the systems of an endpoint that is `nearest`, and moves nothing."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint, self._candidates = endpoint, endpoint.spec.nearest
        self._origins = np.array([(system.lat, system.lon) for system in self._candidates]).T

    def forward(self, points: Points) -> Points:
        """Add each point's nearest system to the endpoint, and note its index.

        A point that is almost as near to a second origin is marked for the fallback.
        """
        lat, lon = self._origins
        chosen, is_tied = nearest_origin(
            points.first, points.second, lat, lon, self._candidates[0].ellipsoid
        )
        used = np.flatnonzero(np.bincount(chosen + 1, minlength=1)[1:])
        indices = np.full(len(self._candidates) + 1, NO_SYSTEM)
        indices[used] = self._endpoint.add([self._candidates[k] for k in used])
        points = points.marked_for_fallback(is_tied.view(bool))
        return replace(points, systems={**points.systems, self._endpoint: indices[chosen]})

    def inverse(self, points: Points) -> Points:
        """Give the points unchanged; no system is chosen on the way back."""
        return points
