"""Take the frames of pandas, GeoPandas and pyarrow into polars, and put the results back.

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
from ..formats.drivers import Format
from ..formats.embedded_metadata import decoded_metadata, with_stated_metadata
from ..formats.geoarrow import with_geoarrow, wkb_field_metadata, wkb_type
from ..formats.output import SHAPE, X, Y, Z
from ..formats.provenance import KEY
from ..formats.table_layout import distinct
from ..plan.geo_metadata import geo_metadata, target_crs
from ..plan.plan import Plan

# The names of the Arrow types that a conversion can read: plain values, and GeoArrow's coordinates
# within up to three levels of lists.
_USEFUL_TYPES = re.compile(
    r"u?int[0-9]|(half)?float|double|decimal128|(large_)?(string|binary)|duration|time[36]"
    r"|((large_)?list<\w+: ){0,3}(struct<x|fixed_size_list<\w+: double[ a-z]*>\[[234]\])"
)
_PLAIN = Format("a frame")
_WITH_POINTS = Format("a GeoDataFrame", has_points=True)


def _is_a(frame: Any, module: str, name: str) -> bool:
    """Tell whether a frame is an instance of `module.name`, without importing that module."""
    # If the caller has such a frame, its library is loaded already.
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(frame, kind)


def _geometry_name(frame: Any) -> Any:
    """Give the name of a GeoDataFrame's active geometry column; None for any other frame."""
    return frame.active_geometry_name if _is_a(frame, "geopandas", "GeoDataFrame") else None


def format_for(frame: Any) -> Format:
    """Give the `Format` that stands for a frame as an output; a GeoDataFrame needs geometries."""
    return _PLAIN if _geometry_name(frame) is None else _WITH_POINTS


def catalogue_of(frame: Any) -> Catalogue:
    """Open a frame of any supported library as an input, and refuse anything else."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return with_geoarrow(Catalogue("the frame", frame.lazy()))
    if _is_a(frame, "pyarrow", "Table"):
        columns = _frame_of(frame.column_names, map(_from_arrow, frame.columns))
        table = with_stated_metadata(
            Catalogue("the table", columns.lazy()), decoded_metadata(frame.schema.metadata)
        )
        return with_geoarrow(table, frame.schema)
    if not _is_a(frame, "pandas", "DataFrame"):
        raise UsageError(
            "expected a frame of polars, pandas or GeoPandas, or a pyarrow Table, not "
            f"{type(frame).__name__}; for a file, use convert_file",
            code="bad_argument",
        )
    geometry = _geometry_name(frame)
    cells = (_as_wkb(c) if name == geometry else _from_pandas(c) for name, c in frame.items())
    columns = _frame_of(frame.columns, cells)
    if geometry is None:
        return Catalogue("the frame", columns.lazy())
    name = columns.columns[frame.columns.get_loc(geometry)]
    stated = {
        column: {"encoding": "WKB", "crs": own.array.crs and own.array.crs.to_json_dict()}
        for column, (_, own) in zip(columns.columns, frame.items(), strict=True)
        if own.dtype.name == "geometry"
    }
    geo = {"primary_column": name, "columns": stated}
    return Catalogue("the frame", columns.lazy(), geo=geo, has_heights=bool(frame.has_z.any()))


def _as_wkb(geometries: Any) -> pl.Series:
    from .shapely_arrays import as_wkb

    return as_wkb(geometries.to_numpy())


def _frame_of(names: Iterable[Any], columns: Iterable[pl.Series]) -> pl.DataFrame:
    """Build a frame of columns under their names, which are made into distinct strings."""
    return pl.DataFrame(dict(zip(distinct(list(map(str, names))), columns, strict=True)))


def _from_arrow(array: Any) -> pl.Series:
    """Convert an Arrow column to polars, or to nulls if it can be no coordinate, system or sign."""
    import pyarrow as pa

    kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
    kind = getattr(kind, "storage_type", kind)
    if _USEFUL_TYPES.match(str(kind)):
        return pl.Series(array.cast(kind))
    # A list is a type that is refused for coordinates, whereas a null column is merely empty.
    stand_in = pl.Null if str(kind) == "null" else pl.List(pl.Null)
    return pl.repeat(None, len(array), dtype=stand_in, eager=True)


def _from_pandas(column: Any) -> pl.Series:
    """Convert a pandas column to polars; one that mixes kinds of object becomes text."""
    import pyarrow as pa

    try:
        return _from_arrow(pa.array(column, from_pandas=True))
    except (pa.ArrowException, TypeError, OverflowError):  # objects of several kinds
        texts = [
            None if gone else str(cell) for cell, gone in zip(column, column.isna(), strict=True)
        ]
        return pl.Series(texts, dtype=pl.String)


def with_results(frame: Any, converted: pl.DataFrame, plan: Plan) -> Any:
    """Give a copy of a pandas frame or a pyarrow Table, with the new columns of `converted`."""
    # A name that begins with NUL marks a column for our own use.
    names = [name for name in plan.added_columns.schema if not name.startswith("\0")]
    added = converted[names]
    if _is_a(frame, "pyarrow", "Table"):
        return _table_with_results(frame, added, converted, plan)
    return _pandas_with_results(frame, added, converted, plan)


def _renamed_columns(own: Iterable[Any], plan: Plan) -> list[Any]:
    """Give a frame's column names, with new ones for those that make room for the results."""
    pairs = zip(plan.catalogue.schema, own, strict=True)
    return [plan.renames.get(in_polars, name) for in_polars, name in pairs]


