"""Write the CRS of a list that lacks millions, has a zone prefix, or counts an axis backwards.

Such a list is in a CRS with another false origin, or other axes. Writing that CRS out lets
`convert` read the list as it is, and lets the output state what was done.
"""

from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.enums import WktVersion

from ..base.errors import SoldnerError
from ..crs.area_of_use import WORLD, centre
from ..crs.proj_database import unbound
from ..crs.specs import spec_of_crs
from ..kernels.native import Floats
from .candidate_systems import projected
from .false_origin import MILLION, millions_text
from .readings import Reading

_PROBE = 0.1  # degrees north and east of the centre, where a coordinate of 0 would show no sign


def altered_crs(reading: Reading) -> str | None:
    """Write the CRS that counts as a reading does, as WKT.

    The result is checked at one place. None if PROJ can compute no such CRS.
    """
    system, spec = reading.system, reading.system.spec
    crs = spec.crs.crs if spec.crs else spec.system and spec.system.to_crs()
    assert crs
    area = system.area or spec.area or WORLD
    lat, lon = (spec.system.lat, spec.system.lon) if spec.system else centre(area)
    at = np.array([lat + _PROBE]), np.array([lon + _PROBE])
    lacking = MILLION * np.array(reading.millions)
    expected = (projected(spec, *at)[:, 0] - lacking) * reading.signs

    change = millions_text(reading.millions, spec) or f"counting {' and '.join(reading.directions)}"
    # Where an axis counts south or west, methods differ in the way that its false origin counts.
    for signs in dict.fromkeys([(1.0, 1.0), spec.signs]):
        definition = _renamed(crs, f"{system.name} ({change})")
        _move_false_origin(definition, *lacking * signs * (spec.unit or 1.0))
        if reading.is_reversed:
            _turn_axes(definition, reading.directions, spec.x_is_north_like)
        if crs.is_bound:
            definition = crs.to_json_dict() | {"source_crs": definition}
        text = CRS.from_json_dict(definition).to_wkt(WktVersion.WKT2_2019_SIMPLIFIED)
        if _converts_both_ways(text, at, expected):
            return text
    return None


def _converts_both_ways(definition: str, at: tuple[Floats, Floats], expected: Floats) -> bool:
    """Tell whether a CRS projects the place `at` to `expected`, and has an inverse there.

    PROJ's inverse of Křovák's projection fails with a false origin.
    """
    try:
        spec = spec_of_crs(CRS(definition))
    except SoldnerError:
        return False
    reached = projected(spec, *at)
    if spec.crs and np.isnan(spec.crs.to_geographic(*reached)).any():
        return False
    return np.allclose(reached[:, 0], expected, rtol=0, atol=1e-4)


def _renamed(crs: CRS, name: str) -> dict[str, Any]:
    """Copy a CRS's definition under a new name, and without its codes."""
    definition: dict[str, Any] = unbound(crs).to_json_dict()
    for key in ("id", "ids", "remarks"):
        definition.pop(key, None)
    definition["name"] = name
    definition["conversion"].pop("id", None)
    if "bbox" in definition:  # it lets `convert` warn of strays; the words about it only add length
        definition.pop("area", None)

    method = definition["conversion"]["method"]
    if method["name"] == "Transverse Mercator (South Orientated)":
        # PROJ computes that only without a false origin; the CRS's axes turn the plain one alike.
        definition["conversion"]["method"] = {"name": "Transverse Mercator"}
    return definition


def _move_false_origin(definition: dict[str, Any], north: float, east: float) -> None:
    """Take some metres off a definition's false northing and easting."""
    for parameter in definition["conversion"]["parameters"]:
        unit = parameter.get("unit")
        size = unit.get("conversion_factor", 1.0) if isinstance(unit, dict) else 1.0
        if "northing" in parameter["name"].lower():
            parameter["value"] -= float(north) / size
        elif "easting" in parameter["name"].lower():
            parameter["value"] -= float(east) / size


def _turn_axes(
    definition: dict[str, Any], directions: tuple[str, str], x_is_north_like: bool
) -> None:
    """Let a definition's axes count in some directions, such as north and west.

    They are put in the order of a geometry's x and y, since GIS software exchanges only the axes
    of a CRS that counts north and east.
    """
    unit = definition["coordinate_system"]["axis"][0]["unit"]
    axes = [
        {"name": f"{way.title()}ing", "abbreviation": "", "direction": way, "unit": unit}
        for way in (directions if x_is_north_like else directions[::-1])
    ]
    definition["coordinate_system"] = {"subtype": "Cartesian", "axis": axes}
