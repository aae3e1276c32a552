"""Read GeoJSON feature by feature, with every value as it is written.

Text stays text, even if it looks like a date. A collection's further members are the layer's
metadata, and a geometry's become columns `geometry_NAME`.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

from ...base.errors import InputError
from ...storage.paths import stem_of
from .. import limits
from ..catalogue import Catalogue, InputFile
from ..layer_metadata import LayerMetadata
from ..provenance import KEY, methods_in
from ..unsupported import OVERRULE_CRS, damaged, misnamed, no_such_layer, not_read, wrong_encoding
from ..wkb import NOT_A_GEOMETRY, wkb_of
from .features import OWN, WGS84, Feature, Features

_CHUNK_CHARACTERS = 1 << 20
_SPACE = re.compile(r"[\s\ufeff]*")  # with the separator of a GeoJSON text sequence
_ID = OWN + "id"
_STANDARD_MEMBERS = ("type", "id", "geometry", "properties", "bbox", "crs")
_GEOMETRY_MEMBERS = ("type", "coordinates", "geometries", "bbox", "crs")
_COLLECTION_MEMBERS = (
    *("type", "name", "bbox", "crs", KEY),
    # These tell how a server or GDAL wrote the file, and nothing of what it holds.
    *("totalFeatures", "numberMatched", "numberReturned", "timeStamp", "links"),
    *("xy_coordinate_resolution", "z_coordinate_resolution"),
)


def read(file: InputFile) -> Catalogue:
    """Open a FeatureCollection, a single feature or geometry, or a sequence of features."""
    collector = _FeatureCollector(file)
    encoding = file.options.encoding or "utf-8"
    try:
        with file.path.open(encoding=encoding, newline="") as stream:
            collector.add_all(_JsonStream(stream, file.name))
    except UnicodeError:
        raise wrong_encoding(file.name, encoding) from None
    except RecursionError:
        raise damaged(file.name, "its values are nested too deeply") from None
    return collector.catalogue()


class _JsonStream:
    """Parses JSON piece by piece, so that only one feature is in memory at a time."""

    def __init__(self, stream: IO[str], name: str) -> None:
        self._stream, self._name = stream, name
        self._text, self._at = "", 0
        self._decoder = json.JSONDecoder(strict=False)

    def next_character(self) -> str:
        """Skip white space, and give the next character without consuming it; "" at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self._at = space.end() if space else self._at
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def take(self, character: str) -> None:
        """Consume the next character, and refuse the file as damaged if it is not `character`."""
        if (found := self.next_character()) != character:
            where = f"{found!r} stands" if found else "it ends"
            raise damaged(self._name, f"{where} where {character!r} is due")
        self._at += 1

    def items(self, opening: str, closing: str) -> Iterator[None]:
        """Yield once before each item of an array or object, which the caller must then read."""
        self.take(opening)
        while self.next_character() != closing:
            yield
            if self.next_character() != closing:
                self.take(",")
        self.take(closing)

    def value(self) -> Any:
        """Parse the next value whole."""
        self.next_character()
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
            except ValueError as error:
                if not self._read_more():
                    raise damaged(self._name, getattr(error, "msg", str(error))) from None
                continue
            # A number that ends near the end of a chunk may go on in the next.
            if end + len("e-") < len(self._text) or not self._read_more():
                self._at = end
                return value

    def _read_more(self) -> bool:
        """Read a further chunk behind the unread text, and tell whether there was one."""
        unread = len(self._text) - self._at
        if unread > limits.FEATURE_CHARACTERS:
            megabytes = limits.FEATURE_CHARACTERS >> 20
            raise damaged(self._name, f"a feature does not end within the limit of {megabytes} MB")
        more = self._stream.read(max(_CHUNK_CHARACTERS, unread))
        if more:
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)