def _table_with_results(
    table: Any, added: pl.DataFrame, converted: pl.DataFrame, plan: Plan
) -> Any:
    """Append the `added` columns to a pyarrow Table, and replace its shapes."""
    metadata = _updated_metadata(table.schema.metadata or {}, plan.renames)
    table = table.rename_columns(_renamed_columns(table.column_names, plan))
    table = table.replace_schema_metadata(metadata)
    for column in added:
        cells = column.to_arrow(compat_level=pl.CompatLevel.oldest())
        table = table.append_column(column.name, cells)
    return _table_with_shapes(table, converted, plan) if plan.shape_output else table


def _pandas_with_results(
    frame: Any, added: pl.DataFrame, converted: pl.DataFrame, plan: Plan
) -> Any:
    """Append the `added` columns to a copy of a pandas frame, and replace its geometry."""
    names = _renamed_columns(frame.columns, plan)
    result = frame.set_axis(names, axis=1) if plan.renames else frame.copy()
    for column in added:
        is_plain_text = column.dtype == pl.String and not column.has_nulls()
        # By way of Arrow, pandas need not make an object of each text.
        result[column.name] = column.to_pandas().array if is_plain_text else column.to_numpy()
    if X in converted:
        result[_geometry_name(frame)] = _geometries(_points(converted), plan)
    elif SHAPE in converted:
        result[_geometry_name(frame)] = _geometries(converted[SHAPE], plan)
    elif plan.shape_output:  # as WKT
        at = list(plan.catalogue.schema).index(plan.shape_output.column)
        result.isetitem(at, converted.to_series(at).to_numpy())
    return result


def with_geoarrow_type(converted: pl.LazyFrame, plan: Plan) -> pl.LazyFrame:
    """Mark the new WKB of a polars frame as GeoArrow, with its CRS if all rows must share one."""
    if not (plan.shape_output and plan.writes_geoparquet):
        return converted
    crs = target_crs(plan) if plan.added_columns.has_one_crs else None
    geoarrow_type = wkb_type(crs.to_json_dict() if crs else None)
    name = plan.renames.get(plan.shape_output.column, plan.shape_output.column)
    return converted.with_columns(pl.selectors.by_name(name).as_expr().ext.to(geoarrow_type))


def _table_with_shapes(table: Any, converted: pl.DataFrame, plan: Plan) -> Any:
    """Replace a pyarrow Table's geometry, and state its new CRS as GeoArrow and GeoParquet do."""
    import pyarrow as pa

    shapes = plan.shape_output
    assert shapes
    name = plan.renames.get(shapes.column, shapes.column)
    cells = converted[name].to_arrow(compat_level=pl.CompatLevel.oldest())
    field = pa.field(name, cells.type)
    if plan.writes_geoparquet:
        geo = geo_metadata(plan)["geo"]
        crs = json.loads(geo)["columns"][name]["crs"]
        field = field.with_metadata(wkb_field_metadata(crs))
        table = table.replace_schema_metadata((table.schema.metadata or {}) | {b"geo": geo})
    at = list(plan.catalogue.schema).index(shapes.column)
    table = table.set_column(at, field, cells)
    return table.drop_columns(shapes.stale_columns)


def _updated_metadata(metadata: dict[bytes, bytes], renames: dict[str, str]) -> dict[bytes, bytes]:
    """Give a table's metadata with its columns renamed, and without our now outdated provenance.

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


def _points(converted: pl.DataFrame) -> pl.Series:
    """Build a column of WKB points from the converted x, y and any z."""
    from ..formats.wkb import wkb_points

    return wkb_points(converted[X], converted[Y], converted.get_column(Z, default=None))


def _geometries(wkb: pl.Series, plan: Plan) -> Any:
    """Turn WKB into a GeoPandas geometry array in the target's CRS."""
    import geopandas

    return geopandas.array.from_wkb(wkb.to_numpy(), crs=target_crs(plan))
