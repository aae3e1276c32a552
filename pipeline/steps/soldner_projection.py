"""From latitude and longitude into each row's Soldner system, by our kernels."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.diagnostics import warning
from ..kernels.approximation.projections import Direct
from ..kernels.methods import Origin
from ..kernels.native import Floats
from ..kernels.rows.grouping import Groups
from ..kernels.rows.reach import is_clear_of_limits
from .endpoint import Endpoint
from .points import InSystem, Mask, Points
from .statuses import TOO_FAR
from .step import Cells, Description, Point, Step


@dataclass(frozen=True)
class SoldnerProjection(Step):
    """Projects, and judges each point by its distance from the origin and from the meridian."""

    endpoint: Endpoint
    wants_deviation: bool = True
    is_fitted: bool = False  # a fit starts or ends here, and makes up for any error of the origin

    def forward(self, points: Points) -> Points:
        """Project degrees into each row's system, set the statuses, and note `in_system`."""
        projected = self._convert(points, inverse=False)
        in_system = InSystem(points.index_on(self.endpoint), points.first, points.second)
        return replace(self._turned(projected), in_system=in_system)

    def inverse(self, points: Points) -> Points:
        """Find degrees from each row's coordinates, and set the statuses; NaN where too far."""
        points = self._convert(self._turned(points), inverse=True)
        if (too_far := points.status == TOO_FAR).any():
            points = points.moved_to(*np.where(too_far, np.nan, (points.first, points.second)))
        in_system = InSystem(points.index_on(self.endpoint), points.first, points.second)
        return replace(points, in_system=in_system)

    def describe(self) -> Description:
        """Name the endpoint whose systems were used, and warn of each that is only approximate."""
        approximate = [
            s for s in self.endpoint.systems_met() if s.approximate and not self.is_fitted
        ]
        warnings = (
            warning(
                "approximate_system",
                f"{s.id} is good to metres at best: {s.checked or 'unchecked'}; for better, make a "
                "fit from identical points",
            )
            for s in approximate
        )
        return Description(endpoints=(self.endpoint,), diagnostics=tuple(sorted(warnings)))

    def factors(self, points: InSystem) -> tuple[Floats, Floats]:
        """Compute the meridian convergence and the scale."""
        table = self.endpoint.table()
        groups = Groups(points.system, len(table.systems), len(points.lat))
        grouped = groups.gather(points.lat, points.lon)
        return groups.scatter(*table.projections.factors(groups.starts, *grouped))

    # The next methods serve the fast path, and only an endpoint that has one system.

    def from_exact(self, points: InSystem) -> tuple[Floats, Floats]:
        """Give how many metres north and east of the exact solution the method puts points."""
        projections, starts = self.endpoint.table().projections, np.array([0, len(points.lat)])
        own, exact = (
            each.convert(starts, points.lat, points.lon)
            for each in (projections, projections.exact or projections)
        )
        north, east = np.subtract(own, exact) * self._origin.unit
        return north, east

    def settings(self) -> Hashable:
        """Give the one system's origin, method and reach, to key a cache."""
        return self._origin, self._limit  # the origin holds the method too

    def has_border_in(self, before: Cells, after: Cells) -> Mask:
        """Find the cells that may cross 180°, the plane limit or the edge of the system's reach."""
        signs = np.reshape(self.endpoint.spec.signs, (2, 1))
        is_clear = self._is_clear(
            (after.low + after.high) / 2 * signs, (after.high - after.low) / 2
        )
        return np.asarray(before.touch_180() | ~is_clear)

    def forward_one(self, point: Point) -> Point | None:
        """Project one point by the origin's patch; None if outside it, or not clear of a limit."""
        found = self.endpoint.spec.system and self._forward_patch.point(*point)
        return self._turned_one(found) if found and self._is_clear(found) else None

    def inverse_one(self, point: Point) -> Point | None:
        """Find one point's degrees by the origin's patch; None if outside it, or near a limit."""
        point = self._turned_one(point)
        return self._inverse_patch.point(*point) if self._is_clear(point) else None

    def _is_clear(self, middle: Any, reach: Any = (0.0, 0.0)) -> Any:
        """Tell whether a point, or a box of ± `reach` about it, is in range with one status."""
        return is_clear_of_limits(self._origin, self._limit, *middle, *reach)

    @cached_property
    def _origin(self) -> Origin:
        """Give the origin of the endpoint's one system, as the kernels take it."""
        return self.endpoint.table().projections.origins[0]

    @cached_property
    def _limit(self) -> float:
        """Give how many metres from its origin the endpoint's one system reaches."""
        return float(self.endpoint.table().limits[0])

    @cached_property
    def _forward_patch(self) -> Direct:
        """Give the polynomial that projects single points near the origin."""
        return Direct(self._origin, inverse=False)

    @cached_property
    def _inverse_patch(self) -> Direct:
        """Give the polynomial that finds the degrees of single points near the origin."""
        return Direct(self._origin, inverse=True)

    def _turned_one(self, point: Point) -> Point:
        """Negate each of a point's coordinates that the endpoint counts south or west."""
        north, east = self.endpoint.spec.signs
        return point[0] if north > 0 else 0 - point[0], point[1] if east > 0 else 0 - point[1]

    def _convert(self, points: Points, inverse: bool) -> Points:
        """Project each row about its own origin, or back; set its status, and add the deviation.

        Plane coordinates count north and east here, whatever the endpoint counts.
        """
        table = self.endpoint.table()
        groups = Groups(points.index_on(self.endpoint), len(table.systems), len(points.first))
        given = groups.gather(points.first, points.second)
        result = table.projections.convert(groups.starts, *given, inverse=inverse)
        geographic, plane = (result, given) if inverse else (given, result)
        verdict, on_edge, deviation = table.projections.judge(
            groups.starts, table.limits, geographic, plane, self.wants_deviation
        )
        if on_edge is not None and not inverse:
            points = points.marked_for_fallback(groups.scatter_bytes(on_edge) > 0)
        points = points.moved_to(*groups.scatter(*result)).judged(groups.scatter_bytes(verdict))
        return replace(points, deviation=points.deviation + deviation)

    def _turned(self, points: Points) -> Points:
        """Negate the coordinates that count south or west; a second call undoes it."""
        north, east = self.endpoint.spec.signs
        return points.moved_to(
            points.first if north > 0 else 0 - points.first,
            points.second if east > 0 else 0 - points.second,
        )
