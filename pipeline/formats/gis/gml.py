"""Find out what GDAL passes over in GML: further geometries, and the German cadastre's CRSs."""

import re
from pathlib import Path
from xml.parsers import expat

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import counted, listed

_MEMBERS = ("featureMember", "featureMembers", "member")
_GEOMETRY = re.compile(
    r"(?:Multi|Composite|Orientable)?(?:Point|LineString|Curve|Polygon|Surface|Solid|Geometry)"
)
# The names of the AdV, the German survey authorities. Their coordinates have the easting first.
# A state's own network, as in DE_DHDN_3GK2_NW101, has no EPSG code, and is left to the user.
_ADV_CRSS = {
    **{f"urn:adv:crs:ETRS89_UTM{zone}": f"EPSG:{25800 + zone}" for zone in (31, 32, 33)},
    **{f"urn:adv:crs:DE_DHDN_3GK{zone}": f"EPSG:{31464 + zone}" for zone in (2, 3, 4, 5)},
}


def adv_crs(name: str) -> str | None:
    """Give the EPSG code of a CRS that goes by the AdV's name, with or without `*` and heights."""
    return _ADV_CRSS.get(name.partition("*")[0])


def about_further_geometries(path: Path) -> list[Diagnostic]:
    """Warn of features with several geometries, of which GDAL silently reads only one."""
    scan, parser = _GeometryScan(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
    with path.open("rb") as file:
        parser.ParseFile(file)
    if not scan.features:
        return []
    text = (
        f"found several geometries in {counted(scan.features, 'feature')}, such as "
        f"{listed(map(repr, scan.example))}, and read only one of each, usually the last; export "
        "the file again with only the geometry that you want"
    )
    return [warning("layers_not_read", text)]


class _GeometryScan:
    """Counts the features that have more than one geometry."""

    def __init__(self) -> None:
        self.features = 0
        self.example: list[str] = []  # the properties that hold the first one's geometries
        self._open: list[str] = []  # the elements around the current one
        self._properties: list[str] = []  # with a geometry, of the current feature
        self._geometry_depth: int | None = None  # while within a geometry

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        # A type of feature can be called Point too, but then stands directly in a member.
        is_in_property = len(self._open) > 1 and self._open[-1] not in _MEMBERS
        is_geometry = is_in_property and _GEOMETRY.fullmatch(tag)
        if is_geometry and self._geometry_depth is None:
            self._geometry_depth = len(self._open)
            self._properties.append(self._open[-1])
        self._open.append(tag)

    def end(self, name: str) -> None:
        self._open.pop()
        if len(self._open) == self._geometry_depth:
            self._geometry_depth = None
        ends_feature = len(self._open) == 1 or (self._open and self._open[-1] in _MEMBERS)
        if ends_feature:
            if len(self._properties) > 1:
                self.features += 1
                self.example = self.example or self._properties
            self._properties = []
