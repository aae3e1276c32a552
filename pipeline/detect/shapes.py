"""Tell a column of lines and polygons from a list of points."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..base.diagnostics import Caller
from ..base.errors import InputError, listed
from ..base.notation.cells import UNREADABLE
from ..base.notation.point_geometry import (
    have_other_srid,
    is_shape,
    parse_points,
    stated_srids,
    storage_type,
)
from ..base.options import Options
from ..formats.catalogue import Catalogue, are_shapes
from ..formats.geoarrow import NESTED_ENCODINGS
from ..kernels.native import Floats
from ..kernels.shapes.layout import DAMAGED
from .source import Source


def with_geometry(source: Source, catalogue: Catalogue, options: Options) -> Source:
    """Copy the source, set to read the catalogue's primary geometry as points or as shapes.

    An encoding that we do not know leaves the source without a geometry.
    """
    assert catalogue.geo
    name = catalogue.geo["primary_column"]
    column = catalogue.geo["columns"][name]
    encoding = str(column.get("encoding")).lower()
    source = replace(source, edges=str(column.get("edges") or "planar").lower())
    kinds = column.get("geometry_types") or ["Point"]
    may_hold_points = any(str(kind).startswith("Point") for kind in kinds)

    if encoding in NESTED_ENCODINGS or (encoding == "wkb" and not may_hold_points):
        return replace(
            source,
            geometry=name,
            shape_encoding=encoding,
            columns_come_first=not catalogue.is_layer,
        )
    if encoding == "wkb" and holds_shapes(catalogue.sample([name]).to_series(), options):
        return replace(source, geometry=name, shape_encoding=encoding)
    return replace(source, geometry=name if encoding in ("wkb", "point") else None)


def holds_shapes(wkb: pl.Series, options: Options) -> bool:
    """Tell whether a sample of WKB is to be converted as shapes, and not as a list of points.

    A damaged geometry counts for neither.
    """
    is_other = parse_points(wkb)["x"].is_infinite().fill_null(False)
    if not is_other.any():
        return False
    from ..formats.shape_cells import read_shapes

    shapes = int((read_shapes(wkb.filter(is_other)).faults != DAMAGED).sum())
    return are_shapes(wkb.count() - int(is_other.sum()), shapes, options)


def with_later_shapes(source: Source, catalogue: Catalogue, options: Options) -> Source:
    """Have `--densify` read a column as shapes, if it begins with points and has a shape later.

    That takes a pass over the column. A job makes none, since all parts of a file must agree.
    """
    name = source.geometry
    may_pass = options.caller is not Caller.JOB and not catalogue.is_lazy
    if not (name and options.densify and may_pass) or source.shape_encoding:
        return source
    dtype = catalogue.schema[name]
    has_shapes = is_shape(pl.selectors.by_name(name).as_expr(), dtype).any()
    if not catalogue.frame.select(has_shapes).collect(engine="streaming").item():
        return source
    return replace(source, shape_encoding="wkt" if storage_type(dtype) == pl.String else "wkb")


def sole_srid(catalogue: Catalogue, name: str, things: str) -> str:
    """Give the SRID that a column's first cells of WKT or EWKB state, or ""; refuse several."""
    cells = catalogue.sample([name]).to_series()
    srids = stated_srids(cells)
    if srids.count() and storage_type(cells.dtype) == pl.Binary:
        from ..formats.shape_cells import read_shapes

        srids = srids.filter(read_shapes(cells).faults != DAMAGED)  # whose bytes mean nothing
    codes = srids.drop_nulls().unique().sort()
    if len(codes) > 1:
        raise InputError(
            f"{catalogue.name} has {things} in SRID {listed(codes)}; keep one in a file",
            code="ambiguous_columns",
        )
    return codes[0] if len(codes) else ""


def first_positions(cells: pl.Series, source: Source) -> tuple[Floats, Floats]:
    """Give x and y of each point, or of each shape's first vertex; infinity if it is unreadable."""
    if not source.shape_encoding:
        x, y = parse_points(cells)
        if (is_elsewhere := have_other_srid(cells, source.srid)).any():
            x = x.set(is_elsewhere, UNREADABLE)
        return x.to_numpy(), y.to_numpy()
    from ..formats.shape_cells import read_shapes

    shapes = read_shapes(cells, source.shape_encoding, source.srid)
    first_vertices = shapes.row_starts[:-1]
    xs = shapes.at_vertices(shapes.x, first_vertices)
    ys = shapes.at_vertices(shapes.y, first_vertices)
    return np.where(shapes.faults, UNREADABLE, xs), np.where(shapes.faults, UNREADABLE, ys)
