"""Write layers through GDAL: GeoPackage and FlatGeobuf, and a Shapefile's lines and polygons."""

import itertools
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyogrio
from pyproj import CRS

from ...base.diagnostics import Diagnostic
from ...base.errors import OutputError, UsageError, reason
from ...base.machine import scratch_folder
from ...base.row_findings import Finding
from ...crs.proj_database import code_of
from ..batches import batches_of
from ..layer_metadata import JSON
from ..output import Metadata
from ..split_by_system import split_by_system
from .fields import Fields, Limits, as_text, field_names
from .gdal import FIELD_PREFIX, GDAL_ERRORS, JSON_TYPE, gdal_settings, gdal_warnings
from .geopackage import description_of
from .layer_geometry import LayerGeometry

WKB_COLUMN = "soldner_geometry"
_GEOPACKAGE = Limits("GeoPackage", has_nan=False)
_FLATGEOBUF = Limits("FlatGeobuf", mixes_dimensions=False)
_GEOPACKAGE_VERSION = "1.2"  # GDAL before 3.7, as in QGIS 3.22, warns of its own default, 1.4
_NO_SYSTEM = "no_system"
_CACHE_MEGABYTES = 12  # with SQLite's own 2, writing the index rereads its pages over and over
# So many shapes are indexed in so much memory; the rest is indexed on disk, more slowly.
_SHAPES_INDEXED_IN_MEMORY, _INDEX_BYTES = 1_000_000, 40 << 20


def write_geopackage(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Finding]:
    """Write a GeoPackage with one layer, or with one for each system where their CRSs differ.

    If `path` already holds the layers of the same run, these are added to them.
    """
    schema, key = frame.collect_schema(), metadata.feature_ids
    fields = Fields(schema, _GEOPACKAGE)
    own = field_names(["fid", "geom"], _GEOPACKAGE, reserved=fields.names.values())
    names = {"FID": fields.names[key] if key else own["fid"], "GEOMETRY_NAME": own["geom"]}
    items = metadata.layer_metadata.items
    with scratch_folder() as scratch, gdal_settings(_memory_settings(metadata)):
        warnings: list[Finding] = []
        taken: list[str] = []
        if metadata.layer and path.exists():
            shutil.move(path, scratch / "points.gpkg")
            taken = [name for name, _ in pyogrio.list_layers(scratch / "points.gpkg")]
        for wanted, rows, crs in _layers(frame, metadata, scratch):
            name = _layer_name(wanted, taken)
            taken.append(name)
            description = description_of(name, items.get("DESCRIPTION", ""))
            settings = {
                "driver": "GPKG",
                "layer": name,
                "layer_options": names,
                "dataset_options": {"VERSION": _GEOPACKAGE_VERSION},
                "layer_metadata": {**items, "DESCRIPTION": description},
            }
            warnings += _write_layer(rows, scratch / "points.gpkg", fields, metadata, crs, settings)
        shutil.move(scratch / "points.gpkg", path)
    return [*fields.diagnostics(metadata.added), *dict.fromkeys(warnings)]


def _memory_settings(metadata: Metadata) -> dict[str, bool | int]:
    """Give GDAL's settings that keep a GeoPackage's spatial index within bounded memory.

    GDAL builds the index in a thread, beside the rows. Once that thread works on disk it falls
    behind, and its queue has no limit. So a layer that may be large is indexed after its last row.
    """
    settings: dict[str, bool | int] = {"OGR_SQLITE_CACHE": _CACHE_MEGABYTES}
    if metadata.shapes:
        settings["OGR_GPKG_MAX_RAM_USAGE_RTREE"] = _INDEX_BYTES
        if metadata.rows is None or metadata.rows > _SHAPES_INDEXED_IN_MEMORY:
            settings["OGR_GPKG_ALLOW_THREADED_RTREE"] = False
    return settings


def write_flatgeobuf(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Finding]:
    """Write FlatGeobuf without an index, which would reorder rows and drop the rejected ones."""
    fields = Fields(frame.collect_schema(), _FLATGEOBUF)
    settings = {
        "driver": "FlatGeobuf",
        "layer": metadata.name,
        "layer_options": {"SPATIAL_INDEX": "NO"},
        "layer_metadata": dict(metadata.layer_metadata.items),
    }
    with scratch_folder() as scratch:
        rows, crs = in_one_crs(frame, metadata, scratch)
        warnings = _write_layer(rows, scratch / "points.fgb", fields, metadata, crs, settings)
        shutil.move(scratch / "points.fgb", path)
    return [*fields.diagnostics(metadata.added), *dict.fromkeys(warnings)]


def in_one_crs(
    frame: pl.LazyFrame, metadata: Metadata, scratch: Path
) -> tuple[pl.LazyFrame, CRS | None]:
    """Give the rows and their CRS; several CRSs are refused."""
    return _put_aside(frame, metadata, scratch), metadata.crs_of(None)


