"""What becomes of the input's geometry in an output that has no place for a second one."""

import polars as pl

from ..formats.catalogue import Catalogue
from ..formats.layout import distinct
from ..formats.output import Z
from ..formats.table import Format
from ..parsing.points import parse_points, point_parts


def with_source_points(
    frame: pl.LazyFrame, catalogue: Catalogue, geometry: str | None, format: Format
) -> pl.LazyFrame:
    """It turns into the columns source_x, source_y and source_z, and gives the new point its Z."""
    shows_points = format.has_points or format.needs_wgs84
    is_replaced = format.has_points or (catalogue.is_layer and format.is_rounded)
    if not geometry or not (shows_points or is_replaced):
        return frame
    dtype = catalogue.schema[geometry]
    column = pl.selectors.by_name(geometry).as_expr()
    parts = {
        "source_x": column.map_batches(
            lambda cells: parse_points(cells)["x"], pl.Float64, is_elementwise=True
        ),
        "source_y": column.map_batches(
            lambda cells: parse_points(cells)["y"], pl.Float64, is_elementwise=True
        ),
    }
    z = point_parts(column, dtype)[2]
    if catalogue.has_heights or catalogue.sample([geometry]).select(z.count()).item():
        parts["source_z"] = z
        frame = frame.with_columns(z.alias(Z)) if shows_points else frame
    if not is_replaced or dtype == pl.String:
        return frame
    names = distinct([*catalogue.schema, *parts])[-len(parts) :]
    added = dict(zip(names, parts.values(), strict=True))
    return frame.with_columns(**added).drop(pl.selectors.by_name(geometry))
