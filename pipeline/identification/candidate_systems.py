"""List the systems that a list may be in, and the units that it may have in each.

The countries' units are in `configs/identify.toml`.
"""

import contextlib
import functools
import re
import tomllib
from collections.abc import Iterable
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.database import CRSInfo, query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from ..base.errors import SoldnerError
from ..crs.area_of_use import Bounds, within
from ..crs.specs import Spec, spec_of_crs
from ..crs.systems.registry import Registry
from ..crs.systems.system import System, projected_by_formulas
from ..crs.systems.systems_file import further_systems
from ..crs.units import LengthUnit, unit_named
from ..kernels.ellipsoid import parallel_share, wrapped
from ..kernels.native import Floats
from ..steps.endpoint import OTHER_REACH_KM, PRUSSIAN_REACH_KM

Spot = tuple[float, float]  # latitude and longitude

_KM_PER_DEGREE = 111.0
_MARGINS = (0.3, 1.0)  # degrees, least and most
_WIDEST_AREA = 100.0  # degrees of longitude; wider CRSs are for maps of the world
_WEB_MERCATOR = "EPSG:3857"

# Weights say how usual a thing is in old lists, relative to 1. They rank, and exclude nothing.
_METRE_WEIGHT = 0.3  # in a system that has another unit
_FOREIGN_UNIT_WEIGHT = 0.01
_WEIGHTS_BY_NAME = {
    r"^(ETRS89|WGS 84|DHDN|NAD83) /": 1.5,  # the usual ones among datums that agree
    r"^WGS 72": 0.02,
    r"\([zEN]+-[zEN]+\)": 0.9,  # the twin of a CRS, with its axes in the other order
}

_unit_named = functools.cache(unit_named)