def _put_aside(frame: pl.LazyFrame, metadata: Metadata, scratch: Path) -> pl.LazyFrame:
    """Give the rows, after running them into a scratch file if only they can tell the CRS.

    A layer's header needs the CRS before the first row is written.
    """
    if not metadata.system_column:
        return frame
    frame.sink_ipc(scratch / "rows.arrow")
    return pl.scan_ipc(scratch / "rows.arrow", glob=False)


def _layers(
    frame: pl.LazyFrame, metadata: Metadata, scratch: Path
) -> Iterator[tuple[str, pl.LazyFrame, CRS | None]]:
    """Yield the name, rows and CRS of each layer to write: one, or one a system if CRSs differ."""
    frame = _put_aside(frame, metadata, scratch)
    try:
        sole = metadata.crs_of(None)
    except UsageError:
        assert metadata.system_column
        prefix = f"{metadata.layer}_" if metadata.layer else ""
        parts = split_by_system(frame, metadata.system_column, scratch)
        for id, rows in itertools.chain.from_iterable(parts):
            yield prefix + (id or _NO_SYSTEM), rows, metadata.crs_of(id) if id else None
    else:
        yield metadata.layer or metadata.name, frame, sole


def _layer_name(wanted: str, taken: list[str]) -> str:
    """Give a layer a name that is free, and that does not begin as reserved ones do."""
    allowed = re.sub(r"^(?=gpkg|sqlite_|\W)", "_", wanted)
    return field_names([allowed], _GEOPACKAGE, taken)[allowed]


def _write_layer(
    frame: pl.LazyFrame,
    path: Path,
    fields: Fields,
    metadata: Metadata,
    crs: CRS | None,
    settings: dict[str, Any],
) -> list[Finding]:
    """Write one layer with pyogrio's `settings`, and give the warnings about it."""
    frame = metadata.with_plain_values(frame)
    schema = frame.collect_schema()
    geometry = LayerGeometry(schema, fields.limits, metadata.shapes)
    properties = metadata.layer_metadata.renamed(fields.names).fields

    def as_arrow(batch: pl.DataFrame) -> Any:
        """Turn a batch into an Arrow table of the layer's fields and its geometry."""
        rows = fields.of(batch).with_columns(geometry.of(batch).alias(WKB_COLUMN))
        return _for_gdal(rows, properties)

    tables, layout = map(as_arrow, batches_of(frame)), as_arrow(schema.to_frame()).schema
    warnings = write_tables(tables, layout, path, metadata.name, geometry.type, crs, settings)
    return [*warnings, *geometry.warnings()]


def write_tables(
    tables: Iterable[Any],
    schema: Any,
    path: Path,
    name: str,
    geometry_type: str,
    crs: CRS | None,
    settings: dict[str, Any],
) -> list[Diagnostic]:
    """Have GDAL write Arrow tables with a `WKB_COLUMN` as one layer, and give its warnings.

    `name` is the output's, for an error.
    """
    failures: list[BaseException] = []

    def batches() -> Iterator[Any]:
        """Yield the rows as Arrow batches; at an error, keep it in `failures` and stop."""
        try:
            for table in tables:
                yield from table.to_batches()
        except BaseException as error:  # GDAL would make a vague one of it
            failures.append(error)

    warnings: list[Diagnostic] = []
    try:
        with gdal_warnings(warnings):
            pyogrio.write_arrow(
                pa.RecordBatchReader.from_batches(schema, batches()),
                path,
                geometry_name=WKB_COLUMN,
                geometry_type=geometry_type,
                crs=crs and (code_of(crs) or crs.to_wkt()),
                **settings,
            )
    except GDAL_ERRORS as error:
        failures.append(
            OutputError(
                f"cannot write {name}{path.suffix}: {reason(error)}; try Parquet",
                code="cannot_write",
            )
        )
    if failures:
        raise failures[0]
    return warnings


def _for_gdal(rows: pl.DataFrame, properties: Mapping[str, Mapping[str, str]]) -> Any:
    """Turn rows into an Arrow table, whose fields tell GDAL their `properties`.

    Times become text. Given as a number, one before 1970 would be rounded up to the second.
    """
    times = [name for name, dtype in rows.schema.items() if dtype == pl.Datetime]
    rows = rows.with_columns(as_text(rows[name]) for name in times)
    table = rows.to_arrow(compat_level=pl.CompatLevel.oldest())
    fields = []
    for field in table.schema:
        own = properties.get(field.name, {})
        stated = {FIELD_PREFIX + key: value for key, value in own.items() if key != JSON}
        if JSON in own:
            stated["ARROW:extension:name"] = JSON_TYPE
        if field.name in times:
            stated[FIELD_PREFIX + "type"] = "DateTime"
        fields.append(field.with_metadata(stated))
    return pa.Table.from_arrays(table.columns, schema=pa.schema(fields))
