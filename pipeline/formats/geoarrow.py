"""Find the columns of geometries that GeoArrow describes, in Arrow's metadata of each column."""

import json
from dataclasses import replace
from typing import Any

import polars as pl

from ..base.diagnostics import Diagnostic, warning
from ..base.errors import InputError, listed
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, axis_of
from ..base.notation.point_geometry import parse_points, storage_type
from .catalogue import Catalogue
from .table_layout import distinct

# The encodings of shapes as lists within lists, with how many levels of lists each has.
NESTED_ENCODINGS = {
    "linestring": 1,
    "multipoint": 1,
    "polygon": 2,
    "multilinestring": 2,
    "multipolygon": 3,
}
_PREFIX = "geoarrow."  # what follows it is an encoding, as GeoParquet names them
_ENCODINGS = ("wkb", "wkt", "point", *NESTED_ENCODINGS)
_NAME, _DETAILS = b"ARROW:extension:name", b"ARROW:extension:metadata"


def with_geoarrow(catalogue: Catalogue, schema: Any = None) -> Catalogue:
    """Add to the catalogue's `geo` what GeoArrow states of its columns.

    Unless it has a geometry already, a column of points becomes that. Any other is taken only if no
    headers name coordinates. `schema` is pyarrow's; without one, the frame's own types are asked.
    """
    found = {}
    for name, (extension, details) in _extensions(catalogue, schema).items():
        encoding = extension.removeprefix(_PREFIX)
        if extension.startswith(_PREFIX) and encoding in _ENCODINGS and name in catalogue.schema:
            found[name] = _description(encoding, details, catalogue.name)

    if catalogue.geo:  # whose word holds where both speak
        stated = catalogue.geo["columns"]
        columns = found | {name: with_edges(stated[name], found.get(name)) for name in stated}
        primary = catalogue.geo["primary_column"]
    elif with_points := [name for name in found if _has_points(catalogue, name, found[name])]:
        columns, primary = found, with_points[0]
    elif found and not _has_coordinate_headers(catalogue):
        columns, primary = found, next(iter(found))
    else:
        columns, primary = found, None

    for name, column in columns.items():
        if _interleaves_measures(catalogue, schema, name, column):
            catalogue = _separated(catalogue, name, column["encoding"])
    if primary is not None:
        return replace(catalogue, geo={"primary_column": primary, "columns": columns})
    # Columns of WKT are found by their text, with or without GeoArrow's word.
    if shapes := [name for name in found if found[name]["encoding"] != "wkt"]:
        return replace(catalogue, diagnostics=[*catalogue.diagnostics, left_beside_columns(shapes)])
    return catalogue


def left_beside_columns(shapes: list[str]) -> Diagnostic:
    """Warn of columns of shapes that stay as they are, since columns of coordinates come first."""
    text = (
        f"left the shapes in {listed(map(repr, shapes))} as they are; to have them converted, "
        "remove the columns of coordinates"
    )
    return warning("shapes_not_converted", text)


def wkb_field_metadata(crs: Any) -> dict[bytes, bytes]:
    """Give the metadata that marks an Arrow field as WKB in a CRS, which is PROJJSON or None."""
    return {_NAME: b"geoarrow.wkb", _DETAILS: json.dumps({"crs": crs} if crs else {}).encode()}


def wkb_type(crs: Any) -> pl.DataType:
    """Give the polars type that marks a column as WKB in a CRS, which is PROJJSON or None."""
    metadata = wkb_field_metadata(crs)
    return pl.Extension(metadata[_NAME].decode(), pl.Binary, metadata[_DETAILS].decode())


def _has_points(catalogue: Catalogue, name: str, column: dict[str, Any]) -> bool:
    """Tell whether a geometry column's first rows hold some point, or no geometry at all."""
    if column["encoding"] not in ("WKB", "point"):
        return False
    xs = parse_points(catalogue.sample([name]).to_series())["x"].drop_nulls()
    return xs.is_empty() or not xs.is_infinite().all()


def _has_coordinate_headers(catalogue: Catalogue) -> bool:
    axes = set(map(axis_of, catalogue.schema))
    return bool(axes.intersection(NORTH_LIKE) and axes.intersection(EAST_LIKE))


