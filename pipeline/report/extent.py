"""Where the converted points lie, and whether that is far outside a CRS's area of use."""

from typing import NamedTuple

import numpy as np

from ..base.row_findings import ROWS, WHERE, RowFinding
from ..crs.area_of_use import NEVER_FAR, Bounds, area_text, far_outside
from ..crs.specs import area_of
from ..kernels.ellipsoid import wrapped
from ..plan.plan import Plan
from ..steps.endpoint import Endpoint
from ..steps.points import Mask, Points


class Area(NamedTuple):
    """The area of use of an endpoint's CRS, or of the system that some of its rows name."""

    label: str
    bounds: Bounds
    endpoint: Endpoint
    system_index: int | None = None


def areas_of(plan: Plan) -> list[Area]:
    """List the areas of use of both endpoints, as far as rows have named their systems."""
    areas = []
    for endpoint in (plan.source, plan.target):
        spec = endpoint.spec
        if spec.crs and spec.crs.area:
            areas.append(Area(spec.label, spec.crs.area, endpoint))
        for index, system in endpoint.table().registered:
            if bounds := area_of(system):
                areas.append(Area(system.id, bounds, endpoint, index))
    return areas


def far_rows(points: Points, area: Area) -> Mask:
    """Mark the rows that lie far outside an area that applies to them."""
    if not points.place:
        return np.zeros(len(points.status), bool)
    far = far_outside(area.bounds, points.place.lat, points.place.lon)
    if area.system_index is None:
        return far
    applies: Mask = np.equal(points.index_on(area.endpoint), area.system_index)
    return far & applies


def far_rows_by_area(plan: Plan, points: Points, extent: "Extent | None") -> dict[Area, Mask]:
    """Mark the converted rows that are far outside each area, unless their extent rules it out."""
    doubtful = [area for area in areas_of(plan) if extent and extent.may_be_far_from(area)]
    return {area: far_rows(points, area) & ~points.is_rejected for area in doubtful}


def far_rows_finding(area: Area, rows: int, first: tuple[int, ...], advice: str = "") -> RowFinding:
    """Make the warning that some rows lie far outside an area."""
    text = f"far outside the area of use of {area.label} ({area_text(area.bounds)}): {ROWS}{WHERE}"
    return RowFinding("outside_area_of_use", text, rows, first, "converted row", detail=advice)


class Extent(NamedTuple):
    """A box of latitude and longitude, in degrees.

    `east_of_zero` are the longitudes' bounds when counted from 0° to 360°, which serve for
    points on both sides of the 180° meridian.
    """

    south: float
    north: float
    west: float
    east: float
    east_of_zero: tuple[float, float]

    @classmethod
    def of(cls, points: Points) -> "Extent | None":
        """Measure the extent of the converted points; None if there are none."""
        if not points.place:
            return None
        lat, lon, _ = points.place
        if (rejected := points.is_rejected).any():
            lat, lon = lat[~rejected], lon[~rejected]
        if not len(lat):
            return None
        west, east = float(lon.min()), float(lon.max())
        if east > 180:
            lon = wrapped(lon)
            west, east = float(lon.min()), float(lon.max())
        east_of_zero = west % 360, east % 360
        if west < 0 <= east:
            east_of_zero = float(lon[lon >= 0].min()), float(lon[lon < 0].max()) + 360
        return cls(float(lat.min()), float(lat.max()), west, east, east_of_zero)

    @classmethod
    def of_bounds(cls, west: float, south: float, east: float, north: float) -> "Extent":
        """Make an extent from what `bounds` gave."""
        if west > east:
            return cls(south, north, -180, 180, (west, east + 360))
        if west < 0 <= east:  # across Greenwich, where counting from 0° leaves no gap
            return cls(south, north, west, east, (0, 360))
        return cls(south, north, west, east, (west % 360, east % 360))

    def joined(self, other: "Extent | None") -> "Extent":
        """Give the extent that covers both."""
        if other is None:
            return self
        east_of_zero = self.east_of_zero + other.east_of_zero
        return Extent(
            south=min(self.south, other.south),
            north=max(self.north, other.north),
            west=min(self.west, other.west),
            east=max(self.east, other.east),
            east_of_zero=(min(east_of_zero), max(east_of_zero)),
        )

    @property
    def bounds(self) -> Bounds:
        """Give the narrower of the two boxes. If it crosses 180°, west is larger than east."""
        first, last = self.east_of_zero
        if last - first < self.east - self.west - 1e-9:
            return first, self.south, last - 360, self.north
        return self.west, self.south, self.east, self.north

    def may_be_far_from(self, area: Area) -> bool:
        """Tell from a few points on the box's edge whether its rows are worth testing."""
        west, south, east, north = area.bounds
        overhang = max(west - self.west, south - self.south, self.east - east, self.north - north)
        if overhang < NEVER_FAR:
            return False  # the usual case, which needs no arrays
        lat, lon = np.meshgrid([self.south, self.north], np.linspace(self.west, self.east, 5))
        return bool(far_outside(area.bounds, lat, lon).any())
