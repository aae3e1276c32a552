"""Note where points lie, for whatever shows them on a map."""

from dataclasses import dataclass, replace

from .endpoint import Endpoint
from .points import Place, Points
from .step import Point, SmoothStep, Step


@dataclass(frozen=True)
class Locating(SmoothStep):
    """Takes latitudes and longitudes on the datum of the first of `endpoints` that has one."""

    endpoints: tuple[Endpoint, ...]
    by_way_of: Step | None = None  # what leads to them, where the points themselves stay plane

    @property
    def endpoint(self) -> Endpoint:
        """Give the endpoint whose datums the places are on; the last, if none has a datum."""
        with_datums = (
            endpoint
            for endpoint in self.endpoints
            if endpoint.sole_datum or endpoint.spec.is_soldner
        )
        return next(with_datums, self.endpoints[-1])

    def forward(self, points: Points) -> Points:
        """Note the points' latitudes, longitudes and datums as their `place`, and move nothing."""
        datums = points.datums_on(self.endpoint)
        found = self.by_way_of.forward(points) if self.by_way_of else points
        return replace(points, place=datums and Place(found.first, found.second, datums))

    def inverse(self, points: Points) -> Points:
        """Note the points' `place`, exactly as `forward` does."""
        return self.forward(points)

    def moves_nothing(self) -> bool:
        return True

    def forward_one(self, point: Point) -> Point | None:
        """Give the point unchanged; a single point has no place to note."""
        return point
