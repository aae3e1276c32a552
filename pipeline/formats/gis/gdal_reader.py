"""Read a layer through GDAL: GeoPackage, Shapefile, FlatGeobuf, GML and MapInfo."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
import pyogrio
import pyproj

from ...base.diagnostics import Diagnostic, note, warning
from ...base.errors import InputError, listed
from ...base.notation.point_geometry import parse_points
from ...crs.proj_database import find_crs
from ...crs.units import LengthUnit
from ..catalogue import Catalogue, InputFile, are_shapes, lazy_sized_batches
from ..contents import CHOOSE_LAYERS, Contents, Holding
from ..layer_metadata import WIDTH, LayerMetadata
from ..unsupported import OVERRULE_CRS, damaged, no_geometry, no_such_layer
from .archives import other_zipped_files, zipped_shapefiles
from .dbase import misread_values, whole_number_widths
from .descriptions import joined
from .features import layer_geo
from .gdal import GDAL_ERRORS, gdal_settings, gdal_warnings
from .gdal_layer import MOST_BATCH_ROWS, READING, Layer, unreadable
from .geopackage import column_names, misfit_values, raster_layers, without_our_mark
from .gml import adv_crs
from .integrity import check_feature_count
from .mapinfo import about_text_objects, fitting_types
from .staging import Staged, stage
from .xml_records import put

_LOCAL_CRSS = ("ENGCRS", "LOCAL_CS")
_UNDEFINED_CRSS = ("Undefined", *_LOCAL_CRSS)
# GDAL's name for MapInfo's datum 1000, which PROJ does not know, and EPSG's.
_MAPINFO_DHDN = ('"DHDN_Potsdam_Rauenberg"', '"Deutsches_Hauptdreiecksnetz"')
_SAME_BUT_FOR_NAMES = 70  # PROJ's confidence in a CRS that it identifies
_WITH_DELETED_ROWS = (".shp", ".tab", ".gpkg")
_WITH_LAYERS = (".gpkg", ".gml", ".fgb")  # the layer of any other format is named as its file is


def read(file: InputFile) -> Catalogue:
    """Open the layer that `--layer` names, or the only likely one, or all for `--all-layers`."""
    options = file.options
    if options.all_layers and (stems := zipped_shapefiles(file)):
        first, *others = [
            _read_one_file(file._replace(options=replace(options, layer=stem))) for stem in stems
        ]
        catalogue = replace(first, further_layers=others)
    else:
        catalogue = _read_one_file(file)
    return catalogue if options.layer else _also_holding(catalogue, other_zipped_files(file))


def _read_one_file(file: InputFile) -> Catalogue:
    """Open the layers of one GIS file, and state those that are left, unless `--layer` chose."""
    staged = stage(file)
    diagnostics = list(staged.diagnostics)
    try:
        with gdal_warnings(diagnostics), gdal_settings(READING | staged.configuration):
            if file.options.all_layers:
                names = _all_layers(staged, file)
            else:
                names = [_chosen_layer(staged, file, diagnostics)]
            if file.options.all_layers and staged.suffix in _WITH_LAYERS:
                first, *further = [_open_layer(staged, file, name, []) for name in names]
                catalogue = replace(first, further_layers=further, file_diagnostics=diagnostics)
            else:
                catalogue = _open_layer(staged, file, names[0], diagnostics)
            if file.options.layer:
                return catalogue
            return _also_holding(catalogue, _other_layers(staged, file, names))
    except (*GDAL_ERRORS, UnicodeError) as error:
        raise unreadable(file.name, error) from None


def _also_holding(catalogue: Catalogue, holdings: list[Holding]) -> Catalogue:
    """Add to what a catalogue states of its file's contents."""
    stated = catalogue.contents
    return replace(catalogue, contents=stated._replace(holdings=[*stated.holdings, *holdings]))


