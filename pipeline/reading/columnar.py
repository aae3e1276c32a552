"""Open Parquet and Arrow IPC files, with their metadata."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from ..base import metadata
from ..base.errors import InputError, reason
from .catalogue import Catalogue, lazy_batches

_BATCH_ROWS = 65_536
_DECIMAL_DIGITS = 38


def open_parquet(path: Path, name: str) -> Catalogue:
    """Open one Parquet file."""
    try:
        frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        rows = frame.select(pl.len()).collect().item()
        with path.open("rb") as file:  # a path would be taken for a glob
            stated = pl.read_parquet_metadata(file)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return _open_with_pyarrow(path, name)
    return _described(Catalogue(name, frame, rows), stated)


def _open_with_pyarrow(path: Path, name: str) -> Catalogue:
    """For files with Parquet's own GEOMETRY type (GeoParquet 2), which polars cannot open."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def batches() -> Iterator[pl.DataFrame]:
        with pq.ParquetFile(path, pre_buffer=False) as parquet:
            yield from map(pl.DataFrame, parquet.iter_batches(_BATCH_ROWS))

    try:
        with pq.ParquetFile(path) as file:
            schema = pl.DataFrame(file.schema_arrow.empty_table()).schema
            stated, rows = _decoded(file.metadata.metadata), file.metadata.num_rows
            types = {c.path: json.loads(c.logical_type.to_json()) for c in file.schema}
    except (
        OSError,
        pa.ArrowException,
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
    ) as error:
        raise InputError(
            f"{name} is not a whole Parquet file ({reason(error)}); it may be truncated or still "
            "being written, so copy or export it again"
        ) from None
    geometries = {
        column: {"encoding": "WKB", "geometry_types": [], **_native_crs(kind.get("crs"), stated)}
        for column, kind in types.items()
        if kind["Type"] in ("Geometry", "Geography")
    }
    if geometries and "geo" not in stated:
        stated["geo"] = json.dumps(
            {"primary_column": next(iter(geometries)), "columns": geometries}
        )
    return _described(Catalogue(name, lazy_batches(batches, schema), rows), stated)


def _native_crs(text: str | None, stated: Mapping[str, str]) -> dict[str, Any]:
    """A GEOMETRY type's CRS as GeoParquet states it: absent is WGS 84, null is unknown."""
    if not text:
        return {}
    from ..crs.lookup import find_crs

    crs = find_crs(stated.get(text.removeprefix("projjson:"), text).replace("srid:", "EPSG:", 1))
    return {"crs": crs.to_json_dict() if crs else None}


def open_arrow(path: Path, name: str) -> Catalogue:
    """Open an Arrow IPC file or stream."""
    import pyarrow as pa

    with path.open("rb") as file:
        is_stream = file.read(6) != b"ARROW1"

    def batches() -> Iterator[pl.DataFrame]:
        with pa.OSFile(str(path)) as source:
            yield from map(pl.DataFrame, pa.ipc.open_stream(source))

    try:
        with pa.OSFile(str(path)) as source:
            schema = (pa.ipc.open_stream if is_stream else pa.ipc.open_file)(source).schema
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{name} is not a whole Arrow IPC file ({reason(error)}); copy or export it again"
        ) from None
    if is_stream:
        catalogue = Catalogue(
            name, lazy_batches(batches, pl.DataFrame(schema.empty_table()).schema)
        )
    else:
        frame = pl.scan_ipc(path, glob=False, hive_partitioning=False)
        catalogue = Catalogue(name, frame, frame.select(pl.len()).collect().item())
    return _described(catalogue, _decoded(schema.metadata))


def _decoded(pairs: Mapping[bytes, bytes] | None) -> dict[str, str]:
    return {
        k.decode(errors="replace"): v.decode(errors="replace") for k, v in (pairs or {}).items()
    }


def _described(catalogue: Catalogue, stated: Mapping[str, str]) -> Catalogue:
    for name, dtype in catalogue.schema.items():
        if isinstance(dtype, pl.Decimal) and (dtype.precision or 0) > _DECIMAL_DIGITS:
            raise InputError(
                f"{catalogue.name}: the column {name!r} has {dtype.precision} digits, and polars "
                f"holds {_DECIMAL_DIGITS}; store it as text"
            )
    if metadata.KEY in stated:
        catalogue.provenance = metadata.Provenance.from_json(stated[metadata.KEY], catalogue.name)
    if "geo" in stated:
        try:
            geo = json.loads(stated["geo"])
            # Extents differ from file to file, and would be wrong for a part of one.
            columns = {
                name: {key: value for key, value in column.items() if key != "bbox"}
                for name, column in geo["columns"].items()
                if name in catalogue.schema
            }
            primary = geo["primary_column"]
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{catalogue.name}: its GeoParquet metadata is damaged; export it again"
            ) from None
        if columns:
            primary = primary if primary in columns else next(iter(columns))
            catalogue.geo = {"primary_column": primary, "columns": columns}
    return catalogue
