"""Write layers of points through GDAL: GeoPackage, FlatGeobuf and KML."""

import itertools
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyogrio
from pyproj import CRS

from ...base.diagnostics import Diagnostic
from ...base.errors import OutputError, UsageError, reason
from ...base.machine import scratch_folder
from ...crs.proj_database import code_of
from ..batches import batches_of
from ..output import WGS84_LAT, WGS84_LON, Metadata, X, Y, Z
from ..split_by_system import split_by_system
from ..wkb import wkb_points
from .fields import Fields, Limits, field_names
from .gdal import GDAL_ERRORS, gdal_settings, gdal_warnings

_GEOMETRY, _LABEL = "soldner_geometry", "soldner_label"
_NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
_NO_SYSTEM = "no_system"
_CACHE_MEGABYTES = 12  # with SQLite's own 2, writing the index rereads its pages over and over


def write_geopackage(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    """One layer, or one for each system where their CRSs differ."""
    schema, key = frame.collect_schema(), metadata.feature_ids
    fields = Fields(schema, Limits("GeoPackage"))
    own = field_names(["fid", "geom"], Limits("GeoPackage"), reserved=fields.names.values())
    names = {"FID": fields.names[key] if key else own["fid"], "GEOMETRY_NAME": own["geom"]}
    with scratch_folder() as scratch, gdal_settings({"OGR_SQLITE_CACHE": _CACHE_MEGABYTES}):
        warnings: list[Diagnostic] = []
        for name, rows, crs in _layers(frame, metadata, scratch):
            settings = {"driver": "GPKG", "layer": name, "layer_options": names}
            warnings += write_layer(rows, scratch / "points.gpkg", fields, metadata, crs, settings)
        shutil.move(scratch / "points.gpkg", path)
    return [*fields.diagnostics(metadata.added), *dict.fromkeys(warnings)]


def write_flatgeobuf(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    """Without an index, which would reorder the rows and drop the rejected ones."""
    fields = Fields(frame.collect_schema(), Limits("FlatGeobuf"))
    settings = {
        "driver": "FlatGeobuf",
        "layer": metadata.name,
        "layer_options": {"SPATIAL_INDEX": "NO"},
    }
    with scratch_folder() as scratch:
        rows, crs = in_one_crs(frame, metadata, scratch)
        warnings = write_layer(rows, scratch / "points.fgb", fields, metadata, crs, settings)
        shutil.move(scratch / "points.fgb", path)
    return [*fields.diagnostics(metadata.added), *dict.fromkeys(warnings)]


def write_kml(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    """Placemarks named by their ids. No column becomes the description, which is shown as HTML."""
    places = {X: pl.col(WGS84_LON).cast(pl.Float64), Y: pl.col(WGS84_LAT).cast(pl.Float64)}
    frame = frame.with_columns(**places, **{_LABEL: metadata.id_text})
    limits = Limits("KML", has_bytes=False, forbidden=_NOT_IN_XML, not_in_names=r"[\x00-\x1f<>&\"]")
    fields = Fields(metadata.with_plain_values(frame).collect_schema(), limits)
    roles = {"NameField": _LABEL, "DescriptionField": _GEOMETRY}
    settings = {"driver": "KML", "layer": "points", "dataset_options": roles}
    with scratch_folder() as scratch:
        warnings = write_layer(frame, scratch / "points.kml", fields, metadata, CRS(4326), settings)
        shutil.move(scratch / "points.kml", path)
    return [*fields.diagnostics(metadata.added), *dict.fromkeys(warnings)]


def in_one_crs(
    frame: pl.LazyFrame, metadata: Metadata, scratch: Path
) -> tuple[pl.LazyFrame, CRS | None]:
    """The rows and their CRS; several are refused."""
    return _put_aside(frame, metadata, scratch), metadata.crs_of(None)


def _put_aside(frame: pl.LazyFrame, metadata: Metadata, scratch: Path) -> pl.LazyFrame:
    """A layer's CRS precedes its rows, so they must pass first if only they can tell it."""
    if not metadata.system_column:
        return frame
    frame.sink_ipc(scratch / "rows.arrow")
    return pl.scan_ipc(scratch / "rows.arrow", glob=False)


def _layers(
    frame: pl.LazyFrame, metadata: Metadata, scratch: Path
) -> Iterator[tuple[str, pl.LazyFrame, CRS | None]]:
    frame = _put_aside(frame, metadata, scratch)
    try:
        sole = metadata.crs_of(None)
    except UsageError:
        assert metadata.system_column
        taken: list[str] = []
        parts = split_by_system(frame, metadata.system_column, scratch)
        for id, rows in itertools.chain.from_iterable(parts):
            taken += field_names([id or _NO_SYSTEM], Limits("GeoPackage"), taken).values()
            yield taken[-1], rows, metadata.crs_of(id) if id else None
    else:
        yield re.sub(r"^(?=gpkg|sqlite_|\W)", "_", metadata.name), frame, sole  # those are reserved


def write_layer(
    frame: pl.LazyFrame,
    path: Path,
    fields: Fields,
    metadata: Metadata,
    crs: CRS | None,
    settings: dict[str, Any],
) -> list[Diagnostic]:
    """Give GDAL's warnings."""
    frame, failures = metadata.with_plain_values(frame), []
    schema = frame.collect_schema()

    def as_arrow(batch: pl.DataFrame) -> Any:
        points = wkb_points(batch[X], batch[Y], batch.get_column(Z, default=None))
        return (
            fields.of(batch)
            .with_columns(points.alias(_GEOMETRY))
            .to_arrow(compat_level=pl.CompatLevel.oldest())
        )

    def batches() -> Iterator[Any]:
        try:
            for batch in batches_of(frame):
                yield from as_arrow(batch).to_batches()
        except BaseException as error:  # GDAL would make a vague one of it
            failures.append(error)

    warnings: list[Diagnostic] = []
    try:
        with gdal_warnings(warnings):
            pyogrio.write_arrow(
                pa.RecordBatchReader.from_batches(as_arrow(schema.to_frame()).schema, batches()),
                path,
                geometry_name=_GEOMETRY,
                geometry_type="Point Z" if Z in schema else "Point",
                crs=crs and (code_of(crs) or crs.to_wkt()),
                **settings,
            )
    except GDAL_ERRORS as error:
        failures.append(
            OutputError(
                f"cannot write {metadata.name}{path.suffix}: {reason(error)}; try Parquet",
                code="cannot_write",
            )
        )
    if failures:
        raise failures[0]
    return warnings