def _other_layers(staged: Staged, file: InputFile, read: list[str]) -> list[Holding]:
    """List what a file holds beside the layers that are `read`: layers, tables and rasters."""
    found = []
    for name, geometry_type in pyogrio.list_layers(staged.path).tolist():
        if name in read:
            continue
        about = pyogrio.read_info(
            staged.path, layer=name, force_feature_count=True, **staged.open_options
        )
        if not geometry_type:
            kind, remedy = "row", "there is no geometry to convert; ogr2ogr or QGIS copies a table"
        elif file.options.all_layers:
            kind, remedy = "feature", "there is neither a CRS nor any geometry to convert"
        else:
            kind, remedy = _kind_of(geometry_type), CHOOSE_LAYERS
        found.append(Holding(name, kind, about["features"], remedy=remedy))
    if staged.suffix == ".gpkg":
        found += raster_layers(staged.path)
    return found


def _kind_of(geometry_type: str) -> str:
    """Give the noun for the features of a layer whose type is, say, "MultiPolygon Z"."""
    for kind in ("point", "line", "polygon"):
        if kind in geometry_type.lower():
            return kind
    return "feature"


def _open_layer(
    staged: Staged, file: InputFile, name: str, diagnostics: list[Diagnostic]
) -> Catalogue:
    """Check the layer `name`, open it as a catalogue, and add its warnings to `diagnostics`."""
    about = pyogrio.read_info(
        staged.path,
        layer=name,
        force_feature_count=staged.suffix == ".mif",
        **staged.open_options,
    )
    check_feature_count(Path(staged.path), about["features"], file.name)
    if staged.suffix == ".gpkg":
        diagnostics += misfit_values(staged.path, name, file.name)
    table = Path(staged.path).with_suffix(".dbf")
    if table.exists() and not table.with_suffix(".dat").exists():  # MapInfo's rows are in either
        diagnostics += misread_values(table, about["fields"])
    if staged.suffix in (".mif", ".tab"):
        diagnostics += about_text_objects(staged.path)
        if not file.options.ignore_crs:
            diagnostics += _about_mapinfo_datum(about["crs"])
    layer = Layer(staged, file.name, name)
    if staged.column_types:
        names = layer.first_rows().columns
        declared = {names[position]: dtype for position, dtype in staged.column_types.items()}
        layer.types = fitting_types(layer.batches(), declared, diagnostics)
    points, others = _count_geometries(layer)
    is_declared = any(kind in about["geometry_type"] for kind in ("LineString", "Polygon"))
    layer.has_shapes = are_shapes(points, others, file.options) or (is_declared and not points)
    catalogue = _as_catalogue(layer, about, staged, diagnostics)
    if not file.options.ignore_crs:
        catalogue = replace(catalogue, stated_unit=_local_unit(about["crs"]))
    if file.options.all_layers:
        return replace(catalogue, layer=name if staged.suffix in _WITH_LAYERS else staged.stem)
    return catalogue


