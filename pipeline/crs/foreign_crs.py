"""Project into and out of a CRS that is no Soldner system, by pyproj and on its own datum."""

import functools
import math

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..base.errors import UsageError
from ..kernels.native import Floats
from .area_of_use import Bounds, enclosing
from .check_against_proj import check_reading
from .datums.carried import survey_on
from .datums.identity import datum_under
from .proj_database import (
    AngleFrame,
    base_of,
    code_of,
    registered_area,
    transformed,
    unbound,
    x_is_north_like,
)

_SMOOTH_PROJECTIONS = ("Mercator", "Lambert", "Stereographic", "Krovak")
_NORMAL_MERCATOR = ("Mercator", "Popular Visualisation Pseudo Mercator")
_ROUND_TRIP = 1.0  # in the CRS's unit
_SAME_PLACE = 0.005  # metres, at points that lie thousands of kilometres from the origin
_WORLD = np.mgrid[-75.0:80:15, -175.0:180:15].reshape(2, -1)  # latitudes and longitudes


class ForeignCrs:
    """A geographic or projected CRS that our own kernels do not compute.

    Coordinates go in and out north-like first, and count in the CRS's own directions and unit.
    """

    def __init__(self, crs: CRS) -> None:
        """Read a CRS, and refuse one that PROJ cannot compute or that we would misread."""
        self.crs = crs
        self.datum = datum_under(crs)
        self.frame = AngleFrame.of(crs)
        code = code_of(crs)
        self.definition = code or crs.to_wkt()
        self.label = code or (crs.name if crs.name != "unknown" else crs.srs)
        self.is_geographic: bool = crs.is_geographic
        self.x_is_north_like = x_is_north_like(crs)
        plain = unbound(crs)
        self.signs = _signs_of(plain)
        self.unit = plain.axis_info[0].unit_conversion_factor
        if self.is_geographic and (plain.is_derived or self.signs != (1, 1)):
            raise UsageError(
                f"{self.label} is rotated or counts west; give a plain geographic CRS",
                code="unsupported_crs",
            )
        if not self.is_geographic:
            try:
                self._projection = Transformer.from_crs(base_of(plain), plain, always_xy=True)
            except ProjError:
                raise UsageError(
                    f"PROJ cannot compute {self.label}; give another CRS", code="unsupported_crs"
                ) from None
        if not code:
            lat, lon = _WORLD
            check_reading(crs, self.datum, lat, lon, self.from_geographic(lat, lon))

    def __eq__(self, other: object) -> bool:
        """Compare by the code or WKT alone; `counts_like` compares the coordinates."""
        return isinstance(other, ForeignCrs) and self.definition == other.definition

    def __hash__(self) -> int:
        return hash(self.definition)

    @property
    def unit_in_metres(self) -> float:
        """Give the length of its unit; for an angle, that of its arc along the equator."""
        return float(self.unit * self.datum.ellipsoid.a if self.is_geographic else self.unit)

    @functools.cached_property
    def is_normal_mercator(self) -> bool:
        """Tell whether its projection is Mercator's about the equator, as that of web maps is."""
        conversion = unbound(self.crs).coordinate_operation
        return bool(conversion and conversion.method_name.startswith(_NORMAL_MERCATOR))

    @functools.cached_property
    def is_smooth(self) -> bool:
        """Tell whether its projection is known to have no seam that a check could miss."""
        conversion = unbound(self.crs).coordinate_operation
        return not conversion or any(name in conversion.method_name for name in _SMOOTH_PROJECTIONS)

    @np.errstate(invalid="ignore")
    def counts_like(self, other: "ForeignCrs") -> bool:
        """Tell whether two CRSs give a latitude and longitude the same coordinates.

        This is tried rather than read, since each dialect words a projection in its own way.
        """
        if self.is_geographic != other.is_geographic:
            return False
        north, east = self.from_geographic(*_WORLD)
        other_north, other_east = other.from_geographic(*_WORLD)
        gaps = np.hypot(north - other_north, east - other_east)
        gaps = gaps[np.isfinite(gaps)]
        if not len(gaps):
            return bool(self.crs.equals(other.crs, ignore_axis_order=True))
        # The median, since far from its centre a projection magnifies the rounding of parameters.
        median = np.sort(gaps)[len(gaps) // 2]  # np.median would import numpy.ma, at 5 ms a run
        return bool(median * self.unit_in_metres < _SAME_PLACE)

    @functools.cached_property
    def area(self) -> Bounds | None:
        """Give the CRS's area of use; None if none is registered.

        Latitudes and longitudes also serve wherever their datum's survey reached.
        """
        area = registered_area(self.crs)
        if area and self.is_geographic and (survey := survey_on(self.datum)):
            return enclosing(area, survey.whole.area)
        return area

    @np.errstate(invalid="ignore", over="ignore")
    def to_geographic(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Convert coordinates to degrees from Greenwich; NaN for coordinates that no point has."""
        if self.is_geographic:
            return self.frame.to_greenwich(first, second)
        x, y = self._swapped(first, second)
        lon, lat = transformed(self._projection, x, y, direction="INVERSE")
        # PROJ's inverse wraps some impossible coordinates to a real place.
        back_x, back_y = transformed(self._projection, lon, lat)
        real = np.hypot(back_x - x, back_y - y) < _ROUND_TRIP
        return self.frame.to_greenwich(np.where(real, lat, math.nan), np.where(real, lon, math.nan))

    def from_geographic(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Convert degrees from Greenwich to coordinates; not finite where there is no answer."""
        lat, lon = self.frame.from_greenwich(lat, lon)
        if self.is_geographic:
            return lat, lon
        return self._swapped(*transformed(self._projection, lon, lat))

    def _swapped(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Turn a north-like and an east-like coordinate into PROJ's x and y, or back."""
        return (first, second) if self.x_is_north_like else (second, first)


def _signs_of(crs: CRS) -> tuple[float, float]:
    """Give a sign for the north-like and the east-like axis: −1 if it counts south, or west."""
    directions = {axis.direction for axis in crs.axis_info}
    is_polar = len(directions) == 1  # both axes run along meridians
    north = -1.0 if "south" in directions and not is_polar else 1.0
    east = -1.0 if "west" in directions else 1.0
    return north, east
