"""The table of formats. A format's own module is loaded only when a file needs it."""

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple

from ..base.diagnostics import option
from ..base.errors import UsageError, listed, require_extra
from ..base.options import Options
from ..storage.paths import STANDARD_STREAM, suffix_of


class Format(NamedTuple):
    """`reader` and `writer` name a function in this package, as "module:function"."""

    name: str
    reads: tuple[str, ...] = ()
    reader: str = ""
    writes: tuple[str, ...] = ()
    writer: str = ""
    signatures: tuple[bytes, ...] = ()  # how its files begin, whatever they are called
    is_rounded: bool = False  # it shows new coordinates to 0.1 mm, and can show them as dms
    needs_wgs84: bool = False
    has_points: bool = False  # it holds the converted point as a geometry, in the target's CRS
    most_rows: int | None = None
    in_folders: bool = True  # whether a folder's files count as catalogues by this extension

    @property
    def usual_suffix(self) -> str:
        """That of a job's output, if its input's own cannot be written."""
        return (self.writes or (".gpkg",))[0]


_PARQUET, _ARROW = (".parquet", ".geoparquet", ".pq", ".parq"), (".arrow", ".feather", ".ipc")
_TEXT = (".csv", ".tab", ".txt", ".dat", ".asc", ".xyz")

_GIS_READER = "gis.reader:read"


def _gis(name: str, suffix: str, writer: str, **traits: Any) -> Format:
    return Format(name, (suffix,), _GIS_READER, (suffix,), writer, **traits)


FORMATS = [
    PARQUET := Format(
        "Parquet", _PARQUET, "parquet.reader:read", _PARQUET, "parquet.writer:write", (b"PAR1",)
    ),
    Format("Arrow", (*_ARROW, ".arrows"), "arrow:read", _ARROW, "arrow:write", (b"ARROW1",)),
    CSV := Format(
        "CSV", _TEXT, "text.reader:read", (".csv",), "text.writer:write_csv", is_rounded=True
    ),
    Format(
        "TSV", (".tsv",), "text.reader:read", (".tsv",), "text.writer:write_tsv", is_rounded=True
    ),
    Format(
        "an xlsx sheet",
        (".xlsx", ".xlsm", ".xls", ".ods"),
        "workbook.reader:read",
        (".xlsx",),
        "workbook.writer:write",
        signatures=(b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
        is_rounded=True,
        most_rows=1_048_575,
    ),
    _gis("GeoJSON", ".geojson", "geojson:write", is_rounded=True, needs_wgs84=True),
    _gis("GeoPackage", ".gpkg", "gis.writer:write_geopackage", has_points=True),
    _gis("Shapefile", ".shp", "gis.shapefile:write", has_points=True),
    Format("a zipped Shapefile", (".zip", ".shz"), _GIS_READER, in_folders=False),
    _gis("FlatGeobuf", ".fgb", "gis.writer:write_flatgeobuf", has_points=True),
    _gis("KML", ".kml", "gis.writer:write_kml", is_rounded=True, needs_wgs84=True),
    _gis("DXF", ".dxf", "gis.dxf:write", has_points=True),
    Format("GPX", (".gpx",), _GIS_READER),
    PARTITIONS := Format("a folder of Parquet files", writer="parquet.partitions:write"),
]
READABLE = {suffix: format for format in FORMATS for suffix in format.reads}
IN_FOLDERS = [suffix for suffix, format in READABLE.items() if format.in_folders]
WRITABLE = {suffix: format for format in FORMATS for suffix in format.writes}


def loaded(function: str) -> Callable[..., Any]:
    """A format's reader or writer."""
    module, name = function.split(":")
    if module.startswith("gis."):
        require_extra("pyogrio", "gis", "this GIS format")
    found: Callable[..., Any] = getattr(importlib.import_module(f".{module}", __package__), name)
    return found


def input_format(name: str, start: bytes) -> Format:
    """The format of a file: by its first bytes, else by its extension, else text."""
    named = READABLE.get(suffix_of(name), CSV)
    if named.reader == _GIS_READER:  # GDAL must get only what the extension says
        return named
    by_content = (format for format in FORMATS if start.startswith(format.signatures))
    return next(by_content, named)


def output_format(path: str, options: Options) -> Format:
    """The format to write to a path."""
    found = CSV if path == STANDARD_STREAM else WRITABLE.get(suffix_of(path))
    if options.geometry and found not in (None, PARQUET):
        raise UsageError(
            f"{option('--geometry', True)} writes GeoParquet; name a .parquet output, or leave it "
            "out",
            code="option_conflict",
        )
    if options.keep_dialect and not (found and found.writer.startswith("text.")):
        raise UsageError(
            f"{option('--keep-dialect', True)} describes text; name a .csv output, or leave it out",
            code="option_conflict",
        )
    if options.partition:
        if found not in (None, PARQUET):
            raise UsageError(
                f"{option('--partition', True)} writes {PARTITIONS.name}, not {path}; name a "
                "folder",
                code="option_conflict",
            )
        return PARTITIONS
    if found is None:
        raise UsageError(
            f"cannot tell the format of {path}; end the name in one of {listed(WRITABLE)}, "
            f"or use {option('--partition', True)} for a folder",
            code="unknown_format",
        )
    return found
