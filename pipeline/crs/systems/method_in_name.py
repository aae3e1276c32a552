"""Record a system's method in the name of its CRS.

To GIS software, a Cassini CRS always means the EPSG series, and no format has a field for another
method. But the CRS's name is kept by every format, even by a .prj file, and stays with the
coordinates when other software copies them. ESRI's form puts `_` for each run of other characters.
A GeoDataFrame and GeoParquet keep the whole definition, so there the method is a remark instead.
"""

import re
from typing import TYPE_CHECKING, NamedTuple

from ...base.options import METHODS
from .registry import Registry
from .system import System

if TYPE_CHECKING:
    from pyproj import CRS

_METHOD_AT_END = re.compile(rf"(.*?)[ _]by[ _]method[ _]({'|'.join(METHODS)})")


class NameContents(NamedTuple):
    """What the name of a CRS tells."""

    system: System | None  # the one of ours that it is named after
    method: str | None
    is_ours: bool  # whether it has the form that `System.to_crs` gives


def crs_with_method(system: System, method: str) -> "CRS":
    """Give a system's CRS under a name that ends in the method.

    A registered CRS stays as it is for the EPSG series, and loses its code for any other method.
    """
    from pyproj import CRS

    crs = system.to_crs()
    if system.crs and method == "epsg" and not _METHOD_AT_END.fullmatch(system.name):
        return crs
    definition = crs.to_json_dict()
    projected = definition.get("source_crs", definition)
    plain_name, _ = _split_off_method(projected["name"])
    projected["name"] = f"{plain_name} by method {method}"
    projected.pop("id", None)
    return CRS.from_json_dict(definition)


def crs_with_remark(system: System, method: str) -> "CRS":
    """Give a system's CRS under its own name, with a remark that ends in the method."""
    from pyproj import CRS

    crs = system.to_crs()
    if system.crs and method == "epsg":
        return crs
    definition = crs.to_json_dict()
    projected = definition.get("source_crs", definition)
    projected["remarks"] = f"Projected by method {method}"
    return CRS.from_json_dict(definition)


def read_name(name: str, remark: str, registry: Registry) -> NameContents:
    """Find the system and the method in the name and the remark of a CRS."""
    plain, method = _split_off_method(name)
    if not method:
        _, method = _split_off_method(remark)
    key = _key(plain)
    systems = (s for s in registry.by_id.values() if _key(f"Soldner {s.id}") == key)
    return NameContents(next(systems, None), method, key.startswith("soldner_"))


def _split_off_method(name: str) -> tuple[str, str | None]:
    """Split "NAME by method M" into NAME and M; any other name gives itself and None."""
    found = _METHOD_AT_END.fullmatch(name)
    return (found[1], found[2]) if found else (name, None)


def _key(name: str) -> str:
    """Reduce a name to lower case with `_` between its words, so that ESRI's spelling matches."""
    return re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
