"""Carry the input's points over into the output: their heights, and their old x and y.

Most outputs have no place for a second geometry, so the old one becomes plain columns.
"""

import enum

import polars as pl

from ..base.notation.point_geometry import parse_points, point_parts
from ..formats.catalogue import Catalogue
from ..formats.drivers import Format
from ..formats.output import GEOMETRY, Z
from ..formats.table_layout import distinct

_PLACE = "\0place"


class Heights(enum.Enum):
    """Says which points have a Z. Each value is the geometry types that GeoParquet then lists."""

    NONE = ("Point",)
    SOME = ("Point", "Point Z")
    ALL = ("Point Z",)


def heights_of(
    catalogue: Catalogue, geometry: str | None, format: Format, is_geoparquet: bool
) -> Heights:
    """Find out whether the input's points have heights, if the output has a place for them.

    Unless the file says so, that takes a pass over the geometry: the last row may be the first
    with a Z.
    """
    if not geometry or not rebuilds_points(catalogue, format, is_geoparquet):
        return Heights.NONE
    if catalogue.has_heights and not is_geoparquet:
        return Heights.SOME
    rows = catalogue.frame
    if catalogue.has_heights is False:  # as a header says, which some writers leave at its default
        rows = catalogue.sample([geometry]).lazy()
    x, _, z = point_parts(pl.selectors.by_name(geometry).as_expr(), catalogue.schema[geometry])
    counts = rows.select(points=x.is_finite().sum(), heights=z.count())
    points, heights = counts.collect(engine="streaming").row(0)
    if not heights:
        return Heights.NONE
    return Heights.ALL if heights >= points else Heights.SOME


def rebuilds_points(catalogue: Catalogue, format: Format, is_geoparquet: bool) -> bool:
    """Tell whether the output has new points, or columns for the old ones: with Z, but without M.

    Any other output is a table through which the old geometry passes whole.
    """
    shows_points = format.has_points or format.needs_wgs84 or is_geoparquet
    return shows_points or (catalogue.is_layer and format.is_rounded)


def with_geometry_heights(frame: pl.LazyFrame, source_geometry: str) -> pl.LazyFrame:
    """Give the new points of GeoParquet the Z of the old ones."""
    from ..formats.wkb import wkb_points

    def raised(points: pl.Series) -> pl.Series:
        """Rebuild each WKB point in a struct with the Z that stands beside it."""
        places = parse_points(points.struct.field(GEOMETRY))
        return wkb_points(places["x"], places["y"], points.struct.field(Z))

    old = pl.selectors.by_name(source_geometry).as_expr()
    z = point_parts(old, frame.collect_schema()[source_geometry])[2]
    points = pl.struct(GEOMETRY, z.alias(Z)).map_batches(raised, pl.Binary, is_elementwise=True)
    return frame.with_columns(points.alias(GEOMETRY))


def with_source_points(
    frame: pl.LazyFrame,
    catalogue: Catalogue,
    geometry: str | None,
    format: Format,
    heights: Heights,
) -> pl.LazyFrame:
    """Carry the input's point geometry into the columns that the output's format needs.

    A format that shows points gets its heights as `Z`. Where the output has no place for the old
    geometry, source_x, source_y and any source_z replace it, unless it is text.
    """
    shows_points = format.has_points or format.needs_wgs84
    is_replaced = format.has_points or (catalogue.is_layer and format.is_rounded)
    if not geometry or not (shows_points or is_replaced):
        return frame
    dtype = catalogue.schema[geometry]
    column = pl.selectors.by_name(geometry).as_expr()
    z = point_parts(column, dtype)[2]
    has_z = heights is not Heights.NONE
    if has_z and shows_points:
        frame = frame.with_columns(z.alias(Z))
    if not is_replaced or dtype == pl.String:
        return frame
    x_name, y_name, z_name = distinct([*catalogue.schema, "source_x", "source_y", "source_z"])[-3:]

    def places_of(cells: pl.Series) -> pl.Series:
        """Give the x and y of points as a struct; null for what is not a readable point."""
        x, y = (pl.when(~pl.col(axis).is_infinite()).then(axis) for axis in ("x", "y"))
        return parse_points(cells).select(x.alias(x_name), y.alias(y_name)).to_struct()

    place = column.map_batches(
        places_of,
        pl.Struct({x_name: pl.Float64, y_name: pl.Float64}),
        is_elementwise=True,
    )
    frame = frame.with_columns(place.alias(_PLACE)).unnest(_PLACE)
    if has_z:
        frame = frame.with_columns(z.alias(z_name))
    return frame.drop(pl.selectors.by_name(geometry))
