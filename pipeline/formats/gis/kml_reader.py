"""Read the placemarks of KML and KMZ, from all folders, with every value as it is written.

`--layer` takes a folder's name or path. Beside folders of points, those with only lines or polygons
are left out, unless shapes prevail or are asked for. Times stay as written. A `displayName` is a
field's alias.
"""

import contextlib
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any
from xml.etree.ElementTree import Element, tostring

from ...storage.paths import suffix_of
from ..catalogue import Catalogue, InputFile
from ..contents import RASTERS, Contents, Holding
from ..provenance import KEY, methods_in
from ..unsupported import no_such_layer, not_read
from ..wkb import NOT_A_GEOMETRY, Geometry, wkb_of
from .archives import check_unpacked_size, members_of, opened_archive
from .descriptions import Item, item_of
from .features import OWN, WGS84, Feature, Features
from .xml_records import leaves, put, xml_records

_ID, _FOLDER = OWN + "id", OWN + "folder"
_COLUMN_NAMES = {"name": "Name", "when": "timestamp", "Snippet": "snippet"}  # as GDAL has them
_GEOMETRIES = (
    "Point",
    "LineString",
    "LinearRing",
    "Polygon",
    "MultiGeometry",
    "Track",
    "MultiTrack",
    "Model",
)
_STYLES = ("Style", "StyleMap")
# The features that are no placemarks, each with its noun and what to do about it.
_UNREAD = {
    "NetworkLink": ("network link", "soldner fetches nothing, so convert those files too"),
    "GroundOverlay": ("ground overlay", RASTERS),
    "PhotoOverlay": ("photo overlay", "add a placemark where each photo was taken"),
}
_PRESENTATION = (*_STYLES, "styleUrl", "LookAt", "Camera", "Region", "open", "balloonVisibility")
# What a Document or a Folder can say about its placemarks.
_DESCRIBING = (
    *("description", "Snippet", "snippet", "author", "link", "TimeSpan", "TimeStamp"),
    *("address", "AddressDetails", "phoneNumber", "Metadata"),
)
_MARKUP = re.compile(r"<[^>]*>")
_SETTINGS_OF_GEOMETRY = ("altitudeMode", "extrude", "tessellate", "drawOrder")
_WHOLE_TYPES = ("int", "uint", "short", "ushort", "long")
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_NUMBER = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?([eE][-+]?[0-9]+)?|inf|NaN)")
_TRUTHS = {"1": True, "true": True, "0": False, "false": False}
_SPACED_COMMA = re.compile(r"\s*,\s*")


def read(file: InputFile) -> Catalogue:
    """Open the placemarks of the folders that `--layer` names, or else of all."""
    collector = _PlacemarkCollector(file)
    if suffix_of(file.name) == ".kmz" or zipfile.is_zipfile(file.path):
        _read_archive(file, collector)
    else:
        with file.path.open("rb") as stream:
            collector.add_document(stream)
    return collector.catalogue()


def _read_archive(file: InputFile, collector: "_PlacemarkCollector") -> None:
    """Read each KML file in a KMZ archive."""
    with opened_archive(file) as archive:
        members = [m for name, m in members_of(archive).items() if name.endswith(".kml")]
        if not members:
            raise not_read(file.name, "a zip archive without a KML file", "export it again")
        check_unpacked_size(members, file.name)
        for member in members:
            with archive.open(member) as packed:
                collector.add_document(packed)