class _FeatureCollector:
    """Collects the features of one file, and what it states of their CRS and their ids."""

    def __init__(self, file: InputFile) -> None:
        self._file, self._features = file, Features(file)
        self._members: dict[str, Any] = {}  # of the outermost object
        self._metadata: dict[str, str] = {}  # a collection's further members, such as a licence
        self._crss: set[str | None] = set()  # all that the file states, wherever
        self._points = self._points_beyond_degrees = 0
        self._copies_of_id = {"id", "feature_id"}  # properties that have equalled the id so far

    def add_all(self, stream: _JsonStream) -> None:
        """Read every object at the top of the file."""
        if stream.next_character() != "{":
            raise misnamed(self._file.name, "GeoJSON")
        while stream.next_character():
            self._add_object(stream)

    def _add_object(self, stream: _JsonStream) -> None:
        """Read one object at the top: a collection, a bare geometry or a single feature."""
        members: dict[str, Any] = {}
        self._members = members
        is_collection = False
        for _ in stream.items("{", "}"):
            key = str(stream.value())
            stream.take(":")
            if key == "features":
                is_collection = True
                for _ in stream.items("[", "]"):
                    self._add_feature(stream.value())
            elif members.get("type") == "Topology":
                raise not_read(self._file.name, "TopoJSON", "export it as GeoJSON")
            else:
                members[key] = stream.value()
        if is_collection:
            self._note_crs(members)
            for key, value in members.items():
                if key not in _COLLECTION_MEMBERS and value is not None:
                    is_text = isinstance(value, str)
                    self._metadata[key] = value if is_text else json.dumps(value)
        elif "coordinates" in members or "geometries" in members:
            self._add_feature({"geometry": members})
        else:
            self._add_feature(members)

    def catalogue(self) -> Catalogue:
        """Make a catalogue of the features that were read.

        Their ids are the column `id`, or `feature_id` if a property has that name. A property of
        either name that repeats the ids stands for them.
        """
        file, features = self._file, self._features
        layer_name = str(self._members.get("name") or stem_of(file.name))
        if file.options.layer not in (None, layer_name):
            raise no_such_layer(file.name, str(file.options.layer), [layer_name])
        layers = features.layers_to_read()
        keys = features.layers[""].types if layers else {}
        id_column, left_out = None, []
        if _ID in keys and self._copies_of_id:
            id_column, left_out = min(self._copies_of_id), [_ID]
        elif _ID in keys:
            id_column = "feature_id" if "id" in keys else "id"
        catalogue = features.catalogue(layers, self._crs(), left_out, {_ID: id_column or "id"})
        stated = self._members.get(KEY)
        methods = methods_in(json.dumps(stated), file.name) if stated else {}
        return replace(
            catalogue,
            id_member=id_column,
            methods=methods,
            layer_metadata=LayerMetadata({**catalogue.layer_metadata.items, **self._metadata}),
        )

    def _crs(self) -> str | None:
        """Give the stated CRS, else WGS 84; None if unstated and most points are not degrees.

        Several stated CRSs are refused.
        """
        if len(self._crss) > 1:
            raise InputError(
                f"the features of {self._file.name} state different CRSs; keep one in a file",
                code="several_crss",
            )
        if self._crss:
            return next(iter(self._crss))
        return None if self._points_beyond_degrees > self._points / 2 else WGS84

    def _note_crs(self, members: dict[str, Any]) -> None:
        """Remember the CRS in an object's `crs` member (GeoJSON of 2008); refuse a linked one."""
        stated = members.get("crs")
        if not stated or self._file.options.ignore_crs:
            return
        details = stated.get("properties") if isinstance(stated, dict) else {"name": stated}
        details = details if isinstance(details, dict) else {}
        if name := details.get("name") or details.get("urn"):
            self._crss.add(str(name))
        elif "code" in details:
            self._crss.add(f"EPSG:{details['code']}")
        else:
            raise InputError(
                f"{self._file.name} links to its CRS, and soldner fetches nothing; {OVERRULE_CRS}",
                code="linked_crs",
            )

    def _add_feature(self, feature: Any) -> None:
        """Check a feature, and add it as a row of its properties, its id and any other members."""
        if not isinstance(feature, dict) or not feature.keys() & {"geometry", "properties"}:
            raise misnamed(self._file.name, "GeoJSON")
        if "attributes" in feature and "type" not in feature:
            raise not_read(self._file.name, "Esri JSON", "export it as GeoJSON")
        properties = feature.get("properties") or {}
        if not isinstance(properties, dict):
            raise damaged(self._file.name, "the properties of a feature are not an object")
        values = dict(properties)
        id = feature.get("id")
        if id is not None:
            values[_ID] = id
        if self._copies_of_id:
            self._copies_of_id = {key for key in self._copies_of_id if properties.get(key) == id}
        for member in feature:
            if member not in _STANDARD_MEMBERS:
                values[OWN + member] = feature[member]
        geometry: Any = feature.get("geometry")
        for member in geometry if isinstance(geometry, dict) else ():
            if member not in _GEOMETRY_MEMBERS:
                values[f"{OWN}geometry_{member}"] = geometry[member]
        self._note_crs(feature)
        self._features.add(Feature("", values, self._wkb(geometry)))

    def _wkb(self, geometry: Any) -> bytes | None:
        """Encode a geometry as WKB; give None for null, and `NOT_A_GEOMETRY` for a malformed one.

        Also notes its CRS, and whether its first position can be degrees.
        """
        if geometry is None:
            return None
        try:
            wkb = wkb_of(geometry)
        except ValueError:
            return NOT_A_GEOMETRY
        self._note_crs(geometry)
        position = geometry.get("coordinates")
        while position and isinstance(position[0], list):
            position = position[0]
        if position:
            self._points += 1
            lon, lat = position[0], position[1]
            if abs(lon) > 360 or abs(lat) > 90:
                self._points_beyond_degrees += 1
        return wkb
