"""List the file formats with what each can do, and choose the format of an input or output.

A format's own module is loaded only when a file needs it.

`--encoding` works for every GIS format but GeoPackage, FlatGeobuf, GML and binary DXF.
"""

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple

from ..base.diagnostics import Diagnostic, option, warning
from ..base.errors import UsageError, listed, require_extra
from ..base.options import OPTIONS, READING, Options
from ..storage.paths import STANDARD_STREAM, check_name, suffix_of
from .layer_metadata import ALIAS, COMMENT, DEFAULT, ITEMS, JSON, UNIQUE, WIDTH


class Format(NamedTuple):
    """Declares what a format can do, and which options it honours.

    `reader`, `writer` and `guard` name a function in this package, as "module:function".
    """

    name: str
    reads: tuple[str, ...] = ()
    reader: str = ""
    writes: tuple[str, ...] = ()
    writer: str = ""
    signatures: tuple[bytes, ...] = ()  # how its files begin, whatever they are called
    options: tuple[str, ...] = ()  # those of the group `READING` that its reader honours
    needs: str = ""  # a package of the extra `gis`
    guard: str = ""  # takes a path, and refuses to replace a file there that is not ours alone
    is_gis: bool = False  # its files are read by their extension, whatever their first bytes
    has_labels: bool = False  # it shows a text beside each point, which `--label` chooses
    is_rounded: bool = False  # it shows new coordinates to 0.1 mm, and can show them as dms
    needs_wgs84: bool = False
    has_points: bool = False  # it holds the converted point as a geometry, in the target's CRS
    keeps: tuple[str, ...] = ()  # the parts of a `LayerMetadata` that it can be given
    most_rows: int | None = None
    in_folders: bool = True  # whether a folder's files count as catalogues by this extension

    @property
    def usual_suffix(self) -> str:
        """Give the extension of a job's output for an input in this format.

        A format that is only read comes out as GeoPackage.
        """
        return self.writes[0] if self.writes else ".gpkg"


_PARQUET, _ARROW = (".parquet", ".geoparquet", ".pq", ".parq"), (".arrow", ".feather", ".ipc")
_TEXT = (".csv", ".tab", ".txt", ".dat", ".asc", ".xyz")
_TEXT_OPTIONS = ("encoding", "delimiter", "header", "skip_rows")
_LAYER_AND_ENCODING = ("layer", "encoding")
_BY_GDAL = "gis.gdal_reader:read"
_MAPINFO_START = b"!table"


def _gis(name: str, suffix: str, reader: str, writer: str = "", **traits: Any) -> Format:
    """Make the `Format` of a GIS format, which has one extension and is known by that alone."""
    traits.setdefault("options", _LAYER_AND_ENCODING)
    writes = (suffix,) if writer else ()
    return Format(name, (suffix,), reader, writes, writer, is_gis=True, **traits)