def _extensions(catalogue: Catalogue, schema: Any) -> dict[str, tuple[str, str | bytes | None]]:
    """Give the name and the metadata of each column's extension type."""
    found: dict[str, tuple[str, str | bytes | None]] = {}
    if schema is None:
        for name, dtype in catalogue.schema.items():
            if isinstance(dtype, pl.BaseExtension):
                found[name] = dtype.ext_name(), dtype.ext_metadata()
        return found
    for name, field in zip(distinct(schema.names), schema, strict=True):
        stated = field.metadata or {}
        if hasattr(field.type, "__arrow_ext_serialize__"):  # a library has registered the type
            found[name] = field.type.extension_name, field.type.__arrow_ext_serialize__()
        elif _NAME in stated:
            found[name] = stated[_NAME].decode(errors="replace"), stated.get(_DETAILS)
    return found


def _description(encoding: str, details: str | bytes | None, name: str) -> dict[str, Any]:
    """Put a field's GeoArrow metadata into the terms of GeoParquet.

    The CRS is PROJJSON if PROJ reads it, else as stated; None means that it is unknown. `name` is
    the file's, for the error if the metadata is damaged.
    """
    from ..crs.proj_database import find_crs

    try:
        stated = json.loads(details or "{}")
        crs = stated.get("crs")
    except (ValueError, AttributeError):
        raise InputError(
            f"{name}: its GeoArrow metadata is damaged; export it again", code="damaged_file"
        ) from None
    found = find_crs(crs) if isinstance(crs, str) else None
    column: dict[str, Any] = {
        "encoding": "WKB" if encoding == "wkb" else encoding,
        "geometry_types": [],
        "crs": found.to_json_dict() if found else crs,
    }
    return with_edges(column, stated)


def with_edges(column: dict[str, Any], other: dict[str, Any] | None) -> dict[str, Any]:
    """Add to a column's description the `edges` of another, unless those are planar."""
    edges = (other or {}).get("edges") or "planar"
    return column if edges == "planar" else column | {"edges": edges}


def _interleaves_measures(
    catalogue: Catalogue, schema: Any, name: str, column: dict[str, Any]
) -> bool:
    """Tell whether a column's vertices are lists of x, y and M.

    Only the name of the list's item tells those from x, y and Z, or else the stated types.
    """
    dtype: Any = storage_type(catalogue.schema[name])
    for _ in range(NESTED_ENCODINGS.get(column.get("encoding", ""), 0)):
        dtype = dtype.inner if isinstance(dtype, pl.List) else None
    if not (isinstance(dtype, pl.Array) and dtype.size == 3):
        return False
    if any(str(kind).endswith(" M") for kind in column.get("geometry_types") or []):
        return True
    if schema is None or name not in distinct(schema.names):
        return False
    kind = schema.types[distinct(schema.names).index(name)]
    return "<xym: " in str(getattr(kind, "storage_type", kind))


def _separated(catalogue: Catalogue, name: str, encoding: str) -> Catalogue:
    """Turn a column's lists of x, y and M into structs, which is GeoArrow's other form.

    polars forgets the name of a list's item, so the M would pass for Z, here and in an output.
    """
    dtype, cells = catalogue.schema[name], pl.selectors.by_name(name).as_expr()

    def as_structs(lists: pl.Expr, levels: int) -> pl.Expr:
        if levels:
            return lists.list.eval(as_structs(pl.element(), levels - 1))
        return pl.when(lists.is_not_null()).then(lists.arr.to_struct(["x", "y", "m"]))

    levels = NESTED_ENCODINGS.get(encoding, 0)
    if isinstance(dtype, pl.BaseExtension):
        cells = as_structs(cells.ext.storage(), levels)
        storage = catalogue.frame.select(cells).collect_schema()[name]
        cells = cells.ext.to(pl.Extension(dtype.ext_name(), storage, dtype.ext_metadata()))
    else:
        cells = as_structs(cells, levels)
    own_types = {column: kind for column, kind in catalogue.arrow_types.items() if column != name}
    return replace(catalogue, frame=catalogue.frame.with_columns(cells), arrow_types=own_types)
