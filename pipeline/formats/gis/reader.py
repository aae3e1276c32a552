"""Read a layer of points."""

from collections import Counter
from dataclasses import replace
from typing import Any

import polars as pl
import pyogrio

from ...base.diagnostics import Diagnostic, note, option, warning
from ...base.errors import InputError, listed
from ...base.notation.point_geometry import parse_points
from ...crs.proj_database import find_crs
from ...storage.paths import suffix_of
from ..catalogue import Catalogue, InputFile, lazy_batches
from ..unsupported import no_points
from .dxf import points_of_drawing
from .gdal import GDAL_ERRORS, gdal_warnings
from .layer import Layer, unreadable
from .staging import staged

_SPARSE = (".kml", ".gpx", ".dxf")  # GDAL gives these every field that their format knows
_KML_DEFAULTS = {"tessellate": -1, "extrude": 0, "visibility": -1}
_OPEN_OPTIONS = {".dxf": {"INLINE_BLOCKS": "NO"}, ".gpx": {"ELE_AS_25D": "YES"}}
_UNDEFINED = ("Undefined", "ENGCRS", "LOCAL_CS")


def read(file: InputFile) -> Catalogue:
    """Open the layer that `--layer` names, else the only one with points."""
    path, suffix = staged(file)
    settings: dict[str, Any] = dict(_OPEN_OPTIONS.get(suffix, {}))
    if file.options.encoding and suffix in (".shp", ".dxf"):
        settings["encoding"] = file.options.encoding
    diagnostics: list[Diagnostic] = []
    try:
        with gdal_warnings(diagnostics):
            settings["layer"] = _chosen(path, file, diagnostics)
            about = pyogrio.read_info(path, **settings)
            catalogue = _as_catalogue(Layer(path, file.name, **settings), about, file.name, suffix)
    except (*GDAL_ERRORS, UnicodeError) as error:
        raise unreadable(file.name, error) from None
    if suffix in _SPARSE:
        catalogue = _tidied(catalogue, suffix)
    return replace(catalogue, diagnostics=diagnostics)


def _as_catalogue(layer: Layer, about: dict[str, Any], name: str, suffix: str) -> Catalogue:
    first, key = layer.first_rows(return_fids=True), None
    if suffix == ".gpkg":
        key = first.columns[0]
    elif suffix == ".geojson" and "id" not in about["fields"]:  # GDAL takes a number for its own
        key = "id" if first.to_series(0).to_list() != list(range(len(first))) else None

    def keyed(batch: pl.DataFrame) -> pl.DataFrame:
        return batch.rename({batch.columns[0]: key}) if key else batch

    first = keyed(first) if key else layer.first_rows()
    geometry = first.columns[-1]
    column = {"encoding": "WKB", "geometry_types": list[str](), "crs": _as_json(about["crs"])}
    return Catalogue(
        name,
        lazy_batches(lambda: map(keyed, layer.batches(return_fids=bool(key))), first.schema),
        rows=about["features"] if about["features"] >= 0 else None,
        geo={"primary_column": geometry, "columns": {geometry: column}},
        is_layer=True,
        has_heights=" Z" in about["geometry_type"] and suffix != ".gpx",
        feature_ids=key if suffix == ".gpkg" else None,
        first_rows=first.lazy(),
    )


def _as_json(crs: str | None) -> dict[str, Any] | str | None:
    if not crs or any(word in crs[:30] for word in _UNDEFINED):
        return None
    found = find_crs(crs)
    return found.to_json_dict() if found else crs


def _chosen(path: str, file: InputFile, diagnostics: list[Diagnostic]) -> str:
    kinds = {name: kind for name, kind in pyogrio.list_layers(path).tolist() if kind}
    wanted, suffix = file.options.layer, suffix_of(path)
    if wanted and suffix not in (".shp", ".dxf"):
        if wanted not in kinds:
            raise InputError(
                f"{file.name} has no layer {wanted!r} with a geometry; it has {listed(kinds)}",
                code="no_such_layer",
            )
        kinds = {wanted: kinds[wanted]}
    holdings = {name: _holds(path, file.name, name) for name in kinds}
    with_points = [name for name in kinds if holdings[name] == "points"]
    if not with_points and {*holdings.values()} != {"nothing"}:
        raise no_points(file.name)
    if len(with_points) > 1 and with_points[0] == "waypoints" and suffix == ".gpx":
        diagnostics.append(
            warning(
                "layers_not_read",
                f"read the waypoints, and not {listed(with_points[1:])}; {option('--layer')} "
                "chooses",
            )
        )
    elif len(with_points) > 1:
        raise InputError(
            f"{file.name}: the layers {listed(with_points)} all hold points; give "
            f"{option('--layer')}",
            code="ambiguous_layer",
        )
    chosen = (with_points or list(kinds))[0]
    if len(kinds) > 1:
        diagnostics.append(note("layer_chosen", f"read the layer {chosen!r}, of {listed(kinds)}"))
    return str(chosen)


def _holds(path: str, name: str, layer: str) -> str:
    """Either points, or shapes, or nothing."""
    geometry = Layer(path, name, layer=layer).first_rows(columns=[]).to_series(-1).drop_nulls()
    if geometry.is_empty():
        return "nothing"
    is_drawing = suffix_of(path) == ".dxf"  # its points may come last
    return (
        "points" if is_drawing or not parse_points(geometry)["x"].is_infinite().all() else "shapes"
    )


def _tidied(catalogue: Catalogue, suffix: str) -> Catalogue:
    rows, skipped = catalogue.frame.collect(), Counter[str]()
    if suffix == ".dxf":
        rows, skipped = points_of_drawing(rows, catalogue.name)
    unused = [
        c.name for c in rows[:, :-1] if not c.count() or (suffix == ".kml" and _is_default(c))
    ]
    frame = rows.drop(unused).lazy()
    return replace(catalogue, frame=frame, rows=len(rows), first_rows=None, skipped=lambda: skipped)


def _is_default(column: pl.Series) -> bool:
    """Whether a field of KML holds only what GDAL puts there unasked."""
    if column.name == "id" and column.dtype == pl.String:
        return all(str(id).endswith(f".{k}") for k, id in enumerate(column, 1))
    return column.name in _KML_DEFAULTS and set(column) == {_KML_DEFAULTS[column.name]}