def _as_catalogue(
    layer: Layer, about: dict[str, Any], staged: Staged, diagnostics: list[Diagnostic]
) -> Catalogue:
    """Make a catalogue that streams a layer's rows. `about` is what `pyogrio.read_info` gave."""
    has_key = staged.suffix == ".gpkg"  # in the other formats, a feature's id is just its position
    first = layer.first_rows(return_fids=has_key)
    diagnostics += layer.about_mixed_times()
    rows = about["features"]  # negative if GDAL does not know

    def batches(wanted_rows: int | None) -> Iterator[pl.DataFrame]:
        """Yield the layer's rows, and refuse a file that ends before its stated count."""
        # Read no more than is wanted, since each waiting slice would keep its whole batch alive.
        size = min(wanted_rows or MOST_BATCH_ROWS, MOST_BATCH_ROWS)
        count = 0
        for batch in layer.batches(return_fids=has_key, batch_size=size):
            count += len(batch)
            yield batch
        # GDAL ends the stream at a fault without a word. But it also counts deleted rows.
        if count < rows and staged.suffix not in _WITH_DELETED_ROWS:
            raise damaged(layer.name, f"it ends after {count:,} of its {rows:,} features")

    crs = _stated_crs(about["crs"], staged, layer.name)
    has_heights = None if about["geometry_type"] == "Unknown" else " Z" in about["geometry_type"]
    geo = layer_geo(first.columns[-1], crs)
    # A Shapefile calls multipolygons polygons too, so only these headers are believed.
    if (
        layer.has_shapes
        and staged.suffix in (".gpkg", ".fgb")
        and about["geometry_type"] != "Unknown"
    ):
        geo["columns"][first.columns[-1]]["geometry_types"] = [about["geometry_type"]]
    fields = [name for name in about["fields"] if name not in staged.ignored_columns]
    if staged.suffix == ".gpkg":  # GDAL does not list a column that it cannot read
        columns = column_names(staged.path, about["layer_name"])
        fields = [name for name in columns if name.lower() != about["geometry_name"].lower()]
    return Catalogue(
        layer.name,
        lazy_sized_batches(batches, first.schema),
        rows=rows if rows >= 0 else None,
        geo=geo,
        is_layer=True,
        has_heights=has_heights,
        feature_ids=first.columns[0] if has_key else None,
        first_rows=first.lazy(),
        contents=Contents(fields=fields),
        layer_metadata=_layer_metadata(layer, about, staged),
        diagnostics=diagnostics,
    )


def _layer_metadata(layer: Layer, about: dict[str, Any], staged: Staged) -> LayerMetadata:
    """Give the metadata of a layer, its fields and its file, without bookkeeping or guesses."""
    items = dict(about["layer_metadata"] or {})
    items.pop("DBF_DATE_LAST_UPDATE", None)
    if description := without_our_mark(items.pop("DESCRIPTION", "")):
        items["DESCRIPTION"] = description
    if "IDENTIFIER" in items:  # no two layers of a GeoPackage may share one
        items.setdefault("TITLE", items.pop("IDENTIFIER"))
    of_file = dict(about["dataset_metadata"] or {})
    for key, text in joined(staged.items).items():
        put(of_file, key, text)
    for key, value in of_file.items():
        items[f"FILE_{key}" if key in (*items, "IDENTIFIER") else key] = value
    fields = {column: dict(stated) for column, stated in layer.properties.items()}
    if staged.suffix == ".gml":
        items.pop("NAME", None)  # of the document
    # GDAL takes GML's widths from the longest values, and those of MIF's numbers are our own.
    for column in fields if staged.suffix == ".gml" else layer.types:
        fields[column].pop(WIDTH, None)
    if staged.suffix == ".shp":  # GDAL tells only those of text
        table = Path(staged.path).with_suffix(".dbf")
        for column, width in whole_number_widths(table, about["fields"]).items():
            fields.setdefault(column, {})[WIDTH] = str(width)
    return LayerMetadata({key: value for key, value in items.items() if value}, fields)


def _stated_crs(from_gdal: str | None, staged: Staged, name: str) -> str | None:
    """Give a layer's CRS in terms that PROJ knows, or None if the file has no usable one.

    GML whose geometries name several is refused.
    """
    if from_gdal and not any(word in from_gdal[:30] for word in _UNDEFINED_CRSS):
        return from_gdal.replace(*_MAPINFO_DHDN)
    if len(staged.crs_names) > 1:
        raise InputError(
            f"{name} has geometries in {listed(staged.crs_names)}; keep one CRS in a file",
            code="several_crss",
        )
    return adv_crs(staged.crs_names[0]) if staged.crs_names else None


def _local_unit(from_gdal: str | None) -> LengthUnit | None:
    """Give the unit of a CRS that has no place on Earth, such as MapInfo's NonEarth.

    The metre does not count, since GDAL writes that for any layer that has no CRS at all.
    """
    if not from_gdal or not from_gdal.startswith(_LOCAL_CRSS):
        return None
    crs = find_crs(from_gdal)
    if not crs or not crs.axis_info:
        return None
    metres = crs.axis_info[0].unit_conversion_factor
    return None if metres in (0, 1) else LengthUnit(f"{metres:.12g}", metres)


