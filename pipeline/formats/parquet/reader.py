"""Open a Parquet file, with its metadata."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from ...base.errors import InputError, reason
from ..catalogue import Catalogue, InputFile, lazy_batches
from ..embedded import decoded, described

_BATCH_ROWS = 65_536


def read(file: InputFile) -> Catalogue:
    """Open one Parquet file."""
    path, name = file.path, file.name
    try:
        frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        rows = frame.select(pl.len()).collect().item()
        with path.open("rb") as stream:  # a path would be taken for a glob
            stated = pl.read_parquet_metadata(stream)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return _open_with_pyarrow(path, name)
    return described(Catalogue(name, frame, rows), stated)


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
            stated, rows = decoded(file.metadata.metadata), file.metadata.num_rows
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
    return described(Catalogue(name, lazy_batches(batches, schema), rows), stated)


def _native_crs(text: str | None, stated: Mapping[str, str]) -> dict[str, Any]:
    """A GEOMETRY type's CRS as GeoParquet states it: absent is WGS 84, null is unknown."""
    if not text:
        return {}
    from ...crs.lookup import find_crs

    crs = find_crs(stated.get(text.removeprefix("projjson:"), text).replace("srid:", "EPSG:", 1))
    return {"crs": crs.to_json_dict() if crs else None}
