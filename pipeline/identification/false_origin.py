"""Recognise lists that leave off whole millions or add a zone prefix, and write their CRS.

Such a list is in a CRS with another false origin. Writing that CRS out lets `convert` read the list
as it is, and lets the output state what was done.
"""

import re

import numpy as np
from pyproj import CRS
from pyproj.enums import WktVersion

from ..base.errors import SoldnerError
from ..crs.area_of_use import WORLD, centre
from ..crs.proj_database import unbound
from ..crs.specs import Spec, spec_of_crs
from ..kernels.native import Floats
from .candidate_systems import CandidateSystem, projected

MILLION = 1_000_000

Millions = tuple[int, int]  # what must be added to the north-like and the east-like values
NO_MILLIONS = (0, 0)

_LARGEST_SHORTENED = 1.2 * MILLION  # a list may run on past the million that it left off


def is_plausible(millions: Millions, system: CandidateSystem, middle: Floats) -> bool:
    """Tell whether people would write coordinates about `middle` without these millions."""
    north, east = millions
    if (middle < 0).all():  # as Křovák's grid is in GIS software
        north, east, middle = -north, -east, -middle
    if (middle < 0).any():  # other grids with millions are laid out to have no negative values
        return False

    def can_be_left_off(count: int, value: float) -> bool:
        """Tell whether a list with this value may have left `count` millions off it."""
        return count == 0 or (count > 0 and value < _LARGEST_SHORTENED)

    zone = re.search(r"(?i)zone[ _]([0-9]+)", system.name)
    # Brandenburg writes only the last digit of its zone, 33.
    prefixes = {int(zone[1]), int(zone[1]) % 10} if zone else set()
    has_added_prefix = -east in prefixes and middle[1] // MILLION == -east
    east_is_plausible = has_added_prefix or can_be_left_off(east, middle[1])
    return east_is_plausible and can_be_left_off(north, middle[0])


def millions_text(millions: Millions, spec: Spec) -> str:
    """Say how a list differs from its system, as in "northings lack 5,000,000"."""
    return " and ".join(
        f"{axis}s {'lack' if count > 0 else 'carry an added'} {abs(count) * MILLION:,}"
        for axis, count in zip(spec.axis_names, millions, strict=True)
        if count
    )


def with_false_origin_moved(spec: Spec, millions: Millions) -> str | None:
    """Write the CRS in which coordinates are so many millions less, as WKT.

    The result is checked at one place. None if no change of the false origin has that effect.
    """
    crs = spec.crs.crs if spec.crs else spec.system and spec.system.to_crs()
    assert crs
    lat, lon = (spec.system.lat, spec.system.lon) if spec.system else centre(spec.area or WORLD)
    at = np.array([lat]), np.array([lon])
    expected = projected(spec, *at)[:, 0] - MILLION * np.array(millions)

    # Where an axis counts south or west, methods differ in the way that its false origin counts.
    for signs in dict.fromkeys([(1.0, 1.0), spec.signs]):
        north, east = MILLION * np.array(millions) * signs * (spec.unit or 1.0)
        moved = _moved(crs, north, east, f"{crs.name} ({millions_text(millions, spec)})")
        text = moved.to_wkt(WktVersion.WKT2_2019_SIMPLIFIED)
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


def _moved(crs: CRS, north: float, east: float, name: str) -> CRS:
    """Copy a CRS under a new name, with some metres taken off its false northing and easting."""
    definition = unbound(crs).to_json_dict()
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

    for parameter in definition["conversion"]["parameters"]:
        unit = parameter.get("unit")
        size = unit.get("conversion_factor", 1.0) if isinstance(unit, dict) else 1.0
        if "northing" in parameter["name"].lower():
            parameter["value"] -= float(north) / size
        elif "easting" in parameter["name"].lower():
            parameter["value"] -= float(east) / size

    if crs.is_bound:
        definition = crs.to_json_dict() | {"source_crs": definition}
    return CRS.from_json_dict(definition)