def _about_mapinfo_datum(crs: str | None) -> list[Diagnostic]:
    """Warn if a MapInfo file states a projection on WGS 84 that is no registered CRS.

    GDAL 3.6 writes Soldner Berlin and Gauss-Krüger so, which puts their points about 200 m off.
    """
    if not crs or not crs.startswith("PROJCS") or 'DATUM["WGS_1984"' not in crs:
        return []
    if pyproj.CRS(crs).to_epsg(_SAME_BUT_FOR_NAMES):
        return []
    text = (
        "the file states an unusual projection on WGS 84, but GDAL writes that datum into MapInfo "
        "files for one that it cannot name; if the points are on an older datum, they may now be "
        f"hundreds of metres off: {OVERRULE_CRS}"
    )
    return [warning("doubtful_datum", text)]


def _chosen_layer(staged: Staged, file: InputFile, diagnostics: list[Diagnostic]) -> str:
    """Name the layer to read: that of `--layer`, or else the only one or the likeliest."""
    names = [name for name, geometry in pyogrio.list_layers(staged.path).tolist() if geometry]
    wanted = file.options.layer
    if wanted and staged.suffix in _WITH_LAYERS:
        if wanted not in names:
            raise no_such_layer(file.name, wanted, names)
        names = [wanted]
    elif wanted and wanted.lower() != staged.stem.lower():
        raise no_such_layer(file.name, wanted, [staged.stem])

    if not names:
        raise no_geometry(file.name)
    if len(names) == 1:
        return str(names[0])

    return _likeliest_layer(staged, file, names, diagnostics)


def _likeliest_layer(
    staged: Staged, file: InputFile, names: list[str], diagnostics: list[Diagnostic]
) -> str:
    """Choose the one layer with points, or else the one with shapes; refuse if there are more."""
    counts = {name: _count_geometries(Layer(staged, file.name, name)) for name in names}
    with_points = [name for name, (points, _) in counts.items() if points]
    with_shapes = [name for name, (_, others) in counts.items() if others]
    candidates = with_points or with_shapes or names[:1]
    if len(candidates) > 1:
        raise InputError(
            f"{file.name}: the layers {listed(candidates)} all hold "
            f"{'points' if with_points else 'lines or polygons'}; {CHOOSE_LAYERS}",
            code="ambiguous_layer",
        )
    chosen = str(candidates[0])
    diagnostics.append(note("layer_chosen", f"read the layer {chosen!r}, of {listed(names)}"))
    return chosen


def _all_layers(staged: Staged, file: InputFile) -> list[str]:
    """Name the layers to read for `--all-layers`.

    Tables are left out. Without `--from`, so are layers with no CRS and only null geometries,
    unless all are such.
    """
    names = [name for name, geometry in pyogrio.list_layers(staged.path).tolist() if geometry]
    if not names:
        raise no_geometry(file.name)
    if file.options.source:
        return names
    return [name for name in names if not _is_blank(staged, file, name)] or names


def _is_blank(staged: Staged, file: InputFile, name: str) -> bool:
    """Tell whether a layer has no CRS and only null geometries, as our own `no_system` has."""
    about = pyogrio.read_info(staged.path, layer=name, **staged.open_options)
    if _stated_crs(about["crs"], staged, file.name):
        return False
    with contextlib.closing(Layer(staged, file.name, name).batches(columns=[])) as batches:
        return not any(batch.to_series(-1).count() for batch in batches)


def _count_geometries(layer: Layer) -> tuple[int, int]:
    """Count the points and the other geometries among a layer's first rows."""
    geometries = layer.first_rows(columns=[]).to_series(-1).drop_nulls()
    others = int(parse_points(geometries)["x"].is_infinite().sum())
    return len(geometries) - others, others
