"""Frames of pandas, GeoPandas and pyarrow.

The conversion sees a copy in polars, and only its new columns go back. So the index and the other
columns stay exactly as they were.
"""

import json
import re
import sys
from collections.abc import Iterable
from typing import Any

import polars as pl

from ..base.errors import UsageError
from ..formats.catalogue import Catalogue
from ..formats.drivers import PARQUET, Format
from ..formats.embedded_metadata import decoded, described
from ..formats.geoarrow import with_geoarrow
from ..formats.output import X, Y, Z
from ..formats.provenance import KEY
from ..formats.table_layout import distinct
from ..plan.geo_metadata import target_crs
from ..plan.plan import Plan

_USEFUL_TYPES = re.compile(
    r"u?int[0-9]|(half)?float|double|decimal128|(large_)?(string|binary)|struct<x|duration|time[36]"
    r"|fixed_size_list<\w+: double[ a-z]*>\[[234]\]"
)
_WITH_POINTS = Format("a GeoDataFrame", has_points=True)


def _is_a(frame: Any, module: str, name: str) -> bool:
    # If the caller has such a frame, its library is loaded already.
    return isinstance(frame, getattr(sys.modules.get(module), name, ()))


def _geometry_of(frame: Any) -> Any:
    return frame.active_geometry_name if _is_a(frame, "geopandas", "GeoDataFrame") else None


def format_for(frame: Any) -> Format:
    """What the plan must provide for a frame."""
    return PARQUET if _geometry_of(frame) is None else _WITH_POINTS


def catalogue_of(frame: Any) -> Catalogue:
    """Any frame as an input."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return with_geoarrow(Catalogue("the frame", frame.lazy()))
    if _is_a(frame, "pyarrow", "Table"):
        columns = _named(frame.column_names, map(_from_arrow, frame.columns))
        table = described(Catalogue("the table", columns.lazy()), decoded(frame.schema.metadata))
        return with_geoarrow(table, frame.schema)
    if not _is_a(frame, "pandas", "DataFrame"):
        raise UsageError(
            "expected a frame of polars, pandas or GeoPandas, or a pyarrow Table, not "
            f"{type(frame).__name__}; for a file, use convert_file",
            code="bad_argument",
        )
    geometry = _geometry_of(frame)
    cells = (
        pl.Series(c.to_wkb().tolist(), dtype=pl.Binary) if name == geometry else _from_pandas(c)
        for name, c in frame.items()
    )
    columns = _named(frame.columns, cells)
    if geometry is None:
        return Catalogue("the frame", columns.lazy())
    name = columns.columns[frame.columns.get_loc(geometry)]
    stated = {"encoding": "WKB", "crs": frame.crs and frame.crs.to_json_dict()}
    geo = {"primary_column": name, "columns": {name: stated}}
    return Catalogue("the frame", columns.lazy(), geo=geo, has_heights=bool(frame.has_z.any()))


def _named(names: Iterable[Any], columns: Iterable[pl.Series]) -> pl.DataFrame:
    return pl.DataFrame(dict(zip(distinct(list(map(str, names))), columns, strict=True)))


def _from_arrow(array: Any) -> pl.Series:
    """A column that could hold no coordinate, system or sign is left empty."""
    import pyarrow as pa

    kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
    kind = getattr(kind, "storage_type", kind)
    if _USEFUL_TYPES.match(str(kind)):
        return pl.Series(array.cast(kind))
    return pl.repeat(
        None, len(array), dtype=pl.List(pl.Null) if str(kind) != "null" else pl.Null, eager=True
    )


def _from_pandas(column: Any) -> pl.Series:
    import pyarrow as pa

    try:
        return _from_arrow(pa.array(column, from_pandas=True))
    except (pa.ArrowException, TypeError, OverflowError):  # objects of several kinds
        texts = [
            None if gone else str(cell) for cell, gone in zip(column, column.isna(), strict=True)
        ]
        return pl.Series(texts, dtype=pl.String)


def with_results(frame: Any, converted: pl.DataFrame, plan: Plan) -> Any:
    """The frame's own kind, with the new columns of `converted`."""
    added = converted[[name for name in plan.added_columns.schema if not name.startswith("\0")]]
    own = list(frame.column_names if _is_a(frame, "pyarrow", "Table") else frame.columns)
    names = [
        plan.renames.get(seen, name) for seen, name in zip(plan.catalogue.schema, own, strict=True)
    ]
    if _is_a(frame, "pyarrow", "Table"):
        metadata = _metadata_after(frame.schema.metadata or {}, plan.renames)
        table = frame.rename_columns(names).replace_schema_metadata(metadata)
        for column in added:
            table = table.append_column(
                column.name, column.to_arrow(compat_level=pl.CompatLevel.oldest())
            )
        return table
    result = frame.set_axis(names, axis=1) if plan.renames else frame.copy()
    for column in added:
        result[column.name] = column.to_numpy()
    if X in converted:
        result[_geometry_of(frame)] = _points(converted, plan)
    return result


def _metadata_after(metadata: dict[bytes, bytes], renames: dict[str, str]) -> dict[bytes, bytes]:
    """Bring a table's metadata up to date with its renamed columns.

    pandas would otherwise give a new column the type of the old one whose name it has taken.
    """
    kept = {key: value for key, value in metadata.items() if key != KEY.encode()}
    if b"pandas" in kept and renames:
        stated = json.loads(kept[b"pandas"])
        for column in stated.get("columns", ()):
            if new := renames.get(column.get("field_name")):
                column["name"] = column["field_name"] = new
        indices = stated.get("index_columns", ())
        stated["index_columns"] = [renames.get(i, i) if isinstance(i, str) else i for i in indices]
        kept[b"pandas"] = json.dumps(stated).encode()
    return kept


def _points(converted: pl.DataFrame, plan: Plan) -> Any:
    import geopandas

    from ..formats.wkb import wkb_points

    wkb = wkb_points(converted[X], converted[Y], converted.get_column(Z, default=None))
    return geopandas.array.from_wkb(wkb.to_numpy(), crs=target_crs(plan))
