"""Ask PROJ's database about CRSs, datums, ellipsoids and units."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import pyproj
from pyproj import CRS
from pyproj.aoi import AreaOfInterest
from pyproj.database import CRSInfo, query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import CRSError

from ..base.notation.names import name_key
from ..kernels import Ellipsoid
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from .area_of_use import Bounds
from .offline import quietly

_MOST_SIBLINGS = 40


def whole_crs(text: str) -> CRS | None:
    """Give the CRS that PROJ reads from text, if any, with its heights."""
    try:
        with quietly():  # about +init=
            return CRS.from_user_input(text)
    except (CRSError, ValueError):
        return None


def find_crs(text: str) -> CRS | None:
    """Give the horizontal CRS that PROJ reads from text, if any."""
    crs = whole_crs(text)
    if crs is None:
        return None
    try:
        if crs.is_compound:
            crs = crs.sub_crs_list[0]
        return crs.to_2d() if len(crs.axis_info) == 3 and not crs.is_geocentric else crs
    except (CRSError, ValueError):
        return None


def unbound(crs: CRS) -> CRS:
    """Give a CRS without the datum shift that +towgs84 or TOWGS84 attaches to it."""
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


@functools.lru_cache(maxsize=256)
def base_of(crs: CRS) -> CRS:
    """Give the geographic CRS on which a projected CRS rests; a geographic one is its own base.

    pyproj's `geodetic_crs` goes through WKT, whose names PROJ then searches in its database.
    PROJJSON is read as it stands, which is forty times as fast.
    """
    base = plain = unbound(crs)
    definition = plain.to_json_dict()
    if definition["type"] == "ProjectedCRS":
        base = CRS.from_json_dict({"type": "GeographicCRS"} | definition["base_crs"])
    # PROJJSON would round any other unit or meridian.
    if base.is_geographic and AngleFrame.of_geographic(base).is_degrees_from_greenwich:
        return base
    return plain.geodetic_crs or plain


def ellipsoid_of(crs: CRS) -> Ellipsoid:
    """Give the ellipsoid of a geographic or projected CRS."""
    assert crs.ellipsoid
    return _as_ellipsoid(crs.ellipsoid.semi_major_metre, crs.ellipsoid.inverse_flattening)


def _as_ellipsoid(a: float, inverse_flattening: float) -> Ellipsoid:
    """Make an ellipsoid of PROJ's two numbers; an inverse flattening of 0 means a sphere."""
    return Ellipsoid(a, 1 / inverse_flattening if inverse_flattening else 0.0)


def code_of(crs: CRS) -> str | None:
    """Give a CRS's own authority code; a look-alike in the database does not count."""
    identifier = crs.to_json_dict().get("id")
    if not identifier:
        return None
    code = f"{identifier['authority']}:{identifier['code']}"
    registered = find_crs(code)  # an edited definition often keeps its old code
    return code if registered and registered.equals(crs) else None


def registered_area(crs: CRS) -> Bounds | None:
    """Find a CRS's area of use. A .prj file states none, but its twin in the database does."""
    plain = unbound(crs)
    may_have_twin = not plain.area_of_use and plain.name != "unknown"
    if may_have_twin and (code := plain.to_authority(min_confidence=90)):
        plain = CRS.from_authority(*code)
    return plain.area_of_use.bounds if plain.area_of_use else None


@functools.cache
def datum_codes() -> dict[str, str]:
    """Give the codes of EPSG's geographic CRSs by their squeezed names, such as "etrs89".

    Names that may be ordinary words, such as "Tokyo", are left out.
    """
    entries = query_crs_info("EPSG", PJType.GEOGRAPHIC_2D_CRS)
    return {
        _squeezed(entry.name): f"EPSG:{entry.code}"
        for entry in entries
        if len(entry.name) > 3 and (entry.name.isupper() or any(map(str.isdigit, entry.name)))
    }


def sibling_codes(code: str, near: Bounds) -> list[str]:
    """List the codes of EPSG's other CRSs with a CRS's datum and projection method.

    Only those within 3° of the longitudes of `near` count, such as the neighbouring zones. The
    list puts UTM first, and ends after `_MOST_SIBLINGS`.
    """
    crs = find_crs(code)
    if not (crs and crs.coordinate_operation and " / " in crs.name):
        return []
    # At any latitude, since a strip is used beyond its registered area: EPSG has DHDN's fifth
    # only in Bavaria.
    west, _, east, _ = near
    area = AreaOfInterest(max(west - 3, -180), -90, min(east + 3, 180), 90)
    datum_name = crs.name.partition(" / ")[0]  # as in "ETRS89 / UTM zone 33N"
    entries = [
        entry
        for entry in query_crs_info("EPSG", PJType.PROJECTED_CRS, area)
        if entry.name.startswith(f"{datum_name} / ")
        and entry.projection_method_name == crs.coordinate_operation.method_name
    ]
    entries.sort(key=_plainest_first)
    codes = [f"EPSG:{entry.code}" for entry in entries[:_MOST_SIBLINGS]]
    return [sibling for sibling in codes if sibling != code]


