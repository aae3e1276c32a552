"""Find a column of WKT, such as "POINT (25100.45 21500.12)" or "POLYGON ((…))"."""

from dataclasses import replace

import polars as pl

from ..base.diagnostics import option
from ..base.errors import TRY_IDENTIFY, InputError, listed
from ..base.notation.point_geometry import SHAPE_START, WKT_START
from ..crs.specs import same_spec
from ..formats.catalogue import Catalogue
from .file_crs import contradiction
from .header_crs import spec_of_code
from .source import Source

_SRID = r"(?i)^\s*SRID=([0-9]+);"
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
    found, has_shapes = _wkt_columns(catalogue, asks_for_shapes)
    if not found:
        return None
    things = "shapes" if has_shapes else "points"
    name = found[0].name
    codes = found[0].str.extract(_SRID if has_shapes else WKT_START).drop_nulls().unique().sort()
    if len(found) > 1 or len(codes) > 1:
        what = listed(c.name for c in found) if len(found) > 1 else f"SRID {listed(codes)}"
        raise InputError(
            f"{catalogue.name} has {things} in {what}; keep one in a file", code="ambiguous_columns"
        )
    spec = source.spec
    srid = codes[0] if len(codes) else ""
    stated = spec_of_code(f"EPSG:{srid}") if srid and not is_overruled else None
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


def _wkt_columns(catalogue: Catalogue, asks_for_shapes: bool) -> tuple[list[pl.Series], bool]:
    """Give the first rows of each column of WKT, and whether those hold more than points.

    Columns of points win over those of other shapes, unless an option asks for shapes.
    """
    texts = [name for name, dtype in catalogue.schema.items() if dtype == pl.String]
    sample = catalogue.sample(texts) if texts else pl.DataFrame()
    with_points = [cells for cells in sample if _mostly(cells, _POINT)]
    with_shapes = [
        cells
        for cells in sample
        if cells.str.contains(SHAPE_START).any() and _mostly(cells, f"{_POINT}|{SHAPE_START}")
    ]
    if with_shapes and (asks_for_shapes or not with_points):
        return with_shapes, True
    return with_points, False


def _mostly(cells: pl.Series, pattern: str) -> bool:
    """Tell whether more than half of the cells that are not null match a pattern."""
    return cells.str.contains(pattern).sum() > cells.count() / 2
