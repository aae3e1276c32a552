"""Open a Parquet file, with its metadata."""

import base64
import json
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import InputError, listed, reason
from ..catalogue import Catalogue, InputFile, lazy_batches
from ..embedded_metadata import decoded_metadata, with_stated_metadata
from ..geoarrow import with_edges, with_geoarrow
from .arrow_schema import ARROW_SCHEMA

_BATCH_ROWS = 65_536
_SHAPE_BATCH_BYTES = 1 << 20  # polars keeps a dozen batches in flight, each in several copies
_BUFFER_BYTES = 1 << 20
_LARGE_GROUP_BYTES = 8 << 20
_POINT_BYTES = 44  # the most that a point takes as WKB, with its length
_PLAIN = (pl.String, pl.Boolean, pl.Float32, pl.Float64)  # and whole numbers: polars changes none
_EXTENSION = "ARROW:extension:name"
_ZONE_OFFSET = re.compile(rb"\0[-+][0-9]{2}:?[0-9]{2}\0")  # polars would print a panic at it


def read(file: InputFile) -> Catalogue:
    """Open one Parquet file with polars, or with pyarrow where polars would not do."""
    by_polars = _open_with_polars(file.path, file.name)
    if by_polars and _is_plain(*by_polars):
        return with_stated_metadata(*by_polars)
    rows_at_once = None if file.is_sparse else _rows_of_bulky_shapes(file.path)
    if by_polars and not rows_at_once and not needs_pyarrow(file.path, file.name):
        return _with_metadata(*by_polars)
    return _with_metadata(*_open_with_pyarrow(file.path, file.name, rows_at_once or _BATCH_ROWS))


def _with_metadata(catalogue: Catalogue, stated: Mapping[str, str]) -> Catalogue:
    """Add what a file's metadata states; of GeoParquet, also what only its Arrow schema tells."""
    import pyarrow as pa

    catalogue = with_stated_metadata(catalogue, stated)
    if not catalogue.geo:
        return catalogue
    try:
        schema = pa.ipc.read_schema(pa.py_buffer(_arrow_schema(stated)))
    except (OSError, pa.ArrowException):  # it has none
        schema = None
    return with_geoarrow(catalogue, schema)


def _rows_of_bulky_shapes(path: Path) -> int | None:
    """Choose how many rows to read at once if a file has large row groups of shapes; else None.

    polars holds several whole row groups at a time, and GeoPandas puts a million shapes into one.
    pyarrow can read page by page.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(path)
        geometry = json.loads((metadata.metadata or {}).get(b"geo", "{}")).get("primary_column")
    except (OSError, pa.ArrowException, ValueError, AttributeError):
        return None  # reading the file will say what is wrong
    columns = [
        k
        for k, column in enumerate(metadata.schema)
        if geometry in (column.path, column.path.partition(".")[0])
        or column.logical_type.type in ("GEOMETRY", "GEOGRAPHY")
    ]
    widest = 0.0  # bytes in a row
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        size = sum(group.column(k).total_uncompressed_size for k in columns)
        if size > _LARGE_GROUP_BYTES:
            widest = max(widest, size / max(1, group.num_rows))
    return math.ceil(_SHAPE_BATCH_BYTES / widest) if widest > _POINT_BYTES else None


def needs_pyarrow(path: Path, name: str) -> bool:
    """Tell whether a file has types that polars alone would change. Only its footer is read.

    A type that cannot pass through at all is refused. A damaged file gives False.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    from ..arrow_types import changed_types

    try:
        with pq.ParquetFile(path, arrow_extensions_enabled=True) as file:
            declared = _arrow_schema(decoded_metadata(file.metadata.metadata))
            # Parquet stores a date64 as days, and polars makes a timestamp of it.
            if declared and "date64" in str(pa.ipc.read_schema(pa.py_buffer(declared)).types):
                return True
            return bool(
                changed_types(file.schema_arrow, name) or _int96_columns(file) or _intervals(file)
            )
    except (OSError, pa.ArrowException):
        return False


def _open_with_polars(path: Path, name: str) -> tuple[Catalogue, dict[str, str]] | None:
    """Give a file's catalogue and its key-value metadata; None if polars cannot open it."""
    try:
        with path.open("rb") as stream:  # a path would be taken for a glob
            stated = pl.read_parquet_metadata(stream)
        if _ZONE_OFFSET.search(_arrow_schema(stated)):
            return None
        frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        return Catalogue(name, frame, frame.select(pl.len()).collect().item()), stated
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None