class CandidateSystem(NamedTuple):
    """Describes a system to try: `label` is its `--from`, and `weight` says how usual it is."""

    spec: Spec
    label: str
    name: str
    weight: float
    is_users: bool = False
    region: str = ""  # its country, or the name of its area of use
    area: Bounds | None = None  # where it was used, if its CRS does not say

    @property
    def full_name(self) -> str:
        """Give its id or code with its name in brackets; the name alone if it has no code."""
        if self.name == self.label or self.label.startswith("+proj"):
            return self.name
        return f"{self.label} ({self.name})"

    def covers(self, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
        """Mark the places near the system's area of use, and within its origin's reach."""
        system, covered = self.spec.system, np.full(len(lat), True)
        if area := self.area or self.spec.area:
            covered &= within(area, lat, lon, _margin(area))
        if system:
            reach = (PRUSSIAN_REACH_KM if system.number else OTHER_REACH_KM) / _KM_PER_DEGREE
            east = wrapped(lon - system.lon) * parallel_share(system.lat)
            covered &= (np.abs(lat - system.lat) < reach) & (np.abs(east) < reach)
        return covered

    def project(self, lat: Floats, lon: Floats) -> Floats:
        """Give both coordinates of some places, with no change of datum; NaN where not covered."""
        covered, plane = self.covers(lat, lon), np.full((2, len(lat)), np.nan)
        if covered.any():
            plane[:, covered] = projected(self.spec, lat[covered], lon[covered])
        return np.where(np.isfinite(plane), plane, np.nan)

    def units(self, tries_foreign: bool = False) -> list[tuple[LengthUnit | None, float]]:
        """List the units that its country used, with their weights. None is the system's own.

        Of a user's system we know no country, so it gets every unit.
        """
        weights = {"metre": _METRE_WEIGHT}
        if tries_foreign or self.is_users:
            for entry in _configuration()["units"]:
                weights |= dict.fromkeys(entry["weights"], _FOREIGN_UNIT_WEIGHT)
        weights |= _local_units(self.label, self.region)

        units: list[tuple[LengthUnit | None, float]] = [(None, 1.0)]
        for name, weight in weights.items():
            unit = _unit_named(name)
            if unit and not unit.is_kin_of(self.spec.unit or 1.0):
                units.append((unit, weight))
        return units


@functools.cache
def _local_units(label: str, region: str) -> dict[str, float]:
    """Give the weights of the units, other than the metre, that were used with a system."""
    weights: dict[str, float] = {}
    for entry in _configuration()["units"]:
        begins_region = rf"({'|'.join(map(re.escape, entry['where']))})\b"
        if label in entry["where"] or re.match(begins_region, region):
            weights |= entry["weights"]
    return weights


@functools.cache
def _configuration() -> dict[str, Any]:
    """Read the built-in tables of further grids, and of each country's units."""
    return tomllib.loads(files("soldner.configs").joinpath("identify.toml").read_text("utf-8"))


def projected(spec: Spec, lat: Floats, lon: Floats) -> Floats:
    """Project a few places, without the polynomials that a chain would first set up."""
    if spec.crs:
        return np.array(spec.crs.from_geographic(lat, lon))
    assert spec.system
    plane = projected_by_formulas(spec.system, spec.system.method, np.array(lat), np.array(lon))
    plane *= np.array(spec.signs)[:, None]
    return plane


def candidate_systems(
    registry: Registry, spots: Iterable[Spot], towns: tuple[Floats, Floats]
) -> list[CandidateSystem]:
    """List the built-in systems and the user's, and the registered CRSs for some places.

    A Cassini CRS need only hold one of the `towns`; any other must hold one of the `spots`.
    """
    further = [system for system, _ in further_systems() if system.id not in registry.by_id]
    own_ids = {system.id for system in registry.own}
    systems: list[CandidateSystem | None] = [
        _of_system(system, is_users=system.id in own_ids)
        for system in [*registry.by_id.values(), *further]
    ]

    spot_lat, spot_lon = np.array(list(spots), float).reshape(-1, 2).T
    all_lat, all_lon = np.append(spot_lat, towns[0]), np.append(spot_lon, towns[1])
    for area, entries in _registered_by_area().items():
        holds_a_spot = within(area, spot_lat, spot_lon, _margin(area)).any()
        for entry in entries:
            is_cassini = "Cassini" in (entry.projection_method_name or "")
            if holds_a_spot or (is_cassini and within(area, all_lat, all_lon, _margin(area)).any()):
                systems.append(_of_crs(f"{entry.auth_name}:{entry.code}"))

    for grid in _configuration()["grids"]:
        area = tuple(grid["area"])
        if within(area, spot_lat, spot_lon, _margin(area)).any():
            systems.append(_of_crs(grid["crs"], grid["name"], area))
    return [system for system in systems if system]


def _margin(area: Bounds) -> float:
    """Give the degrees by which use goes beyond an area; offices carry a zone to their border."""
    west, south, east, north = area
    least, most = _MARGINS
    return min(max(min((east - west) % 360, north - south) / 2, least), most)


def _of_system(system: System, is_users: bool) -> CandidateSystem:
    """Make the candidate of a Soldner system; a built-in one with a false origin weighs half."""
    has_false_origin = system.false_northing or system.false_easting
    weight = 0.5 if has_false_origin and not is_users else 1.0
    spec = Spec(system=system)
    return CandidateSystem(spec, system.id, system.name, weight, is_users, system.country)


@functools.cache
def _registered_by_area() -> dict[Bounds, list[CRSInfo]]:
    """Group the current projected CRSs of EPSG and ESRI by their area of use."""
    by_area: dict[Bounds, dict[str, CRSInfo]] = {}
    for authority in ("EPSG", "ESRI"):
        for entry in query_crs_info(authority, PJType.PROJECTED_CRS):
            if not entry.area_of_use:
                continue
            code, area = f"{authority}:{entry.code}", entry.area_of_use.bounds
            west, _, east, _ = area
            is_regional = 0 < (east - west) % 360 <= _WIDEST_AREA
            if is_regional or code == _WEB_MERCATOR or "Cassini" in entry.name:
                by_area.setdefault(area, {})[code] = entry
    return {area: list(entries.values()) for area, entries in by_area.items()}


@functools.cache
def _of_crs(
    definition: str, name: str | None = None, area: Bounds | None = None
) -> CandidateSystem | None:
    """Make the weighted candidate of a CRS; None if `convert` could not use it."""
    with contextlib.suppress(SoldnerError, ProjError):
        crs = CRS(definition)
        spec, name = spec_of_crs(crs), name or crs.name
        weight = 1.0 if spec.system else 0.3
        if definition.startswith("ESRI:"):
            weight *= 0.3
        elif not definition.startswith("EPSG:"):
            weight *= 0.8  # so that a twin with a code comes first
        for pattern, factor in _WEIGHTS_BY_NAME.items():
            if not spec.system and re.search(pattern, name):
                weight *= factor
        region = crs.area_of_use.name if crs.area_of_use else ""
        return CandidateSystem(spec, definition, name, weight, region=region, area=area)
    return None
