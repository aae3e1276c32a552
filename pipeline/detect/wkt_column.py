"""Find a column of WKT, such as "POINT (25100.45 21500.12)" or "POLYGON ((…))"."""

from dataclasses import replace

import polars as pl

from ..base.diagnostics import option
from ..base.errors import TRY_IDENTIFY, InputError, listed
from ..base.notation.point_geometry import SHAPE_START, WKT_START, storage_type
from ..crs.specs import same_spec
from ..formats.catalogue import Catalogue
from .file_crs import contradiction
from .header_crs import spec_of_code
from .shapes import sole_srid
from .source import Source

_POINT = WKT_START + r"[ ZM]*\("


def wkt_source(
    catalogue: Catalogue,
    source: Source,
    has_from: bool,
    is_overruled: bool = False,
    asks_for_shapes: bool = False,
) -> Source | None:
    """Copy the source, set to read a column of WKT; None if the catalogue has no such column.

    An SRID in the cells gives the CRS, and must agree with `--from` unless `is_overruled`. A file
    with neither is refused, and so is one with several such columns or SRIDs.
    """
    with_points, with_shapes = wkt_columns(catalogue)
    # Columns of points win over those of other shapes, unless an option asks for shapes.
    has_shapes = bool(with_shapes) and (asks_for_shapes or not with_points)
    found = with_shapes if has_shapes else with_points
    if not found:
        return None
    name = found[0]
    things = "shapes" if has_shapes else "points"
    if len(found) > 1:
        raise InputError(
            f"{catalogue.name} has {things} in {listed(found)}; keep one in a file",
            code="ambiguous_columns",
        )
    spec, srid = source.spec, sole_srid(catalogue, name, things)
    stated = spec_of_code(f"EPSG:{srid}") if srid and not is_overruled else None
    if catalogue.geo and name == catalogue.geo["primary_column"]:
        has_from = True  # GeoArrow's metadata has given the CRS
    if stated:
        if has_from and not same_spec(spec, stated):
            raise contradiction(catalogue.name, stated, spec.label)
        spec = spec if has_from else stated
    elif not has_from:
        raise InputError(
            f"{catalogue.name}: the {things} in {name!r} state no CRS; give {option('--from')}; "
            f"{TRY_IDENTIFY}",
            code="crs_not_stated",
        )
    note = f"read the {things} of {name!r}, as x and y in {spec.label}"
    return replace(
        source,
        spec=spec,
        geometry=name,
        shape_encoding="wkt" if has_shapes else None,
        geometry_is_north_first=spec.x_is_north_like,
        srid=srid,
        note=note,
    )


def wkt_columns(catalogue: Catalogue) -> tuple[list[str], list[str]]:
    """Name the columns of WKT that hold mostly points, and those that hold some other shape."""
    texts = [name for name, dtype in catalogue.schema.items() if storage_type(dtype) == pl.String]
    sample = catalogue.sample(texts) if texts else pl.DataFrame()
    columns = [cells if cells.dtype == pl.String else cells.ext.storage() for cells in sample]
    # Most columns fail this test, which is far cheaper than the patterns.
    columns = [cells for cells in columns if cells.str.contains("(", literal=True).any()]
    with_points = [cells.name for cells in columns if _mostly(cells, _POINT)]
    with_shapes = [
        cells.name
        for cells in columns
        if cells.str.contains(SHAPE_START).any() and _mostly(cells, f"{_POINT}|{SHAPE_START}")
    ]
    return with_points, with_shapes


def _mostly(cells: pl.Series, pattern: str) -> bool:
    """Tell whether more than half of the cells that are not null match a pattern."""
    return cells.str.contains(pattern).sum() > cells.count() / 2
