"""Word the refusals of files: those in none of our formats, and those that are damaged."""

import codecs
import re
from collections.abc import Iterable

from ..base.diagnostics import if_available, option
from ..base.errors import InputError, listed
from ..storage.paths import suffix_of

OVERRULE_CRS = if_available(
    f"name the right CRS with {option('--from')}, and add {option('--ignore-crs', True)}",
    "save the file with the right CRS, or its points as CSV",
)
_UNPACK, _EXPORT = "unpack it first", "export its points as CSV, xlsx or Parquet"
# Instruments mix angles and distances with coordinates, so no two columns of such a file will do.
_EXPORT_COORDINATES = (
    "export its points' coordinates as CSV, under a header such as point,northing,easting, from "
    "the instrument or from the software that wrote it"
)
_ON_ANY_LINE = rb"(?s:.*?[\r\n])??[\x02 ]*"  # remarks, or a transfer's control code, may come first
_SURVEY_FORMATS = {
    "a LandXML file": rb"(?is)\s*(?=<).*?<(\w+:)?LandXML[\s>]",
    "a Trimble JobXML file": rb"(?s)\s*(?=<).*?<JOBFile[\s>]",
    "a Leica GSI file": rb"\s*\*?11[0-9.]{4}[+-][0-9A-Za-z]{8}",
    "a Trimble or Zeiss M5 file": _ON_ANY_LINE + rb"For[ _]M5\|Adr",
    "a Zeiss R4 or R5 file": _ON_ANY_LINE + rb"For[ _]R[45]\|",
    "a Trimble DC file": _ON_ANY_LINE + rb"00NMSC V[0-9]",
    "a Sokkia SDR file": _ON_ANY_LINE + rb"00[A-Z]{2}SDR[0-9]",
    "a Nikon RAW file": _ON_ANY_LINE + rb"CO,Nikon RAW data format",
    "a Carlson RW5 or TDS RAW file": _ON_ANY_LINE + rb"JB,NM[^,]*,DT[0-9]",
    "a Topcon GTS file": rb"\s*GTS-[0-9]+ v[0-9]|(?s:.*?)\?\+[0-9]{8}m[0-9]{7}[+-][0-9]{7}[dg]",
    "a Geodimeter or Trimble ARE file": rb"\s*(?:[0-9]{1,2}=[^\r\n]*+[\r\n]++){4}",
}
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
    *((pattern, kind, _EXPORT_COORDINATES) for kind, pattern in _SURVEY_FORMATS.items()),
    (
        rb"(?i)\s*<(\?xml|!doctype|html|kml|gpx)",
        "XML or HTML",
        "end KML in .kml, GPX in .gpx, GML in .gml",
    ),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"\s*(999\s.*\s+)?0\s+SECTION\s", "a DXF drawing", "end its name in .dxf"),
    (rb"(?s).{0,2000}?\x00\x00\x00\x00\x00", "a binary file", _EXPORT),
]
_AS_GEOPACKAGE = "export it as GeoPackage, with QGIS or ogr2ogr"
_OTHER_GIS_FORMATS = {
    ".gdb": "an Esri file geodatabase",
    ".gdbtable": "part of an Esri file geodatabase",
    ".mdb": "an Access database or personal geodatabase",
    ".e00": "an Arc/Info export file",
    ".dgn": "a MicroStation drawing",
    ".sqlite": "an SQLite or SpatiaLite database",
    ".spatialite": "a SpatiaLite database",
    ".topojson": "TopoJSON",
    ".osm": "OpenStreetMap XML",
    ".pbf": "OpenStreetMap PBF or a vector tile",
    ".mvt": "a vector tile",
    ".mbtiles": "an MBTiles archive",
    ".pmtiles": "a PMTiles archive",
    ".vrt": "a GDAL virtual file",
    ".qgs": "a QGIS project",
    ".qgz": "a QGIS project",
    ".sos": "a SOSI file",
    ".itf": "an INTERLIS file",
    ".xtf": "an INTERLIS file",
    ".vfk": "a Czech cadastral VFK file",
    ".jml": "an OpenJUMP file",
    ".gmt": "a GMT vector file",
    ".sxf": "a Panorama SXF file",
    ".ifc": "an IFC model",
    ".las": "a LAS point cloud",
    ".laz": "a LAS point cloud",
}
_PARTS = {
    ".dbf": ("a dBASE table, or part of a Shapefile", "name the .shp file, or export it as CSV"),
    ".mid": ("part of a MapInfo MIF file", "name its .mif file"),
}


def check_extension(name: str) -> None:
    """Refuse a file or folder whose extension is that of a GIS format that we do not read."""
    suffix = suffix_of(name)
    if suffix in _OTHER_GIS_FORMATS:
        raise not_read(name, _OTHER_GIS_FORMATS[suffix], _AS_GEOPACKAGE)
    if suffix in _PARTS:
        raise not_read(name, *_PARTS[suffix])


def damaged(name: str, fault: str) -> InputError:
    """Word the refusal of a damaged file."""
    return InputError(f"{name} is damaged: {fault}; copy or export it again", code="damaged_file")


def wrong_encoding(name: str, encoding: str) -> InputError:
    """Word the refusal of a file whose text is not valid in the encoding that was tried."""
    return InputError(
        f"{name} cannot be read as {encoding}; give its {option('--encoding')}",
        code="wrong_encoding",
    )


def misnamed(name: str, kind: str) -> InputError:
    """Word the refusal of a file that does not hold what its extension says."""
    return InputError(
        f"{name} is not {kind}, whatever it is called, or is damaged; export it again",
        code="damaged_file",
    )


def no_such_layer(name: str, wanted: str | None, layers: Iterable[str]) -> InputError:
    """Word the refusal of a layer that a file lacks, or of a file that shows no points."""
    lacked = "no layer that shows points" if wanted is None else f"no layer {wanted!r}"
    return InputError(
        f"{name} has {lacked}; with {option('--layer')}, choose from "
        f"{listed(layers, 30) or 'none'}",
        code="no_such_layer",
    )


def not_read(name: str, kind: str, remedy: str = _EXPORT) -> InputError:
    """Word the refusal of a file that is of a kind that we recognise but do not read."""
    return InputError(
        f"{name} is {kind}, which is not a format that soldner reads; {remedy}",
        code="unknown_format",
    )


def check_is_text(start: bytes, name: str) -> None:
    """Refuse a file whose first bytes show that it is no table of text, and say what it is."""
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        start = start.decode("utf-16", "replace").encode()
    for pattern, kind, remedy in _BY_CONTENT:
        if re.match(pattern, start.removeprefix(codecs.BOM_UTF8)):
            raise not_read(name, kind, remedy)


def no_geometry(name: str) -> InputError:
    """Word the refusal of a GIS file that holds only tables."""
    return InputError(
        f"{name} has no layer with a geometry; export its table as CSV or Parquet",
        code="no_points",
    )