class _PlacemarkCollector:
    """Collects the placemarks of one file, with the folders and schemas that they belong to."""

    def __init__(self, file: InputFile) -> None:
        self._file, self._features = file, Features(file)
        self._schemas: dict[str, dict[str, str]] = {}  # by id, the type of each field
        self._methods: dict[str, str] = {}
        self._folder_names: dict[str, None] = {}
        self._placemarks = 0
        self._unread = Counter[tuple[str, str]]()  # elements, by their folder and tag
        self._are_ids_counted = True  # GDAL gives placemarks the ids "layer.1", "layer.2", …

    def add_document(self, stream: IO[bytes]) -> None:
        """Collect the placemarks and schemas of one KML file, and count what is not read."""
        tags = {"Placemark", "Schema", *_UNREAD, *_STYLES}  # styles, only to be forgotten
        parent, folder = None, None
        root, entered = Element("kml"), set[Element]()
        for element, around in xml_records(stream, self._file, "kml", tags):
            if element.tag in _STYLES or self._links_within_archive(element):
                continue
            if element.tag == "Schema":
                self._add_schema(element)
                continue
            if around[-1] is not parent:
                parent, folder = around[-1], self._enter(around)
            if folder is None:
                continue
            if element.tag == "Placemark":
                self._add_placemark(element, folder)
                root = around[0]
                entered.update(around)
            else:
                self._unread[folder, element.tag] += 1
        # Only now, since a folder's description may follow its placemarks.
        document = root.find("Document")
        for container in (*root.iter("Document"), *root.iter("Folder")):
            if container in entered or not self._file.options.layer:
                self._features.items += _items_of(container, container is document)

    def _add_schema(self, schema: Element) -> None:
        """Remember the types and aliases that a Schema declares for its fields."""
        fields = list(schema.iter("SimpleField"))
        for field in fields:
            self._add_alias(field)
        types = {f.get("name", ""): f.get("type", "").removeprefix("xsd:") for f in fields}
        self._schemas[schema.get("id", schema.get("name", ""))] = types

    def _add_alias(self, field: Element) -> None:
        """Remember a field's `displayName`, unless it just repeats the name, as in <b>name</b>."""
        if shown := field.findtext("displayName"):
            name, alias = field.get("name", ""), _MARKUP.sub("", shown).strip()
            if alias and alias != name:
                self._features.aliases.setdefault(name, alias)

    def _links_within_archive(self, link: Element) -> bool:
        """Tell whether an element links to a KML file of the same KMZ, which is read anyway."""
        if link.tag != "NetworkLink":
            return False
        target = link.findtext("*/href", "").strip()
        is_packed_too = suffix_of(self._file.name) == ".kmz" and "://" not in target
        return is_packed_too and suffix_of(target) == ".kml"

    def catalogue(self) -> Catalogue:
        """Make a catalogue of the placemarks, with a column of folders if there are several."""
        features, file = self._features, self._file
        wanted = file.options.layer_names(self._folder_names)
        if unknown := [name for name in wanted if name not in self._folder_names]:
            raise no_such_layer(file.name, unknown[0], self._folder_names)
        folders = features.layers_to_read()
        left_out = []
        if len(folders) < 2 or file.options.all_layers:
            left_out.append(_FOLDER)
        if self._are_ids_counted:
            left_out.append(_ID)
        if file.options.all_layers:
            folders = list(features.layers)
            catalogue = features.layer_by_layer(WGS84, left_out)
        else:
            catalogue = features.catalogue(folders, WGS84, left_out)
        holdings = features.holdings(read=folders)
        for (folder, tag), number in self._unread.items():
            kind, remedy = _UNREAD[tag]
            holdings.append(Holding(folder, kind, number, remedy=remedy))
        return replace(catalogue, methods=self._methods, contents=Contents(holdings))

    def _enter(self, around: list[Element]) -> str | None:
        """Give the path of the folder `around` a placemark; None if its placemarks are not read.

        Also remembers the folders' names, and the methods in our own record.
        """
        if any(element.tag == "Update" for element in around):
            return None  # a step of a tour, which only changes a placemark that stands elsewhere
        names = [(element.findtext("name") or "").strip() for element in around[1:]]
        has_document = len(around) > 1 and around[1].tag == "Document"
        path = "/".join(names[1:] if has_document else names)
        if has_document and (stated := around[1].findtext(f"ExtendedData/*[@name='{KEY}']/value")):
            self._methods = methods_in(stated, self._file.name)
        self._folder_names |= dict.fromkeys(filter(None, [*names, path]))
        wanted = self._file.options.layer_names(self._folder_names)
        if wanted and not set(wanted) & {*names, path}:
            return None
        return path

    def _add_placemark(self, placemark: Element, folder: str) -> None:
        """Add a placemark as a row of its own fields and its attributes, without its styling."""
        values: dict[str, Any] = {}
        wkb = None
        for child in placemark:
            if child.tag in _GEOMETRIES:
                wkb = _wkb(child)
                for setting in child:
                    if setting.tag in _SETTINGS_OF_GEOMETRY:
                        values[OWN + setting.tag] = setting.text
                _add_track_values(child, values)
            elif child.tag == "ExtendedData":
                self._add_attributes(child, values)
            elif child.tag not in _PRESENTATION:
                _add_own_field(child, values)
        self._placemarks += 1
        if (id := placemark.get("id")) is not None:
            values[_ID] = id
            self._are_ids_counted &= id.endswith(f".{self._placemarks}")
        values[_FOLDER] = folder or None
        self._features.add(Feature(folder, values, wkb))

    def _add_attributes(self, extended: Element, values: dict[str, Any]) -> None:
        """Put the attributes of a placemark's ExtendedData into `values`."""
        for child in extended:
            if child.tag == "Data":
                self._add_alias(child)
                value = child.find("value")
                put(values, child.get("name", ""), None if value is None else _content(value))
            elif child.tag == "SchemaData":
                types = self._schemas.get(child.get("schemaUrl", "").rpartition("#")[2], {})
                cells: dict[str, Any] = {}
                for cell in child:
                    name = cell.get("name", "")
                    put(cells, name, _typed(_content(cell), types.get(name)))
                # A field that no placemark fills is still a column.
                for name, typed in (dict.fromkeys(types) | cells).items():
                    put(values, name, typed)
            else:
                for leaf in leaves(child):
                    put(values, leaf.tag, leaf.text)