FORMATS = [
    PARQUET := Format(
        "Parquet",
        _PARQUET,
        "parquet.reader:read",
        _PARQUET,
        "parquet.writer:write",
        signatures=(b"PAR1",),
    ),
    Format(
        "Arrow", (*_ARROW, ".arrows"), "arrow:read", _ARROW, "arrow:write", signatures=(b"ARROW1",)
    ),
    CSV := Format(
        "CSV",
        _TEXT,
        "text.reader:read",
        (".csv",),
        "text.writer:write_csv",
        options=_TEXT_OPTIONS,
        is_rounded=True,
    ),
    Format(
        "TSV",
        (".tsv",),
        "text.reader:read",
        (".tsv",),
        "text.writer:write_tsv",
        options=_TEXT_OPTIONS,
        is_rounded=True,
    ),
    Format(
        "an xlsx sheet",
        (".xlsx", ".xlsm", ".xls", ".ods"),
        "workbook.reader:read",
        (".xlsx",),
        "workbook.writer:write",
        signatures=(b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
        options=("sheet", "header", "skip_rows"),
        is_rounded=True,
        most_rows=1_048_575,
    ),
    _gis(
        "GeoJSON",
        ".geojson",
        "gis.geojson_reader:read",
        "gis.geojson_writer:write",
        is_rounded=True,
        needs_wgs84=True,
    ),
    _gis(
        "KML",
        ".kml",
        "gis.kml_reader:read",
        "gis.kml_writer:write",
        is_rounded=True,
        needs_wgs84=True,
        has_labels=True,
    ),
    _gis("KMZ", ".kmz", "gis.kml_reader:read"),
    _gis("GPX", ".gpx", "gis.gpx:read"),
    _gis(
        "DXF",
        ".dxf",
        "gis.dxf_reader:read",
        "gis.dxf_writer:write",
        needs="ezdxf",
        has_points=True,
        has_labels=True,
    ),
    _gis(
        "GeoPackage",
        ".gpkg",
        _BY_GDAL,
        "gis.gdal_writer:write_geopackage",
        options=("layer",),
        needs="pyogrio",
        has_points=True,
        keeps=(ITEMS, WIDTH, UNIQUE, ALIAS, COMMENT, DEFAULT, JSON),
        guard="gis.geopackage:check_replaceable",
    ),
    _gis(
        "FlatGeobuf",
        ".fgb",
        _BY_GDAL,
        "gis.gdal_writer:write_flatgeobuf",
        options=("layer",),
        needs="pyogrio",
        has_points=True,
        keeps=(ITEMS, WIDTH, UNIQUE, ALIAS, COMMENT),
    ),
    _gis(
        "Shapefile",
        ".shp",
        _BY_GDAL,
        "gis.shapefile_writer:write",
        needs="pyogrio",
        has_points=True,
        keeps=(WIDTH,),
    ),
    _gis("a zipped Shapefile", ".zip", _BY_GDAL, needs="pyogrio", in_folders=False),
    _gis("a zipped Shapefile", ".shz", _BY_GDAL, needs="pyogrio", in_folders=False),
    _gis("GML", ".gml", _BY_GDAL, options=("layer",), needs="pyogrio"),
    MAPINFO := _gis("MapInfo", ".mif", _BY_GDAL, needs="pyogrio"),  # and .tab, by its content
    PARTITIONS := Format("a folder of Parquet files", writer="parquet.partitions:write"),
]
READABLE = {suffix: format for format in FORMATS for suffix in format.reads}
IN_FOLDERS = [suffix for suffix, format in READABLE.items() if format.in_folders]
WRITABLE = {suffix: format for format in FORMATS for suffix in format.writes}


def loaded(function: str) -> Callable[..., Any]:
    """Import a function that a `Format` names, or say which extra must be installed for it."""
    module, name = function.split(":")
    for format in FORMATS:
        if format.needs and function in (format.reader, format.writer):
            require_extra(format.needs, "gis", "this GIS format")
    found: Callable[..., Any] = getattr(importlib.import_module(f".{module}", __package__), name)
    return found


def input_format(name: str, start: bytes) -> Format:
    """Choose a file's format: by a GIS extension, else its first bytes, else its extension.

    A file that none of these identifies is taken for CSV. A .tab file is MapInfo if it begins
    with `!table`, and otherwise text.
    """
    named = READABLE.get(suffix_of(name), CSV)
    if named.is_gis:  # GDAL must get only what the extension says
        return named
    if suffix_of(name) == ".tab" and start.lower().startswith(_MAPINFO_START):
        return MAPINFO
    by_content = (format for format in FORMATS if start.startswith(format.signatures))
    return next(by_content, named)


def check_reading_options(
    formats: list[Format], name: str, options: Options, is_sole_input: bool
) -> list[Diagnostic]:
    """Refuse an option for reading that none of an input's formats honours.

    Unless `is_sole_input`, the options serve other inputs too, as in a job or a fit. Then the
    result has a warning for each such option instead.
    """
    honoured = {key for format in formats for key in format.options}
    warnings = []
    for item in OPTIONS:
        is_given = item.group == READING and getattr(options, item.name) is not None
        if is_given and item.name not in honoured:
            text = f"{option(item.flag)} does not apply to {name}, which is {formats[0].name}"
            if is_sole_input:
                raise UsageError(f"{text}; leave it out", code="option_conflict")
            warnings.append(warning("option_unused", text))
    return warnings


def output_format(path: str, options: Options) -> Format:
    """Choose the format to write to a path, and refuse the options that it cannot honour."""
    check_name(path)  # first, since a stray quote makes the other options part of the path
    found = CSV if path == STANDARD_STREAM else WRITABLE.get(suffix_of(path))
    _check_writing_options(found, options)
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


def _check_writing_options(found: Format | None, options: Options) -> None:
    """Refuse an option that the output's format cannot honour; None is an unknown extension."""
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
    if options.label and not (options.wants_page or (found and found.has_labels)):
        raise UsageError(
            f"{option('--label')} labels the points of KML and DXF, and of a page; name such an "
            f"output, give {option('--report', 'report.html')}, or leave it out",
            code="option_conflict",
        )
    if options.all_layers and found is not WRITABLE[".gpkg"]:
        raise UsageError(
            f"{option('--all-layers', True)} writes a GeoPackage; name a .gpkg output, or choose "
            f"one {option('--layer')}",
            code="option_conflict",
        )