def _is_plain(catalogue: Catalogue, stated: Mapping[str, str]) -> bool:
    """Tell whether all columns have types that polars keeps, which spares loading pyarrow."""
    are_plain = (dtype.is_integer() or dtype in _PLAIN for dtype in catalogue.schema.values())
    return all(are_plain) and _EXTENSION.encode() not in _arrow_schema(stated)


def _arrow_schema(stated: Mapping[str, str]) -> bytes:
    """Give the serialised Arrow schema in a footer's metadata; no bytes if it has no sound one."""
    try:
        return base64.b64decode(stated.get(ARROW_SCHEMA, ""))
    except ValueError:
        return b""


def _int96_columns(file: Any) -> list[str]:
    return [column.path for column in file.schema if column.physical_type == "INT96"]


def _intervals(file: Any) -> list[str]:
    """Name the columns of a Parquet file that have the type INTERVAL."""
    return [column.path for column in file.schema if column.converted_type == "INTERVAL"]


def _open_with_pyarrow(path: Path, name: str, batch_rows: int) -> tuple[Catalogue, dict[str, str]]:
    """Open a file with pyarrow, and give its catalogue and its key-value metadata.

    This is for bulky shapes, types that polars would change, and Parquet's own GEOMETRY.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    from ..arrow_types import changed_types, polars_schema, to_polars
    from .int96 import int96_unit

    settings: dict[str, Any] = {"pre_buffer": False, "arrow_extensions_enabled": True}
    diagnostics: list[Diagnostic] = []

    def batches() -> Iterator[pl.DataFrame]:
        with pq.ParquetFile(path, buffer_size=_BUFFER_BYTES, **settings) as parquet:
            yield from map(to_polars, parquet.iter_batches(batch_rows))

    try:
        with pq.ParquetFile(path) as file:
            if old_times := _int96_columns(file):
                settings["coerce_int96_timestamp_unit"] = int96_unit(path, old_times, diagnostics)
        with pq.ParquetFile(path, **settings) as file:
            own_types = changed_types(file.schema_arrow, name)
            schema = polars_schema(file.schema_arrow)
            stated, rows = decoded_metadata(file.metadata.metadata), file.metadata.num_rows
            types = {c.path: json.loads(c.logical_type.to_json()) for c in file.schema}
            if intervals := _intervals(file):
                fault = "an INTERVAL cannot be written, and comes out as its 12 bytes"
                diagnostics.append(warning("type_changed", f"{listed(intervals)}: {fault}"))
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{name} is not a whole Parquet file ({reason(error)}); it may be truncated or still "
            "being written, so copy or export it again",
            code="damaged_file",
        ) from None
    geometries = {
        column: _native_column(kind, stated)
        for column, kind in types.items()
        if kind["Type"] in ("Geometry", "Geography")
    }
    if geometries:
        stated["geo"] = _with_native_columns(stated.get("geo"), geometries)
    frame = lazy_batches(batches, schema)
    return Catalogue(name, frame, rows, arrow_types=own_types, diagnostics=diagnostics), stated


def _native_column(kind: dict[str, Any], stated: Mapping[str, str]) -> dict[str, Any]:
    """Describe a column of Parquet's own type GEOMETRY or GEOGRAPHY as GeoParquet would."""
    column = {"encoding": "WKB", "geometry_types": [], **_native_crs(kind.get("crs"), stated)}
    if kind["Type"] == "Geography":
        column["edges"] = kind.get("algorithm", "spherical")
    return column


def _with_native_columns(stated: str | None, native: dict[str, dict[str, Any]]) -> str:
    """Give GeoParquet's metadata, with what only Parquet's own types say of some columns."""
    if stated is None:
        return json.dumps({"primary_column": next(iter(native)), "columns": native})
    try:
        geo = json.loads(stated)
        for name, column in native.items():
            geo["columns"][name] = with_edges(geo["columns"].get(name, column), column)
    except (ValueError, KeyError, TypeError, AttributeError):
        return stated  # which is refused as damaged when it is read
    return json.dumps(geo)


def _native_crs(text: str | None, stated: Mapping[str, str]) -> dict[str, Any]:
    """Give the `crs` entry of GeoParquet for the CRS that a GEOMETRY type states.

    Without a stated CRS there is no entry, which means WGS 84. One that PROJ cannot read is None.
    """
    if not text:
        return {}
    from ...crs.proj_database import find_crs

    crs = find_crs(stated.get(text.removeprefix("projjson:"), text).replace("srid:", "EPSG:", 1))
    return {"crs": crs.to_json_dict() if crs else None}
