"""Read a layer through GDAL: GeoPackage, Shapefile, FlatGeobuf, GML and MapInfo."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl
import pyogrio
import pyproj

from ...base.diagnostics import Diagnostic, note, option, warning
from ...base.errors import InputError, listed
from ...base.notation.point_geometry import parse_points
from ..catalogue import Catalogue, InputFile, lazy_batches
from ..unsupported import damaged, no_points, no_such_layer
from .features import layer_geo
from .gdal import GDAL_ERRORS, gdal_settings, gdal_warnings
from .gdal_layer import READING, Layer, unreadable
from .geopackage import misfit_values
from .gml import adv_crs
from .integrity import check_feature_count
from .staging import Staged, stage

_UNDEFINED_CRSS = ("Undefined", "ENGCRS", "LOCAL_CS")
# GDAL's name for MapInfo's datum 1000, which PROJ does not know, and EPSG's.
_MAPINFO_DHDN = ('"DHDN_Potsdam_Rauenberg"', '"Deutsches_Hauptdreiecksnetz"')
_SAME_BUT_FOR_NAMES = 70  # PROJ's confidence in a CRS that it identifies
_WITH_DELETED_ROWS = (".shp", ".tab", ".gpkg")
_WITH_LAYERS = (".gpkg", ".gml", ".fgb")  # the layer of any other format is named as its file is


def read(file: InputFile) -> Catalogue:
    """Open the layer that `--layer` names, or else the only one with points."""
    staged = stage(file)
    diagnostics = list(staged.diagnostics)
    try:
        with gdal_warnings(diagnostics), gdal_settings(READING | staged.configuration):
            name = _chosen_layer(staged, file, diagnostics)
            about = pyogrio.read_info(
                staged.path,
                layer=name,
                force_feature_count=staged.suffix == ".mif",
                **staged.open_options,
            )
            check_feature_count(Path(staged.path), about["features"], file.name)
            if staged.suffix == ".gpkg":
                diagnostics += misfit_values(staged.path, name, file.name)
            if staged.suffix in (".mif", ".tab") and not file.options.ignore_crs:
                diagnostics += _about_mapinfo_datum(about["crs"])
            layer = Layer(staged, file.name, name)
            return _as_catalogue(layer, about, staged, diagnostics)
    except (*GDAL_ERRORS, UnicodeError) as error:
        raise unreadable(file.name, error) from None


def _as_catalogue(
    layer: Layer, about: dict[str, Any], staged: Staged, diagnostics: list[Diagnostic]
) -> Catalogue:
    has_key = staged.suffix == ".gpkg"  # in the other formats, a feature's id is just its position
    first, rows = layer.first_rows(return_fids=has_key), about["features"]

    def batches() -> Iterator[pl.DataFrame]:
        count = 0
        for batch in layer.batches(return_fids=has_key):
            count += len(batch)
            yield batch
        # GDAL ends the stream at a fault without a word. But it also counts deleted rows.
        if count < rows and staged.suffix not in _WITH_DELETED_ROWS:
            raise damaged(layer.name, f"it ends after {count:,} of its {rows:,} features")

    crs = _stated_crs(about["crs"], staged, layer.name)
    has_heights = None if about["geometry_type"] == "Unknown" else " Z" in about["geometry_type"]
    return Catalogue(
        layer.name,
        lazy_batches(batches, first.schema),
        rows=rows if rows >= 0 else None,
        geo=layer_geo(first.columns[-1], crs),
        is_layer=True,
        has_heights=has_heights,
        feature_ids=first.columns[0] if has_key else None,
        first_rows=first.lazy(),
        diagnostics=diagnostics,
    )


def _stated_crs(from_gdal: str | None, staged: Staged, name: str) -> str | None:
    """Give a layer's CRS in terms that PROJ knows, or None if the file has no usable one."""
    if from_gdal and not any(word in from_gdal[:30] for word in _UNDEFINED_CRSS):
        return from_gdal.replace(*_MAPINFO_DHDN)
    if len(staged.crs_names) > 1:
        raise InputError(
            f"{name} has geometries in {listed(staged.crs_names)}; keep one CRS in a file",
            code="several_crss",
        )
    return adv_crs(staged.crs_names[0]) if staged.crs_names else None


def _about_mapinfo_datum(crs: str | None) -> list[Diagnostic]:
    """Doubt a projection on WGS 84 that is no registered CRS.

    GDAL 3.6 writes Soldner Berlin and Gauss-Krüger so, which puts their points about 200 m off.
    """
    if not crs or not crs.startswith("PROJCS") or 'DATUM["WGS_1984"' not in crs:
        return []
    if pyproj.CRS(crs).to_epsg(_SAME_BUT_FOR_NAMES):
        return []
    text = (
        "the file states an unusual projection on WGS 84, but GDAL writes that datum into MapInfo "
        "files for one that it cannot name; if the points are on an older datum, they may now be "
        f"hundreds of metres off: name their system with {option('--from')}, and add "
        f"{option('--ignore-crs', True)}"
    )
    return [warning("doubtful_datum", text)]


def _chosen_layer(staged: Staged, file: InputFile, diagnostics: list[Diagnostic]) -> str:
    names = [name for name, geometry in pyogrio.list_layers(staged.path).tolist() if geometry]
    wanted = file.options.layer
    if wanted and staged.suffix in _WITH_LAYERS:
        if wanted not in names:
            raise no_such_layer(file.name, wanted, names)
        names = [wanted]
    elif wanted and wanted.lower() != staged.stem.lower():
        raise no_such_layer(file.name, wanted, [staged.stem])

    with_points, empty = [], []
    for name in names:
        layer = Layer(staged, file.name, name)
        geometries = layer.first_rows(columns=[]).to_series(-1).drop_nulls()
        if geometries.is_empty():
            empty.append(name)
        elif not parse_points(geometries)["x"].is_infinite().all():
            with_points.append(name)
    if not with_points and (not empty or empty != names):
        raise no_points(file.name)
    if len(with_points) > 1:
        raise InputError(
            f"{file.name}: the layers {listed(with_points)} all hold points; give "
            f"{option('--layer')}",
            code="ambiguous_layer",
        )
    chosen = str((with_points or empty)[0])
    if len(names) > 1:
        diagnostics.append(note("layer_chosen", f"read the layer {chosen!r}, of {listed(names)}"))
    return chosen
