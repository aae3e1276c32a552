"""Read the waypoints of GPX, or the points of its routes or tracks.

Layers and columns have the names that GDAL gives them, which users know from QGIS.

An extension such as `gpxx:Depth` becomes `gpxx_Depth`. The description, author, copyright, links
and keywords are the layer's metadata; the document's name, time and bounds are not.
"""

import contextlib
import datetime
import re
from dataclasses import dataclass, replace
from typing import Any
from xml.etree.ElementTree import Element

from ..catalogue import Catalogue, InputFile
from ..contents import Contents
from ..unsupported import no_such_layer
from ..wkb import NOT_A_GEOMETRY, wkb_of
from .descriptions import Item, item_of
from .features import OWN, WGS84, Feature, Features
from .xml_records import leaves, put, xml_records

_LAYERS = {"wpt": "waypoints", "rtept": "route_points", "trkpt": "track_points"}
_MEASURES = ("ele", "magvar", "geoidheight", "hdop", "vdop", "pdop", "ageofdgpsdata")
_COUNTS = ("sat", "dgpsid")
_BOOKKEEPING = ("name", "time", "bounds")
_MAKERS_LINK = "http://www.garmin.com"  # in every file that its devices write
_INSTANT = re.compile(r"[0-9-]{10}T[0-9:]{8}(\.[0-9]{1,6})?(Z|[-+][0-9:]+)")


@dataclass
class _Counts:
    """How many routes and tracks have ended, and how many parts of the current one."""

    routes: int = 0
    tracks: int = 0
    segments: int = 0  # of the current track
    points: int = 0  # of the current route or segment

    def count(self, tag: str) -> None:
        """Count an element that has just ended, and start anew with the parts within it."""
        if tag in ("rtept", "trkpt"):
            self.points += 1
        elif tag == "rte":
            self.routes += 1
            self.points = 0
        elif tag == "trkseg":
            self.segments += 1
            self.points = 0
        elif tag == "trk":
            self.tracks += 1
            self.segments = self.points = 0


def read(file: InputFile) -> Catalogue:
    """Open the layers that `--layer` names, or else the first kind of point that the file has."""
    features = Features(file)
    done, root = _Counts(), Element("gpx")
    with file.path.open("rb") as stream:
        for element, around in xml_records(stream, file, "gpx", {*_LAYERS, "rte", "trk", "trkseg"}):
            if element.tag in _LAYERS:
                values = _values(element) | _place_in_line(element.tag, around, done)
                features.add(Feature(_LAYERS[element.tag], values, _wkb(element, values)))
            done.count(element.tag)
            root = around[0]
    features.items += _items_of(root)

    if file.options.all_layers:
        return features.layer_by_layer(WGS84)
    present = [layer for layer in _LAYERS.values() if layer in features.layers]
    wanted = file.options.layer_names(present)
    if unknown := [name for name in wanted if name not in present]:
        raise no_such_layer(file.name, unknown[0], present)
    catalogue = features.catalogue(wanted or present[:1], WGS84)
    if wanted:
        return catalogue
    return replace(catalogue, contents=Contents(features.holdings(read=present[:1])))


def _items_of(root: Element) -> list[Item]:
    """Give what a file says about itself: GPX 1.1 in `metadata`, and 1.0 directly in its root."""
    own = [*root.findall("metadata/*"), *(child for child in root if child.tag != "metadata")]
    return [
        item_of(element)
        for element in own
        if element.tag not in _BOOKKEEPING and element.get("href") != _MAKERS_LINK
    ]


def _place_in_line(tag: str, around: list[Element], done: _Counts) -> dict[str, Any]:
    """Give the columns that say which route or track a point is in, and where; none for a waypoint.

    `done` counts the routes, tracks, segments and points that came before it.
    """
    place: dict[str, Any] = {}
    if tag == "rtept":
        place = {"route_fid": done.routes, "route_point_id": done.points}
    elif tag == "trkpt":
        place = {"track_fid": done.tracks, "track_seg_id": done.segments}
        place["track_seg_point_id"] = done.points
    if place and len(around) > 1:
        line = "route" if tag == "rtept" else "track"
        for own in around[1]:  # its name, description and so on
            if not len(own) and (own.text or "").strip():
                place[f"{line}_{own.tag}"] = own.text
    return {OWN + key: value for key, value in place.items()}


def _values(point: Element) -> dict[str, Any]:
    """Read a point's fields, links and extensions, by the keys of their columns."""
    values: dict[str, Any] = {}
    links = 0
    for child in point:
        if child.tag == "link":
            links += 1
            values[f"{OWN}link{links}_href"] = child.get("href")
            values |= {f"{OWN}link{links}_{part.tag}": part.text for part in child}
        elif len(child):
            for leaf in leaves(child):
                put(values, leaf.tag.replace(":", "_"), leaf.text)
        elif child.text and child.text.strip():
            put(values, OWN + child.tag, _typed(child.tag, child.text))
    return values


def _typed(tag: str, text: str) -> Any:
    """Read a value as the type that GPX gives it; what does not fit stays text."""
    with contextlib.suppress(ValueError, OverflowError):
        if tag in _MEASURES:
            return float(text)
        if tag in _COUNTS:
            return int(text)
        if tag == "time" and _INSTANT.fullmatch(text):
            return datetime.datetime.fromisoformat(text).astimezone(datetime.UTC)
    return text


def _wkb(point: Element, values: dict[str, Any]) -> bytes:
    """Encode a point as WKB, with its `ele` as Z; `NOT_A_GEOMETRY` if lon or lat is no number."""
    try:
        position = [float(point.get("lon", "")), float(point.get("lat", ""))]
    except ValueError:
        return NOT_A_GEOMETRY
    if isinstance(height := values.get(OWN + "ele"), float):
        position.append(height)
    return wkb_of({"type": "Point", "coordinates": position})