def _plainest_first(entry: CRSInfo) -> tuple[bool, bool, int]:
    """Give the key that sorts UTM first, and then a name with a remark, such as "(E-N)", last."""
    projection_name = entry.name.partition(" / ")[2]
    return "UTM" not in entry.name, "(" in projection_name, int(entry.code)


class AngleFrame(NamedTuple):
    """How a geographic CRS counts: its unit and its prime meridian, both in degrees.

    Paris is at EPSG's 2.5969213 gon. PROJ uses 2° 20′ 14.025″, so its results differ by 0.25 mm.
    """

    unit: float
    meridian: float

    @classmethod
    def of(cls, crs: CRS) -> "AngleFrame":
        """Read the frame of a geographic CRS, or of the one on which a projected CRS rests."""
        return cls.of_geographic(base_of(crs))

    @classmethod
    def of_geographic(cls, base: CRS) -> "AngleFrame":
        """Read the angular unit and the prime meridian of a geographic CRS."""
        meridian = base.prime_meridian
        offset: float = 0
        if meridian:
            offset = in_degrees(meridian.longitude, float(meridian.unit_conversion_factor))
        return cls(in_degrees(1, base.axis_info[0].unit_conversion_factor), offset)

    @property
    def is_degrees_from_greenwich(self) -> bool:
        return self.unit == 1 and self.meridian == 0

    def to_greenwich(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Convert this frame's latitudes and longitudes to degrees from Greenwich."""
        return lat * self.unit, wrapped(lon * self.unit + self.meridian)

    def from_greenwich(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Convert degrees from Greenwich to this frame's unit and prime meridian."""
        return lat / self.unit, wrapped(lon - self.meridian) / self.unit


@functools.cache
def frame_of(crs: str) -> AngleFrame:
    """Give the angular unit and the prime meridian of a CRS that is given as text."""
    return AngleFrame.of(CRS(crs))


def in_degrees(value: float, radians_per_unit: float) -> float:
    """Convert an angle to degrees, without any rounding if it is in degrees already."""
    unit = math.degrees(radians_per_unit)
    return value if math.isclose(unit, 1, rel_tol=1e-12) else value * unit


@functools.cache
def ellipsoid_named(name: str) -> Ellipsoid | None:
    """Find an ellipsoid by PROJ's short name or its full name; never a merely similar one."""
    wanted = _squeezed(name)
    for short, shape in pyproj.get_ellps_map().items():
        if wanted in (_squeezed(short), _squeezed(str(shape["description"]))):
            a = float(shape["a"])
            return Ellipsoid(a, 1 / float(shape["rf"]) if "rf" in shape else 1 - shape["b"] / a)
    try:
        found = pyproj.crs.Ellipsoid.from_name(name)  # type: ignore[attr-defined]
    except CRSError:
        return None
    if _squeezed(found.name) != wanted:
        return None
    return _as_ellipsoid(found.semi_major_metre, found.inverse_flattening)


@functools.cache
def metres_in(unit: str) -> float:
    """Give the length of a unit that PROJ knows by name; NaN for any other."""
    for known in pyproj.get_units_map(category="linear").values():
        if _squeezed(unit) in (_squeezed(known.name), _squeezed(known.proj_short_name or "?")):
            return known.conv_factor
    return math.nan


def crs_named(name: str) -> CRS | None:
    """Find a CRS by its full name. PROJ alone would settle for a similar one."""
    crs = find_crs(name)
    return crs if crs and _squeezed(crs.name) == _squeezed(name) else None


def _squeezed(name: str) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    return name_key(name).replace(" ", "")


def x_is_north_like(crs: CRS) -> bool:
    """Tell whether a geometry's x is a southing or a northing.

    GIS software exchanges the axes of a CRS that counts north and east, and leaves any other alone.
    """
    first, second = (axis.direction for axis in unbound(crs).axis_info[:2])
    return (
        first in ("north", "south")
        and second in ("east", "west")
        and (first, second) != ("north", "east")
    )


def transformed(
    transformer: pyproj.Transformer, *coordinates: Floats | None, direction: str = "FORWARD"
) -> list[Floats]:
    """Run a transformer over arrays of x and y, and perhaps of heights and times.

    With NumPy before 2.4, pyproj takes an array of one point for a scalar, and NumPy warns of that.
    So a single point goes in as a list.
    """
    given: list[Any] = [
        values.tolist() if values is not None and values.size == 1 else values
        for values in coordinates
    ]
    results = transformer.transform(*given, direction=direction)  # type: ignore[call-overload]
    return [np.asarray(values) for values in results]