def _items_of(container: Element, is_whole_file: bool) -> Iterator[Item]:
    """Yield what a Document or a Folder says; a folder's texts begin with its name."""
    name = (container.findtext("name") or "").strip()
    own = [child for child in container if child.tag in _DESCRIBING]
    for key, text in map(item_of, own + container.findall("ExtendedData/*")):
        if not text or key == KEY:
            continue
        if not is_whole_file:
            yield f"folder_{key}", f"{name}: {text}" if name else text
        elif key != "TimeStamp":  # that of the file is bookkeeping
            yield key, text


def _add_own_field(field: Element, values: dict[str, Any]) -> None:
    """Put a placemark's field into `values`; one such as TimeSpan gives a value for each part."""
    if field.tag == "description" or not len(field):
        if text := _content(field):
            put(values, OWN + _COLUMN_NAMES.get(field.tag, field.tag), text)
        return
    for leaf in leaves(field):
        put(values, OWN + _COLUMN_NAMES.get(leaf.tag, leaf.tag), leaf.text)


def _add_track_values(geometry: Element, values: dict[str, Any]) -> None:
    """Put the times of a Track's positions, and its other series, into `values` as lists."""
    if times := [when.text for when in geometry.iter("when")]:
        put(values, OWN + "times", times)
    for series in geometry.iter("SimpleArrayData"):
        put(values, series.get("name", ""), [value.text for value in series])


def _content(element: Element) -> str:
    """Give an element's text, with any markup that it holds unescaped."""
    text = element.text or ""
    if len(element):
        text += "".join(tostring(inner, "unicode") for inner in element)
    return text


def _typed(text: str, declared: str | None) -> Any:
    """Read a value as the type that its schema declares, unless that would change it.

    An empty number or truth value gives None.
    """
    if declared in _WHOLE_TYPES:
        return int(text) if _WHOLE_NUMBER.fullmatch(text) else text or None
    if declared in ("float", "double"):
        if _WHOLE_NUMBER.fullmatch(text) and abs(int(text)) > 2**53:
            return int(text)
        return float(text) if _NUMBER.fullmatch(text) else text or None
    if declared in ("bool", "boolean"):
        return _TRUTHS.get(text, text or None)
    return text


def _wkb(element: Element) -> bytes:
    """Encode a KML geometry as WKB; give `NOT_A_GEOMETRY` if it is malformed."""
    with contextlib.suppress(ValueError):
        return wkb_of(_geometry(element))
    return NOT_A_GEOMETRY


def _geometry(element: Element) -> Geometry:
    """Convert a KML geometry to a GeoJSON one; raise ValueError if it is malformed."""
    if element.tag == "Point":
        positions = _positions(element)
        if len(positions) > 1:
            raise ValueError("a point with several positions")
        return {"type": "Point", "coordinates": positions[0] if positions else []}
    if element.tag == "Model":
        place = [element.findtext(f"Location/{axis}") for axis in ("longitude", "latitude")]
        height = element.findtext("Location/altitude") or "0"
        return {"type": "Point", "coordinates": [float(text or "") for text in (*place, height)]}
    if element.tag in ("LineString", "LinearRing"):
        return {"type": "LineString", "coordinates": _positions(element)}
    if element.tag == "Track":
        coords = [(coord.text or "").split() for coord in element.iter("coord")]
        return {"type": "LineString", "coordinates": [list(map(float, c)) for c in coords if c]}
    if element.tag == "Polygon":
        rings = element.findall("outerBoundaryIs/*") + element.findall("innerBoundaryIs/*")
        return {"type": "Polygon", "coordinates": [_positions(ring) for ring in rings]}
    parts = [_geometry(part) for part in element if part.tag in _GEOMETRIES]
    kinds = {part["type"] for part in parts}
    if len(kinds) == 1 and kinds <= {"Point", "LineString", "Polygon"}:
        return {"type": f"Multi{kinds.pop()}", "coordinates": [p["coordinates"] for p in parts]}
    return {"type": "GeometryCollection", "geometries": parts}


def _positions(element: Element) -> list[list[float]]:
    """Read the positions in a geometry's `coordinates`; raise ValueError if they are malformed."""
    text = element.findtext("coordinates") or ""
    tuples = _SPACED_COMMA.sub(",", text).split()
    positions = [list(map(float, position.rstrip(",").split(","))) for position in tuples]
    if any(len(position) > 3 for position in positions):
        raise ValueError("too many numbers, as when 13.4,52.5 is written with decimal commas")
    return positions
