"""Name a file that is in none of our formats, rather than read it as text."""

import codecs
import re

from ..base.errors import InputError

_UNPACK, _EXPORT = "unpack it first", "export its points as CSV, xlsx or Parquet"
_BY_CONTENT = [
    (
        rb"\x1f\x8b|BZh[1-9]1AY|\x28\xb5\x2f\xfd|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a",
        "a compressed file",
        _UNPACK,
    ),
    (rb"%PDF", "a PDF document", _EXPORT),
    (rb"SQLite format", "an SQLite database", "end a GeoPackage's name in .gpkg"),
    (rb"\x00\x00\x27\x0a", "part of a Shapefile", "name its .shp file"),
    (rb"AC10[0-9]{2}\x00", "a DWG drawing", "save it as DXF"),
    (rb"\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*|GIF8", "a picture", "type its list as CSV"),
    (rb'\s*(\{\s*"|\[\s*[{\[])', "JSON", "end the name of GeoJSON in .geojson"),
    (
        rb"(?i)\s*<(\?xml|!doctype|html|kml|gpx|landxml)",
        "XML or HTML",
        "end KML in .kml, GPX in .gpx",
    ),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"\s*(999\s.*\s+)?0\s+SECTION\s", "a DXF drawing", "end its name in .dxf"),
    (rb"\*?11[0-9.]{4}[+-][0-9A-Za-z]{8}", "a Leica GSI file", _EXPORT),
    (rb"(?s).{0,2000}?\x00\x00\x00\x00\x00", "a binary file", _EXPORT),
]


def not_read(name: str, kind: str, remedy: str = _EXPORT) -> InputError:
    """The refusal."""
    return InputError(
        f"{name} is {kind}, which is not a format that soldner reads; {remedy}",
        code="unknown_format",
    )


def check_is_text(start: bytes, name: str) -> None:
    """Refuse a file by its first bytes."""
    for pattern, kind, remedy in _BY_CONTENT:
        if re.match(pattern, start.removeprefix(codecs.BOM_UTF8)):
            raise not_read(name, kind, remedy)


def no_points(name: str) -> InputError:
    """The refusal of a layer."""
    return InputError(
        f"{name} has lines or polygons, or no geometry, and soldner converts points; docs/gis.md "
        "has a recipe for ogr2ogr",
        code="no_points",
    )
