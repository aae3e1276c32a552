"""Cassini-Soldner CRSs as systems, and systems as CRSs."""

import hashlib
from typing import Any

from pyproj import CRS
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from ..base.errors import UsageError
from ..crs.lookup import AngleFrame, code_of, in_degrees, unbound
from ..datums.definitions import datum_under, geographic_crs
from ..kernels.ellipsoid import LARGEST_FLATTENING, wrapped
from .system import System, counts_south_and_west, datum_of

_METHODS = {"cassini-soldner": False, "cassini": False, "hyperbolic cassini-soldner": True}
_LAT, _LON, _EASTING, _NORTHING = "8801", "8802", "8806", "8807"  # EPSG's parameter codes
_AXES = {("east", "north"): "north-east", ("south", "west"): "south-west"}


def cassini_system(crs: CRS) -> System | None:
    """The system that a CRS describes, or None where it has another projection."""
    projected = unbound(crs)
    conversion = projected.coordinate_operation
    if not projected.is_projected or not conversion:
        return None
    if conversion.method_name.lower() not in _METHODS:
        if "cass" in conversion.method_name.lower():
            raise UsageError(f"{crs.name}: the method {conversion.method_name} is not supported")
        return None
    datum, unit = datum_under(crs), projected.axis_info[0].unit_conversion_factor
    directions = tuple(sorted(axis.direction for axis in projected.axis_info))
    if directions not in _AXES or not 0 <= datum.ellipsoid.f <= LARGEST_FLATTENING:
        raise UsageError(
            f"{crs.name}: a Cassini system needs a terrestrial ellipsoid, and axes that point "
            "north and east or south and west"
        )
    values = dict.fromkeys((_LAT, _LON, _EASTING, _NORTHING), 0.0)
    for item in conversion.params:
        value = float(item.value)
        if item.code in (_LAT, _LON):
            values[item.code] = in_degrees(value, item.unit_conversion_factor)
        elif item.code in values:
            values[item.code] = value * (item.unit_conversion_factor / unit)
        elif value != 1:  # ESRI's form carries a scale factor of 1
            raise UsageError(f"{crs.name}: a Cassini system has no {item.name} ({value})")
    code, wkt = code_of(crs), crs.to_wkt()
    return System(
        id=code or f"cassini-{hashlib.sha256(wkt.encode()).hexdigest()[:8]}",
        name=projected.name,
        lat=values[_LAT],
        lon=float(wrapped(values[_LON] + AngleFrame.of(crs).meridian)),
        ellipsoid=datum.ellipsoid,
        geographic_crs=datum.crs,
        datum=datum.name,
        method="epsg",
        unit=unit,
        false_northing=values[_NORTHING],
        false_easting=values[_EASTING],
        axes=_AXES[directions],
        hyperbolic=_METHODS[conversion.method_name.lower()],
        crs=code or wkt,
        source="PROJ's database" if code else "a CRS given as text",
    )


def registered_systems() -> list[System]:
    """Every current Cassini CRS of EPSG and ESRI."""
    entries = [
        entry
        for authority in ("EPSG", "ESRI")
        for entry in query_crs_info(authority, PJType.PROJECTED_CRS)
        if (entry.projection_method_name or "").lower() in _METHODS
    ]
    systems = (cassini_system(CRS.from_authority(e.auth_name, e.code)) for e in entries)
    return [system for system in systems if system]


def projected_crs(system: System) -> CRS:
    """A system as a CRS, on its own datum."""
    if system.crs:
        return CRS(system.crs)
    datum = geographic_crs(datum_of(system))
    definition = (
        f"+proj=cass +lat_0={system.lat!r} +lon_0={system.lon - AngleFrame.of(datum).meridian!r} "
        f"+x_0={system.false_easting * system.unit!r} +y_0={system.false_northing * system.unit!r} "
        f"+to_meter={system.unit!r} +axis={'swu' if counts_south_and_west(system) else 'enu'}"
    )
    projected: dict[str, Any] = CRS(f"{definition} +ellps=GRS80 +type=crs").to_json_dict()
    projected |= {"name": f"Soldner {system.id}", "base_crs": unbound(datum).to_json_dict()}
    if datum.is_bound:
        projected = datum.to_json_dict() | {"source_crs": projected}
    return CRS.from_json_dict(projected)
