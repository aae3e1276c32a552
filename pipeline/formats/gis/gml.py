"""Find what GDAL passes over in GML: the CRS of each geometry, and a feature's further ones.

No schema is read, so every attribute is text of any width. `EPSG:3068`, an AdV name or no `srsName`
puts the easting first.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import InputError, counted, listed

_MEMBERS = ("featureMember", "featureMembers", "member")
_GEOMETRY = re.compile(
    r"(?:Multi|Composite|Orientable)?(?:Point|LineString|Curve|Polygon|Surface|Solid|Geometry)"
)
_BOX = re.compile(rb"<((?:\w+:)?boundedBy)\b.*?</\1\s*>", re.DOTALL)
# The names of the AdV. Their coordinates have the easting first.
# A state's own network, as in DE_DHDN_3GK2_NW101, has no EPSG code, and is left to the user.
_ADV_CRSS = {
    **{f"urn:adv:crs:ETRS89_UTM{zone}": f"EPSG:{25800 + zone}" for zone in (31, 32, 33)},
    **{f"urn:adv:crs:DE_DHDN_3GK{zone}": f"EPSG:{31464 + zone}" for zone in (2, 3, 4, 5)},
}


def adv_crs(name: str) -> str | None:
    """Give the EPSG code for a CRS name of the AdV, the German survey authorities; else None.

    A system of heights after a `*` is ignored.
    """
    return _ADV_CRSS.get(name.partition("*")[0])


@dataclass
class Survey:
    """Records what a file's geometries state, which GDAL does not tell."""

    has_box: bool = False  # a bounding box of the whole file
    box_crs: str | None = None
    has_feature_boxes: bool = False  # bounding boxes of single features
    own_crss: set[str] = field(default_factory=set)  # that geometries name themselves
    has_unnamed: bool = False  # whether some geometry names none, and so is in that of the box
    crowded_features: int = 0  # those with more than one geometry
    example: list[str] = field(default_factory=list)  # the properties that hold one's geometries

    @property
    def crs_names(self) -> list[str]:
        """List the CRSs that the geometries are in."""
        inherited = {self.box_crs} if self.box_crs and self.has_unnamed else set()
        return sorted(self.own_crss | inherited)

    @property
    def is_box_misleading(self) -> bool:
        """Tell whether GDAL would put some geometry into a wrong CRS.

        If the file has a bounding box, GDAL takes all geometries to be in the CRS of that box, or
        else in that of the first geometry.
        """
        return self.has_box and len({*self.own_crss, self.box_crs} - {None}) > 1


def survey_geometries(path: Path) -> Survey:
    """Scan a well-formed GML file for its geometries' CRSs, and for features with several."""
    scan, parser = _Scan(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
    with path.open("rb") as file:
        parser.ParseFile(file)
    return scan.survey


def without_box(head: bytes, survey: Survey, name: str) -> bytes:
    """Take the bounding box out of a file's start, so that GDAL looks at each geometry's CRS.

    Refuse the file if some geometries need the box's CRS, while others have their own.
    """
    changed, count = _BOX.subn(b"", head, count=1)
    if survey.has_unnamed or not count:
        raise InputError(
            f"{name} has geometries in {listed(survey.crs_names)}; keep one CRS in a file",
            code="several_crss",
        )
    return changed


def about_further_geometries(survey: Survey) -> list[Diagnostic]:
    """Warn of features with several geometries, of which GDAL silently reads only one."""
    if not survey.crowded_features:
        return []
    text = (
        f"found several geometries in {counted(survey.crowded_features, 'feature')}, such as "
        f"{listed(map(repr, survey.example))}, and read only one of each, usually the last; export "
        "the file again with only the geometry that you want"
    )
    return [warning("layers_not_read", text)]


class _Scan:
    """Fills a `Survey` from the elements, as expat reports them."""

    def __init__(self) -> None:
        self.survey = Survey()
        self._open: list[str] = []  # the elements around the current one
        self._properties: list[str] = []  # with a geometry, of the current feature
        self._geometry_depth: int | None = None  # while within a geometry
        self._is_geometry_named = False  # by itself or by one of its parts

    def start(self, name: str, attributes: dict[str, str]) -> None:
        """Handle an opening tag: note the file's bounding box, a geometry's start, or a CRS."""
        tag, crs = name.rpartition(":")[2], attributes.get("srsName")
        if self._open[1:] == ["boundedBy"]:
            self.survey.has_box, self.survey.box_crs = True, crs
        elif tag == "boundedBy" and len(self._open) > 1:
            self.survey.has_feature_boxes = True
        # A type of feature can be called Point too, but then stands directly in a member.
        is_in_property = len(self._open) > 1 and self._open[-1] not in _MEMBERS
        if self._geometry_depth is None and is_in_property and _GEOMETRY.fullmatch(tag):
            self._geometry_depth, self._is_geometry_named = len(self._open), False
            self._properties.append(self._open[-1])
        if crs and tag not in ("Envelope", "Box"):
            self.survey.own_crss.add(crs)
            self._is_geometry_named = True
        self._open.append(tag)

    def end(self, name: str) -> None:
        """Close a tag, and note a geometry without a CRS, or a feature with several geometries."""
        self._open.pop()
        if len(self._open) == self._geometry_depth:
            self._geometry_depth = None
            self.survey.has_unnamed |= not self._is_geometry_named
        ends_feature = len(self._open) == 1 or (self._open and self._open[-1] in _MEMBERS)
        if ends_feature:
            if len(self._properties) > 1:
                self.survey.crowded_features += 1
                self.survey.example = self.survey.example or self._properties
            self._properties = []
