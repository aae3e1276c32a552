"""Define what a writer is told beside its frame, and the names of the columns meant for it.

Every writer is called as `write(frame, path, metadata)`, and may give a list of diagnostics.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import polars as pl

from .layer_metadata import LayerMetadata

if TYPE_CHECKING:
    from pyproj import CRS

STATUS, SYSTEM, GEOMETRY = "conversion_status", "system", "geometry"
WGS84_LAT, WGS84_LON = "\0lat", "\0lon"  # for a format that `needs_wgs84`, which drops them
X, Y, Z = "\0x", "\0y", "\0z"  # likewise for one that `has_points`; Z is there if the input has it
SHAPE = "\0shape"  # as WKB, in place of all those five, if the rows are lines or polygons


class TextStyle(NamedTuple):
    """Says with which delimiter, decimal mark and encoding a text file is written."""

    delimiter: str = ","
    decimal: str = "."
    encoding: str = "utf-8"


class ShapeTypes(NamedTuple):
    """Tells a writer a layer's geometry types, such as "Polygon Z", before its rows pass."""

    column: str  # that holds the geometry in a table
    stated: list[str]  # by the input, which may say nothing, or be wrong
    find: Callable[[bool], set[str]]  # by a pass over the input; True counts empty geometries too


@dataclass(frozen=True)
class Metadata:
    """Tells a writer what is known of a converted frame beyond its schema."""

    name: str  # of the output, without folder and extension
    labels: list[str]  # added categorical columns, such as the status; users must get plain text
    numbers: list[str]  # numbers that a rounded format gets as text
    added: list[str]  # all the columns that the conversion adds
    label: str | None  # the column that labels the points, for a format that `has_labels`
    id_member: str | None  # the column that holds the ids of GeoJSON's features
    feature_ids: str | None  # a column of distinct whole numbers
    arrow_types: dict[str, Any]  # that columns must get back, where the format has such types
    style: TextStyle
    system_column: str | None  # where the CRS can differ from row to row
    # These two are for the file, or for one system's rows. Ask after the rows have passed.
    key_values: Callable[[str | None], dict[str, str]]
    crs_of: Callable[[str | None], "CRS | None"]
    is_angular: bool = False  # the target has latitudes and longitudes
    shapes: ShapeTypes | None = None  # if the rows are lines or polygons
    layer: str | None = None  # its name, if the output is to hold several
    layer_metadata: LayerMetadata = field(default_factory=LayerMetadata)  # that the format keeps
    rows: int | None = None  # how many there will be, if the input tells

    @property
    def label_text(self) -> pl.Expr:
        """Give the expression for each point's label, which is null if no column labels them."""
        ids = pl.selectors.by_name(self.label).as_expr() if self.label else pl.lit(None)
        return ids.cast(pl.String)

    def with_plain_labels(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """Cast the added categorical columns, such as the status and the system, to plain text."""
        return frame.with_columns(
            pl.selectors.by_name(self.labels, require_all=False).cast(pl.String)
        )

    def with_plain_values(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """Cast the added categorical columns to text, and the rounded numbers back to floats.

        This is for a format with typed cells.
        """
        return self.with_plain_labels(frame).cast(dict.fromkeys(self.numbers, pl.Float64))
