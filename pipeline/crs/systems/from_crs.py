"""Cassini-Soldner CRSs as systems."""

import hashlib

import numpy as np
from pyproj import CRS
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from ...base.errors import UsageError
from ...base.notation.names import name_key
from ...kernels.ellipsoid import LARGEST_FLATTENING, wrapped
from ...kernels.methods import forward_loop
from ..check_against_proj import check_reading
from ..datums.identity import datum_under
from ..proj_database import AngleFrame, code_of, in_degrees, unbound
from .system import AXES, System, datum_of, kernel_origin, signs_of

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
    """The system that a CRS describes, or None where it has another projection."""
    projected = unbound(crs)
    conversion = projected.coordinate_operation
    if not projected.is_projected or not conversion:
        return None
    if name_key(conversion.method_name) not in _METHODS:
        if "cass" in conversion.method_name.lower():
            raise UsageError(
                f"{crs.name}: the method {conversion.method_name} is not supported",
                code="unsupported_crs",
            )
        return None
    datum, unit = datum_under(crs), projected.axis_info[0].unit_conversion_factor
    directions = sorted(
        (axis.direction for axis in projected.axis_info), key=("east", "west").__contains__
    )
    if "-".join(directions) not in AXES or not 0 <= datum.ellipsoid.f <= LARGEST_FLATTENING:
        raise UsageError(
            f"{crs.name}: a Cassini system needs a terrestrial ellipsoid, and axes that point "
            "north or south, and east or west",
            code="unsupported_crs",
        )
    values = dict.fromkeys((_LAT, _LON, _EASTING, _NORTHING), 0.0)
    for item in conversion.params:
        value, key = float(item.value), _BY_NAME.get(name_key(item.name), item.code)
        if key in (_LAT, _LON):
            values[key] = in_degrees(value, item.unit_conversion_factor)
        elif key in values:
            values[key] = value * (item.unit_conversion_factor / unit)
        elif value != 1:  # ESRI's form carries a scale factor of 1
            raise UsageError(
                f"{crs.name}: a Cassini system has no {item.name} ({value})", code="unsupported_crs"
            )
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
        axes="-".join(directions),
        hyperbolic=_METHODS[name_key(conversion.method_name)],
        crs=code or wkt,
        source="PROJ's database" if code else "a CRS given as text",
    )
    _check_against_proj(system, crs)
    return system


def _check_against_proj(system: System, crs: CRS) -> None:
    lat, lon = np.clip(system.lat + _PROBES[:, 0], -89, 89), system.lon + _PROBES[:, 1]
    ours = np.full((2, len(lat)), np.nan)
    origins, starts = np.array(kernel_origin(system, None)), np.array([0, len(lat)])
    forward_loop(origins, 1, starts, lat, lon, ours[0], ours[1])
    north, east = signs_of(system)
    check_reading(crs, datum_of(system), lat, lon, (north * ours[0], east * ours[1]))


def registered_systems() -> list[System]:
    """Every current Cassini CRS of EPSG and ESRI."""
    entries = [
        entry
        for authority in ("EPSG", "ESRI")
        for entry in query_crs_info(authority, PJType.PROJECTED_CRS)
        if name_key(entry.projection_method_name or "") in _METHODS
    ]
    systems = (cassini_system(CRS.from_authority(e.auth_name, e.code)) for e in entries)
    return [system for system in systems if system]
