"""What becomes of the input's geometry in an output that has no place for a second one."""

import polars as pl

from ..base.notation.point_geometry import parse_points, point_parts
from ..formats.catalogue import Catalogue
from ..formats.drivers import Format
from ..formats.output import Z
from ..formats.table_layout import distinct

_PLACE = "\0place"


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
    z = point_parts(column, dtype)[2]
    has_z = catalogue.has_heights or catalogue.sample([geometry]).select(z.count()).item()
    if has_z and shows_points:
        frame = frame.with_columns(z.alias(Z))
    if not is_replaced or dtype == pl.String:
        return frame
    x_name, y_name, z_name = distinct([*catalogue.schema, "source_x", "source_y", "source_z"])[-3:]
    place = column.map_batches(
        lambda cells: parse_points(cells).rename({"x": x_name, "y": y_name}).to_struct(),
        pl.Struct({x_name: pl.Float64, y_name: pl.Float64}),
        is_elementwise=True,
    )
    frame = frame.with_columns(place.alias(_PLACE)).unnest(_PLACE)
    if has_z:
        frame = frame.with_columns(z.alias(z_name))
    return frame.drop(pl.selectors.by_name(geometry))
