"""Find a column of geometries that GeoArrow describes, in Arrow's metadata of that column."""

import json
from dataclasses import replace
from typing import Any

import polars as pl

from ..base.errors import InputError
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, axis_of
from ..base.notation.point_geometry import parse_points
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
_ENCODINGS = ("wkb", "point", *NESTED_ENCODINGS)
_NAME, _DETAILS = b"ARROW:extension:name", b"ARROW:extension:metadata"


def with_geoarrow(catalogue: Catalogue, schema: Any = None) -> Catalogue:
    """Give the catalogue with a GeoArrow column as its geometry, unless it has a geometry already.

    A column of points is preferred. Lines and polygons are taken only if no headers name
    coordinates. `schema` is pyarrow's; without one, the frame's own types are asked.
    """
    if catalogue.geo:
        return catalogue
    found = {}
    with_points = []
    for name, (extension, details) in _extensions(catalogue, schema).items():
        encoding = extension.removeprefix(_PREFIX)
        if extension.startswith(_PREFIX) and encoding in _ENCODINGS:
            found[name] = encoding, details
            if _has_points(catalogue, name, encoding):
                with_points.append(name)
    if with_points:
        chosen = with_points[0]
    elif found and not _has_coordinate_headers(catalogue):
        chosen = next(iter(found))
    else:
        return catalogue
    encoding, details = found[chosen]
    column = {
        "encoding": "WKB" if encoding == "wkb" else encoding,
        "geometry_types": [],
        "crs": _crs(details, catalogue.name),
    }
    return replace(catalogue, geo={"primary_column": chosen, "columns": {chosen: column}})


def wkb_field_metadata(crs: Any) -> dict[bytes, bytes]:
    """Give the metadata that marks an Arrow field as WKB in a CRS, which is PROJJSON or None."""
    return {_NAME: b"geoarrow.wkb", _DETAILS: json.dumps({"crs": crs} if crs else {}).encode()}


def wkb_type(crs: Any) -> pl.DataType:
    """Give the polars type that marks a column as WKB in a CRS, which is PROJJSON or None."""
    metadata = wkb_field_metadata(crs)
    return pl.Extension(metadata[_NAME].decode(), pl.Binary, metadata[_DETAILS].decode())


def _has_points(catalogue: Catalogue, name: str, encoding: str) -> bool:
    """Tell whether a geometry column's first rows hold some point, or no geometry at all."""
    if encoding in NESTED_ENCODINGS:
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


def _crs(details: str | bytes | None, name: str) -> Any:
    """Give the CRS in a field's GeoArrow metadata: as PROJJSON if PROJ reads it, else as stated.

    None means that it is unknown. `name` is the file's, for the error if the metadata is damaged.
    """
    from ..crs.proj_database import find_crs

    try:
        stated = json.loads(details or "{}").get("crs")
    except (ValueError, AttributeError):
        raise InputError(
            f"{name}: its GeoArrow metadata is damaged; export it again", code="damaged_file"
        ) from None
    found = find_crs(stated) if isinstance(stated, str) else None
    return found.to_json_dict() if found else stated
