"""Find a column of points that GeoArrow describes, in Arrow's metadata of that column."""

import json
from dataclasses import replace
from typing import Any

import polars as pl

from ..base.errors import InputError
from ..base.notation.point_geometry import parse_points
from .catalogue import Catalogue
from .table_layout import distinct

_ENCODINGS = {"geoarrow.wkb": "WKB", "geoarrow.point": "point"}  # as GeoParquet calls them
_NAME, _DETAILS = b"ARROW:extension:name", b"ARROW:extension:metadata"


def with_geoarrow(catalogue: Catalogue, schema: Any = None) -> Catalogue:
    """Describe the first GeoArrow column that holds points, unless the catalogue has a geometry.

    `schema` is pyarrow's; without one, the frame's own types are asked.
    """
    if catalogue.geo:
        return catalogue
    for name, (extension, details) in _extensions(catalogue, schema).items():
        if extension not in _ENCODINGS:
            continue
        xs = parse_points(catalogue.sample([name]).to_series())["x"].drop_nulls()
        if len(xs) and xs.is_infinite().all():
            continue  # lines or polygons, which pass through
        column = {"encoding": _ENCODINGS[extension], "geometry_types": list[str]()}
        described = column | {"crs": _crs(details, catalogue.name)}
        return replace(catalogue, geo={"primary_column": name, "columns": {name: described}})
    return catalogue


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
    """Give the CRS as PROJJSON if PROJ can read it. In GeoArrow, none means that it is unknown."""
    from ..crs.proj_database import find_crs

    try:
        stated = json.loads(details or "{}").get("crs")
    except (ValueError, AttributeError):
        raise InputError(
            f"{name}: its GeoArrow metadata is damaged; export it again", code="damaged_file"
        ) from None
    found = find_crs(stated) if isinstance(stated, str) else None
    return found.to_json_dict() if found else stated
