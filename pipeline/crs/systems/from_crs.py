"""Read a Cassini-Soldner CRS as a Soldner system."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from ...base.errors import UsageError
from ...base.notation.names import name_key
from ...kernels.ellipsoid import LARGEST_FLATTENING, wrapped
from ..check_against_proj import check_reading
from ..datums.identity import datum_under
from ..proj_database import AngleFrame, code_of, in_degrees, unbound
from .system import AXES, System, datum_of, projected_by_formulas, signs_of

# PROJ's names for the projection, and whether each is the hyperbolic variant.
_METHODS = {"cassini soldner": False, "cassini": False, "hyperbolic cassini soldner": True}
_LAT, _LON, _EASTING, _NORTHING = "8801", "8802", "8806", "8807"  # EPSG's parameter codes
_BY_NAME = {  # for WKT that leaves the codes out
    **dict.fromkeys(("latitude of natural origin", "latitude of origin"), _LAT),
    **dict.fromkeys(("longitude of natural origin", "central meridian"), _LON),
    "false easting": _EASTING,
    "false northing": _NORTHING,
}
_PROBES = np.array([(0.0, 0.0), (0.2, 0.1), (-0.1, -0.3)])  # degrees from the origin


def cassini_system(crs: CRS) -> System | None:
    """Give the system that a CRS describes, or None where it has another projection.

    A Cassini CRS that we cannot compute as PROJ does is refused.
    """
    projected = unbound(crs)
    conversion = projected.coordinate_operation
    if not projected.is_projected or not conversion:
        return None
    method = name_key(conversion.method_name)
    if method not in _METHODS:
        if "cass" in conversion.method_name.lower():
            raise UsageError(
                f"{crs.name}: the method {conversion.method_name} is not supported",
                code="unsupported_crs",
            )
        return None

    datum, axes = datum_under(crs), _axes(projected)
    if axes not in AXES or not 0 <= datum.ellipsoid.f <= LARGEST_FLATTENING:
        raise UsageError(
            f"{crs.name}: a Cassini system needs a terrestrial ellipsoid, and axes that point "
            "north or south, and east or west",
            code="unsupported_crs",
        )
    unit = projected.axis_info[0].unit_conversion_factor
    values = _parameters(conversion.params, unit, crs.name)
    code, wkt = code_of(crs), crs.to_wkt()
    system = System(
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
        axes=axes,
        hyperbolic=_METHODS[method],
        crs=code or wkt,
        source="PROJ's database" if code else "a CRS given as text",
    )
    _check_against_proj(system, crs)
    return system


def _axes(projected: CRS) -> str:
    """Name a CRS's axes as a system does, such as "south-west", whichever of them comes first."""
    directions = [axis.direction for axis in projected.axis_info]
    across = [direction for direction in directions if direction in ("east", "west")]
    along = [direction for direction in directions if direction not in across]
    return "-".join(along + across)


def _parameters(parameters: Iterable[Any], unit: float, crs_name: str) -> dict[str, float]:
    """Read the origin in degrees and the false origin in the CRS's unit, by their EPSG codes.

    Any other parameter is refused, unless its value is 1.
    """
    values = dict.fromkeys((_LAT, _LON, _EASTING, _NORTHING), 0.0)
    for parameter in parameters:
        value = float(parameter.value)
        code = _BY_NAME.get(name_key(parameter.name), parameter.code)
        if code in (_LAT, _LON):
            values[code] = in_degrees(value, parameter.unit_conversion_factor)
        elif code in (_EASTING, _NORTHING):
            values[code] = value * (parameter.unit_conversion_factor / unit)
        elif value != 1:  # ESRI's form carries a scale factor of 1
            raise UsageError(
                f"{crs_name}: a Cassini system has no {parameter.name} ({value})",
                code="unsupported_crs",
            )
    return values


def _check_against_proj(system: System, crs: CRS) -> None:
    """Refuse a CRS that we project otherwise than PROJ does, at a few points near its origin."""
    lat, lon = np.clip(system.lat + _PROBES[:, 0], -89, 89), system.lon + _PROBES[:, 1]
    northing, easting = projected_by_formulas(system, system.method, lat, lon)
    north_sign, east_sign = signs_of(system)
    check_reading(crs, datum_of(system), lat, lon, (north_sign * northing, east_sign * easting))


def registered_systems() -> list[System]:
    """List every current Cassini CRS of EPSG and ESRI, as a system."""
    entries = [
        entry
        for authority in ("EPSG", "ESRI")
        for entry in query_crs_info(authority, PJType.PROJECTED_CRS)
        if name_key(entry.projection_method_name or "") in _METHODS
    ]
    systems = (cassini_system(CRS.from_authority(e.auth_name, e.code)) for e in entries)
    return [system for system in systems if system]
